"""Warnings that the priors or the family do not suit the records."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, credible_interval, ignore_float_errors
from decimaint.distributions import Distribution, Exponential
from decimaint.distributions.backend import NUMPY
from decimaint.distributions.families import Weibull
from decimaint.inference.engines import Sample
from decimaint.inference.likelihood import weibull_marginal
from decimaint.inference.model import Model, prior_range
from decimaint.inference.priors import BLifePrior, states_the_life
from decimaint.records import Lifetimes

_SURPRISE = 0.005
"""How often a check may cry wolf on records that do come from the model."""


def prior_checks(
    model: Model,
    sample: Sample,
    estimate: Mapping[str, float] | None,
    given: Mapping[str, object],
    failures: int,
) -> list[str]:
    if model.log_likelihood is None or not model.axes:
        return []
    draws = sample.values
    medians = {**model.known, **sample.medians}
    priors = {name: model.prior_of(name, medians) for name in model.axes}
    warnings = [each for name, prior in priors.items() if name in given for each in _pile_up(name, prior, draws[name])]
    if estimate is None and failures:
        return warnings
    # With no failures the likelihood rises toward 1.
    peak = model.log_likelihood(NUMPY, {**medians, **estimate}) if estimate else 0.0
    strain = 2 * float(peak - model.log_likelihood(NUMPY, medians))
    scores = {
        name: float(special.ndtri(np.clip(prior.cdf(medians[name]), 1e-15, 1 - 1e-15)))
        for name, prior in priors.items()
    }
    # For a normal prior and likelihood, the sum is the squared standardised distance between them.
    conflict = special.chdtrc(len(scores), max(strain, 0) + sum(score**2 for score in scores.values())) < _SURPRISE
    if not conflict:
        return warnings
    worst = _culprit(priors, estimate, given)
    if (
        worst in given or isinstance(model.priors[worst], BLifePrior) or strain > 2
    ):  # a default that the records simply overrule does no harm
        low, high = priors[worst].quantile([0.05, 0.95])
        records = f"the records alone point to {estimate[worst]:.3g}" if estimate else "no failure has been seen"
        warnings.append(
            f"The prior and the records conflict: the prior puts {worst} from {low:.3g} to {high:.3g}, but {records}. "
            "The result is a compromise that may suit neither. Check the units and the prior."
        )
    return warnings


@ignore_float_errors
def _culprit(priors: Mapping[str, Distribution], estimate: Mapping[str, float] | None, given: Collection[str]) -> str:
    """The prior that is furthest from the records' own estimate.

    The posterior is no guide: a scale in the wrong unit can drag the shape further from its prior than the scale is.
    With no failures, only a prior on the length of life can be contradicted.
    """
    if not estimate:
        return max(priors, key=lambda name: (states_the_life([name]), name in given))

    def surprise(name: str) -> float:
        hazard = priors[name].cumulative_hazard(estimate[name])
        return float(max(hazard, -np.log(-np.expm1(-hazard))))

    return max(priors, key=lambda name: (surprise(name), name in given))


def _pile_up(name: str, prior: Distribution, draws: Array) -> list[str]:
    low, median, high = credible_interval(draws)
    (floor, ceiling) = prior_range(prior)
    rank = prior.cdf(median)
    close = 0.1 * (high - low)
    bounds = (
        [ceiling]
        if rank > 0.8 and ceiling - high < close
        else [floor]
        if rank < 0.2 and floor and low - floor < close
        else []
    )
    return [
        f"The posterior of {name} piles up at the prior's bound of {bound:g}: the records want to go past "
        "it. Widen the bound."
        for bound in bounds
    ]


@ignore_float_errors
def _worst_misfit(records: Lifetimes, lifetime: Distribution, factor: float) -> str | None:
    """Compares failures seen and expected in bands of age, which sets the Nelson–Aalen hazard against the fitted one.

    A failure known only to an interval is shared among the bands as the fit would have it. To count, a misfit must be
    both beyond chance and, in some band, larger than ``factor``.
    """
    bands = min(records.failures // 5, 8)
    if bands < 2:
        return None
    failed = np.isfinite(records.upper)
    exact = records.lower == records.upper
    ages, position = np.unique(records.upper[failed], return_inverse=True)
    seen_by = np.cumsum(np.bincount(position, records.count[failed]))
    cuts = np.unique(np.searchsorted(seen_by, records.failures * np.arange(1, bands) / bands))
    cuts = cuts[cuts < len(ages) - 1]
    # Rounded ages tie, so bands end between them; inspections end at their own ages.
    inner = (ages[cuts] + ages[cuts + 1]) / 2 if exact.any() else ages[cuts]
    edges = np.concatenate([[0], inner, [np.inf]])
    entry, lower, upper = (
        lifetime.cumulative_hazard(each)
        for each in (records.entry, records.lower, np.where(failed, records.upper, records.lower))
    )
    width = upper - lower
    band = np.searchsorted(inner, records.upper)
    exposed = np.where(width > 1e-6, 1 / width - 1 / np.expm1(width), 0.5)
    limits = lifetime.cumulative_hazard(edges)
    seen, expected = np.zeros((2, len(edges) - 1))
    for index, (start, end) in enumerate(pairwise(limits)):
        within = np.clip(upper, start, end) - np.clip(lower, start, end)
        seen[index] = records.count @ np.where(width > 0, within / width, failed & (band == index))
        expected[index] = records.count @ (np.clip(lower, start, end) - np.clip(entry, start, end) + within * exposed)
    deviances = 2 * (special.xlogy(seen, seen / expected) - seen + expected)
    large = np.abs(np.log(seen / expected)) > np.log(factor)
    if not len(inner) or not special.chdtrc(len(inner), deviances.sum()) < _SURPRISE or not large.any():
        return None
    worst = int(np.where(large, deviances, 0).argmax())
    span = f"from {edges[worst]:.3g} " + (f"to {edges[worst + 1]:.3g}" if worst < len(inner) else "up")
    return f"{span}, the observed rate is {seen[worst] / expected[worst]:.2g} times the fitted one"


def fit_check(records: Lifetimes, lifetime: Distribution, family: str) -> list[str]:
    if misfit := _worst_misfit(records, lifetime, 1.25):
        return [
            f"The {family} fit misses the non-parametric estimate: at ages {misfit}. Compare other "
            "families, or separate the failure modes or sites."
        ]
    return []


@ignore_float_errors
def threshold_check(records: Lifetimes, fitted: Weibull) -> list[str]:
    """A likelihood-ratio test for a failure-free period, which bands of age are too coarse to see."""
    first = float(records.upper.min())
    before = fitted.cumulative_hazard(np.minimum(records.lower, first)) - fitted.cumulative_hazard(
        np.minimum(records.entry, first)
    )
    exact = np.array_equal(np.isfinite(records.upper), records.lower == records.upper)
    if records.failures < 8 or not exact or records.count @ before < 1.2:
        return []
    shapes = np.geomspace(1, 2 * max(fitted.shape, 1), 40)

    def profile(threshold: float) -> float:
        ages = {name: np.maximum(getattr(records, name) - threshold, 0) for name in ("lower", "upper", "entry")}
        shifted = replace(records, **ages)
        heights = weibull_marginal(shifted, shapes)[0] + shifted.oldest_failed * np.log(shapes)
        failed = np.isfinite(shifted.upper)
        return float(heights.max() - shifted.count[failed] @ np.log(shifted.upper[failed]))

    ratio = 2 * (max(profile(first * share) for share in (0.5, 0.8, 0.93, 0.98, 0.995)) - profile(0.0))
    # A threshold at the edge of the data makes the ratio larger than χ² allows, so the test is stricter.
    if fitted.shape < 1 or special.chdtrc(1, max(ratio, 0)) > _SURPRISE / 10:
        return []
    return [
        f"No unit failed before {first:.3g}, although the weibull fit expects {records.count @ before:.1f} to. The "
        'records suggest a failure-free period, which the advice does not use. Fit with family="weibull3".'
    ]


def repair_check(repairs: Lifetimes, mttr: float) -> list[str]:
    if misfit := _worst_misfit(repairs, Exponential(mttr), 1.6):
        return [
            "The repair times are far from exponential, which the model assumes: for finishing repairs "
            f"that last {misfit}. The "
            "interruption times and the utilities are only rough, unless the repair call is given a repair_time."
        ]
    return []
