"""Results in words. Importing the modules registers their sentences."""

from decimaint.reporting import decisions, fits, layout, placement

__all__ = ["decisions", "fits", "layout", "placement"]
