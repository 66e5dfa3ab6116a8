"""This problem chooses intervals for periodic jobs that share the cost of a stop. Importing it registers it."""

from decimaint.grouping import problem

__all__ = ["problem"]
