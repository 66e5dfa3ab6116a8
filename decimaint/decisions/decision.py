"""What every decision holds."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, quiet
from decimaint.core.deferred import xr
from decimaint.core.errors import InputError
from decimaint.core.result import Result
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice, Loss
from decimaint.distributions.sampling import monte_carlo_error

_ROUNDING = 1e-12


@quiet
def saving(cost: float, baseline: float) -> float:
    """The share of the baseline that is saved."""
    return 0.0 if cost == baseline else float(1 - np.float64(cost) / baseline)


def share_of_best(losses: Array) -> Array:
    """For each row and draw, 1 if the row has the least loss; rows that tie share it."""
    best = losses.min(axis=0)
    tied = losses <= best + _ROUNDING * np.abs(best)
    return tied / tied.sum(axis=0)


@lru_cache(maxsize=16)
def _blank_draws(names: tuple[str, ...], shape: tuple[int, int]) -> xr.Dataset:
    """To copy with new values: building a Dataset takes longer than a pass over the draws."""
    variables = dict.fromkeys(names, (("chain", "draw"), np.broadcast_to(0.0, shape)))
    return xr.Dataset(variables, coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decision(Result):
    """The action with the best posterior mean score, and how much the uncertainty matters. ``decide`` makes one."""

    problem: Any
    choice: Choice
    warnings: list[str] = field(default_factory=list)
    _states: States
    _loss: Loss
    _optima: dict[str, Array]
    _optimal_losses: Array
    _current: Choice | None = None
    _arguments: dict[str, Any] = field(default_factory=dict)
    """What ``decide`` was given beside the problem, so that it can decide again."""

    @property
    def kind(self) -> str:
        return self.problem.kind

    @property
    def time_unit(self) -> str | None:
        return self._states.time_unit

    @cached_property
    def evpi(self) -> float:
        """The expected value of perfect information: the mean regret of the choice, in the units of its score."""
        return float(self._regrets.mean())

    @cached_property
    def optima(self) -> xr.Dataset:
        """The best action under each draw."""
        return self._labelled(self._optima)

    @cached_property
    def current(self) -> dict[str, Any] | None:
        """Today's practice priced the same way, if it was given, and what the change brings."""
        if self._current is None:
            return None
        losses = self._loss(self._current)
        mean = float(losses.mean())
        gain = (
            {"gain": mean - self._expected_loss} if self._maximises else {"saving": saving(self._expected_loss, mean)}
        )
        return {
            "choice": self._current,
            self._score_name: self._sign * mean,
            **gain,
            "probability_improves": float(np.mean(self._losses < losses)),
        }

    @cached_property
    def monte_carlo_error(self) -> dict[str, float]:
        """The standard error that the finite number of draws leaves in each figure."""
        return {name: monte_carlo_error(values) for name, values in self._averaged().items()}

    def score(self, choice: Any) -> xr.DataArray:
        """The cost or utility of any choice under each draw."""
        return self._labelled({"score": self._sign * self._loss(self.problem._check_choice(choice))})["score"]

    @property
    @abstractmethod
    def _score_name(self) -> str:
        """The name of the mean score, such as "expected_cost_rate"."""

    @abstractmethod
    def _alternatives(self) -> list[Choice]:
        """Enough feasible choices to come close to the best under any draw."""

    @property
    def _case(self) -> dict[str, Any]:
        """The group and covariates that this decision is for."""
        return self._states.posterior._design.case if self._states.posterior else {}

    @property
    def _maximises(self) -> bool:
        return self._score_name == "expected_utility"

    @property
    def _sign(self) -> int:
        return -1 if self._maximises else 1

    @cached_property
    def _losses(self) -> Array:
        return self._loss(self.choice)

    @cached_property
    def _expected_loss(self) -> float:
        return float(self._losses.mean())

    @cached_property
    def _regrets(self) -> Array:
        regrets = self._losses - self._optimal_losses
        return np.where(regrets <= _ROUNDING * np.abs(self._optimal_losses), 0, regrets) * (self._states.size > 1)

    @quiet
    def _averaged(self) -> dict[str, Array]:
        """For each reported figure, the draws it is the mean of."""
        averaged = {self._score_name: self._losses, "evpi": self._regrets}
        return averaged if self._current is None else {**averaged, "current": self._loss(self._current)}

    @cached_property
    def _doubts(self) -> list[str]:
        """Warnings about the choice itself."""
        return []

    def _labelled(self, draws: dict[str, Array]) -> xr.Dataset:
        shape = self._states.shape
        data = {name: np.reshape(values, shape) for name, values in draws.items()}
        return _blank_draws(tuple(draws), shape).copy(data=data)

    def _figures(self) -> dict[str, Any]:
        figures = {
            "kind": self.kind,
            **self._case,
            "choice": self.choice,
            self._score_name: self._sign * self._expected_loss,
            "evpi": self.evpi,
            "monte_carlo_error": self.monte_carlo_error,
        }
        return figures if self.current is None else {**figures, "current": self.current}

    def _headline(self) -> str:
        choice = (
            f"{name} {value:.5g}" if isinstance(value, float) else f"{name} {value!r:.40}"
            for name, value in self.choice.items()
        )
        return (
            f"{self.kind}, {', '.join(choice)}, {self._score_name.replace('_', ' ')} "
            f"{self._sign * self._expected_loss:.5g}"
        )


def check_decision(given: Decision) -> Decision:
    if not isinstance(given, Decision):
        raise InputError(f"The first argument is {given!r:.60}. Give the result of decide.")
    return given


@dataclass(frozen=True, eq=False, repr=False)
class TableResult(Result):
    """An analysis of a decision, as rows that are labelled by their first entry. It carries the decision's warnings."""

    decision: Decision
    _rows: list[dict[str, Any]]
    warnings: list[str] = field(default_factory=list)
    _kind: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", [*self.decision.warnings, *self.warnings])

    def summary(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows).set_index(next(iter(self._rows[0])))

    @property
    def _case(self) -> dict[str, Any]:
        return self.decision._case

    def _figures(self) -> dict[str, Any]:
        return {"kind": self._kind, "rows": self._rows}

    def _headline(self) -> str:
        return f"{self._kind} of {self.decision.kind}, {len(self._rows)} rows"
