"""How many spares to hold. Importing this registers the problem."""

from decimaint.spares import problem

__all__ = ["problem"]
