"""The delay before calling the crew, as a continuous choice."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from decimaint.core.arrays import Array, quantile_figures
from decimaint.core.errors import InputError, check_number
from decimaint.core.result import Json
from decimaint.core.words import duration
from decimaint.decisions.draws import Draws
from decimaint.decisions.problem import Choice, Loss
from decimaint.standby.decision import RepairDecision
from decimaint.standby.repair_call import CrewProblem, RepairCall


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairDelayDecision(RepairDecision):
    """The decision of a ``RepairDelay``.

    Each draw's optimum is found to 1/48 of the gap between two quotes.

    Attributes
    ----------
    choice : dict
        ``choice["delay"]`` is the best delay.

    Examples
    --------
    >>> import decimaint as dm
    >>> actions = [dm.Action("at once", 0, standing_cost=9000), dm.Action("next day", 24)]
    >>> rates = {"failure_rate": 1e-3, "mttr": 6}
    >>> dm.decide(dm.RepairDelay(actions, downtime_cost=500), rates, time_unit="hours").choice
    {'delay': 24.0}
    """

    problem: "RepairDelay"

    def summary(self) -> pd.DataFrame:
        """The advice beside the quoted actions."""
        delays = {action.name: action.delay for action in self.problem.actions} | {"advice": self.choice["delay"]}
        scores = [float(self.score(delay).mean()) for delay in delays.values()]
        return pd.DataFrame({"delay": list(delays.values()), self.criterion.score_name: scores}, index=list(delays))

    def choice_in_brief(self) -> str:
        return "a delay" if self.choice["delay"] else "calling at once"

    def json_fields(self) -> Json:
        return {**super().json_fields(), "optima": {"delay": quantile_figures(self.best_by_draw["delay"])}}


@dataclass(frozen=True, eq=False, repr=False)
class RepairDelay(CrewProblem[RepairDelayDecision]):
    """Choose any fixed delay before calling the crew, at costs on the straight line between quoted prices.

    Parameters
    ----------
    actions : list of Action or mapping
        The quotes: at least two with fixed delays, from the shortest to the longest.
    utility, downtime_cost, repair_time
        As for ``RepairCall``.

    Examples
    --------
    >>> import decimaint as dm
    >>> quotes = [dm.Action("at once", 0, standing_cost=9000), dm.Action("next day", 24)]
    >>> dm.decide(RepairDelay(quotes, downtime_cost=500), {"failure_rate": 1e-3, "mttr": 6}, time_unit="hours").choice
    {'delay': 24.0}
    """

    kind = "repair_delay"
    ages_in_choice = ("delay",)

    def __post_init__(self) -> None:
        super().__post_init__()
        fixed = all(isinstance(action.delay, float) for action in self.actions)
        if not fixed or len(self.actions) < 2 or np.any(np.diff(self.delays) <= 0):
            raise InputError("Give at least two actions with fixed delays, from the shortest to the longest.")

    @property
    def delays(self) -> list[float]:
        """Of the quotes."""
        return [action.delay for action in self.actions]

    def loss(self, draws: Draws) -> Loss:
        """From a choice to its loss under each of the ``draws``."""
        outcome = self._outcome(draws)
        prices = [self._costs(draws, action) for action in self.actions]

        def loss(choice: Choice) -> Array:
            shares = [np.interp(choice["delay"], self.delays, own) for own in np.eye(len(prices))]
            costs = (
                sum(share * cost for share, cost in zip(shares, each, strict=True))
                for each in zip(*prices, strict=True)
            )
            return self._loss_of(outcome(np.exp(-draws["failure_rate"] * choice["delay"]), *costs))

        return loss

    def check_choice(self, choice: object) -> Choice:
        delay = choice["delay"] if isinstance(choice, Mapping) and set(choice) == {"delay"} else choice
        return {"delay": check_number(delay, "delay", at_least=self.delays[0], at_most=self.delays[-1])}

    def solve(self, draws: Draws) -> RepairDelayDecision:
        loss = self.loss(draws)

        def mean(delay: float) -> float:
            return float(loss({"delay": delay}).mean())

        delays = np.unique([np.linspace(start, end, 49) for start, end in pairwise(self.delays)]).tolist()
        index = int(np.argmin([mean(delay) for delay in delays]))
        low = delays[max(index - 1, 0)]
        high = delays[min(index + 1, len(delays) - 1)]
        found = scipy.optimize.minimize_scalar(
            mean, bounds=(low, high), method="bounded", options={"xatol": (high - low) * 1e-6}
        )
        choices = [{"delay": delay} for delay in (*delays, float(found.x))]
        return RepairDelayDecision.among(self, draws, choices, loss, self.criterion)

    def advice(self, choice: Choice, time_unit: str | None) -> str:
        return f"Call the crew {f'after {duration(delay, time_unit)}' if (delay := choice['delay']) else 'at once'}."


RepairCall.register(RepairDelay)  # it is a kind of repair call, but has a decision of its own
