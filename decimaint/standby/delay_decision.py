"""The decision of a continuous repair delay."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from decimaint.core.arrays import quantile_figures
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice
from decimaint.standby.decision import RepairDecision
from decimaint.standby.repair_delay import RepairDelay


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairDelayDecision(RepairDecision):
    """``choice["delay"]`` is the best delay. Each draw's optimum is found to 1/48 of the gap between two quotes."""

    _grid: list[Choice]

    def summary(self) -> pd.DataFrame:
        """The advice beside the quoted actions."""
        delays = {action.name: action.delay for action in self.problem.actions} | {"advice": self.choice["delay"]}
        scores = [float(self.score(delay).mean()) for delay in delays.values()]
        return pd.DataFrame({"delay": list(delays.values()), self._score_name: scores}, index=list(delays))

    def _alternatives(self) -> list[Choice]:
        return self._grid

    def _figures(self) -> dict[str, Any]:
        return {**super()._figures(), "optima": {"delay": quantile_figures(self._optima["delay"])}}


def solve_repair_delay(problem: RepairDelay, states: States, **common: Any) -> RepairDelayDecision:
    loss = problem._loss(states)

    def mean(delay: float) -> float:
        return float(loss({"delay": delay}).mean())

    delays = np.unique([np.linspace(start, end, 49) for start, end in pairwise(problem._delays)]).tolist()
    index = int(np.argmin([mean(delay) for delay in delays]))
    low, high = delays[max(index - 1, 0)], delays[min(index + 1, len(delays) - 1)]
    refined = optimize.minimize_scalar(
        mean, bounds=(low, high), method="bounded", options={"xatol": (high - low) * 1e-6}
    ).x
    best = min(delays[index], float(refined), key=mean)
    grid = [{"delay": delay} for delay in (best, *delays)]
    losses = np.array([loss(choice) for choice in grid])
    optima = {"delay": np.array([best, *delays])[losses.argmin(axis=0)]}
    return RepairDelayDecision(
        problem=problem,
        choice=grid[0],
        _states=states,
        _loss=loss,
        _optima=optima,
        _optimal_losses=losses.min(axis=0),
        _grid=grid,
        **common,
    )
