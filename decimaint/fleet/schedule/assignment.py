"""Gives each part one option, at the least cost within each stop's limits: a generalised assignment problem.

Costs are part × option, where the last option is "later". A part for which that is ruled out is *forced*.

By Lagrangian relaxation, any *prices* on the limits give a bound on the least cost, and leave each option a *reduced
cost*: how much dearer it is at those prices than its part's best. Only options with small reduced costs are in doubt,
so only that *core* goes to the solver. The linear program splits hardly more parts than there are limits, and those are
fitted in greedily. An integer program on a smaller core then improves the result, and for a few parts makes it exact.
"""

from typing import NamedTuple

import numpy as np
import scipy

from decimaint.core.arrays import Array
from decimaint.fleet.schedule.programs import Program, Solved

SLACK = 1 + 1e-9
"""Sums of prices are within a limit up to this rounding."""
_LINEAR_CORE = 2500
_INTEGER_CORE = 300
"""So many options in doubt go into each program."""
_MOST_ROUNDS = 4
_MOST_INTEGERS = 2000
_TEMPERATURES = (0.3, 0.03, 0.003)
_CLOSE_ENOUGH = 1e-4
_CLOSE_ENOUGH_FOR_MANY = 0.003
"""With many options, a gap below this share of what the work is worth is not worth an integer program."""


class Assignment(NamedTuple):
    """The option of each part, and by how much at most the best assignment costs less."""

    options: Array
    gap: float


def used_by(options: Array, uses: Array, stops: int) -> Array:
    """Return what the options take, as resource × stop."""
    return np.array([np.bincount(options, use, stops + 1)[:stops] for use in uses])


def total_of(costs: Array, options: Array) -> float:
    """Return the sum of each part's cost under its option."""
    return float(costs[np.arange(len(options)), options].sum())


def _typical_uses(uses: Array) -> Array:
    """Return a scale for each resource: what a job takes of it on average, or 1 if no job takes any."""
    return np.where(uses.any(axis=1), uses.mean(axis=1), 1.0)


def _fits(options: Array, uses: Array, limits: Array) -> bool:
    return bool(np.all(used_by(options, uses, limits.shape[1]) <= limits * SLACK))


