"""Takes part types from their fits to their rows, in batches on the workers, and repeats that for one on request."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from decimaint.core.money import Money
from decimaint.core.result import Json
from decimaint.decisions.decision import Decision
from decimaint.fleet.advice import Advice
from decimaint.fleet.advising import for_each_advice
from decimaint.fleet.execution.workers import Workers
from decimaint.fleet.figures.part import Part, in_batches, outcome_or_error
from decimaint.fleet.figures.row import PlannedPart, planned_parts
from decimaint.fleet.figures.savings import SavingDraws
from decimaint.fleet.figures.solving import Judgement, Precision, Solution, SolvedAlone, precision_of_plan, solve_batch
from decimaint.fleet.figures.stop_groups import plan_stop_group
from decimaint.fleet.figures.without_policy import decide_without_a_policy, plan_without_a_policy


def plan_parts(parts: Sequence[Part], workers: Workers) -> tuple[list[Json], SavingDraws]:
    """Return a row for each part type, and draws of their total saving."""
    groups = defaultdict(list)
    for part in parts:
        groups[_stop_group(part)].append(part)
    batches = in_batches(groups.pop("", []))
    batches = [*groups.values(), *batches]  # the longest work starts first
    plan_batch = partial(_plan_batch, precision=precision_of_plan(parts))
    rows, savings = [], []
    for batch_rows, batch_savings in workers.map_batches(plan_batch, batches, "Planning part types"):
        rows += batch_rows
        savings.append(batch_savings)
    return rows, SavingDraws.total(savings)


def _stop_group(part: Part) -> str:
    """Return the group whose stops the part type shares, in any letter case. With no units it needs no stop."""
    return part.costs.stop_group.casefold() if part.costs.units_in_service else ""


def _plan_batch(parts: Sequence[Part], precision: Precision) -> tuple[list[Json], SavingDraws]:
    """Return the same for one batch or one stop group. A worker runs this, and sends back only the draws' sum."""
    if _stop_group(parts[0]):
        return _rows_and_savings(parts, plan_stop_group(parts))
    with_policy = [part for part in parts if part.costs.has_a_policy]
    others = [part for part in parts if not part.costs.has_a_policy]
    outcomes = solve_batch(with_policy, partial(for_each_advice, finish=planned_parts), precision)
    outcomes += [outcome_or_error(plan_without_a_policy, part) for part in others]
    return _rows_and_savings(with_policy + others, outcomes)


def _rows_and_savings(parts: Sequence[Part], outcomes: Sequence[PlannedPart | str]) -> tuple[list[Json], SavingDraws]:
    rows, savings = [], []
    for part, outcome in zip(parts, outcomes, strict=True):
        if isinstance(outcome, str):
            rows.append({"part": part.name, "error": outcome})
            continue
        rows.append(outcome.row)
        if outcome.savings:
            savings.append(outcome.savings)
    return rows, SavingDraws.total(savings)


def decision_behind(part: Part, row: Json, money: Money) -> Decision:
    """Decide again on all the draws, with the choice of the ``row``."""

    def as_in_the_row(solution: Solution, advised: Sequence[Advice]) -> list[Decision]:
        assert isinstance(solution, SolvedAlone)
        (today,), (advice,) = solution.todays, advised
        choice = {name: row[name] for name in today}
        if choice == today and not row["saving"]:
            choice = today  # which, unlike an equal dict, is priced with its lateness
        decision = solution.decision(choice)
        decision.warnings[:] = advice.relevant_warnings(Judgement(decision.evidence_check, decision.warnings))
        return [decision]

    if part.costs.has_a_policy:
        (decision,) = for_each_advice(SolvedAlone(part), as_in_the_row)
    else:
        decision = decide_without_a_policy(part)
    request = decision.request._replace(
        currency=money.currency, usage_per_year=money.usage_per_year, by_meter=money.by_meter
    )
    return replace(decision, request=request)
