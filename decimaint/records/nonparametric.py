"""Survival with no family assumed."""

from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array
from decimaint.records.lives import Lifetimes

_FEWEST_LATE_FAILURES = 3


def nonparametric_survival(records: Lifetimes, floors_the_risk: bool = False) -> tuple[Array, Array]:
    """Return ages, and survival past each: Kaplan–Meier with late entry, and Turnbull's iteration for inspections.

    After late entry, one young failure with one unit at risk would send the estimate to 0. With ``floors_the_risk``,
    units that enter later make up the number at risk to √n + 1.
    """
    failed = np.isfinite(records.upper)
    exact = records.lower == records.upper
    count = records.count
    ages = np.unique(np.concatenate([[0], records.entry, records.lower, records.upper[failed]]))
    entry, lower, upper = (np.searchsorted(ages, each) for each in (records.entry, records.lower, records.upper))
    inspected = failed & ~exact

    def after(positions: Array, weights: Array) -> Array:
        """At each age, the total weight at earlier ones."""
        return np.cumsum(np.bincount(positions + 1, weights, len(ages) + 1))[:-1]

    entered = after(np.where(exact, np.minimum(entry, lower - 1), entry), count)
    watched = entered - after(lower[~failed], count[~failed])

    def product_limit(deaths: Array) -> Array:
        at_risk = watched - (np.cumsum(deaths) - deaths)
        if floors_the_risk:
            at_risk = np.maximum(at_risk, np.minimum(at_risk + records.units - entered, np.sqrt(records.units) + 1))
        return np.cumprod(1 - np.minimum(np.maximum(deaths, 0) / np.maximum(at_risk, 1e-9), 1 - 1e-9))

    certain = np.bincount(upper[exact], count[exact], len(ages))
    if not inspected.any():
        return ages, product_limit(certain)
    survival = np.linspace(1, 0.5, len(ages))
    for _ in range(2000):
        shares = count[inspected] / np.maximum(survival[lower[inspected]] - survival[upper[inspected]], 1e-12)
        spanning = after(lower[inspected], shares) - after(upper[inspected], shares)
        survival, previous = product_limit(certain - np.diff(survival, prepend=1) * spanning), survival
        if np.abs(survival - previous).max() < 1e-6:
            break
    return ages, survival


def exit_ages(records: Lifetimes) -> Array:
    """Return the age at which each life was last seen, with a failure between inspections put halfway."""
    return np.where(np.isfinite(records.upper), (records.lower + records.upper) / 2, records.lower)


def age_before_last_failures(records: Lifetimes, failures: float) -> float:
    """Return the age of the latest failure that at least so many others come after, or 0 if there is none."""
    failed = np.isfinite(records.upper) & (records.count > 0)
    ages = exit_ages(records)[failed]
    order = np.argsort(-ages)
    last_needed = np.searchsorted(np.cumsum(records.count[failed][order]), failures)
    return float(ages[ages < ages[order[last_needed]]].max(initial=0)) if last_needed < len(ages) else 0.0


class LateHazard(NamedTuple):
    """The failures and the time at risk at the greatest ages on record."""

    failures: float
    exposure: float


def late_hazard(records: Lifetimes) -> LateHazard:
    """Return what was seen over the ages that hold the last quarter of the failures, and at least three of them."""
    start = age_before_last_failures(records, max(records.failures / 4, _FEWEST_LATE_FAILURES))
    exits = exit_ages(records)
    failures = records.count @ (np.isfinite(records.upper) & (exits > start))
    return LateHazard(float(failures), float(records.count @ np.maximum(exits - np.maximum(records.entry, start), 0)))
