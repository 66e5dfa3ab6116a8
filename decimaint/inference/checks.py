"""Warnings that the priors or the family do not suit the records."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, credible_interval, ignore_float_errors
from decimaint.distributions import Distribution, Exponential
from decimaint.distributions.backend import NUMPY
from decimaint.inference.engines import Sample
from decimaint.inference.model import Model, prior_range
from decimaint.inference.priors import BLifePrior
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
    worst = max(scores, key=lambda name: abs(scores[name]))
    # For a normal prior and likelihood, the sum is the squared standardised distance between them.
    conflict = special.chdtrc(len(scores), max(strain, 0) + sum(score**2 for score in scores.values())) < _SURPRISE
    if conflict and (
        worst in given or isinstance(model.priors[worst], BLifePrior) or strain > 2
    ):  # a default that the records simply overrule does no harm
        low, high = priors[worst].quantile([0.05, 0.95])
        records = f"the records alone point to {estimate[worst]:.3g}" if estimate else "no failure has been seen"
        warnings.append(
            f"The prior and the records conflict: the prior puts {worst} from {low:.3g} to {high:.3g}, but {records}. "
            "The result is a compromise that may suit neither. Check the units and the prior."
        )
    return warnings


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


def repair_check(repairs: Lifetimes, mttr: float) -> list[str]:
    if misfit := _worst_misfit(repairs, Exponential(mttr), 1.6):
        return [
            "The repair times are far from exponential, which the model assumes: for finishing repairs "
            f"that last {misfit}. The "
            "interruption times and the utilities are only rough, unless the repair call is given a repair_time."
        ]
    return []
