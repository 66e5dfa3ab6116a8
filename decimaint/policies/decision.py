"""The decision of a replacement policy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, credible_interval, quantile_figures, quiet
from decimaint.decisions.decision import Decision, saving
from decimaint.decisions.problem import Choice
from decimaint.distributions.sampling import monte_carlo_error
from decimaint.policies.evidence import Evidence, EvidenceCheck
from decimaint.policies.solvers.interval import IntervalSolver

_FAR_PAST = 1.25
_DOMINANT = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntervalDecision(Decision):
    """``choice["interval"]`` is ``math.inf`` for running to failure. Savings are shares: 0.6 is 60% less."""

    search: dict[str, Any] | None = None
    """From the genetic solver: its ``settings``, its ``history``, and its ``gap`` to the default solver as a share."""
    _solver: IntervalSolver

    @property
    def expected_cost_rate(self) -> float:
        return self._expected_loss

    @property
    def evidence(self) -> Evidence:
        """What the advice rests on: "records" if it holds up under the prior for equipment in general, "none" if there
        are no failures and no prior on the life, and otherwise "prior"."""
        return self._evidence_check.evidence

    @cached_property
    def run_to_failure_cost_rate(self) -> float:
        return float(self._never_losses.mean())

    @property
    def saving(self) -> float:
        """Against running to failure."""
        return saving(self.expected_cost_rate, self.run_to_failure_cost_rate)

    @property
    def probability_run_to_failure(self) -> float:
        """The posterior probability that running to failure is best."""
        return float(self._never_best.mean())

    @cached_property
    def near_best(self) -> tuple[float, float]:
        """The range of intervals around the choice whose expected cost is within 2% of it."""
        return self._solver.near_best(self.choice)

    @cached_property
    def failure_probability(self) -> float:
        """The predicted probability of a failure within one interval."""
        return self._solver.failure_probability(self.choice)

    @cached_property
    def limit_cost(self) -> dict[str, Any] | None:
        """If a limit binds: the choice without limits, its expected cost rate, and the ``extra`` share they cost."""
        if self._solver.feasible == self._solver.unlimited and self.problem.max_failure_probability is None:
            return None
        limited, free = (self._priced(self._solver.best(limited)) for limited in (True, False))
        extra = -saving(limited["expected_cost_rate"], free["expected_cost_rate"])
        return {**free, "extra": extra} if extra > 1e-6 else None

    @cached_property
    def local_minimum(self) -> dict[str, Any] | None:
        """When running to failure wins: the first finite interval that beats its neighbours, and its cost."""
        choice = self._solver.local_minimum() if self.choice == self._never else None
        return None if choice is None else self._priced(choice)

    @cached_property
    def monte_carlo_error(self) -> dict[str, float]:
        """The standard error that the finite number of draws leaves in each figure."""
        return {**super().monte_carlo_error, "interval": self._interval_error()}

    def cost_curve(self, intervals: Sequence[float] | Array) -> pd.DataFrame:
        """The expected cost rate of each interval, with its 5% and 95% quantiles."""
        rows = {}
        for given in intervals:
            choice = self._with_interval(self.problem._check_choice(given)["interval"])
            rates = self._loss(choice)
            low, _, high = credible_interval(rates)
            rows[choice["interval"]] = {"expected_cost_rate": rates.mean(), "low": low, "high": high}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("interval")

    def summary(self) -> pd.DataFrame:
        """The advice beside running to failure and today's practice, with 5% and 95% quantiles of the cost rate."""
        choices = {"advice": self.choice, "run to failure": self._never, "current": self._current}
        rows = {}
        for name, choice in choices.items():
            if choice is not None:
                rates = self._loss(choice)
                low, _, high = credible_interval(rates)
                rows[name] = {**choice, "expected_cost_rate": rates.mean(), "low": low, "high": high}
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def _score_name(self) -> str:
        return "expected_cost_rate"

    @property
    def _never(self) -> Choice:
        return dict.fromkeys(self.choice, np.inf)

    @cached_property
    def _never_losses(self) -> Array:
        return self._loss(self._never)

    @property
    def _never_best(self) -> Array:
        return np.isinf(np.min(list(self._optima.values()), axis=0))

    def _priced(self, choice: Choice) -> dict[str, Any]:
        return {"choice": choice, "expected_cost_rate": float(self._loss(choice).mean())}

    def _alternatives(self) -> list[Choice]:
        return self._solver.alternatives(self.choice, self._optima)

    def _with_interval(self, interval: float) -> Choice:
        """The choice with another interval. No other age in it may be later."""
        return {**{name: min(age, interval) for name, age in self.choice.items()}, "interval": interval}

    @quiet
    def _averaged(self) -> dict[str, Array]:
        never = self.run_to_failure_cost_rate
        relative = (
            (self._losses - (1 - self.saving) * self._never_losses) / never if 0 < never < np.inf else 0 * self._losses
        )
        return {**super()._averaged(), "saving": relative, "probability_run_to_failure": self._never_best.astype(float)}

    @quiet
    def _interval_error(self) -> float:
        """The error in the slope of the mean cost, over its curvature."""
        interval, step, feasible = self.choice["interval"], 0.01, self._solver.feasible
        if (
            self._states.size == 1
            or feasible.listed
            or not feasible.low < interval * (1 - step) < interval * (1 + step) < feasible.high
        ):
            return 0.0
        below, above = (self._loss(self._with_interval(interval * (1 + change))) for change in (-step, step))
        curvature = abs(np.mean(above + below - 2 * self._losses))
        return float(np.fmin(interval * step * monte_carlo_error(above - below) / (2 * curvature), np.inf))

    @cached_property
    def _doubts(self) -> list[str]:
        if self._states.size == 1:
            return []
        return [*self._extrapolation(), *self._evidence_check.warnings(), *self._dominant_draws()]

    @cached_property
    def _evidence_check(self) -> EvidenceCheck:
        return EvidenceCheck(self._solver, self.choice, self._current)

    def _choosing(self, choice: Choice) -> Self:
        """The same figures for a choice other than the best, with the warnings that then apply."""
        other = replace(self, choice=choice, warnings=[each for each in self.warnings if each not in self._doubts])
        other.warnings.extend(other._doubts)
        return other

    def _extrapolation(self) -> list[str]:
        posterior, age = self._states.posterior, min(self.choice.values())
        oldest = posterior.evidence.get("oldest", 0) if posterior else 0
        reach = _FAR_PAST * oldest
        if not oldest or age <= reach:
            return []
        # It matters only if many units get that old, as all do when failures are merely mended.
        if self.kind != "minimal_repair" and np.mean(self._states.lifetime.survival(reach)) < 0.25:
            return []
        advice = "Running to failure goes far past" if np.isinf(age) else f"The advice is {age / oldest:.1f} times"
        return [
            f"{advice} the age of the oldest unit on record ({oldest:,.6g}). What happens past the oldest record "
            "rests on the lifetime family and the prior, so decide again as the units age."
        ]

    def _dominant_draws(self) -> list[str]:
        few = self._states.size // 100
        costliest = np.partition(self._losses, -few)[-few:].sum() if few else 0.0
        if costliest <= _DOMINANT * self._losses.sum():
            return []
        return [
            f"The costliest 1% of the draws make up {costliest / self._losses.sum():.0%} of the expected "
            "cost, so a few "
            "draws dominate the advice. Check the tails of the priors, and try more draws."
        ]

    def _figures(self) -> dict[str, Any]:
        low, _, high = credible_interval(self._losses)
        return {
            **super()._figures(),
            "evidence": self.evidence,
            "cost_rate": {"low": low, "high": high},
            "run_to_failure": {"expected_cost_rate": self.run_to_failure_cost_rate},
            "saving": self.saving,
            "near_best": dict(zip(("low", "high"), self.near_best, strict=True)),
            "optima": {name: quantile_figures(values) for name, values in self._optima.items()},
            "probability_run_to_failure": self.probability_run_to_failure,
            "failure_probability": self.failure_probability,
            **{name: value for name in ("limit_cost", "local_minimum", "search") if (value := getattr(self, name))},
        }
