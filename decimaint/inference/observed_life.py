"""A lifetime that follows the records with no family assumed, for scoring advice on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, Values, ignore_float_errors
from decimaint.distributions import Distribution
from decimaint.inference.learning import shape_grid
from decimaint.inference.likelihood import weibull_marginal
from decimaint.inference.nonparametric import nonparametric_survival
from decimaint.records import Lifetimes

TAILS = (1.0, 0.0, 1.5)
TAIL_DRAWS = 13
_LATTICE = (np.arange(TAIL_DRAWS) * np.array([[1], [8]]) % TAIL_DRAWS + 0.5) / TAIL_DRAWS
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
        return np.concatenate([[0], np.cumsum(np.exp(-self.hazards[:-1]) * np.diff(self.ages))])

    @ignore_float_errors
    def restricted_mean(self, time: Values) -> Values:
        step = self._step(time)
        oldest = self.ages[-1]
        observed = self._areas[step] + np.exp(-self.hazards[step]) * (np.minimum(time, oldest) - self.ages[step])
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


def at_midpoints(records: Lifetimes) -> Lifetimes:
    """With each failure between inspections put halfway, which is close enough for a trend."""
    failed = np.isfinite(records.upper)
    ages = np.where(failed, (records.lower + records.upper) / 2, records.lower)
    return replace(records, lower=ages, upper=np.where(failed, ages, np.inf))


@ignore_float_errors
def observed_life(records: Lifetimes, power_weights: Array) -> ObservedLife:
    """The Kaplan–Meier or Turnbull estimate, continued in three ways past the oldest age.

    In the first ``TAIL_DRAWS`` draws the hazard follows its trend, a power of age with the prior ``power_weights``. In
    the next it stays where that trend has brought it, and in the last the trend grows steeper.
    """
    ages, survival = nonparametric_survival(records)
    hazards = -np.log(np.maximum(survival, 1e-200))
    exact = at_midpoints(records)
    powers = shape_grid("weibull")
    log_likelihood, exposure = weibull_marginal(exact, powers)
    weights = np.cumsum(power_weights * np.exp(log_likelihood - log_likelihood.max()))
    chosen = np.searchsorted(weights, _LATTICE[0] * weights[-1])
    power = powers[chosen]
    level = special.gammaincinv(records.failures or _NO_FAILURES, _LATTICE[1]) / exposure[chosen]
    level *= (ages[-1] / exact.oldest) ** power
    if youngest := records.entry[records.count > 0].min():  # nobody was watched before this age
        early = np.linspace(0, youngest, 17)
        trend = np.median(level * (early[:, None] / ages[-1]) ** power, axis=1)
        hazards = np.concatenate([trend[:-1], trend[-1] + hazards[ages >= youngest]])
        ages = np.concatenate([early[:-1], ages[ages >= youngest]])
    powers = np.concatenate([power**steepness for steepness in TAILS])
    levels = np.tile(level * power, len(TAILS)) / powers  # all start from the same hazard
    return ObservedLife(ages, hazards, powers, np.clip(levels, 1e-9, 200))
