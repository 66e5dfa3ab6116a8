"""The likelihood of censored and late-entry records, written once for both engines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from decimaint.core.arrays import Array, Values, blocks, ignore_float_errors
from decimaint.distributions import Family, Weibull
from decimaint.distributions.backend import NUMPY, Backend, Tensor
from decimaint.records import Lifetimes


@dataclass(frozen=True)
class _Term:
    """Σ weight × formula(backend, *ages, *parameters), over some of the rows."""

    formula: Callable[..., Tensor]
    ages: tuple[Array, ...]
    weights: Array
    rows: Array

    def merged(self) -> "_Term":
        """With equal ages added up, so that an entry cancels an exit at the same age exactly."""
        key = self.ages[0] if len(self.ages) == 1 else self.ages[0] + 1j * self.ages[1]
        keys, position = np.unique(key, return_inverse=True)
        weights = np.bincount(position, self.weights)
        keys = keys[weights != 0]
        return replace(self, ages=(keys.real, keys.imag)[: len(self.ages)], weights=weights[weights != 0])


def _failed_by(family: type[Family], backend: Backend, upper: Tensor, *parameters: Tensor) -> Tensor:
    return backend.log1mexp(-family.cumulative_hazard_formula(backend, upper, *parameters))


def _failed_between(
    family: type[Family], backend: Backend, lower: Tensor, upper: Tensor, *parameters: Tensor
) -> Tensor:
    start = family.cumulative_hazard_formula(backend, lower, *parameters)
    return backend.log1mexp(start - family.cumulative_hazard_formula(backend, upper, *parameters))


class LifetimeLikelihood:
    """Each row contributes −H(lower) + H(entry), and a failure also ln h(t) or ln P(fails by upper | reached lower)."""

    def __init__(self, family: type[Family], records: Lifetimes) -> None:
        self.family = family
        self.records = records
        self._powers: tuple[Values, Array] | None = None
        lower = records.lower
        upper = records.upper
        entry = records.entry
        count = records.count
        between = (lower < upper) & np.isfinite(upper)
        exact, aged, late, found, inspected = (
            np.flatnonzero(rows & (count > 0))
            for rows in (
                lower == upper,
                lower > entry,
                (entry > 0) & (lower > entry),
                between & (lower == 0),
                between & (lower > 0),
            )
        )
        self._terms = [
            _Term(family.log_hazard_formula, (lower[exact],), count[exact], exact),
            _Term(
                family.cumulative_hazard_formula,
                (np.concatenate([lower[aged], entry[late]]),),
                np.concatenate([-count[aged], count[late]]),
                np.concatenate([aged, late]),
            ),
            _Term(partial(_failed_by, family), (upper[found],), count[found], found),
            _Term(partial(_failed_between, family), (lower[inspected], upper[inspected]), count[inspected], inspected),
        ]

    @cached_property
    def _merged(self) -> list[_Term]:
        return [term.merged() if len(term.weights) else term for term in self._terms]

    @ignore_float_errors
    def __call__(self, backend: Backend, *parameters: Tensor) -> Tensor:
        """The log-likelihood. With NumPy, the parameters are arrays that broadcast together."""
        if backend is not NUMPY:
            return self._symbolic(backend, self._merged, parameters)
        terms = self._merged
        total = np.zeros(np.broadcast_shapes(*map(np.shape, parameters)))
        if self.family is Weibull:
            terms = terms[2:]
            total = total + self._weibull_terms(*parameters)
        for term in terms:
            for rows in blocks(len(term.weights), total.size):
                ages = (each[rows].reshape(-1, *[1] * total.ndim) for each in term.ages)
                total = total + np.tensordot(term.weights[rows], term.formula(NUMPY, *ages, *parameters), 1)
        return np.where(np.isfinite(total), total, -np.inf)

    def with_row_parameters(self, backend: Backend, *parameters: Tensor) -> Tensor:
        """The symbolic log-likelihood, where a parameter may be a vector with a value for each row."""
        return self._symbolic(backend, self._terms, parameters)

    @ignore_float_errors
    def pointwise(self, *parameters: Array) -> Array:
        """The log-likelihood of one unit of each row (row × draw). Parameters are (draw,) or (row × draw)."""
        total = np.zeros((len(self.records.count), parameters[0].shape[-1]))
        for term in self._terms:
            chosen = (each[term.rows] if each.ndim == 2 else each for each in parameters)
            values = term.formula(NUMPY, *(ages[:, None] for ages in term.ages), *chosen)
            for sign in (-1, 1):  # a row appears at most once with each sign
                rows = np.sign(term.weights) == sign
                total[term.rows[rows]] += sign * values[rows]
        return np.where(np.isnan(total), -np.inf, total)

    @staticmethod
    def _symbolic(backend: Backend, terms: list[_Term], parameters: Sequence[Tensor]) -> Tensor:
        total = 0.0
        for term in terms:
            if len(term.weights):
                chosen = (each[term.rows] if np.ndim(each) else each for each in parameters)
                total = total + (term.formula(backend, *term.ages, *chosen) * term.weights).sum()
        return total

    @cached_property
    def _weibull_statistics(self) -> tuple[float, float, float, Array]:
        failures, exposure = self._merged[:2]
        origin = float(np.log(self.records.oldest or 1.0))
        log_failure_ages = float(failures.weights @ (np.log(failures.ages[0]) - origin))
        return origin, float(failures.weights.sum()), log_failure_ages, np.log(exposure.ages[0]) - origin

    def _weibull_terms(self, shape: Values, scale: Values) -> Array:
        """The first two terms. The scale factors out, so the records are passed over once for each shape."""
        origin, failures, log_failure_ages, log_ages = self._weibull_statistics
        cached = self._powers
        if cached is None or cached[0] is not shape:
            shapes = np.ravel(shape)
            weights = self._merged[1].weights
            powers = np.zeros(len(shapes))
            for rows in blocks(len(weights), len(shapes)):
                powers += np.exp(np.multiply.outer(shapes, log_ages[rows])) @ weights[rows]
            cached = self._powers = (shape, powers.reshape(np.shape(shape)))
        log_hazard = shape * (origin - np.log(scale))
        failed = failures * (np.log(shape) - origin + log_hazard) + (shape - 1) * log_failure_ages
        return failed + np.where(cached[1] == 0, 0.0, cached[1] * np.exp(log_hazard))
