"""An outcome is what a way of calling the crew leads to: its cost, any utility, its interruptions and availability."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.core.units import HOURS_A_YEAR, hours_in
from decimaint.decisions.draws import Draws
from decimaint.elicitation.utility import Utility
from decimaint.standby.pair import StandbyPair

Outcome = dict[str, Array]
"""Each figure by its name, with one value for each draw."""

_FLAT_UTILITY = 1e-5
"""A utility, or a difference of utilities, below this is as good as 0."""
_CLEAR_DIFFERENCE = 0.1
"""A utility should tell apart two costs or interruptions that differ by more than this share."""


class OutcomeModel:
    """The outcomes for one pair under a utility, or in money if there is none. It holds what all actions share."""

    def __init__(self, pair: StandbyPair, utility: Utility | None, draws: Draws) -> None:
        self._pair = pair
        self._utility = utility
        self._draws = draws
        if utility:
            self._if_late, self._if_in_time = pair.interruption_utilities(utility.interruption)
        else:
            self._year = HOURS_A_YEAR / hours_in(draws.time_unit or "hours", "a cost a year")

    def outcome(self, in_time: Values, steady_cost: Values, variable_cost: Values) -> Outcome:
        """Return the outcome of a call that comes before the spare fails with the probability ``in_time``.

        The costs are an action's fixed and repair costs under a utility, and else its standing and call-out costs.
        """
        pair = self._pair
        unavailability, callouts = pair.long_run(in_time)
        if self._utility:
            cost = steady_cost + pair.failure_rate * pair.mttr * variable_cost
            interruption_utility = self._if_late + in_time * (self._if_in_time - self._if_late)
            utility = self._utility.combine(interruption_utility, self._utility.cost(cost))
            figures = {"utility": utility, "interruption_utility": interruption_utility, "cost": cost}
        else:
            cost_rate = callouts * variable_cost + unavailability * self._draws["downtime_cost"]
            figures = {"cost": steady_cost + self._year * cost_rate}
        figures["interruption_probability"] = pair.interruption_survival(in_time, 0.0)
        figures["interruption_time"] = pair.mean_interruption(in_time)
        figures["availability"] = 1 - unavailability
        return {name: self._draws.broadcast(values) for name, values in figures.items()}


def utility_warnings(utility: Utility, outcomes: Sequence[Outcome], longest_interruption: float) -> list[str]:
    """Return warnings where the curves of a utility do not suit the outcomes that they are to rank."""
    costs = np.array([outcome["cost"] for outcome in outcomes])
    cost_utilities = [utility.cost(cost).mean() for cost in costs]
    interruptions = np.array([outcome["interruption_time"].mean() for outcome in outcomes])
    interruption_utilities = [outcome["interruption_utility"].mean() for outcome in outcomes]
    return [
        *_flat_curve_warnings("cost", costs.mean(axis=1), np.array(cost_utilities)),
        *_flat_curve_warnings("interruption", interruptions, np.array(interruption_utilities)),
        *utility.interruption.doubts("interruption", 0.0, longest_interruption),
        *utility.cost.doubts("cost", costs.min(), costs.max()),
    ]


def _flat_curve_warnings(name: str, values: Array, utilities: Array) -> list[str]:
    """Return a warning if the actions' mean ``values`` of an attribute differ, but their mean utilities do not."""
    is_worthless = utilities < _FLAT_UTILITY
    worthless_pairs = combinations(values[is_worthless], 2)
    hides_a_difference = any(abs(first - second) > _CLEAR_DIFFERENCE * first for first, second in worthless_pairs)
    is_level = np.ptp(utilities) < _FLAT_UTILITY and np.ptp(values) > _CLEAR_DIFFERENCE * values.max()
    if not (hides_a_difference or is_worthless.all() or is_level):
        return []
    return [
        f"The utility of {name} is flat: it cannot tell apart actions whose {name} differs, up to "
        f"{values.max():.3g}. Check that its curve is in the right unit."
    ]
