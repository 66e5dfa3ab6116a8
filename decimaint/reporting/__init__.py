"""Results in words. Importing the modules registers their sentences."""

from decimaint.reporting import analyses, decisions, fits, layout, placement

__all__ = ["analyses", "decisions", "fits", "layout", "placement"]
