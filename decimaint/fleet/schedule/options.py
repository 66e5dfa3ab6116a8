"""Gives every part a cost for each of its *options*: the stops in turn, and then "later", after the schedule's end.

The cost is the mean relative cost of keeping it until then, as the rules bend it. An option that is ruled out costs
infinity: one past a limit on age, which *forces* the part in, and any before a held part is due. A held part with no
evidence has no costs to go by, so its work comes before all that is merely worth doing.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import error_context
from decimaint.fleet.schedule.keeping import ROUGH, Effort, Keeping, age_at_stops
from decimaint.fleet.schedule.limits import Limits
from decimaint.fleet.schedule.part_types import PartType

_FINE_NODES = 10
_MOST_HAZARDS = 1.5e7
"""About so many values of a hazard are worked out, which sets the number of draws for a large plant."""
_NUDGE = 1e-7
"""This share of a job's price breaks a tie between two stops."""
_ROUNDING = 1 + 1e-12


class Options(NamedTuple):
    """Arrays over the parts, and over their options where they have two axes."""

    keepings: dict[str, Keeping]
    relative_costs: Array
    """Without the rules, and 0 for a part whose replacement counts no saving."""
    costs: Array
    uses: Array
    """What a job takes of the budget and of the crew's hours, as resource × part."""
    sizes: Array
    """Both of those in one figure, by which jobs are ranked."""
    value_now: Array
    failure_probability: Array
    """That it fails before the next stop, if it is left in."""


def _sizes_of(uses: Array, limits: Limits) -> Array:
    """Return the size of each job: the sum of its shares of a typical stop's limits, or its price if there are none."""
    sizes = np.zeros(uses.shape[1])
    for use, limit in zip(uses, limits, strict=True):
        binding = limit[np.isfinite(limit) & (limit > 0)]
        if len(binding):
            sizes += use / binding.mean()
    return np.maximum(sizes, sizes.max() * 1e-6) if sizes.any() else uses[0]


def _effort(part_types: dict[str, PartType], units: pd.DataFrame, options: int) -> Effort:
    distinct = len(units[["part", "age", "pace"]].drop_duplicates())
    draws = max(part_type.solver.draws.size for part_type in part_types.values())
    affordable = _MOST_HAZARDS / (distinct * options)
    if draws * (_FINE_NODES + 1) <= affordable:
        return Effort(draws, _FINE_NODES)
    return ROUGH._replace(most_draws=max(int(affordable / (ROUGH.nodes + 1)), ROUGH.most_draws))


def options_of(part_types: dict[str, PartType], units: pd.DataFrame, times: Array, limits: Limits) -> Options:
    """Return the options of the ``units``, whose ages are those at time 0, for stops at these ``times``."""
    paces = units["pace"].to_numpy()
    ages = units["age"].to_numpy()[:, None] + np.outer(paces, times)
    effort = _effort(part_types, units, len(times))
    keepings = {}
    relative, costs = np.zeros((2, *ages.shape))
    prices, value_now, failing = np.zeros((3, len(units)))
    delays = np.zeros(ages.shape)
    for name, rows in units.groupby("part").indices.items():
        part_type = part_types[name]
        gap = paces[rows].mean() * np.diff(times).mean()
        with error_context(f"For {name}"):
            keeping = keepings[name] = Keeping(part_type, gap, age_at_stops(part_type, gap), effort)
        prices[rows] = keeping.price
        relative[rows], value_now[rows], failing[rows] = _priced(keeping, ages[rows])
        costs[rows], delays[rows] = _under_the_rules(keeping, ages[rows], relative[rows])
    uses = np.array([prices, units["hours"].fillna(0.0)])
    sizes = _sizes_of(uses, limits)
    greatest_worth = max(float((np.ptp(relative, axis=1) / sizes).max()), float((prices / sizes).max()))
    costs += delays * sizes[:, None] * 2 * greatest_worth
    return Options(keepings, relative, costs, uses, sizes, value_now, failing)


def _priced(keeping: Keeping, ages: Array) -> tuple[Array, Array, Array]:
    """Return the relative cost of each option, the value of replacing now, and the chance of failing if not."""
    part_type = keeping.part_type
    distinct, rows = np.unique(ages, axis=0, return_inverse=True)
    rows = rows.ravel()
    ahead = distinct - distinct[:, :1]
    has_evidence = part_type.evidence != "none"
    is_weighed = has_evidence and math.isfinite(part_type.interval)
    # "Later" lasts until the part reaches T. It is never only if T is, lest a few long-lived draws decide it.
    later = np.maximum(ahead[:, -1], keeping.age - distinct[:, 0])
    kept = keeping.until(distinct[:, 0], np.column_stack([ahead, later]) if is_weighed else ahead[:, :2])
    value_now = kept.relative_costs[:, 1] - kept.relative_costs[:, 0] if has_evidence else np.zeros(len(distinct))
    relative = np.delete(kept.relative_costs, -2, axis=1) if is_weighed else np.zeros(distinct.shape)
    return relative[rows], value_now[rows], part_type.breakdown_share * kept.failure_probabilities[rows, 1]


def _under_the_rules(keeping: Keeping, ages: Array, relative: Array) -> tuple[Array, Array]:
    """Return the cost of each option, and by how many stops it would delay held work that has no evidence."""
    part_type = keeping.part_type
    feasible = part_type.solver.feasible
    options = np.arange(ages.shape[1])
    later = options[-1]
    deadline = np.maximum(np.sum(ages <= feasible.high * _ROUNDING, axis=1, keepdims=True) - 1, 0)
    is_too_young = (ages < feasible.low / _ROUNDING) & (options < deadline)
    costs = relative + _NUDGE * keeping.price * (later - options)
    delays = np.zeros(ages.shape)
    if part_type.is_held or math.isinf(part_type.interval):
        # It is due at the stop nearest to where it reaches its interval.
        halfway = (ages[:, :-1] + ages[:, 1:]) / 2
        due = np.minimum(np.sum(halfway < part_type.interval, axis=1, keepdims=True), deadline)
        is_too_young = options < due
        # Waiting never counts as a gain, since the plan did not find that sure enough.
        costs = np.maximum.accumulate(np.where(is_too_young, -np.inf, relative), axis=1)
        costs += _NUDGE * keeping.price * options
        if part_type.evidence == "none":
            delays = np.maximum(options - due, 0)
    return np.where(is_too_young | (options > deadline), np.inf, costs), delays
