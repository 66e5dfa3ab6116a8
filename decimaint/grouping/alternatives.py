"""The choices near the best grouping, and the least that each draw could cost among them. EVPI rests on these."""

import math
from collections.abc import Sequence

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.grouping.priced_job import PricedJob
from decimaint.grouping.search import Intervals, Search
from decimaint.grouping.stops import stop_rate

_BASE_FACTORS = 3.0 ** np.linspace(-1, 1, 15)
_MULTIPLES = np.array([1, 2, 3, 4, 6, 10, 16])


def bases_around(search: Search, base: float, allowed: Sequence[float] | None) -> list[float]:
    """Return the finite members of any list, or else bases from a third to three times the best one."""
    if allowed is not None:
        return list(filter(math.isfinite, allowed))
    if math.isinf(base):
        base = min(job.solver.lives.typical for job in search.jobs)
    return (base * _BASE_FACTORS).tolist()


def _options(job: PricedJob, base: float, allowed: Sequence[float] | None) -> list[float]:
    """Return the intervals that a job may have under a base."""
    if job.feasible.listed:
        return list(job.feasible.listed)
    intervals = (base * _MULTIPLES).tolist() if allowed is None else [longer for longer in allowed if longer >= base]
    return list(filter(job.feasible.holds, [*intervals, math.inf]))


def nearby(search: Search, best: Intervals, bases: list[float], allowed: Sequence[float] | None) -> list[Intervals]:
    """Return the best intervals under other bases, and those in which one job alone moves or is dropped."""
    found = [best]
    if allowed is None:
        found += search.under_bases(np.array(bases))
    else:
        starts = [start for start in range(len(bases)) if _can_serve(search, bases[start:])]
        found += [search.best_standard(bases[start:]) for start in starts]
    base = min(best) if math.isfinite(min(best)) else bases[len(bases) // 2]
    for index, job in enumerate(search.jobs):
        options = _options(job, base if allowed is None else bases[0], allowed)
        shorter = [interval for interval in options if interval < best[index]]
        longer = [interval for interval in options if interval > best[index]]
        for interval in (*shorter[-2:], *longer[:1], *longer[-1:]):
            found.append((*best[:index], interval, *best[index + 1 :]))
    return list(dict.fromkeys(found))


def _can_serve(search: Search, allowed: Sequence[float]) -> bool:
    """Return whether every job can do with these intervals, or without any."""
    return all(job.own_intervals or any(map(job.feasible.holds, allowed)) for job in search.jobs)


def least_by_draw(
    search: Search, setup_cost: Values, bases: list[float], allowed: Sequence[float] | None
) -> tuple[Array, Array]:
    """Return each draw's best base among these, and its cost when each job takes its best interval for that draw."""
    size = search.jobs[0].solver.draws.size
    costs = np.zeros((len(bases), size))
    for row, base in enumerate(bases):
        intervals = {base}
        for job in search.jobs:
            options = _options(job, base, allowed)
            costs[row] += np.min([np.full(size, np.inf), *map(job.cost_rates, options)], axis=0)
            intervals.update(options)
        costs[row] += setup_cost * stop_rate(intervals, search.discount)
    return np.array(bases)[costs.argmin(axis=0)], costs.min(axis=0)
