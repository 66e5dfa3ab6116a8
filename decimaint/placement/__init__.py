"""Where to place components in a series system. Importing the problem registers it."""

from decimaint.placement import problem

__all__ = ["problem"]