class _Problem(NamedTuple):
    """The parts that have a choice, with costs of the order of one, and ``safe`` options that are known to fit."""

    costs: Array
    uses: Array
    limits: Array
    sizes: Array
    safe: Array

    @property
    def later(self) -> int:
        return int(self.limits.shape[1])

    def _at_prices(self, prices: Array) -> tuple[Array, float]:
        """Return the costs with what each option takes at these prices, and the worth of all the limits."""
        worth = float(np.sum(prices * np.where(np.isfinite(self.limits), self.limits, 0)))
        return self.costs + self.uses.T @ np.pad(prices, ((0, 0), (0, 1))), worth

    def relaxed(self, prices: Array) -> tuple[Array, float]:
        """Return the reduced costs and the bound that these prices give."""
        priced, worth = self._at_prices(prices)
        least = priced.min(axis=1, keepdims=True)
        return priced - least, float(least.sum()) - worth

    def rough_prices(self) -> Array:
        """Return prices that nearly maximise the bound, with each minimum softened less and less."""
        is_limited = np.isfinite(self.limits)
        scales = np.broadcast_to(_typical_uses(self.uses)[:, None], is_limited.shape)[is_limited]
        prices = np.zeros(is_limited.shape)

        def negative_bound(scaled: Array, widths: Array) -> tuple[float, Array]:
            prices[is_limited] = scaled / scales
            priced, worth = self._at_prices(prices)
            least = priced.min(axis=1, keepdims=True)
            weights = np.exp((least - priced) / widths)
            totals = weights.sum(axis=1, keepdims=True)
            room = self.limits - self.uses @ (weights / totals)[:, :-1]
            return worth - float(np.sum(least - widths * np.log(totals))), room[is_limited] / scales

        scaled = np.zeros(len(scales))
        typical = np.median(np.max(self.costs, axis=1, where=np.isfinite(self.costs), initial=0) / self.sizes)
        settings = {"bounds": scipy.optimize.Bounds(0, np.inf), "options": {"maxfun": 60}}
        for temperature in _TEMPERATURES:
            widths = (temperature * (typical or 1.0) * self.sizes)[:, None]
            scaled = scipy.optimize.minimize(negative_bound, scaled, (widths,), jac=True, **settings).x
        prices[is_limited] = scaled / scales
        return prices

    def solved_on(self, is_open: Array, is_integer: bool) -> Solved | None:
        """Return the solution with only the open options. The parts that have just one are left out of the program."""
        is_free = is_open.sum(axis=1) > 1
        options, is_split = is_open.argmax(axis=1), np.zeros(len(is_free), bool)
        room = self.limits * SLACK - used_by(options[~is_free], self.uses[:, ~is_free], self.later)
        if not is_free.any() or (room < 0).any():
            return None
        costs = np.where(is_open, self.costs, np.inf)
        program = Program(costs[is_free], self.uses[:, is_free], room)
        solved = None if is_integer and program.size > _MOST_INTEGERS else program.solve(is_integer)
        if solved is None:
            return None
        options[is_free], is_split[is_free] = solved.options, solved.is_split
        return Solved(options, is_split, solved.bound + total_of(costs[~is_free], options[~is_free]), solved.prices)

    def linear_solution(self) -> Solved | None:
        """Return the solution of the linear program, by column generation from a core if it is large."""
        is_open = np.isfinite(self.costs)
        if Program(self.costs, self.uses, self.limits).size <= 2 * _LINEAR_CORE:
            return self.solved_on(is_open, is_integer=False)
        reduced, _ = self.relaxed(self.rough_prices())
        margins = reduced / self.sizes[:, None]
        in_core = np.zeros_like(is_open)
        for doublings in range(_MOST_ROUNDS):
            rank = min(len(margins) + _LINEAR_CORE * 2**doublings, margins.size - 1)
            in_core |= is_open & (margins <= np.partition(margins, rank, axis=None)[rank])
            in_doubt = np.flatnonzero(in_core.sum(axis=1) > 1)
            in_core[in_doubt, self.safe[in_doubt]] = True
            solved = self.solved_on(in_core, is_integer=False)
            if solved is not None and solved.prices is not None:
                reduced, bound = self.relaxed(solved.prices)
                if solved.bound - bound <= _CLOSE_ENOUGH * solved.bound:
                    return solved
                in_core |= reduced == 0
        return self.solved_on(is_open, is_integer=False)

    def rounded(self, solved: Solved) -> Array:
        """Return options that fit. Split parts wait, and if a forced one overfills a stop the poorest jobs go."""
        options = solved.options.copy()
        may_wait = np.isfinite(self.costs[:, -1])
        options[solved.is_split & may_wait] = self.later
        losses = (self.costs[:, -1] - self.costs[np.arange(len(options)), options]) / self.sizes
        excesses = used_by(options, self.uses, self.later) - self.limits * SLACK
        for stop, excess in enumerate(excesses.T):
            movable = np.flatnonzero((options == stop) & may_wait)
            movable = movable[np.argsort(losses[movable], kind="stable")]
            freed_before = np.cumsum(self.uses[:, movable], axis=1) - self.uses[:, movable]
            options[movable[(freed_before < excess[:, None]).any(axis=0)]] = self.later
        if _fits(options, self.uses, self.limits):
            return options
        # The forced parts alone do not fit as they were rounded, so they take the stops at which they are known to.
        is_closed = ~may_wait[:, None] & (np.arange(self.later + 1) != self.safe[:, None])
        pinned = self._replace(costs=np.where(is_closed, np.inf, self.costs))
        again = pinned.linear_solution() if np.isfinite(self.costs[is_closed]).any() else None
        return pinned.rounded(again) if again else self.safe

    def improved(self, options: Array) -> Array:
        """Move each part to any cheaper option with room, the best gain for its size first, and return them all."""
        costs, uses, options = self.costs, self.uses, options.copy()
        room = np.column_stack([self.limits * SLACK - used_by(options, uses, self.later), np.full(len(uses), np.inf)])
        while True:
            gains = costs[np.arange(len(options)), options, None] - costs
            parts, targets = np.nonzero((gains > 0) & (uses[:, :, None] <= room[:, None]).all(axis=0))
            if not len(parts):
                return options
            order = np.argsort(-gains[parts, targets] / self.sizes[parts], kind="stable")
            parts, targets = parts[order], targets[order]
            while len(parts):
                part, target = parts[0], targets[0]
                room[:, options[part]] += uses[:, part]
                room[:, target] -= uses[:, part]
                options[part] = target
                is_still_open = (parts != part) & (uses[:, parts] <= room[:, targets]).all(axis=0)
                parts, targets = parts[is_still_open], targets[is_still_open]

    def best(self) -> Assignment:
        """Return the best options that are found, and their gap to the bound."""
        linear = self.linear_solution()
        options = self.improved(self.rounded(linear) if linear else self.safe)
        prices = np.zeros(self.limits.shape) if linear is None or linear.prices is None else linear.prices
        reduced, bound = self.relaxed(prices)
        cost = total_of(self.costs, options)
        enough = _CLOSE_ENOUGH * cost
        if np.isfinite(self.costs).sum() > _LINEAR_CORE:
            enough = max(enough, _CLOSE_ENOUGH_FOR_MANY * (total_of(self.costs, self.safe) - cost))
        if cost - bound > enough:
            # An option whose reduced cost exceeds the gap is in no better assignment, so it need not be in the core.
            rank = min(len(reduced) + _INTEGER_CORE, reduced.size - 1)
            edge = min(float(np.partition(reduced, rank, axis=None)[rank]), cost - bound)
            in_core = reduced <= edge
            in_core[np.arange(len(options)), options] = True
            if solved := self.solved_on(in_core, is_integer=True):
                bound = max(bound, min(solved.bound, bound + edge))
                if _fits(solved.options, self.uses, self.limits) and total_of(self.costs, solved.options) < cost:
                    options = self.improved(solved.options)
        return Assignment(options, max(total_of(self.costs, options) - bound, 0.0))


