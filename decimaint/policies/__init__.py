"""Policies that choose an interval, one in each file. Importing one registers it."""

from decimaint.policies import age, age_optima, block, inspection, minimal_repair, opportunistic, proof_test, unpunctual

__all__ = ["age", "age_optima", "block", "inspection", "minimal_repair", "opportunistic", "proof_test", "unpunctual"]
