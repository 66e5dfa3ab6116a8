"""Plans without the held-out lives, and keeps of each row only its *promise*: the choice, and what it should save."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from decimaint.decisions.problem import Choice
from decimaint.fleet.advice import Advice
from decimaint.fleet.advising import for_each_advice
from decimaint.fleet.backtest.holding_out import Split
from decimaint.fleet.execution.workers import Workers
from decimaint.fleet.figures.part import Part, in_batches
from decimaint.fleet.figures.solving import FOR_A_BACKTEST, Solution, solve_batch
from decimaint.fleet.inputs.plant import Plant
from decimaint.fleet.learning import Thoroughness, learn_from, parts_to_plan

_LEARNING = Thoroughness(most_teachers=300, replicates=0)
"""A promise has no range, so it needs no doubt about what was learned."""


class Promise(NamedTuple):
    """What a plan advises for one part type, with money per unit of time for one unit."""

    choice: Choice | None
    """None where it keeps today's practice."""
    saving: float
    baseline: float


def promises_by_group(split: Split, names: Sequence[str], workers: Workers) -> dict[str, list[Promise]]:
    """Return the promise for each held-out group, of those of the named part types that every plan could plan."""
    plans = [_plan(known, names, workers) for known in split.planning]
    if split.cut:
        plans *= split.groups  # one plan, from before the cut, serves them all
    promises = {}
    for name in names:
        if all(name in plan for plan in plans):
            promises[name] = [plan[name] for plan in plans]
    return promises


def _plan(known: Plant, names: Sequence[str], workers: Workers) -> dict[str, Promise]:
    """Learn from all that is ``known``, and plan the part types with these names."""
    lessons = learn_from(known, workers, _LEARNING)
    costs = {name: known.costs[name] for name in names if name in known.costs}
    batches = in_batches(parts_to_plan(replace(known, costs=costs), lessons))
    promises: dict[str, Promise] = {}
    for of_batch in workers.map_batches(_plan_batch, batches, "Planning without the held-out lives"):
        promises |= of_batch
    return promises


def _plan_batch(parts: Sequence[Part]) -> dict[str, Promise]:
    outcomes = solve_batch(parts, partial(for_each_advice, finish=_promises), FOR_A_BACKTEST)
    return {part.name: outcome for part, outcome in zip(parts, outcomes, strict=True) if isinstance(outcome, Promise)}


def _promises(solution: Solution, advised: Sequence[Advice]) -> list[Promise]:
    stack = solution.stack
    costs = stack.mean(stack.cost_rates([advice.choice for advice in advised])).tolist()
    baselines = stack.mean(stack.cost_rates(solution.todays)).tolist()
    promises = []
    for advice, cost, baseline in zip(advised, costs, baselines, strict=True):
        choice = None if advice.keeps_today else advice.choice
        saving = baseline - cost if advice.counts_a_saving else 0.0
        promises.append(Promise(choice, saving, baseline))
    return promises
