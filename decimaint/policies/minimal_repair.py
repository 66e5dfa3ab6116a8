"""Periodic replacement with minimal repair."""

from dataclasses import dataclass

import numpy as np

from decimaint.core.arrays import Array, Values, quiet
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice
from decimaint.distributions import Uncertain, Weibull
from decimaint.policies.periodic import HORIZON, discounted_count, periodic_rate
from decimaint.policies.policy import IntervalPolicy, Rate


@dataclass(frozen=True, eq=False, repr=False)
class MinimalRepair(IntervalPolicy):
    """Replace every T, and mend each failure in between without making the unit any younger.

    The cost rate is (repair_cost·H(T) + preventive_cost) / T. With a ``discount_rate``, each cost is discounted from
    when it falls.
    """

    kind = "minimal_repair"
    _title = "minimal repair"
    _never = "Keep repairing, and never replace."
    preventive_cost: Uncertain
    repair_cost: Uncertain
    discount_rate: float = 0.0

    def _rate(self, states: States) -> Rate:
        return periodic_rate(
            states.lifetime.cumulative_hazard, states.values["repair_cost"], states, self.discount_rate
        )

    @quiet
    def _run_to_failure(self, states: States) -> Values:
        lifetime, cost, discount = states.lifetime, states.values["repair_cost"], self.discount_rate
        if not discount:
            return cost * lifetime.limiting_hazard()
        end = np.array([HORIZON / discount])
        count = discounted_count(lifetime.cumulative_hazard, states, discount)(end)
        converged = np.exp(-HORIZON) * lifetime.cumulative_hazard(end) < 1e-3 * count
        return np.where(converged | (count == 0), cost * discount * count, np.inf)

    @quiet
    def _exact_optima(self, states: States) -> tuple[Array, Array] | None:
        lifetime, preventive = states.lifetime, states.values["preventive_cost"]
        if self.discount_rate or not isinstance(lifetime, Weibull):
            return None
        shape = states.each(lifetime.shape)
        period = lifetime.inverse_cumulative_hazard(preventive / (states.values["repair_cost"] * (shape - 1)))
        rate = preventive * shape / ((shape - 1) * period)
        return np.where(shape > 1, period, np.inf), np.where(shape > 1, rate, self._run_to_failure(states))

    def _search_intervals(self, states: States) -> Array:
        # A mended unit lives on, so the best period can be many lifetimes.
        ages = super()._search_intervals(states)
        return np.vstack([ages, np.outer(3.0 ** np.arange(1, 13), ages[-1])])

    def _instruction(self, choice: Choice) -> str:
        return "Replace every {interval}, and repair the failures in between."

    def _warnings(self, states: States) -> list[str]:
        if np.all(states.lifetime.limiting_hazard() == 0):
            return [
                "Under this lifetime the failure rate falls toward zero at great ages, so in the long run repairs look "
                "free. If the unit wears out, use a family that does, such as Weibull, or set max_interval."
            ]
        return []
