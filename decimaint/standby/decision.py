"""The decision of a repair call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from decimaint.core.arrays import Array, credible_interval, quantile_figures
from decimaint.core.deferred import xr
from decimaint.core.errors import check_number
from decimaint.decisions.decision import Decision, share_of_best
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice
from decimaint.distributions.sampling import monte_carlo_error
from decimaint.standby.repair_call import RepairCall


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairDecision(Decision):
    """Scored by utility, or by money."""

    @property
    def expected_utility(self) -> float:
        return self._score("expected_utility")

    @property
    def expected_annual_cost(self) -> float:
        return self._score("expected_annual_cost")

    def _score(self, name: str) -> float:
        if name != self._score_name:
            raise AttributeError(f"This decision is scored by {self._score_name}, and has no {name}.")
        return self._sign * self._expected_loss

    @property
    def _score_name(self) -> str:
        return "expected_utility" if self.problem.utility else "expected_annual_cost"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairCallDecision(RepairDecision):
    """``choice["action"]`` names the best action, and ``actions`` gives the figures of each."""

    _outcomes: dict[str, dict[str, Array]]

    @cached_property
    def outcomes(self) -> xr.Dataset:
        """Utility, cost, availability, and the probability and mean time of an interruption, by action and draw."""
        by_action = [self._labelled(outcome) for outcome in self._outcomes.values()]
        return xr.concat(by_action, dim="action").assign_coords(action=np.array(list(self._outcomes)))

    @cached_property
    def actions(self) -> dict[str, dict[str, Any]]:
        """For each action: its score with 5% and 95% quantiles, its probability of being best, and its outcomes."""
        losses = np.array([self._loss(choice) for choice in self._alternatives()])
        figures = {}
        for action, loss, best in zip(self.problem.actions, losses, share_of_best(losses), strict=True):
            outcome = self._outcomes[action.name]
            low, _, high = credible_interval(self._sign * loss)
            figures[action.name] = {
                self._score_name: float(self._sign * loss.mean()),
                "low": low,
                "high": high,
                "probability_best": float(best.mean()),
                "availability": float(outcome["availability"].mean()),
                "interruption": {
                    "probability": float(outcome["interruption_probability"].mean()),
                    "mean": float(outcome["interruption_time"].mean()),
                    **self._interruption_quantiles(action, outcome),
                },
                "cost": {
                    "mean": float(outcome["cost"].mean()),
                    **quantile_figures(outcome["cost"]),
                },
                "monte_carlo_error": {
                    self._score_name: monte_carlo_error(loss),
                    "probability_best": monte_carlo_error(best),
                    "availability": monte_carlo_error(outcome["availability"]),
                },
            }
        return figures

    def interruption_survival(self, times: Sequence[float] | Array) -> pd.DataFrame:
        """For each action, the predicted probability that a failure stops production for longer than each time."""
        times = [check_number(time, "A time", at_least=0) for time in times]
        columns = {}
        for action in self.problem.actions:
            in_time = action._in_time(self._states)
            columns[action.name] = [np.mean(self._pair.interruption_survival(in_time, time)) for time in times]
        return pd.DataFrame(columns, index=pd.Index(times, name="time"))

    def summary(self) -> pd.DataFrame:
        """The actions, best first."""
        rows = {
            name: {
                **{key: figures[key] for key in (self._score_name, "low", "high", "probability_best", "availability")},
                "interruption_probability": figures["interruption"]["probability"],
                "cost": figures["cost"]["mean"],
            }
            for name, figures in self.actions.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("action")
        return table.sort_values(self._score_name, ascending=not self._maximises, kind="stable")

    @cached_property
    def _pair(self) -> Any:
        return self.problem._pair(self._states)

    def _interruption_quantiles(self, action: Any, outcome: dict[str, Array]) -> dict[str, float]:
        """Of an interruption that does happen."""
        in_time, probability = action._in_time(self._states), outcome["interruption_probability"].mean()
        if not probability:
            return {"median_if_any": 0.0, "high_if_any": 0.0}
        typical = float(np.median(self._pair.mttr))

        def excess(log_ratio: float, share: float) -> float:
            return np.mean(self._pair.interruption_survival(in_time, typical * np.exp(log_ratio))) / probability - share

        shares = {"median_if_any": 0.5, "high_if_any": 0.05}
        return {
            name: typical * np.exp(optimize.brentq(excess, -80, 80, args=(share,), xtol=1e-7))
            for name, share in shares.items()
        }

    def _alternatives(self) -> list[Choice]:
        return [{"action": name} for name in self._outcomes]

    @cached_property
    def _doubts(self) -> list[str]:
        for other in self._alternatives():
            gap = self._loss(other) - self._losses
            if other != self.choice and gap.mean() <= 2 * monte_carlo_error(gap) + 1e-12 * abs(self._expected_loss):
                return [
                    f"{self.choice['action']!r} and {other['action']!r} are too close to tell apart with these draws. "
                    "Either will do."
                ]
        return []

    def _figures(self) -> dict[str, Any]:
        return {**super()._figures(), "actions": self.actions}


def solve_repair_call(problem: RepairCall, states: States, **common: Any) -> RepairCallDecision:
    outcomes = problem._outcomes(states)
    loss, names = problem._loss_among(outcomes), np.array(list(outcomes))
    losses = np.array([loss({"action": name}) for name in names])
    return RepairCallDecision(
        problem=problem,
        choice={"action": str(names[losses.mean(axis=1).argmin()])},
        _states=states,
        _loss=loss,
        _optima={"action": names[losses.argmin(axis=0)]},
        _optimal_losses=losses.min(axis=0),
        _outcomes=outcomes,
        **common,
    )
