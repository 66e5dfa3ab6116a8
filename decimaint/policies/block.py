"""Block replacement."""

from dataclasses import dataclass

from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice
from decimaint.distributions import Uncertain
from decimaint.distributions.renewal import RenewalFunction
from decimaint.policies.periodic import periodic_rate
from decimaint.policies.policy import IntervalPolicy, Rate


@dataclass(frozen=True, eq=False, repr=False)
class BlockReplacement(IntervalPolicy):
    """Replace every T whatever the unit's age, and on each failure in between.

    The cost rate is (failure_cost·M(T) + preventive_cost) / T, with M the renewal function. With a ``discount_rate``,
    each cost is discounted from when it falls.
    """

    kind = "block"
    _title = "block replacement"
    _counts_from_renewal = False
    _points_per_doubling = 2
    preventive_cost: Uncertain
    failure_cost: Uncertain
    discount_rate: float = 0.0

    def _rate(self, states: States) -> Rate:
        renewals = RenewalFunction(states.lifetime)
        return periodic_rate(renewals, states.values["failure_cost"], states, self.discount_rate)

    def _instruction(self, choice: Choice) -> str:
        return "Replace every {interval}, whatever the unit's age, and on failure."