def _forced_options(costs: Array, uses: Array, limits: Array) -> Array:
    """Return options for forced parts that exceed the limits as little as can be."""
    is_open = np.isfinite(costs)
    deadlines = costs.shape[1] - 1 - is_open[:, ::-1].argmax(axis=1)
    if _fits(deadlines, uses, limits):
        return deadlines
    # Of two ways to exceed a limit by as much, the later leaves more time to find the money.
    earliness = 1e-4 * (deadlines[:, None] - np.arange(costs.shape[1])) / costs.shape[1]
    program = Program(np.where(is_open, earliness, np.inf), uses, limits)
    excess_costs = 1 / _typical_uses(uses)
    solved = program.solve(program.size <= _MOST_INTEGERS, excess_costs)
    return solved.options if solved else deadlines


def assign(costs: Array, uses: Array, limits: Array, sizes: Array) -> Assignment:
    """Return the cheapest options within the ``limits`` (resource × stop). Only forced parts may exceed those."""
    options = costs.argmin(axis=1)
    if _fits(options, uses, limits):
        return Assignment(options, 0.0)
    later = limits.shape[1]
    is_forced = np.isinf(costs[:, later])
    options = np.full(len(costs), later)
    if is_forced.any():
        options[is_forced] = _forced_options(costs[is_forced], uses[:, is_forced], limits)
        limits = np.maximum(limits, used_by(options, uses, later))

    # An option is dropped if it costs no less than waiting, or if the job could never fit there.
    is_useless = (costs[:, :later] >= costs[:, later:]) | (uses[:, :, None] > limits[:, None] * SLACK).any(axis=0)
    costs = np.column_stack([np.where(is_useless, np.inf, costs[:, :later]), costs[:, later]])
    choosing = np.flatnonzero(~is_useless.all(axis=1))
    if not len(choosing):
        return Assignment(options, 0.0)
    costs = costs[choosing] - costs[choosing].min(axis=1, keepdims=True)
    scale = float(costs[np.isfinite(costs)].mean()) or 1.0  # the solver's tolerances are absolute
    best = _Problem(costs / scale, uses[:, choosing], limits, sizes[choosing], options[choosing]).best()
    options[choosing] = best.options
    return Assignment(options, best.gap * scale)
