"""The Weibull posteriors of many part types in one array, for exact and right-censored ages.

Ages are in units of each part type's oldest. Let E be the sum of age^shape over the time at risk, and θ the cumulative
hazard at the oldest age. Given the shape, θ·E is a gamma variable whose order is the number of failures, but for the
nearly flat prior. So one rule of nodes serves every shape, and the records are passed over only to tabulate E.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, blocks, cubic_stencil
from decimaint.inference.learning import shape_grid
from decimaint.inference.priors import HAZARD_SPREAD
from decimaint.records import Lifetimes

LOG_SHAPES = np.log(shape_grid("weibull"))
_STEP = LOG_SHAPES[1] - LOG_SHAPES[0]
_DEPTH = 11.0
_FINE = 61
_STRIDE = 3
_UNFAILED_CENTRE = 3.0
_UNFAILED_SPREAD = 6.0
"""With no failures there is no gamma variable, so ln θE starts from a normal that is wider than any prior."""
_LATTICE_STEPS = {233: 144, 987: 610, 2584: 1597}


class Nodes(NamedTuple):
    """Weighted points of each posterior. The first axis is the part type, and the weights of each sum to 1."""

    shape: Array
    log_hazard: Array
    """ln θ."""
    weights: Array

    def of(self, chosen: Array) -> "Nodes":
        return Nodes(*(each[chosen] for each in self))

    def mean(self, values: Array) -> Array:
        return (values * self.weights).sum(axis=(1, 2))


class Tables(NamedTuple):
    """All that the likelihood needs of each part type's records."""

    oldest: Array
    failures: Array
    log_failure_ages: Array
    log_exposure: Array
    """ln E at each of ``LOG_SHAPES``."""

    def of(self, chosen: Array) -> "Tables":
        return Tables(*(each[chosen] for each in self))

    def log_exposure_at(self, log_shapes: Array) -> Array:
        first, weights = cubic_stencil((log_shapes - LOG_SHAPES[0]) / _STEP, len(LOG_SHAPES))
        first = first + len(LOG_SHAPES) * np.arange(len(first))[:, None]
        return sum(
            (weight * self.log_exposure.take(first + offset) for offset, weight in enumerate(weights)), np.zeros(1)
        )

    def log_profile(self, log_shapes: Array, log_exposure: Array) -> Array:
        """The log-likelihood at the best scale, but for a constant."""
        return (
            self.failures[:, None] * (log_shapes - log_exposure) + np.exp(log_shapes) * self.log_failure_ages[:, None]
        )


