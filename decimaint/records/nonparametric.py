"""Survival with no family assumed."""

from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.records.lives import Lifetimes

_MOST_ITERATIONS = 2000
_FEWEST_LATE_FAILURES = 3


def nonparametric_survival(
    records: Lifetimes, floors_the_risk: bool = False, counts: Array | None = None
) -> tuple[Array, Array]:
    """Return ages, and survival past each: Kaplan–Meier with late entry, and Turnbull's iteration for inspections.

    After late entry, one young failure with one unit at risk would send the estimate to 0. With ``floors_the_risk``,
    units that enter later make up the number at risk to √n + 1. With ``counts`` of several samples of the records, as
    sample × row, survival is sample × age.
    """
    failed = np.isfinite(records.upper)
    exact = records.lower == records.upper
    count = np.atleast_2d(records.count if counts is None else counts)
    ages = np.unique(np.concatenate([[0], records.entry, records.lower, records.upper[failed]]))
    entry, lower, upper = (np.searchsorted(ages, each) for each in (records.entry, records.lower, records.upper))
    inspected = failed & ~exact
    width = len(ages) + 1
    starts = width * np.arange(len(count))[:, None]

    def at(positions: Array, weights: Array) -> Array:
        """At each age, the total weight there."""
        return np.bincount((starts + positions).ravel(), weights.ravel(), len(count) * width).reshape(-1, width)[:, :-1]

    def after(positions: Array, weights: Array) -> Array:
        """At each age, the total weight at earlier ones."""
        return at(positions + 1, weights).cumsum(axis=1)

    entered = after(np.where(exact, np.minimum(entry, lower - 1), entry), count)
    watched = entered - after(lower, count * ~failed)
    units = count.sum(axis=1, keepdims=True)

    def product_limit(deaths: Array) -> Array:
        at_risk = watched - (deaths.cumsum(axis=1) - deaths)
        if floors_the_risk:
            at_risk = np.maximum(at_risk, np.minimum(at_risk + units - entered, np.sqrt(units) + 1))
        return (1 - np.minimum(np.maximum(deaths, 0) / np.maximum(at_risk, 1e-9), 1 - 1e-9)).cumprod(axis=1)

    certain = at(lower, count * exact)
    survival = np.tile(np.linspace(1, 0.5, len(ages)), (len(count), 1)) if inspected.any() else product_limit(certain)
    for _ in range(_MOST_ITERATIONS if inspected.any() else 0):
        falls = survival[:, lower[inspected]] - survival[:, upper[inspected]]
        shares = count[:, inspected] / np.maximum(falls, 1e-12)
        spanning = after(lower[inspected], shares) - after(upper[inspected], shares)
        survival, previous = product_limit(certain - np.diff(survival, prepend=1) * spanning), survival
        if np.abs(survival - previous).max() < 1e-6:
            break
    return ages, survival[0] if counts is None else survival


def exit_ages(records: Lifetimes) -> Array:
    """Return the age at which each life was last seen, with a failure between inspections put halfway."""
    return np.where(np.isfinite(records.upper), (records.lower + records.upper) / 2, records.lower)


def age_before_last_failures(records: Lifetimes, failures: float) -> float:
    """Return the age of the latest failure that at least so many others come after, or 0 if there is none."""
    if records.failures <= failures:
        return 0.0
    failed = np.isfinite(records.upper) & (records.count > 0)
    ages = exit_ages(records)[failed]
    order = np.argsort(-ages)
    last_needed = np.searchsorted(np.cumsum(records.count[failed][order]), failures)
    return float(ages[ages < ages[order[last_needed]]].max(initial=0))


class LateHazard(NamedTuple):
    """The failures and the time at risk at the greatest ages on record."""

    failures: Values
    exposure: Values


def late_hazard(records: Lifetimes, counts: Array) -> LateHazard:
    """Return what was seen over the ages that hold the last quarter of the failures, and at least three of them.

    ``counts`` are those of the records, or of several samples of them.
    """
    start = age_before_last_failures(records, max(records.failures / 4, _FEWEST_LATE_FAILURES))
    exits = exit_ages(records)
    is_late_failure = np.isfinite(records.upper) & (exits > start)
    return LateHazard(counts @ is_late_failure, counts @ np.maximum(exits - np.maximum(records.entry, start), 0))
