"""Simulates what follows from a schedule, by posterior predictive simulation of every position's renewals.

A *future* takes one draw for each part type. A part that fails is replaced at once, outside the budget. At the first
stop the listed parts that are still there are replaced. At each later one, the parts that a limit forces in come first,
then due work that has no evidence, then the listed parts. What is left goes to the other parts and to successors, by
value over size, and last to other held work.

Every position has its own *clock*, which is the age that it has gained since time 0. Arrays are future × position.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, blocks, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.seeds import generator_for
from decimaint.fleet.schedule.assignment import SLACK
from decimaint.fleet.schedule.keeping import ROUGH, Keeping, evenly_by
from decimaint.fleet.schedule.limits import Limits
from decimaint.fleet.schedule.options import Options

OUTCOMES = ("preventive", "planned_spend", "failures", "spend")
_WORK = 2e6
"""By default there are as many futures as make up so many periods of one position, within the range below."""
_FUTURES = (200, 50_000)
_FIRST_LIVES_AT_ONCE = 4_000_000
_BATCH = 60_000
"""So many positions are followed together over all their futures, which keeps the arrays in the processor's cache."""
_MOST_FAILURES = 3e8
_MOST_RENEWALS = 2000

_HAZARD_STEP = 0.2
_LOG_HAZARDS = np.arange(-13, 3.3, _HAZARD_STEP)
"""A successor's life is interpolated between the ages at which ln H takes these values."""
_TABLED_DRAWS = (20, 1000)
_MOST_TABLED_LIVES = 2e6
_VALUE_NODES = 20
_EARLIEST_IN_GAPS = 1.5
"""A part that is not listed waits until it is this near to T, since early failures make a new one seem worth it."""
_PASSES = 4
_USED_UP = 0.003
"""No more jobs are fitted in once less than this share of a limit is left."""
_HELD, _LISTED, _WITHOUT_EVIDENCE = 1e-9, 2.0, 3.0
"""Priorities, beside those from 0 to 1 of the jobs that only pay."""


def usual_futures(positions: int, periods: int) -> int:
    """Return the number of futures to simulate if the user does not say."""
    return int(np.clip(_WORK / (positions * periods), *_FUTURES))


class _Successors:
    """Tables of the new lives and the costs of all the part types. Each row is one draw of one part type."""

    @ignore_float_errors
    def __init__(self, keepings: dict[str, Keeping], futures: int, seed: int) -> None:
        most = int(np.clip(_MOST_TABLED_LIVES / (len(keepings) * len(_LOG_HAZARDS)), *_TABLED_DRAWS))
        self.draws = []
        """The tabled draws of each part type."""
        lives, costs, choices = [], [], []
        for name, keeping in keepings.items():
            chosen = evenly_by(keeping.cost_rates, min(most, futures))
            draws = keeping.part_type.solver.draws.subset(chosen)
            self.draws.append(draws)
            ages = draws.broadcast(draws.lifetime.inverse_cumulative_hazard(np.exp(_LOG_HAZARDS)[:, None]))
            lives.append(np.log(np.clip(ages, 1e-30, 1e30)).T)
            failure = keeping.event_cost("failure", draws) + keeping.mean_extra_by_mode()[chosen]
            costs.append([keeping.event_cost("preventive", draws), failure])
            choices.append(generator_for(name, seed).permutation(np.arange(futures) % len(chosen)))
        self.draw_of = np.transpose(choices)
        """The draw of each part type in each future."""
        self.first_rows = np.cumsum([0, *map(len, lives)])[:-1]
        self._log_lives = np.concatenate(lives).astype(np.float32).ravel()
        self.planned_costs, self.failure_costs = np.hstack(costs)

    def lives(self, rows: Array, generator: np.random.Generator) -> Array:
        """Return a new life for each of these rows."""
        hazards = np.maximum(generator.standard_exponential(len(rows)), math.exp(_LOG_HAZARDS[0]))
        position = (np.log(hazards) - _LOG_HAZARDS[0]) / _HAZARD_STEP
        node = np.minimum(position.astype(np.intp), len(_LOG_HAZARDS) - 2)
        index = rows * len(_LOG_HAZARDS) + node
        below = self._log_lives.take(index)
        return np.exp(below + (position - node) * (self._log_lives.take(index + 1) - below))