class ManyRecords:
    """The records of several part types, end to end."""

    def __init__(self, records: Sequence[Lifetimes]) -> None:
        sizes = [len(each.lower) for each in records]
        self._starts = (np.cumsum(sizes) - sizes).astype(np.intp)
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        names = ("count", "entry", "upper", "lower")
        columns = np.array([np.concatenate([getattr(each, name) for each in records]) for name in names])
        # In order of age, so that no sum depends on the order of the rows.
        order = np.lexsort((columns[0] + 2 * columns[1] + np.isinf(columns[2]) / 2, columns[3], self._owner))
        self._count, entry, upper, lower = columns[:, order]
        self._failed = np.isfinite(upper)
        seen = self._count > 0
        self.oldest = np.maximum.reduceat(np.where(self._failed, upper, lower) * seen, self._starts)
        self.oldest_failed = self._sum((lower == self.oldest[self._owner]) & seen & ~self._failed) == 0
        self.inspected = self._sum(self._failed & (lower < upper)) > 0
        # An age of 0 is given a logarithm that is merely very low, so that products with it stay finite.
        self._log_exits = np.maximum(np.log(lower / self.oldest[self._owner]), -1e6)
        self._late = np.flatnonzero(entry > 0)
        self._log_entries = np.log(entry / self.oldest[self._owner])[self._late]

    def _sum(self, values: Array) -> Array:
        return np.add.reduceat(values * 1.0, self._starts, axis=-1)

    def _exposure(self, shapes: Array, power: int = 0) -> Array:
        """E or one of its derivatives. The last axis of ``shapes`` broadcasts against the rows."""
        at_risk = np.exp(shapes * self._log_exits)
        if power:
            at_risk *= self._log_exits**power
        entering = shapes[..., self._late] if shapes.shape[-1] > 1 else shapes
        at_risk[..., self._late] -= np.exp(entering * self._log_entries) * self._log_entries**power
        at_risk *= self._count
        return np.add.reduceat(at_risk, self._starts, axis=-1)

    @cached_property
    def tables(self) -> Tables:
        shapes = np.exp(LOG_SHAPES)[:, None]
        exposure = [self._exposure(shapes[rows]) for rows in blocks(len(shapes), len(self._count), budget=60_000)]
        failed = self._count * self._failed
        log_exposure = np.ascontiguousarray(np.log(np.vstack(exposure)).T)
        return Tables(self.oldest, self._sum(failed), self._sum(failed * self._log_exits), log_exposure)

    def log_likelihoods(self) -> Array:
        """At each of ``LOG_SHAPES``, with the scale integrated out under a flat prior, as in ``FlatScalePrior``."""
        profile = self.tables.log_profile(LOG_SHAPES, self.tables.log_exposure)
        return profile - np.outer(self.oldest_failed, LOG_SHAPES)

    def estimates(self) -> tuple[Array, Array]:
        """The maximum-likelihood shape and its ln E, by Newton's method. They are NaN where it finds no peak."""
        tables = self.tables
        log_shape = LOG_SHAPES[tables.log_profile(LOG_SHAPES, tables.log_exposure).argmax(axis=1)]
        for _ in range(9):
            shape = np.exp(log_shape)
            exposure, first, second = (self._exposure(shape[self._owner], power) for power in range(3))
            drift = shape * (tables.log_failure_ages / tables.failures - first / exposure)
            curvature = drift - shape**2 * (second / exposure - (first / exposure) ** 2)
            step = np.clip((1 + drift) / np.abs(curvature), -1, 1)
            log_shape = log_shape + step
        found = (np.abs(step) < 1e-6) & (curvature < 0)
        return np.where(found, shape, np.nan), np.where(found, np.log(exposure), np.nan)


@cache
def _scores(count: int) -> tuple[Array, Array]:
    """Standard normal scores and their weights. Many are spaced evenly, which suits an integrand that bends sharply."""
    if count <= 10:
        scores, weights = special.roots_hermitenorm(count)
    else:
        scores = np.linspace(-4.5, 5, count)
        weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _base_quantiles(failures: float, probabilities: Array) -> Array:
    """Of ln θE, before the prior."""
    if failures:
        return np.log(special.gammaincinv(failures, probabilities))
    values = np.linspace(-35, 3, 4000)
    density = np.exp(-np.exp(values) - ((values - _UNFAILED_CENTRE) / _UNFAILED_SPREAD) ** 2 / 2)
    return np.interp(probabilities, (np.cumsum(density) - density / 2) / density.sum(), values)


@lru_cache(maxsize=4096)
def _base_table(failures: float) -> Array:
    return _base_quantiles(failures, special.ndtr(np.linspace(-5.2, 5.2, 209)))


@lru_cache(maxsize=1024)
def _base_nodes(failures: float, count: int) -> Array:
    """For a rule of this many nodes, or a lattice of this many points."""
    if count not in _LATTICE_STEPS:
        return _base_quantiles(failures, special.ndtr(_scores(count)[0]))
    scores = special.ndtri((np.arange(count) * _LATTICE_STEPS[count] % count + 0.5) / count)
    return np.interp(scores, np.linspace(-5.2, 5.2, 209), _base_table(failures))


