"""Policies that choose an interval, one in each file. Importing one registers it."""

from decimaint.policies import age, block, minimal_repair, opportunistic, unpunctual

__all__ = ["age", "block", "minimal_repair", "opportunistic", "unpunctual"]