class _Priorities:
    """Says which parts must be replaced at a stop, and in what order the others should be, from their ages."""

    def __init__(self, keepings: list[Keeping], types: Array, oldest: Array, sizes: Array) -> None:
        """For each position, ``types`` has its index among the ``keepings`` and ``oldest`` its greatest age."""
        greatest = np.zeros(len(keepings))
        np.maximum.at(greatest, types, oldest)
        tables, columns = [], []
        for keeping, last in zip(keepings, greatest.tolist(), strict=True):
            part_type, gap = keeping.part_type, keeping.gap
            feasible = part_type.solver.feasible
            first = gap / 2 if math.isinf(keeping.age) else keeping.age - _EARLIEST_IN_GAPS * gap
            first = max(first, feasible.low, 0.0)
            is_free = math.isfinite(part_type.interval) and not part_type.is_held and gap > 0 and last > first
            span, values = 1.0, np.zeros(_VALUE_NODES)
            if is_free:
                span = min(last, max(part_type.solver.lives.long, first + gap)) - first
                # The nodes crowd toward the young end, where the value turns positive.
                ages = first + span * np.linspace(0, 1, _VALUE_NODES) ** 2
                rough = Keeping(part_type, gap, keeping.age, ROUGH)
                now, then = rough.until(ages, np.tile([0, gap], (len(ages), 1))).relative_costs.T
                values = (then - now) / gap
            tables.append(values)
            due = part_type.interval if part_type.is_held else math.inf
            held_priority = _WITHOUT_EVIDENCE if part_type.evidence == "none" else _HELD
            columns.append([first, span, gap, feasible.high, due, held_priority])
        self._values = np.ravel(tables)
        self._starts = types * _VALUE_NODES
        self._first, self._span, self._gap, self._high, self._due, self._held_priority = np.transpose(columns)[:, types]
        self._sizes = sizes
        self._greatest = float((np.max(tables, axis=1)[types] * np.maximum(self._gap, 0) / sizes).max())

    def are_forced(self, ages: Array, gaps: Array) -> Array:
        """Return which parts would pass their limit before the next stop, which is ``gaps`` ahead."""
        return ages + gaps > self._high * SLACK

    def of(self, ages: Array, gaps: Array) -> Array:
        """Return the priority of each part, which is above 0 if it should be replaced."""
        # The value was tabled for the mean gap. Another gap has the same value per unit of age at its middle.
        beyond = ages + ((gaps - self._gap) / 2 - self._first)
        position = np.sqrt(np.clip(beyond / self._span, 0, 1 - 1e-9)) * (_VALUE_NODES - 1)
        node = position.astype(np.intp)
        below = self._values.take(self._starts + node)
        values = below + (position - node) * (self._values.take(self._starts + node + 1) - below)
        scale = gaps / self._sizes / self._greatest if self._greatest > 0 else 0.0
        worth = np.maximum(values * scale, 0) * (beyond >= 0)
        return np.where(ages + gaps / 2 >= self._due, self._held_priority, worth / (1 + worth))


def _within(priorities: Array, uses: Array, room: Array) -> Array:
    """Return the jobs that are done, in order of priority, while each fits the ``room`` (resource × future)."""
    is_wanted = priorities > 0
    if np.all(uses @ is_wanted.T <= room):
        return is_wanted
    order = np.argsort(-priorities.astype(np.float32), axis=1)[:, : is_wanted.sum(axis=1).max()]
    is_open = np.take_along_axis(is_wanted, order, axis=1)
    is_done = np.zeros_like(is_open)
    binding = np.isfinite(room[:, 0])
    ordered = uses[binding].take(order, axis=1)
    room = room[binding, :, None]
    next_to_nothing = _USED_UP * room.mean(axis=1)
    for _ in range(_PASSES):  # each pass skips the jobs that no longer fit, and takes the rest until one does not
        is_open &= (ordered <= room).all(axis=0)
        taken = is_open & (np.cumsum(ordered * is_open, axis=2) <= room).all(axis=0)
        room = room - (ordered * taken).sum(axis=2, keepdims=True)
        is_done |= taken
        is_open &= ~taken
        if np.any(room.mean(axis=1) <= next_to_nothing):
            break
    chosen = np.zeros_like(is_wanted)
    np.put_along_axis(chosen, order, is_done, axis=1)
    return chosen


class _Batch:
    """Some futures, which are followed together."""

    def __init__(self, successors: _Successors, rows: Array, ages: Array, lives: Array, seed: list[int]) -> None:
        self._successors = successors
        self._rows = rows
        self._generator = np.random.default_rng(seed)
        self.installed = np.tile(-ages, (len(rows), 1))
        self._fails_at = lives - ages
        self.is_original = np.ones(rows.shape, bool)

    def _renew(self, cells: Array, clocks: Array) -> None:
        """Put new parts in these cells, which are indices into the flat arrays."""
        self.installed.put(cells, clocks)
        self._fails_at.put(cells, clocks + self._successors.lives(self._rows.take(cells), self._generator))
        self.is_original.put(cells, False)

    def replace(self, chosen: Array, clocks: Array) -> Array:
        """Replace the ``chosen`` parts, and return what that costs in each future."""
        cells = np.flatnonzero(chosen)
        futures, positions = np.divmod(cells, len(clocks))
        self._renew(cells, clocks[positions])
        return np.bincount(futures, self._successors.planned_costs[self._rows.take(cells)], len(chosen))

    def run_until(self, clocks: Array, breakdown_shares: Array) -> Array:
        """Replace each part that fails before its clock shows this, and return the failures and their cost."""
        totals = np.zeros((2, len(self._rows)))
        cells = np.flatnonzero(self._fails_at < clocks)
        while len(cells):
            futures, positions = np.divmod(cells, len(clocks))
            is_a_breakdown = self._generator.random(len(cells)) < breakdown_shares[positions]
            totals[0] += np.bincount(futures, is_a_breakdown, len(self._rows))
            totals[1] += np.bincount(futures, self._successors.failure_costs[self._rows.take(cells)], len(self._rows))
            self._renew(cells, self._fails_at.take(cells))
            cells = cells[self._fails_at.take(cells) < clocks[positions]]
        return totals


