"""Results in words. Importing the modules registers their sentences."""

from decimaint.reporting import analyses, decisions, fits, fleet, placement

__all__ = ["analyses", "decisions", "fits", "fleet", "placement"]
