"""The default solver for opportunistic replacement, which has two ages.

At the optimum the two ages do not interact to second order, so improving them in turn converges in a few rounds. It
starts from the best plain age replacement, which is the edge t₁ = t₂.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.decisions.problem import Choice
from decimaint.policies.solvers.feasible import Feasible
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.solvers.mean_curve import MeanCurve
from decimaint.policies.solvers.minimise import NEGLIGIBLE, minimise_each, tabulate

if TYPE_CHECKING:
    from decimaint.policies.opportunistic import OpportunisticReplacement


def _pair(start: float | Array, end: float | Array) -> Choice:
    return {"opportunity_age": start, "interval": end}


@dataclass(frozen=True)
class PairSolver(IntervalSolver):
    policy: OpportunisticReplacement

    @cached_property
    def feasible(self) -> Feasible:
        """For t₂. The cap on failures binds both ages together, and is applied apart."""
        return Feasible.within(self.policy)

    @cached_property
    def _plain(self) -> IntervalSolver:
        return IntervalSolver(self.policy.without_stops(), self.draws)

    @cached_property
    def grid(self) -> Array:
        return np.union1d(self._plain.grid, self._plain.grid[0] / np.array([2, 4, 16]))

    @ignore_float_errors
    def outcome_probabilities(self, choice: Choice) -> dict[str, float]:
        events = self.outcomes.cycle(choice["interval"], choice["opportunity_age"]).events
        names = {"failure": "failure", "opportunity": "opportunistic", "planned": "preventive"}
        return {name: float(np.mean(events[event])) for name, event in names.items()}

    def failure_probability(self, choice: Choice) -> float:
        return self.outcome_probabilities(choice)["failure"]

    def _cost(self, choice: Choice) -> float:
        return float(self.loss(choice).mean())

    def _start_curve(self, end: float) -> MeanCurve:
        return MeanCurve(lambda start: self.loss(_pair(start, end)), self.grid, self.draws.size)

    def _end_curve(self, start: float) -> MeanCurve:
        return MeanCurve(
            lambda end: self.loss(_pair(start if np.all(end >= start) else np.minimum(start, end), end)),
            self.grid,
            self.draws.size,
        )

    def _starts(self, end: float, cap: float | None) -> Feasible:
        starts = Feasible(min(self.lives[0], end) * 1e-6, end)
        return starts.capped(lambda start: self.failure_probability(_pair(start, end)), cap, self.lives[1])

    def _ends(self, start: float, feasible: Feasible, cap: float | None) -> Feasible:
        return feasible.capped(lambda end: self.failure_probability(_pair(min(start, end), end)), cap, self.lives[1])

    def _best_start(self, end: float, cap: float | None = None) -> float:
        curve = self._start_curve(end)
        starts = self._starts(end, cap)
        best = curve.minimum(starts)
        return next(edge for edge in (starts.high, 0.0, best) if curve(edge) <= curve(best) * (1 + NEGLIGIBLE))

    def _best_end(self, start: float, feasible: Feasible, cap: float | None = None) -> float:
        if np.isinf(start):
            return start
        return self._end_curve(start).minimum(self._ends(start, replace(feasible, low=max(feasible.low, start)), cap))

    def best(self, limited: bool = True) -> Choice:
        feasible, cap = (self.feasible, self.policy.max_failure_probability) if limited else (self.unlimited, None)
        if cap is not None:
            self._ends(0.0, feasible, cap)  # raises if even using every stop breaks the cap
        if feasible.listed:
            ends = self._ends(0.0, feasible, cap).listed or ()
            return min((_pair(self._best_start(end, cap), end) for end in ends), key=self._cost)
        end = self._plain.best(limited)["interval"]
        cost = np.inf
        for _ in range(12):
            start = self._best_start(end)
            end = self._best_end(start, feasible) if start < end else end
            previous = cost
            cost = self._cost(_pair(start, end))
            if start == end or cost >= previous * (1 - (1e-13 if self.draws.size == 1 else 1e-6)):
                break
        if cap is None or self.failure_probability(_pair(start, end)) <= cap:
            return _pair(start, end)

        def along_cap(starts: Array) -> Array:
            rows = [self.loss(_pair(each, self._best_end(each, feasible, cap))) for each in starts.ravel().tolist()]
            return np.reshape(rows, (*starts.shape[:-1], -1))

        start = MeanCurve(along_cap, self.grid[::2], self.draws.size).minimum(self._capped_starts)
        start = 0.0 if start == self._capped_starts.low else start
        return _pair(start, self._best_end(start, feasible, cap))

    @cached_property
    def _capped_starts(self) -> Feasible:
        """The opportunity ages for which some feasible t₂ meets the cap."""
        starts = Feasible(min(self.lives[0], self.feasible.high) * 1e-6, self.feasible.high)
        earliest = self.feasible.low
        return starts.capped(
            lambda start: self.failure_probability(_pair(start, max(start, earliest))),
            self.policy.max_failure_probability,
            self.lives[1],
        )

    def optima(self) -> tuple[dict[str, Array], Array]:
        optima, rates = self._uncapped_optima()
        if self.policy.max_failure_probability is None:
            return optima, rates
        # The cap is on a mean over all draws, so each draw picks among pairs that are known to meet it.
        choices = self.alternatives(self.best(), optima)
        losses = np.array([self.loss(choice) for choice in choices])
        return {
            name: np.array([choice[name] for choice in choices])[losses.argmin(axis=0)] for name in optima
        }, losses.min(axis=0)

    def _uncapped_optima(self) -> tuple[dict[str, Array], Array]:
        plain = self._plain.optima()[0]
        rates = self.loss(_pair(plain["interval"], plain["interval"]))
        start = plain["interval"]
        end = plain["interval"]
        feasible = self.feasible
        ages = self.policy.search_intervals(self.draws)[4::2]

        def improved(age: Array, trials: list[Array], trial_rates: list[Array]) -> Array:
            nonlocal rates
            for trial, rate in zip(trials, trial_rates, strict=True):
                better = rate < rates * (1 - NEGLIGIBLE)
                age = np.where(better, trial, age)
                rates = np.where(better, rate, rates)
            return age

        def by_start(trial: Array) -> Array:
            return self.loss(_pair(trial, end))

        def by_end(trial: Array) -> Array:
            return np.where(trial >= start, self.loss(_pair(start, trial)), np.inf)

        for _ in range(2):
            found, least = minimise_each(by_start, ages, 0.0, end)
            start = improved(start, [np.zeros(1), found], [by_start(np.zeros(1)), least])
            edges = np.array(feasible.listed or [feasible.high])[:, None]
            end = improved(end, list(edges), list(tabulate(by_end, edges, self.draws.size)))
            if not feasible.listed:
                found, least = minimise_each(by_end, ages, np.clip(start, feasible.low, 1e290), feasible.high)
                end = improved(end, [found], [least])
        return _pair(start, end), rates

    def near_best(self, choice: Choice) -> tuple[float, float]:
        start = choice["opportunity_age"]
        return self._end_curve(start).near_best(
            self._ends(start, self.feasible, self.policy.max_failure_probability), choice["interval"]
        )

    def near_best_start(self, choice: Choice) -> tuple[float, float]:
        starts = self._starts(choice["interval"], self.policy.max_failure_probability)
        low, high = self._start_curve(choice["interval"]).near_best(starts, max(choice["opportunity_age"], starts.low))
        return 0.0 if low == starts.low else low, high

    def local_minimum(self) -> Choice | None:
        return None

    def alternatives(self, choice: Choice, optima: dict[str, Array]) -> list[Choice]:
        order = np.argsort(optima["opportunity_age"], kind="stable")
        choices = [choice]
        cap = self.policy.max_failure_probability
        for draw in np.unique(order[((np.arange(32) + 0.5) / 32 * len(order)).astype(int)]):
            start = min(float(optima["opportunity_age"][draw]), self._capped_starts.high)
            end = float(optima["interval"][draw])
            try:
                end = min(end, self._ends(start, self.feasible, cap).high)
            except InputError:  # on the cap's very edge, rounding can leave no room
                continue
            choices.append(_pair(min(start, end), end))
        return choices
