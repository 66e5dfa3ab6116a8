"""The cost of one job against its interval: exactly under each draw, and as a quick curve of the mean."""

import math
from functools import cached_property, lru_cache

import numpy as np
import scipy

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.renewal.solvers.feasible import Feasible
from decimaint.renewal.solvers.interval import IntervalSolver
from decimaint.renewal.solvers.minimise import tabulate

_POINTS_PER_DECADE = 32
_SHORTEST_IN_LIVES = 1e-4
_LONGEST_IF_RENEWED = 4
_LONGEST_IF_MENDED = 1000
"""The curve ends at this multiple of a long life, since a unit that is only mended may be kept for many."""
_MOST_VALLEYS = 3
_REMEMBERED = 16


class PricedJob:
    """So many units under one solver's policy and draws. Its amounts are per unit of time, without any stop."""

    def __init__(self, solver: IntervalSolver, units: int, kept: float | None = None) -> None:
        """A job with a ``kept`` interval may have no other, unless its limits rule that one out."""
        self.solver = solver
        self.units = units
        self.feasible = solver.feasible
        self.is_kept = kept is not None
        if self.feasible.low == self.feasible.high:
            kept = self.feasible.low
        if kept is not None:
            if not self.feasible.holds(kept):
                kept = self.feasible.high if math.isinf(kept) else self.feasible.nearest(kept)
            self.feasible = Feasible(kept, kept, (kept,))
        self.cost_rates = lru_cache(_REMEMBERED)(self._cost_rates)

    def _cost_rates(self, interval: float) -> Array:
        return self.units * self.solver.cost_rates({"interval": interval})

    def mean_cost(self, interval: float) -> float:
        """Return the posterior mean cost at an interval."""
        return float(self.cost_rates(interval).mean())

    @cached_property
    def own_intervals(self) -> dict[float, float]:
        """The mean cost of each interval that it may have whatever the others do: those listed, or else never."""
        intervals = self.feasible.listed or [math.inf]
        return {interval: self.mean_cost(interval) for interval in intervals if self.feasible.holds(interval)}

    @cached_property
    @ignore_float_errors
    def _table(self) -> tuple[Array, Array]:
        """Rising intervals that span all that could be chosen, and the mean cost at each."""
        solver = self.solver
        short, typical, long = solver.lives
        reach = _LONGEST_IF_RENEWED if solver.policy.failure_renews else _LONGEST_IF_MENDED
        edges = [edge for edge in (self.feasible.low, self.feasible.high) if 0 < edge < math.inf]
        first = min(short, typical * _SHORTEST_IN_LIVES, *(edge / 2 for edge in edges))
        first = max(first, solver.policy.shortest_interval(), typical * _SHORTEST_IN_LIVES**3)
        last = max([min(long, typical / _SHORTEST_IN_LIVES) * reach, *(edge * 2 for edge in edges)])
        intervals = np.geomspace(first, last, math.ceil(_POINTS_PER_DECADE * math.log10(last / first)))
        rates = tabulate(lambda rows: solver.cost_rates({"interval": rows}), intervals[:, None], solver.draws.size)
        costs = self.units * rates.mean(axis=1)
        is_usable = np.isfinite(costs) & (costs > 0)
        return intervals[is_usable], costs[is_usable]

    @cached_property
    def _log_curve(self) -> "scipy.interpolate.CubicSpline":
        return scipy.interpolate.CubicSpline(*np.log(self._table), extrapolate=False)

    @cached_property
    def _never(self) -> float:
        return self.mean_cost(math.inf)

    def curve(self, intervals: Array) -> Array:
        """Return the mean cost at finite intervals by interpolation, and infinity outside its limits."""
        costs = np.nan_to_num(np.exp(self._log_curve(np.log(intervals))), nan=np.inf, posinf=np.inf)
        if math.isfinite(self._never):
            # Past its table, the cost closes in on that of never doing the job, as 1/interval.
            excess = (self._table[1][-1] - self._never) * self.longest
            costs = np.where(intervals > self.longest, self._never + excess / intervals, costs)
        return np.where((intervals >= self.feasible.low) & (intervals <= self.feasible.high), costs, np.inf)

    @property
    def longest(self) -> float:
        """The interval at which its table ends."""
        intervals, _ = self._table
        return float(intervals[-1])

    @cached_property
    def valleys(self) -> Array:
        """The intervals near which the mean cost is locally least, the cheapest first. A limit may be one of them."""
        intervals = np.unique(self.feasible.clip(self._table[0]))
        costs = self.curve(intervals)
        walled = np.pad(costs, 1, constant_values=np.inf)
        is_valley = (costs < walled[:-2]) & (costs <= walled[2:])
        return intervals[is_valley][np.argsort(costs[is_valley])[:_MOST_VALLEYS]]
