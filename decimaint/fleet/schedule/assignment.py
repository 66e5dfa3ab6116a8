"""Gives each part one option, at the least cost within each stop's limits: a generalised assignment problem.

Costs are part × option, where the last option is "later" and takes nothing from any limit. A part for which that is
ruled out is *forced*. Like parts form one *kind*, whose variables count how many take each option. HiGHS solves a small
problem as an integer program. For a large one it solves the linear relaxation, which splits hardly more parts than
there are limits, and those are then fitted in greedily.
"""

from typing import NamedTuple

import numpy as np
import scipy

from decimaint.core.arrays import Array

_MOST_INTEGERS = 2000
_MOST_NODES = 200
"""The search ends by a count of nodes, and not by the clock, so that a schedule can be repeated."""
_CLOSE_ENOUGH = 1e-4
_WHOLE = 1e-6
SLACK = 1 + 1e-9
"""Sums of prices are within a limit up to this rounding."""


class Assignment(NamedTuple):
    """The option of each part, and by how much at most the best assignment costs less."""

    options: Array
    gap: float


def used_by(options: Array, uses: Array, stops: int) -> Array:
    """Return what the options take, as resource × stop."""
    return np.array([np.bincount(options, use, stops + 1)[:stops] for use in uses])


def total_of(costs: Array, options: Array) -> float:
    """Return the sum of each part's cost under its option."""
    return float(np.take_along_axis(costs, options[:, None], axis=1).sum())


