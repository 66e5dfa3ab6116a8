"""Survival with no family assumed."""

import numpy as np

from decimaint.core.arrays import Array
from decimaint.records import Lifetimes


def nonparametric_survival(records: Lifetimes) -> tuple[Array, Array]:
    """Ages, and survival past each: Kaplan–Meier with late entry, and Turnbull's iteration for inspections."""
    failed = np.isfinite(records.upper)
    exact = records.lower == records.upper
    count = records.count
    ages = np.unique(np.concatenate([[0], records.entry, records.lower, records.upper[failed]]))
    entry, lower, upper = (np.searchsorted(ages, each) for each in (records.entry, records.lower, records.upper))
    inspected = failed & ~exact

    def after(positions: Array, weights: Array) -> Array:
        """At each age, the total weight at earlier ones."""
        return np.cumsum(np.bincount(positions + 1, weights, len(ages) + 1))[:-1]

    watched = after(np.where(exact, np.minimum(entry, lower - 1), entry), count) - after(lower[~failed], count[~failed])
    certain = np.bincount(upper[exact], count[exact], len(ages))
    survival = np.linspace(1, 0.5, len(ages))
    for _ in range(2000 if inspected.any() else 1):
        shares = count[inspected] / np.maximum(survival[lower[inspected]] - survival[upper[inspected]], 1e-12)
        deaths = certain - np.diff(survival, prepend=1) * (
            after(lower[inspected], shares) - after(upper[inspected], shares)
        )
        at_risk = watched - (np.cumsum(deaths) - deaths)
        survival, previous = np.cumprod(1 - np.clip(deaths / np.maximum(at_risk, 1e-9), 0, 1 - 1e-9)), survival
        if np.abs(survival - previous).max() < 1e-6:
            break
    return ages, survival
