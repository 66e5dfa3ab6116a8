"""A quick solver for plain age replacement: one scan of ages under every draw gives all its figures.

It prices the policy's own cycle, as the default solver does, but interpolates between the scanned ages where that one
searches. Whatever lies off the scan is left to the default solver.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.decisions.draws import Draws
from decimaint.distributions import Weibull
from decimaint.distributions.flexible import Flexible
from decimaint.policies.solvers.feasible import Feasible
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.solvers.mean_curve import NEAR_BEST, MeanCurve

if TYPE_CHECKING:
    from decimaint.policies.policy import IntervalPolicy

_COARSE = np.linspace(0, 1, 14)
_FINE = np.array([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])
"""Further ages around the best of the coarse ones, in its steps."""
_LEAST_SAVING = 1e-4
"""A smaller saving over running to failure is within the error of the interpolation."""
_YOUNGEST = 0.03
"""Where the scan starts, as a share of a short mean life, unless the costs are very unequal."""

_SCANNED_POLICIES: set[type] = set()


def allow_scan(policy: type) -> None:
    """Register a policy with a preventive and a failure cost. As with closed forms, no subclass inherits this."""
    _SCANNED_POLICIES.add(policy)


def suits_a_scan(policy: IntervalPolicy) -> bool:
    """Return whether the policy's loss is smooth enough in the age, and cheap enough, for a scan to serve."""
    return type(policy) in _SCANNED_POLICIES and not policy.discount and policy.has_costs


def can_be_scanned(policy: IntervalPolicy, draws: Draws) -> bool:
    return suits_a_scan(policy) and type(draws.lifetimes.get("")) in (Flexible, Weibull) and draws.size > 1


def _vertex(log_ages: Array, losses: Array) -> Array:
    """Return the lowest point of the parabola through three points (first axis), of which the middle is least."""
    left, right = log_ages[1] - log_ages[0], log_ages[2] - log_ages[1]
    fall, rise = losses[0] - losses[1], losses[2] - losses[1]
    return log_ages[1] + (fall * right**2 - rise * left**2) / (2 * (fall * right + rise * left) + 1e-300)