class _Program:
    """The variables and constraints for some parts. There is a variable for each kind and each option open to it."""

    def __init__(self, costs: Array, uses: Array, limits: Array) -> None:
        table = np.column_stack([costs, uses.T])
        _, first, kind_of, self._counts = np.unique(
            table, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._parts_by_kind = np.argsort(kind_of.ravel(), kind="stable")
        self._kinds, self._options = np.nonzero(np.isfinite(costs[first]))
        self.costs = costs[first][self._kinds, self._options]
        variables = np.arange(len(self.costs))
        self._choices = scipy.sparse.csr_array((np.ones(len(variables)), (self._kinds, variables)))
        self._resources, stops = np.nonzero(np.isfinite(limits))
        self._limits = limits[self._resources, stops]
        is_at_stop = self._options == stops[:, None]
        self._uses = scipy.sparse.csr_array(uses[:, first][self._resources][:, self._kinds] * is_at_stop)

    def solve(self, is_integer: bool, excess_costs: Array | None = None) -> "scipy.optimize.OptimizeResult":
        """Return HiGHS's result. With ``excess_costs`` for the resources, a limit may be exceeded at that price."""
        costs, choices, uses = self.costs, self._choices, self._uses
        integrality = np.full(len(costs), int(is_integer))
        if excess_costs is not None:
            excesses = len(self._limits)
            costs = np.append(costs, excess_costs[self._resources])
            integrality = np.append(integrality, np.zeros(excesses, int))
            choices = scipy.sparse.hstack([choices, scipy.sparse.csr_array((len(self._counts), excesses))])
            uses = scipy.sparse.hstack([uses, -scipy.sparse.eye_array(excesses)])
        if not is_integer:
            return scipy.optimize.linprog(costs, uses, self._limits, choices, self._counts, method="highs-ipm")
        constraints = [(choices, self._counts, self._counts), (uses, -np.inf, self._limits)]
        settings = {"node_limit": _MOST_NODES, "mip_rel_gap": _CLOSE_ENOUGH}
        return scipy.optimize.milp(costs, integrality=integrality, constraints=constraints, options=settings)

    def options_in(self, solution: Array) -> tuple[Array, Array]:
        """Return each part's option, and whether it was split. A split part gets its kind's largest remainder."""
        amounts = solution[: len(self.costs)]
        whole = np.floor(amounts + _WHOLE).astype(int)
        by_remainder = np.lexsort((whole - amounts, self._kinds))
        starts = np.searchsorted(self._kinds, np.arange(len(self._counts)))
        ranks = np.empty_like(whole)
        ranks[by_remainder] = np.arange(len(whole)) - starts[self._kinds[by_remainder]]
        left_over = self._counts - np.bincount(self._kinds, whole).astype(int)
        extra = ranks < left_over[self._kinds]
        options, is_split = np.empty((2, len(self._parts_by_kind)), np.intp)
        repeats = np.column_stack([whole, extra]).ravel()
        options[self._parts_by_kind] = np.repeat(np.repeat(self._options, 2), repeats)
        is_split[self._parts_by_kind] = np.repeat(np.tile([0, 1], len(whole)), repeats)
        return options, is_split.astype(bool)


def _fits(options: Array, uses: Array, limits: Array) -> bool:
    return bool(np.all(used_by(options, uses, limits.shape[1]) <= limits * SLACK))


def _forced_options(costs: Array, uses: Array, limits: Array) -> Array:
    """Return options for forced parts that exceed the limits as little as can be."""
    is_open = np.isfinite(costs)
    deadlines = costs.shape[1] - 1 - is_open[:, ::-1].argmax(axis=1)
    if _fits(deadlines, uses, limits):
        return deadlines
    # Of two ways to exceed a limit by as much, the later leaves more time to find the money.
    lateness = np.where(is_open, 1e-4 * (deadlines[:, None] - np.arange(costs.shape[1])) / costs.shape[1], np.inf)
    program = _Program(lateness, uses, limits)
    excess_costs = 1 / np.where(uses.any(axis=1), uses.mean(axis=1), 1.0)
    found = program.solve(len(program.costs) <= _MOST_INTEGERS, excess_costs)
    return deadlines if found.x is None else program.options_in(found.x)[0]


def _improved(options: Array, costs: Array, uses: Array, limits: Array, sizes: Array) -> Array:
    """Return the options once each part has moved to any cheaper one with room, the best gain for its size first."""
    options = options.copy()
    later = limits.shape[1]
    room = np.column_stack([limits * SLACK - used_by(options, uses, later), np.full(len(uses), np.inf)])
    while True:
        gains = np.take_along_axis(costs, options[:, None], axis=1) - costs
        parts, targets = np.nonzero((gains > 0) & (uses[:, :, None] <= room[:, None]).all(axis=0))
        if not len(parts):
            return options
        order = np.argsort(-gains[parts, targets] / sizes[parts], kind="stable")
        for part, target in zip(parts[order].tolist(), targets[order].tolist(), strict=True):
            use = uses[:, part]
            if costs[part, target] < costs[part, options[part]] and (use <= room[:, target]).all():
                room[:, options[part]] += use
                room[:, target] -= use
                options[part] = target


def _by_relaxation(costs: Array, uses: Array, limits: Array, sizes: Array, safe: Array) -> tuple[Array, float]:
    """Return options from the linear relaxation and its bound. The ``safe`` options are known to fit."""
    program = _Program(costs, uses, limits)
    found = program.solve(is_integer=False)
    if found.x is None:
        return _improved(safe, costs, uses, limits, sizes), 0.0
    options, is_split = program.options_in(found.x)
    later = limits.shape[1]
    may_wait = np.isfinite(costs[:, later])
    options[is_split & may_wait] = later
    # A forced part that was split may overfill its stop, from which the least valuable jobs then go.
    losses = (costs[:, later] - np.take_along_axis(costs, options[:, None], axis=1)[:, 0]) / sizes
    for stop in range(later):
        movable = np.flatnonzero((options == stop) & may_wait)
        movable = movable[np.argsort(losses[movable], kind="stable")]
        excess = used_by(options, uses, later)[:, stop] - limits[:, stop] * SLACK
        freed_before = np.cumsum(uses[:, movable], axis=1) - uses[:, movable]
        options[movable[(freed_before < excess[:, None]).any(axis=0)]] = later
    if not _fits(options, uses, limits):
        is_fixed_elsewhere = ~may_wait[:, None] & (np.arange(later + 1) != safe[:, None])
        options = safe
        if np.isfinite(costs[is_fixed_elsewhere]).any():
            options, _ = _by_relaxation(np.where(is_fixed_elsewhere, np.inf, costs), uses, limits, sizes, safe)
    return _improved(options, costs, uses, limits, sizes), found.fun


def assign(costs: Array, uses: Array, limits: Array, sizes: Array) -> Assignment:
    """Return the cheapest options within the ``limits`` (resource × stop). Only forced parts may exceed those."""
    options = costs.argmin(axis=1)
    if _fits(options, uses, limits):
        return Assignment(options, 0.0)
    later = limits.shape[1]
    is_forced = np.isinf(costs[:, later])
    safe = np.full(len(costs), later)
    if is_forced.any():
        safe[is_forced] = _forced_options(costs[is_forced], uses[:, is_forced], limits)
        limits = np.maximum(limits, used_by(safe, uses, later))

    # An option is dropped if it costs no less than waiting, or if the job could never fit there.
    is_useless = (costs[:, :later] >= costs[:, later:]) | (uses[:, :, None] > limits[:, None] * SLACK).any(axis=0)
    costs = costs - costs.min(axis=1, keepdims=True)
    costs[:, :later][is_useless] = np.inf
    has_a_choice = np.isfinite(costs[:, :later]).any(axis=1)
    options = safe.copy()
    if not has_a_choice.any():
        return Assignment(options, 0.0)
    costs, uses = costs[has_a_choice], uses[:, has_a_choice]
    # The solver's tolerances are absolute, so it is given costs of the order of one.
    scale = float(costs[np.isfinite(costs)].mean()) or 1.0
    costs = costs / scale
    chosen, bound = _by_relaxation(costs, uses, limits, sizes[has_a_choice], safe[has_a_choice])
    program = _Program(costs, uses, limits)
    if len(program.costs) <= _MOST_INTEGERS and bound < total_of(costs, chosen) * (1 - _CLOSE_ENOUGH):
        found = program.solve(is_integer=True)
        if found.x is not None:
            exact, _ = program.options_in(found.x)
            if _fits(exact, uses, limits) and total_of(costs, exact) < total_of(costs, chosen):
                chosen = _improved(exact, costs, uses, limits, sizes[has_a_choice])
            bound = max(bound, found.mip_dual_bound)
    options[has_a_choice] = chosen
    return Assignment(options, max(total_of(costs, chosen) - bound, 0.0) * scale)
