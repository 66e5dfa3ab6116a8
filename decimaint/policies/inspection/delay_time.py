"""The integrals of Christer's delay-time model, for every draw at once.

A defect appears at the age X, and becomes a failure after a delay. It waits w, from 0 to the interval T, for its first
inspection. G(w) is the probability of a shorter wait, Φ(w) that of being caught after this one, and r that of detection
at one inspection. Then the share caught is ∫Φ dG, a defect is present for ∫Φ·(1/r − G) dw, and (E[X] − ∫G dw)/T
inspections come before it appears.

The life and the delay each come as ``SurvivalCurves``: a few principal curves, and each draw's ``loadings`` on them.
Their ``waited`` gives G and their ``found`` gives Φ, for those curves alone, at the quadrature nodes that ``Cells``
holds. So each draw costs only a small matrix product, whatever its family. The curves also tell their own scale: a
``short`` and a ``long`` age over all draws, each draw's last age (``ends``), a narrow draw's width in log age
(``log_spread``), and the ages at which they start or stop abruptly (``corners``). ``FixedDelay`` and ``SteadyDefects``
stand in for them, where the delay is a number or the defects arise at a constant rate.

An interval that differs from draw to draw is interpolated on a shared *lattice* of intervals.
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array, Values, cubic_stencil, ignore_float_errors
from decimaint.distributions import Distribution
from decimaint.policies.inspection.cells import Cells
from decimaint.policies.inspection.curves import WIDEST_RATIO, Accuracy, FixedDelay, SteadyDefects, SurvivalCurves
from decimaint.renewal.solvers.parameter_grid import log_axis

_MULTIPLES_OF_A_CORNER = 12
_REMEMBERED_VALUES = 600_000
_LEAST_INTERPOLATED_SHARE = 1e-4
_ROUNDING = 1e-9


_KNOWN = Accuracy(1e-9, most_panels=120, fewest_terms=32, most_terms=400, rung_ratio=2.5, smallest_cell=1e-5)
_UNCERTAIN = Accuracy(1e-5, most_panels=48, fewest_terms=12, most_terms=100, rung_ratio=5.0, smallest_cell=1e-2)


class Course(NamedTuple):
    """What becomes of one unit, from new until it is renewed."""

    caught: Array
    """The probability that its defect is found before it fails."""
    sound_time: Array
    """The expected age at the last inspection before the defect appears."""
    defective_time: Array
    """The expected time for which it runs with the defect."""


class DelayTime:
    """The ``Course`` of a unit under any interval, for ``size`` draws of the life, the delay and the detection.

    With no ``life``, defects arise at a constant rate whatever others are there. Only the share caught then applies.
    """

    def __init__(self, life: Distribution | None, delay: Distribution | float, detection: Values, size: int) -> None:
        self._size = size
        self._accuracy = _KNOWN if size == 1 else _UNCERTAIN
        self._delay: SurvivalCurves | FixedDelay
        if isinstance(delay, Distribution):
            self._delay = SurvivalCurves(delay, self._accuracy)
            self.mean_delay = self._finite_mean(delay, self._delay.long)
        else:
            self._delay = FixedDelay(delay)
            self.mean_delay = delay
        self._life = SteadyDefects(self._delay) if life is None else SurvivalCurves(life, self._accuracy)
        self.mean_life = 0.0 if life is None else self._finite_mean(life, self._life.long)
        self._detections, self._detection_weights = self._detection_rule(detection)
        self._courses: dict[float, Array] = {}

    @staticmethod
    def _finite_mean(distribution: Distribution, long: float) -> Values:
        """Return the mean, cut off where it gives the same rates as an infinite one, and no ∞/∞."""
        return np.minimum(distribution.expected_value(), long * WIDEST_RATIO)

    @staticmethod
    def _detection_rule(detection: Values) -> tuple[Array, Array]:
        """Return a few detections, and the weights (detection × draw) that interpolate between them."""
        detection = np.atleast_1d(detection)
        log_span = np.ptp(np.log(detection))
        if log_span < 1e-12:
            return detection[:1], np.ones((1, 1))
        return log_axis(detection, math.ceil(6 + 3 * log_span))

    @property
    def delays(self) -> tuple[float, float]:
        """A short and a long delay, over all draws."""
        return self._delay.short, self._delay.long

    @cached_property
    def kinks(self) -> Array:
        """The intervals that fit a whole number of times into a fixed delay, or into a bound on the delay."""
        multiples = _MULTIPLES_OF_A_CORNER if isinstance(self._delay, FixedDelay) else 1
        return np.unique(np.outer(self._delay.corners, 1 / np.arange(1, multiples + 1)))

    @cached_property
    def _step(self) -> float:
        """The lattice's step in log interval. A life or a delay with little spread needs a small one."""
        return float(np.clip(min(self._life.log_spread / 6, self._delay.log_spread / 3), 0.03, 0.2))

    @cached_property
    def _lattice(self) -> tuple[Array, Array]:
        """Shared intervals to interpolate between, and the positions among them of both ends and of the kinks."""
        shortest = min(self._life.short, self._delay.short, *self.kinks)
        longest = max(self._life.long, self._delay.long, *self.kinks)
        breaks = np.array([shortest * 1e-15, *self.kinks, longest * 1e15])
        counts = np.maximum(np.ceil(np.diff(np.log(breaks)) / self._step), 3).astype(int)
        pieces = [np.geomspace(*ends, count + 1)[:-1] for ends, count in zip(pairwise(breaks), counts, strict=True)]
        return np.concatenate([*pieces, breaks[-1:]]), np.concatenate([[0], np.cumsum(counts)])

    def search_intervals(self) -> Array:
        """Return intervals that part the minima of a cost: close where it can ripple, and far apart below that."""
        nodes, _ = self._lattice
        short = min(self._life.short * min(self._life.log_spread, 1), self._delay.short) / 4
        long = 3 * (self._life.long + self._delay.long)
        within = nodes[(nodes >= short) & (nodes <= long)]
        stride = max(3 if self._size > 1 else 2, len(within) // 60)
        return np.unique([*short / 4.0 ** np.array([1, 2, 3, 5, 8]), *within[::stride], *self.kinks])

    def course(self, intervals: Values) -> Course:
        """Return the course at ``intervals``, which broadcast against the draws."""
        intervals = np.atleast_1d(intervals)
        rows = intervals.reshape(-1, intervals.shape[-1])
        if self._size == 1:
            figures = [np.hstack([self._at(interval) for interval in row.tolist()]) for row in rows]
        else:
            figures = [self._by_row(row) for row in rows]
        return Course(*np.stack(figures, axis=1).reshape(3, *intervals.shape[:-1], -1))

    def _by_row(self, intervals: Array) -> Array:
        if np.all(intervals == intervals[0]):
            return self._at(float(intervals[0]))
        return self._interpolated(intervals)

    def _at(self, interval: float) -> Array:
        """Return the three figures of a course (figure × draw) at one interval."""
        if interval not in self._courses:
            if len(self._courses) > max(_REMEMBERED_VALUES // self._size, 32):
                del self._courses[next(iter(self._courses))]
            self._courses[interval] = self._tidied(self._integrated(interval), interval, self._accuracy.tolerance)
        return self._courses[interval]

    def _interpolated(self, intervals: Array) -> Array:
        """Return the figures at an interval for each draw, by cubic interpolation on the lattice."""
        nodes, breaks = self._lattice
        position = np.interp(np.log(intervals), np.log(nodes), np.arange(len(nodes)))
        piece = np.searchsorted(breaks[1:-1], position)
        first, weights = cubic_stencil(position - breaks[piece], np.diff(breaks)[piece] + 1)
        stencils = breaks[piece] + first + np.arange(4)[:, None]
        needed = np.flatnonzero(np.bincount(stencils.ravel()))
        table = np.stack([self._at(interval) for interval in nodes[needed].tolist()], axis=1)
        neighbours = table[:, np.searchsorted(needed, stencils), np.arange(self._size)]
        return self._tidied((neighbours * np.array(weights)).sum(axis=1), intervals, _LEAST_INTERPOLATED_SHARE)

    def _tidied(self, figures: Array, interval: Values, least_share: float) -> Array:
        """Return the figures within bounds, with no catch so slight that rounding could make inspecting pay."""
        caught, sound_time, defective_time = figures
        in_time = interval < self._life.ends + self._delay.ends
        catches = in_time & (caught > least_share)
        course = Course(
            caught=np.where(caught > 1 - _ROUNDING, 1, caught * catches),
            sound_time=np.where(in_time, np.maximum(sound_time, 0), 0),
            defective_time=np.where(catches, np.clip(defective_time, 0, self.mean_delay), self.mean_delay),
        )
        return np.array(course)

    def _cells(self, interval: float) -> Cells:
        """Return cells for the wait, crowded toward both inspections and parted where a curve is rough."""

        def cuts(curves: SurvivalCurves | FixedDelay | SteadyDefects) -> Array:
            ratio = self._accuracy.rung_ratio
            smallest = self._accuracy.smallest_cell * min(interval, curves.short)
            count = min(math.ceil(math.log(interval / smallest, ratio)), 40)
            return np.concatenate([smallest * ratio ** np.arange(count), curves.rough_ages(interval) % interval])

        return Cells.parted_at(
            interval, np.minimum(cuts(self._delay), interval), np.minimum(cuts(self._life), interval)
        )

    @ignore_float_errors
    def _integrated(self, interval: float) -> Array:
        """Return the figures at one interval, by the integrals in this module's docstring."""
        if interval >= np.max(self._life.ends + self._delay.ends):
            return np.zeros((len(Course._fields), self._size))
        cells = self._cells(interval)
        waited = self._life.waited(cells)
        found = self._delay.found(cells, self._detections)
        overlap = self._by_draw((cells.weights[:, None] * waited).T @ found)
        exposure = (cells.weights @ found / self._detections[:, None]) @ self._delay.loadings
        course = Course(
            caught=self._by_draw(cells.increments_of(waited).T @ found),
            sound_time=self.mean_life - cells.weights @ waited @ self._life.loadings,
            defective_time=(exposure * self._detection_weights).sum(axis=0) - overlap,
        )
        return np.array([np.broadcast_to(figure, self._size) for figure in course])

    def _by_draw(self, kernels: Array) -> Array:
        """Return each draw's figure, from one for each detection, curve of the life and curve of the delay."""
        terms = (
            weights * (kernel @ self._delay.loadings * self._life.loadings).sum(axis=0)
            for kernel, weights in zip(kernels, self._detection_weights, strict=True)
        )
        return np.asarray(sum(terms))