class Futures(NamedTuple):
    """Each of the ``OUTCOMES`` as future × period, and what else the simulation shows."""

    outcomes: dict[str, Array]
    share_failed_before: float
    """The share of the parts that fail between the date of their ages and the first stop."""


def _check_workload(keepings: list[Keeping], types: Array, horizons: Array, futures: int) -> None:
    renewals = horizons / np.array([keeping.part_type.solver.lives.typical for keeping in keepings])[types]
    if renewals.max() > _MOST_RENEWALS or renewals.sum() * futures > _MOST_FAILURES:
        raise InputError(
            f"Some parts would fail about {renewals.max():,.0f} times before the last stop, which is too many to "
            "simulate. Check the unit of the stops and of the ages, or give fewer stops or simulations."
        )


@ignore_float_errors
def _first_lives(successors: _Successors, futures: slice, types: Array, ages: Array, seed: int) -> Array:
    """Return the age at which each part now in service fails, given that it has come this far."""
    generator = np.random.default_rng([seed, futures.start, 0])
    draw_of = successors.draw_of[futures]
    lives = np.empty((len(ages), len(draw_of)))
    for index, positions in pd.Series(types).groupby(types).indices.items():
        lifetime = successors.draws[index].subset(draw_of[:, index]).lifetime
        for rows in blocks(len(positions), len(draw_of)):
            hazards = generator.standard_exponential((len(positions[rows]), len(draw_of)))
            hazards += lifetime.cumulative_hazard(ages[positions[rows], None])
            lives[positions[rows]] = lifetime.inverse_cumulative_hazard(hazards)
    return np.fmax(lives.T, ages, order="C")


def _batches(successors: _Successors, types: Array, ages: Array, seed: int) -> Iterator[_Batch]:
    """Yield all the futures, a few at a time."""
    for many in blocks(len(successors.draw_of), len(ages), _FIRST_LIVES_AT_ONCE):
        lives = _first_lives(successors, many, types, ages, seed)
        rows = successors.first_rows + successors.draw_of[many]
        for few in blocks(len(lives), len(ages), _BATCH):
            of_positions = rows[few].take(types, axis=1)
            yield _Batch(successors, of_positions, ages, lives[few], [seed, many.start + few.start, 1])


def simulate(
    units: pd.DataFrame, options: Options, listed: Array, times: Array, limits: Limits, futures: int, seed: int
) -> Futures:
    """Return the futures of the ``units``, each of which is ``listed`` for one of its options."""
    keepings = list(options.keepings.values())
    types = pd.Index(list(options.keepings)).get_indexer(units["part"])
    ages = units["age"].to_numpy()
    clocks = np.outer(times, units["pace"])
    _check_workload(keepings, types, clocks[-1], futures)
    successors = _Successors(options.keepings, futures, seed)
    priorities = _Priorities(keepings, types, ages + clocks[-2], options.sizes)
    breakdown_shares = np.array([keeping.part_type.breakdown_share for keeping in keepings])[types]
    batches = []
    failed_before = 0
    for batch in _batches(successors, types, ages, seed):
        batch.run_until(clocks[0], breakdown_shares)
        failed_before += int(np.sum(~batch.is_original))
        periods = []
        for stop, (now, then) in enumerate(pairwise(clocks)):
            chosen = batch.is_original & (listed == stop)
            if stop:
                reached = now - batch.installed
                is_forced = priorities.are_forced(reached, then - now)
                ranks = np.maximum(priorities.of(reached, then - now), _LISTED * chosen) * ~is_forced
                room = np.array(limits)[:, stop, None] * SLACK - options.uses @ is_forced.T
                chosen = is_forced | _within(ranks, options.uses, np.maximum(room, 0))
            planned_cost = batch.replace(chosen, now)
            failures, failure_cost = batch.run_until(then, breakdown_shares)
            periods.append([chosen.sum(axis=1), chosen @ options.uses[0], failures, planned_cost + failure_cost])
        batches.append(np.transpose(periods, (1, 2, 0)))
    outcomes = np.concatenate(batches, axis=1)
    return Futures(dict(zip(OUTCOMES, outcomes, strict=True)), failed_before / (futures * len(units)))
