"""Finds the intervals with the least mean cost for jobs that share their stops.

Either each job is done at every k-th stop of a *base* interval, as in the joint replenishment problem, or it takes a
member of a standard list. A job may also do without: it is never done, or it has a listed interval of its own. In the
end every candidate is priced with the stops that it really needs, since some stops of a base may be empty.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np
import scipy

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.grouping.priced_job import PricedJob
from decimaint.grouping.stops import periodic_rate, stop_rate

Intervals = tuple[float, ...]
"""One interval for each job, in the jobs' order."""
MOST_STANDARD_INTERVALS = 12
"""Every subset of the list is tried."""
_BASES = 1000
_FINEST_BASE = 6
"""The scan starts at the shortest of the jobs' own best intervals, divided by this."""
_DIVISORS = np.arange(1, 13)
_POLISHED = 20
_POLISH_WIDTH = 0.15
_ROUNDING = 1e-9
_HIGHEST_COST = 1e100
"""SciPy's search cannot use an infinite value."""


class Search:
    """The search over some named jobs, whose stops each cost ``setup_cost`` on average."""

    def __init__(self, jobs: dict[str, PricedJob], setup_cost: float) -> None:
        self.names = list(jobs)
        self.jobs = list(jobs.values())
        self._setup_cost = setup_cost
        rates = {job.solver.policy.discount for job in self.jobs}
        if len(rates) > 1:
            raise InputError("Jobs that share their stops must share a discount_rate. Give them all the same.")
        self.discount = rates.pop()

    def mean_cost(self, intervals: Intervals) -> float:
        """Return the mean cost of the jobs and of their distinct stops."""
        of_jobs = sum(job.mean_cost(interval) for job, interval in zip(self.jobs, intervals, strict=True))
        return of_jobs + self._setup_cost * stop_rate(intervals, self.discount)

    def _quick_cost(self, intervals: Intervals) -> float:
        """Return the same from the jobs' curves, and infinity if a limit is broken."""
        total = self._setup_cost * stop_rate(intervals, self.discount)
        for job, interval in zip(self.jobs, intervals, strict=True):
            if job.feasible.listed or math.isinf(interval):
                total += job.own_intervals.get(interval, math.inf)
            else:
                total += float(job.curve(np.array(interval)))
        return total

    def _cheapest(self, candidates: Iterable[Intervals]) -> Intervals:
        """Return the best of some candidates, or no stops at all if the limits allow that and it costs no more."""
        return min([(math.inf,) * len(self.jobs), *candidates], key=self._quick_cost)

    def _options_apart(self, job: PricedJob) -> tuple[Array, Array, Array]:
        """Return a job's own intervals as a column, their costs, and what stops of its own would add to those."""
        rows = [
            (interval, cost, self._setup_cost * stop_rate([interval], self.discount))
            for interval, cost in job.own_intervals.items()
        ]
        intervals, costs, stops = np.reshape(rows, (-1, 3)).T[..., None]
        return intervals, costs, stops

    # Multiples of a base

    @cached_property
    def _bases(self) -> Array:
        """An even scan in logarithms, with the bases of which a limit or a listed interval is a multiple."""
        exact = set[float]()
        ends = []
        for job in self.jobs:
            exact.update(job.feasible.listed or (job.feasible.low, job.feasible.high))
            if not job.feasible.listed:
                ends += [*job.valleys[:1] / _FINEST_BASE, job.longest]
        divided = np.divide.outer([interval for interval in exact if 0 < interval < math.inf], _DIVISORS)
        scan = np.geomspace(min(ends), max(ends), _BASES) if ends else np.empty(0)
        return np.union1d(scan, divided)

    @ignore_float_errors
    def _choices_at(self, job: PricedJob, bases: Array) -> tuple[Array, Array]:
        """Return a job's best interval under each base, and its cost with any stops of its own."""
        intervals, costs, own_stops = self._options_apart(job)
        ratios = intervals / bases
        costs = costs + np.where(np.abs(ratios / np.round(ratios) - 1) < _ROUNDING, 0, own_stops)
        intervals = np.broadcast_to(intervals, costs.shape)
        if not job.feasible.listed:
            nearest = job.valleys[:, None] / bases
            multiples = bases * np.maximum(np.vstack([np.floor(nearest), np.ceil(nearest)]), 1)
            at_a_limit = job.feasible.clip(multiples)
            multiples = np.where(np.abs(at_a_limit / multiples - 1) < _ROUNDING, at_a_limit, multiples)
            intervals = np.vstack([intervals, multiples])
            costs = np.vstack([costs, job.curve(multiples)])
        best = costs.argmin(axis=0), np.arange(len(bases))
        return intervals[best], costs[best]

    def _all_choices_at(self, bases: Array) -> Array:
        """Return the same for all the jobs: the intervals and the costs, each as base × job."""
        return np.transpose([self._choices_at(job, bases) for job in self.jobs], (1, 2, 0))

    def under_bases(self, bases: Array) -> list[Intervals]:
        """Return the jobs' best intervals under each of these bases at which all their limits can be met."""
        intervals, costs = self._all_choices_at(bases)
        return list(map(tuple, intervals[np.isfinite(costs.sum(axis=1))].tolist()))

    @ignore_float_errors
    def best_multiples(self) -> tuple[float, Intervals]:
        """Return the best base, and the intervals that are its multiples."""
        bases = self._bases
        if not len(bases):
            return math.inf, self._cheapest(())
        intervals, costs = self._all_choices_at(bases)
        patterns: dict[tuple[float, ...], tuple[float, float, Array]] = {}
        for base, row, cost in zip(bases.tolist(), intervals, costs.sum(axis=1).tolist(), strict=True):
            # There are no more stops than the base has, nor than the jobs would need apart.
            apart = sum(periodic_rate(interval, self.discount) for interval in set(row.tolist()))
            total = cost + self._setup_cost * min(periodic_rate(base, self.discount), apart)
            pattern = tuple(np.round(row / base).tolist())
            if total < patterns.get(pattern, (math.inf,))[0]:
                patterns[pattern] = total, base, row
        promising = sorted(patterns.values(), key=lambda found: found[0])[:_POLISHED]
        base_of = {}
        for _, base, row in promising:
            factor = self._polishing_factor(row)
            base_of[tuple((row * factor).tolist())] = base * factor
        best = self._cheapest(base_of)
        return self._longest_base(base_of.get(best, math.inf), best), best

    def _polishing_factor(self, intervals: Array) -> float:
        """Return the best factor by which to stretch all the intervals together."""
        shortest, longest = 1 - _POLISH_WIDTH, 1 + _POLISH_WIDTH
        for job, interval in zip(self.jobs, intervals.tolist(), strict=True):
            if math.isinf(interval):
                continue
            if job.feasible.listed:
                return 1.0
            shortest = max(shortest, job.feasible.low / interval)
            longest = min(longest, job.feasible.high / interval)
        if shortest >= longest or np.isinf(intervals).all():
            return 1.0

        def cost(factor: float) -> float:
            return min(self._quick_cost(tuple((intervals * factor).tolist())), _HIGHEST_COST)

        found = scipy.optimize.minimize_scalar(cost, bounds=(shortest, longest), options={"xatol": 1e-7})
        return min(1.0, float(found.x), key=cost)

    @staticmethod
    def _longest_base(base: float, intervals: Intervals) -> float:
        """Return the base times any factor that all its multiples share, or the shortest interval if it has none."""
        ratios = [interval / base for interval in intervals if math.isfinite(interval)]
        multiples = [round(ratio) for ratio in ratios if abs(ratio - round(ratio)) < _ROUNDING * ratio]
        return base * math.gcd(*multiples) if multiples else min(intervals)

    # A standard list

    def under_subsets(self, allowed: Sequence[float]) -> Iterator[Intervals]:
        """Yield the jobs' best intervals for each subset of the list, without repeats."""
        subsets = np.array(list(product([True, False], repeat=len(allowed))))
        columns = []
        for name, job in zip(self.names, self.jobs, strict=True):
            on_the_list = [job.mean_cost(interval) if job.feasible.holds(interval) else np.inf for interval in allowed]
            own, own_costs, own_stops = (values.ravel() for values in self._options_apart(job))
            if not len(own) and np.isinf(on_the_list).all():
                raise InputError(f"No standard interval is within the limits of {name!r:.60}. Add one that is.")
            apart = np.broadcast_to(own_costs + own_stops, (len(subsets), len(own)))
            costs = np.hstack([apart, np.where(subsets, on_the_list, np.inf)])
            columns.append(np.array([*own, *allowed])[costs.argmin(axis=1)])
        return map(tuple, np.unique(np.transpose(columns), axis=0).tolist())

    def best_standard(self, allowed: Sequence[float]) -> Intervals:
        """Return the best intervals from a list."""
        return self._cheapest(self.under_subsets(allowed))

    def best(self, allowed: Sequence[float] | None) -> tuple[float, Intervals]:
        """Return the base and the intervals, from any ``allowed`` list. The base of a list is the shortest in use."""
        if allowed is None:
            base, intervals = self.best_multiples()
        else:
            finite = list(filter(math.isfinite, allowed))
            if len(finite) > MOST_STANDARD_INTERVALS:
                raise InputError(
                    f"Jobs are grouped over at most {MOST_STANDARD_INTERVALS} standard intervals, and there are "
                    f"{len(finite)}. Shorten the list."
                )
            intervals = self.best_standard(finite)
            base = min(intervals)
        if math.isinf(self._quick_cost(intervals)):
            raise InputError(
                "No grouping meets the limits of all the jobs at a finite cost. Widen their limits, or allow shorter "
                "intervals."
            )
        return base, intervals
