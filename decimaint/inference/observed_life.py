"""A lifetime that follows the records with no family assumed, for scoring advice on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, Values, ignore_float_errors
from decimaint.distributions import Distribution
from decimaint.inference.curve_library import GENERAL_SHAPES
from decimaint.inference.learning import mixture_weights, normalised
from decimaint.records import Lifetimes
from decimaint.records.nonparametric import age_before_last_failures, exit_ages, late_hazard, nonparametric_survival

TAILS = ("trend", "flat", "onset")
"""Past the oldest age, the hazard follows its late trend, stays as last observed, or starts from there to wear out."""
TAIL_DRAWS = 8
_LATTICE = (np.arange(TAIL_DRAWS) * np.array([[1], [3]]) % TAIL_DRAWS + 0.5) / TAIL_DRAWS
_POWERS = np.geomspace(0.4, 8, 24)
_GENERAL_TREND = normalised(_POWERS * GENERAL_SHAPES.pdf(_POWERS))
_PSEUDO_PARTS = 4.0
_ONSET_POWER = 5.0
_FEWEST_FOR_A_TREND = 40
_NO_FAILURES = 0.25
"""The count of failures that stands for none, so that a mean life exists."""
_MOST_LANDMARKS = 200


@dataclass(frozen=True, eq=False, repr=False)
class ObservedLife(Distribution):
    """Survival falls in steps up to the oldest age A. Past it, H grows by level·((t/A)^power − 1)."""

    ages: Array
    hazards: Array
    """H from each age to the next."""
    power: Array
    level: Array

    @property
    def batch_shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return self.power.shape

    @ignore_float_errors
    def _added_hazard(self, time: Values) -> Array:
        return self.level * (np.maximum(time / self.ages[-1], 1) ** self.power - 1)

    def _step(self, time: Values) -> Array:
        return np.maximum(np.searchsorted(self.ages, time, side="right") - 1, 0)

    def cumulative_hazard(self, time: Values) -> Values:
        return self.hazards[self._step(time)] + self._added_hazard(time)

    @ignore_float_errors
    def log_hazard(self, time: Values) -> Values:
        past = np.log(self.power * (self._added_hazard(time) + self.level) / time)
        return np.where(time > self.ages[-1], past, -np.inf)

    @ignore_float_errors
    def inverse_cumulative_hazard(self, hazard: Values) -> Values:
        within = self.ages[np.minimum(np.searchsorted(self.hazards, hazard), len(self.ages) - 1)]
        return within * (1 + np.maximum(hazard - self.hazards[-1], 0) / self.level) ** (1 / self.power)

    @cached_property
    def _areas(self) -> Array:
        return np.concatenate([[0], np.cumsum(np.exp(-self.hazards[:-1]) * (self.ages[1:] - self.ages[:-1]))])

    @ignore_float_errors
    def restricted_mean(self, time: Values) -> Values:
        step = self._step(time)
        oldest = self.ages[-1]
        observed = self._areas[step] + np.exp(-self.hazards[step]) * (np.minimum(time, oldest) - self.ages[step])
        if np.all(time <= oldest):
            return observed + np.zeros(self.batch_shape)
        order = 1 / self.power
        share = special.gammaincc(order, self.level) - special.gammaincc(order, self.level + self._added_hazard(time))
        log_factor = self.level - self.hazards[-1] + special.gammaln(1 + order) - order * np.log(self.level)
        return observed + oldest * np.exp(log_factor) * share

    def expected_value(self) -> Values:
        return self.restricted_mean(np.inf)

    def limiting_hazard(self) -> Values:
        return np.select([self.power > 1, self.power < 1], [np.inf, 0.0], self.level / self.ages[-1])

    def _landmarks(self) -> Array:
        steps = self.ages[:: len(self.ages) // _MOST_LANDMARKS + 1, None] + np.zeros(self.batch_shape)
        return np.sort(np.concatenate([steps, super()._landmarks()]), axis=0)

    def map_draws(self, change: Callable[[Array], Values]) -> Distribution:
        return replace(self, power=change(self.power), level=change(self.level))


@dataclass(frozen=True)
class LateTrend:
    """A power law fitted to the greater ages alone: those of the later half of the failures, and at least forty."""

    failures: float
    likelihoods: Array
    """Of each of the powers, with the level integrated out."""
    exposures: Array
    """For each power, the sum of (age/oldest)^power over the time at risk."""

    @classmethod
    @ignore_float_errors
    def of(cls, records: Lifetimes) -> "LateTrend":
        start = age_before_last_failures(records, max(records.failures / 2, _FEWEST_FOR_A_TREND))
        exits = exit_ages(records)
        rows = (exits > start) & (records.count > 0)
        counts = records.count[rows]
        log_exits = np.log(exits[rows] / records.oldest)
        log_entries = np.log(np.maximum(records.entry[rows], start) / records.oldest)
        exposures = (np.exp(_POWERS[:, None] * log_exits) - np.exp(_POWERS[:, None] * log_entries)) @ counts
        failed = counts * np.isfinite(records.upper[rows])
        failures = float(failed.sum())
        # The prior is flat in ln scale, and not in ln H, where the oldest age is a failure's: see FlatScalePrior.
        log_likelihoods = (failures - records.oldest_failed) * np.log(_POWERS) + _POWERS * (failed @ log_exits)
        log_likelihoods -= special.xlogy(failures, exposures)
        return cls(failures, np.exp(log_likelihoods - log_likelihoods.max()), exposures)


def learn_trends(lives: Sequence[Lifetimes]) -> Array:
    """Return how common each power of the late trend is among these part types, by EM."""
    likelihoods = np.reshape([LateTrend.of(each).likelihoods for each in lives if each.failures], (-1, len(_POWERS)))
    usable = likelihoods[np.isfinite(likelihoods).all(axis=1)]
    return mixture_weights(usable, lambda counts: _PSEUDO_PARTS * _GENERAL_TREND, 0, replicates=0, iterations=40)[0]


@lru_cache(maxsize=1024)
def _gamma_draws(failures: float) -> Array:
    """Return even draws of the expected count of failures, given how many were seen."""
    return special.gammaincinv(failures or _NO_FAILURES, _LATTICE[1])


@ignore_float_errors
def observed_life(records: Lifetimes, power_weights: Array) -> ObservedLife:
    """Return the Kaplan–Meier or Turnbull estimate, with ``TAIL_DRAWS`` draws of each of the ``TAILS`` in turn."""
    ages, survival = nonparametric_survival(records, floors_the_risk=True)
    hazards = -np.log(np.maximum(survival, 1e-200))
    trend = LateTrend.of(records)
    weights = np.cumsum(power_weights * trend.likelihoods)
    chosen = np.searchsorted(weights, _LATTICE[0] * weights[-1])
    power = _POWERS[chosen]
    level = _gamma_draws(trend.failures) / trend.exposures[chosen] * (ages[-1] / records.oldest) ** power
    if youngest := records.entry[records.count > 0].min():  # nobody was watched before this age
        early = np.linspace(0, youngest, 17)
        unseen = np.median(level * (early[:, None] / ages[-1]) ** power, axis=1)
        hazards = np.concatenate([unseen[:-1], unseen[-1] + hazards[ages >= youngest]])
        ages = np.concatenate([early[:-1], ages[ages >= youngest]])
    late = late_hazard(records)
    held = _gamma_draws(late.failures) / late.exposure * ages[-1]
    onset = np.maximum(1.5 * power, _ONSET_POWER)
    powers = np.concatenate([power, np.ones(TAIL_DRAWS), onset])
    levels = np.concatenate([level, held, np.maximum(held, level * power) / onset])
    return ObservedLife(ages, hazards, powers, np.minimum(np.maximum(levels, 1e-9), 200))