@dataclass(frozen=True)
class ManyPosteriors:
    """Under a prior on the shape for each part type, and the default prior on the scale."""

    tables: Tables
    flat_in_scale: Array
    """Where the scale has a ``FlatScalePrior``."""
    log_shapes: Array
    """An even grid that holds each posterior."""
    log_density: Array
    """Of ln shape, before the prior on the scale."""
    order: int
    """The number of nodes for each shape."""

    @classmethod
    def under(
        cls, log_prior: Callable[[Array], Array], tables: Tables, flat_in_scale: Array, order: int
    ) -> "ManyPosteriors":
        """``log_prior`` gives the density of ln shape for each part type (row)."""
        coarse = np.broadcast_to(LOG_SHAPES, tables.log_exposure.shape)
        heights = log_prior(coarse) + tables.log_profile(coarse, tables.log_exposure)
        heights -= flat_in_scale[:, None] * coarse
        inside = heights > heights.max(axis=1, keepdims=True) - _DEPTH
        low = LOG_SHAPES[np.maximum(inside.argmax(axis=1) - 1, 0)]
        high = LOG_SHAPES[::-1][np.maximum(inside[:, ::-1].argmax(axis=1) - 1, 0)]
        fine = np.linspace(low, high, _FINE, axis=1)
        heights = log_prior(fine) + tables.log_profile(fine, tables.log_exposure_at(fine))
        return cls(tables, flat_in_scale, fine, heights - heights.max(axis=1, keepdims=True), order)

    def of(self, chosen: Array) -> "ManyPosteriors":
        arrays = self.flat_in_scale[chosen], self.log_shapes[chosen], self.log_density[chosen]
        return ManyPosteriors(self.tables.of(chosen), *arrays, self.order)

    def _base(self, count: int) -> Array:
        nodes = [_base_nodes(failures, count) for failures in self.tables.failures.tolist()]
        return np.reshape(nodes, (len(nodes), count))

    def _with_prior(self, log_shapes: Array, base: Array) -> Nodes:
        """Weighted by the prior on the scale alone."""
        shape = np.exp(log_shapes)[..., None]
        log_hazard = base - self.tables.log_exposure_at(log_shapes)[..., None]
        spread = HAZARD_SPREAD * np.where(self.flat_in_scale[:, None, None], shape, 1.0)
        unfailed = (self.tables.failures == 0)[:, None, None] * ((base - _UNFAILED_CENTRE) / _UNFAILED_SPREAD) ** 2
        return Nodes(shape, log_hazard, np.exp((unfailed - (log_hazard / spread) ** 2) / 2) / spread)

    @cached_property
    def _fine_nodes(self) -> Nodes:
        nodes = self._with_prior(self.log_shapes, self._base(self.order)[:, None])
        return nodes._replace(weights=nodes.weights * _scores(self.order)[1] * np.exp(self.log_density)[..., None])

    @cached_property
    def marginal(self) -> Array:
        """The probability of each of ``log_shapes``."""
        weights = self._fine_nodes.weights.sum(axis=2)
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def is_held(self) -> Array:
        """Whether the grid holds the posterior, and is fine enough for it."""
        return (self.marginal[:, [0, -1]].max(axis=1) < 2e-4) & (self.marginal.max(axis=1) < 0.15)

    @cached_property
    def nodes(self) -> Nodes:
        """For the mean of anything smooth."""
        return _normalised(Nodes(*(each[:, ::_STRIDE] for each in self._fine_nodes)))

    def probability_below(self, log_shape: float) -> Array:
        step = self.log_shapes[:, 1:2] - self.log_shapes[:, :1]
        return (self.marginal * np.clip((log_shape - self.log_shapes) / step + 0.5, 0, 1)).sum(axis=1)

    def lattice(self, count: int) -> Nodes:
        """Points of nearly equal weight, for probabilities and quantiles. ``count`` is 233, 987 or 2584."""
        shares = (np.arange(count) + 0.5) / count
        density = np.exp(self.log_density) + 1e-12
        below = (np.cumsum(density, axis=1) - density / 2) / density.sum(axis=1, keepdims=True)
        log_shapes = [np.interp(shares, *own) for own in zip(below, self.log_shapes, strict=True)]
        return _normalised(self._with_prior(np.reshape(log_shapes, (-1, count)), self._base(count)[..., None]))


def _normalised(nodes: Nodes) -> Nodes:
    return nodes._replace(weights=nodes.weights / nodes.weights.sum(axis=(1, 2), keepdims=True))
