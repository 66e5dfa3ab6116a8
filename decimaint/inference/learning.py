"""Learns the spread of shapes among part types, by empirical Bayes.

Each part type gives its likelihood on a grid of shapes, with the scale integrated out. The spread is a mixture of
narrow lognormals, whose weights are found by EM. A few pseudo part types steady the weights. They come from a simpler
fit of one smooth hump, so that a small plant whose part types are alike is soon believed.

Shapes are placed by their standard normal score under the prior for equipment in general, which serves every family.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.priors import FORMS
from decimaint.inference.quadrature import marginal_log_likelihood
from decimaint.inference.single_fit import LifetimeFit

_GRID = np.linspace(-4.8, 4.8, 97)
_CENTRES = np.linspace(-3.9, 3.9, 27)
_WIDTH = 0.25
_HUMP_WIDTHS = (0.15, 0.4, 0.8)
_PSEUDO_PARTS = 4.0
_OPEN_MIND = 0.1
"""The share of the pseudo part types that ignores what was learned, so that no shape is ever ruled out."""
_ITERATIONS = 200
REPLICATES = 40


def _normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


def _bell(scores: Array, centres: Array, width: float) -> Array:
    return np.exp(-(np.subtract.outer(scores, centres) ** 2) / (2 * width**2))


_GENERAL = _normalised(np.exp(-(_CENTRES**2) / (2 * (1 - _WIDTH**2))))


def shape_grid(family: str) -> Array:
    general = FORMS[family].general
    return general.median * np.exp(general.sigma * _GRID)


@ignore_float_errors
def shape_likelihood(fit: LifetimeFit) -> Array | None:
    """A part type's likelihood of each lognormal in the mixture, or None if its records say nothing of the shape."""
    records = fit.records
    if records is None or not records.failures:
        return None
    family = fit.family.family
    shapes = shape_grid(family)
    name = FORMS[family].name
    model = replace(fit, given={**fit.given, name: _unlearned(family)}).model()
    log_likelihood = marginal_log_likelihood(model, name, shapes)
    if not np.isfinite(log_likelihood.max()):
        return None
    return mixture_likelihoods(log_likelihood)


def mixture_likelihoods(log_likelihoods: Array) -> Array:
    """From log-likelihoods on the ``shape_grid``, along the last axis, to the likelihood of each lognormal."""
    relative = np.exp(log_likelihoods - log_likelihoods.max(axis=-1, keepdims=True))
    return _normalised(relative @ _bell(_GRID, _CENTRES, _WIDTH))


@dataclass(frozen=True, eq=False)
class Learning:
    """The weights that a set of part types gives, and how far they could have come out otherwise."""

    family: str
    weights: Array
    replicates: Array
    """Weights from a Bayesian bootstrap of the part types (replicate × lognormal)."""
    part_types: int
    failures: int

    @cached_property
    def prior(self) -> LearnedPrior:
        return self.with_families({})

    def with_families(self, families: Mapping[str, "Learning"]) -> LearnedPrior:
        general = FORMS[self.family].general
        medians = general.median * np.exp(general.sigma * _CENTRES)
        priors = {name: learning.prior for name, learning in families.items()}
        sigma = general.sigma * _WIDTH
        return LearnedPrior(self.family, medians, sigma, self.weights, self.part_types, self.failures, priors)

    def importance(self, shapes: Array, weights: Array | float = 1.0) -> Array:
        """Weights (replicate × draw) that turn posterior draws under the prior into draws under each replicate."""
        general = FORMS[self.family].general
        scores = np.clip(np.log(shapes / general.median) / general.sigma, _GRID[0], _GRID[-1])
        densities = _bell(_CENTRES, scores, _WIDTH)
        return _normalised(self.replicates @ densities * (weights / (self.weights @ densities)))


@cache
def _unlearned(family: str) -> LearnedPrior:
    return Learning(family, _GENERAL, _GENERAL[None], 0, 0).prior


def _smooth_fit(likelihoods: Array, counts: Array, start: Array) -> Array:
    """The posterior mean over spreads that are ``start`` itself or one hump of it. Their prior mean is ``start``."""
    humps = [_normalised(_bell(_CENTRES, _CENTRES, width)).T * start for width in _HUMP_WIDTHS]
    spreads = np.vstack([start, *humps])
    candidates = _normalised(spreads)
    log_posterior = np.log(spreads.sum(axis=1)) + counts @ np.log(likelihoods @ candidates.T)
    return special.softmax(log_posterior, axis=1) @ candidates


def learn_shapes(
    family: str, likelihoods: Sequence[Array], failures: int, seed: int, plant: Learning | None = None
) -> Learning:
    """From the part types' ``shape_likelihood``. A family of parts starts from what its ``plant`` has learned."""
    start = _GENERAL if plant is None else (1 - _OPEN_MIND) * plant.weights + _OPEN_MIND * _GENERAL
    table = np.reshape(likelihoods, (len(likelihoods), len(_CENTRES)))
    generator = np.random.default_rng(seed)
    # Each part type meets its own records again in its fit, so the n of them count for n − 1.
    counts = np.vstack([np.ones(len(table)), generator.standard_exponential((REPLICATES, len(table)))])
    counts *= 1 - 1 / max(len(table), 1)
    pseudo_counts = _PSEUDO_PARTS * ((1 - _OPEN_MIND) * _smooth_fit(table, counts, start) + _OPEN_MIND * start)
    weights = _normalised(pseudo_counts)
    for _ in range(_ITERATIONS):
        weights = _normalised(weights * ((counts / (weights @ table.T)) @ table) + pseudo_counts)
    return Learning(family, weights[0], weights[1:], len(table), failures)


def grid_weights(learning: Learning) -> Array:
    """The prior probability of each shape in ``shape_grid``."""
    return _normalised(_bell(_GRID, _CENTRES, _WIDTH) @ learning.weights)
