"""Block replacement."""

from dataclasses import dataclass

from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import quantity
from decimaint.decisions.problem import Choice
from decimaint.distributions.conversion import Uncertain
from decimaint.distributions.renewal import RenewalFunction
from decimaint.policies.cycles import Cycle
from decimaint.policies.periodic import periodic_cycle
from decimaint.policies.policy import CycleOf
from decimaint.policies.replacement import Replacement, run_to_failure


@dataclass(frozen=True, eq=False, repr=False)
class BlockReplacement(Replacement):
    """Replace every T whatever the unit's age, and on each failure in between.

    The cost rate is (failure_cost·M(T) + preventive_cost) / T, with M the renewal function. With a ``discount_rate``,
    each cost is discounted from when it falls. T counts time in service, without any downtime.

    Parameters
    ----------
    preventive_cost, failure_cost : float or distribution
        The cost of a planned replacement, and the whole cost of a failure with its replacement.
    discount_rate : float
        The continuous rate δ per unit of time.
    **limits
        The limits, downtime and criterion of any ``IntervalPolicy``.

    Examples
    --------
    >>> import decimaint as dm
    >>> round(dm.decide(BlockReplacement(3800, 30000), dm.Weibull(2, 30)).choice["interval"], 2)
    11.48
    """

    kind = "block"
    counts_from_renewal = False
    points_per_doubling = 2
    preventive_cost: Uncertain = quantity("money", None, positive=True)
    failure_cost: Uncertain = quantity("money", None, positive=True)
    discount_rate: float = quantity("rate", 0.0, uncertain=False)

    def cycle(self, draws: Draws) -> CycleOf:
        return periodic_cycle(RenewalFunction(draws.lifetime), draws, self.discount_rate)

    def never(self, draws: Draws) -> Cycle:
        return run_to_failure(draws, self.discount_rate)

    def instruction(self, choice: Choice) -> str:
        return "Replace every {interval}, whatever the unit's age, and on failure."