class ScannedCurve(MeanCurve):
    """The loss at a rising series of ages under each draw, and the mean of that."""

    @ignore_float_errors
    def __init__(self, rate: Callable[[Array], Array], coarse: Array, never: Array) -> None:
        losses = rate(coarse[:, None])
        means = losses.sum(axis=1) / len(never)
        best = int(means.argmin())
        ages = coarse
        if means[best] < never.mean() * (1 - _LEAST_SAVING):
            fine = coarse[best] * (coarse[1] / coarse[0]) ** _FINE
            ages = np.concatenate([coarse, fine])
            order = np.argsort(ages)
            ages = ages[order]
            losses = np.concatenate([losses, rate(fine[:, None])])[order]
            means = losses.sum(axis=1) / len(never)
        super().__init__(rate, ages, len(never))
        self._costs = dict(zip([*ages.tolist(), np.inf], [*means.tolist(), float(never.mean())], strict=True))
        self._never = never
        self.ages = ages
        self.losses = losses
        self.means = means

    def _within(self, feasible: Feasible) -> tuple[Array, Array]:
        """Return the feasible ages of the scan with the finite limits, and their losses."""
        ends = [end for end in {feasible.low, feasible.high} if 0 < end < np.inf]
        if not ends:
            return self.ages, self.losses
        inside = (self.ages > feasible.low * 1.001) & (self.ages < feasible.high / 1.001)
        ages = np.concatenate([self.ages[inside], ends])
        losses = np.vstack([self.losses[inside], *(self._rate(np.array([end])) for end in ends)])
        order = np.argsort(ages)
        return ages[order], losses[order]

    @ignore_float_errors
    def minimum(self, feasible: Feasible, furthest: float = 0.0) -> float:
        ages, losses = self._within(feasible)
        if feasible.listed or len(ages) < 3:
            return super().minimum(feasible, furthest)
        means = losses.sum(axis=1) / self._size
        best = int(means.argmin())
        if np.isinf(feasible.high) and means[best] >= self(np.inf) * (1 - _LEAST_SAVING):
            return np.inf
        if not 0 < best < len(ages) - 1:
            return super().minimum(feasible, furthest)
        around = slice(best - 1, best + 2)
        vertex = float(np.exp(_vertex(np.log(ages[around]), np.log(means[around]))))
        return vertex if self(vertex) < means[best] else float(ages[best])

    @ignore_float_errors
    def optima(self, feasible: Feasible) -> tuple[Array, Array]:
        """Return each draw's best feasible age and its loss."""
        ages, losses = self._within(feasible)
        draws = np.arange(self._size)
        best = losses.argmin(axis=0)
        optima, least = ages[best], losses[best, draws]
        if len(ages) >= 3:
            around = np.minimum(np.maximum(best, 1), len(ages) - 2) + np.array([[-1], [0], [1]])
            vertices = np.exp(_vertex(np.log(ages)[around], np.log(losses[around, draws])))
            trials = feasible.clip(np.fmin(np.fmax(vertices, ages[0] / 4), ages[-1] * 2))
            priced = self._rate(trials)
            optima, least = np.where(priced < least, trials, optima), np.minimum(priced, least)
        if np.isfinite(feasible.high):
            return optima, least
        pays = least < self._never * (1 - 1e-6)
        return np.where(pays, optima, np.inf), np.where(pays, least, self._never)

    def near_best(self, feasible: Feasible, choice: float) -> tuple[float, float]:
        least = self(choice)
        ceiling = least * (1 + NEAR_BEST)
        is_dear = self.means > ceiling
        below = np.flatnonzero(is_dear & (self.ages < choice))
        above = np.flatnonzero(is_dear & (self.ages > choice))
        ends_on_the_scan = len(below) and below[-1] < len(self.ages) - 1 and (len(above) or self(np.inf) <= ceiling)
        if feasible.listed or not ends_on_the_scan or not self.ages[0] < choice:
            return super().near_best(feasible, choice)
        low = self._crossing_between(below[-1], min(self.ages[below[-1] + 1], choice), least)
        high = self._crossing_between(above[0], max(self.ages[above[0] - 1], choice), least) if len(above) else np.inf
        return max(low, feasible.low), min(high, feasible.high)

    def _crossing_between(self, dear: int, cheap: float, least: float) -> float:
        """Interpolate in the root of the excess over the least loss, which is straight where the curve is a parabola."""
        inner, outer, wanted = np.sqrt(
            np.maximum([self(cheap) / least - 1, self.means[dear] / least - 1, NEAR_BEST], 0)
        )
        return float(cheap * (self.ages[dear] / cheap) ** ((wanted - inner) / (outer - inner)))


@dataclass(frozen=True)
class ScanSolver(IntervalSolver):
    """For a policy and draws that ``can_be_scanned``."""

    @cached_property
    def lives(self) -> tuple[float, float, float]:
        # A low shape puts the mean life far beyond any age worth scanning.
        typical = np.sort(np.minimum(self.draws.lifetime.expected_value(), 10 * self.draws["scale"]))
        size = len(typical)
        return float(typical[size // 20]) * _YOUNGEST, float(typical[size // 2]), 3 * float(typical[size * 9 // 10])

    @cached_property
    def _curve(self) -> ScannedCurve:
        short, _, long = self.lives
        # No age pays at which replacing alone costs more than running to failure.
        ratio = float(np.mean(self.draws["preventive_cost"] / self.draws["failure_cost"]))
        is_by_costs_alone = self.policy.criterion == "cost" and self.policy.downtime_cost == 0
        first = short * min(max(0.8 * ratio, 1e-3), 0.5) / _YOUNGEST if is_by_costs_alone else short
        return ScannedCurve(self._rate, first * (long / first) ** _COARSE, self.loss({"interval": np.inf}))

    @property
    def grid(self) -> Array:  # type: ignore[override]
        return self._curve.ages

    def optima(self) -> tuple[dict[str, Array], Array]:
        if self.feasible.listed:
            return super().optima()
        intervals, losses = self._curve.optima(self.feasible)
        return {"interval": intervals}, losses
