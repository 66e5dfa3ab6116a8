"""What a schedule needs to know of each part type, from a plant's plan or from single decisions.

A schedule moves a replacement to the stop where it pays best, but does not overrule the advice. So a part type that is
to run to failure is never listed. One whose interval does not rest on its costs is *held* to that interval.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from decimaint.core.errors import InputError
from decimaint.core.money import LONGEST_CURRENCY, Money
from decimaint.core.units import same_unit
from decimaint.decisions.criteria import COST_RATE
from decimaint.decisions.decision import Decision
from decimaint.decisions.draws import Draws, joint_draws
from decimaint.decisions.problem import Problem
from decimaint.fleet.figures.solving import Precision, lifetime_in_plan, precision_of_plan
from decimaint.fleet.result import FleetPlan
from decimaint.policies.age import AgeReplacement
from decimaint.records.parsing.contents import cell_text
from decimaint.records.parsing.currencies import is_same_currency
from decimaint.renewal.decision import IntervalDecision
from decimaint.renewal.solvers.interval import IntervalSolver


@dataclass(frozen=True)
class PartType:
    """A part type under age replacement, with the advice for it."""

    solver: IntervalSolver
    """Its policy and draws. The stops take the place of any list of allowed intervals."""
    interval: float
    evidence: str
    is_held: bool
    oldest: float | None
    """The greatest age on record."""
    warnings: Sequence[str]
    preventive_hours: float = math.nan
    breakdown_share: float = 1.0
    """The share of its unplanned renewals that are failures, and not parts that were caught on condition."""


class Advised(NamedTuple):
    """The part types that can be scheduled, why each of the others cannot, and what goes with them all."""

    part_types: dict[str, PartType]
    left_out: dict[str, str]
    money: Money
    warnings: list[str]


def _obstacle(problem: Problem[Decision]) -> str:
    """Return why a part type with this problem cannot be scheduled, if it cannot."""
    # A policy with another cycle would be followed wrongly.
    if not isinstance(problem, AgeReplacement) or type(problem).cycle is not AgeReplacement.cycle:
        return f"its policy is {problem.title}, and not replacement at an age"
    if not problem.has_costs or problem.aim.unit != COST_RATE.unit:
        return "it is not decided by its cost"
    return ""


def _solver(policy: Problem[Decision], draws: Draws) -> IntervalSolver:
    assert isinstance(policy, AgeReplacement)
    return IntervalSolver(replace(policy, allowed_intervals=None), draws)


def from_plan(plan: FleetPlan) -> Advised:
    """Return the plan's part types, on the draws that their rows rest on."""
    precision = precision_of_plan(list(plan.inputs.values()))
    part_types = {}
    left_out = {name: f"it has no advice ({error.splitlines()[0]})" for name, error in plan.errors.items()}
    for row in plan.planned:
        costs = plan.inputs[row["part"]].costs
        if costs.only_stock:
            left_out[row["part"]] = "only its stock is decided"
        elif costs.stop_group:
            left_out[row["part"]] = "it is replaced at the stops of its stop_group"
        elif obstacle := _obstacle(costs.problem):
            left_out[row["part"]] = obstacle
        else:
            part_types[row["part"]] = _from_row(plan, row, precision)
    money = plan.money
    # A budget is held against the costs as they were read, whatever the plan was asked to show.
    if plan.amounts_in and not is_same_currency(plan.amounts_in, money.currency or ""):
        money = replace(money, currency=plan.amounts_in[:LONGEST_CURRENCY])
    return Advised(part_types, left_out, money, list(plan.warnings))


def _from_row(plan: FleetPlan, row: Mapping[str, Any], precision: Precision) -> PartType:
    part = plan.inputs[row["part"]]
    policy = part.circumstances.priced(part.costs.policy)
    draws = joint_draws(lifetime_in_plan(part, precision), policy.inputs(), {}, plan.seed, plan.time_unit)
    is_near_best = row["near_best_low"] <= row["interval"] <= row["near_best_high"]
    keeps_planned_work = row["saving"] <= 0 and math.isfinite(row["current_interval"])
    return PartType(
        solver=_solver(policy, draws),
        interval=row["interval"],
        evidence=row["evidence"],
        is_held=row["evidence"] == "none" or (keeps_planned_work and not is_near_best),
        oldest=part.records.oldest,
        warnings=row["warnings"],
        preventive_hours=math.nan if part.costs.preventive_hours is None else part.costs.preventive_hours,
        breakdown_share=1 - part.circumstances.caught_share,
    )


def from_decisions(decisions: Mapping[Any, Decision]) -> Advised:
    """Return a part type for each decision. They must agree on the unit of time and on the currency."""
    part_types = {}
    for key, decision in decisions.items():
        name = cell_text(key)
        if not isinstance(decision, Decision):
            raise InputError(f"{name!r:.60} is mapped to {decision!r:.60}. Give the result of decide.")
        if obstacle := _obstacle(decision.problem):
            raise InputError(
                f"{name!r:.60} cannot be scheduled: {obstacle}. Decide it with AgeReplacement and its two costs, or "
                "use Grouping for work on a fixed calendar."
            )
        assert isinstance(decision, IntervalDecision)
        part_types[name] = _from_decision(decision)
    return Advised(part_types, {}, _common_money([decision.money for decision in decisions.values()]), [])


def _from_decision(decision: IntervalDecision) -> PartType:
    solver = _solver(decision.problem, decision.draws)
    interval = decision.choice["interval"]
    is_held, warnings = False, decision.warnings
    if decision.evidence == "none":
        today = (decision.current_choice or decision.never)["interval"]
        interval, is_held = min(today, solver.feasible.high), True
        warnings = []  # they are about the decision's own choice, which is not followed
    elif decision.current_choice == decision.choice:
        low, high = decision.solver.near_best(decision.solver.best())
        is_held = not low <= interval <= high
    oldest = decision.posterior.evidence.get("oldest") if decision.posterior else None
    return PartType(solver, interval, decision.evidence, is_held, oldest, warnings)


def _common_money(monies: list[Money]) -> Money:
    units = [money.time_unit for money in monies if money.time_unit]
    if other := [unit for unit in units if not same_unit(unit, units[0])]:
        raise InputError(f"The decisions are in both {units[0]!r} and {other[0]!r}. Use one time unit throughout.")
    currencies = [money.currency for money in monies if money.currency]
    if other := [currency for currency in currencies if not is_same_currency(currency, currencies[0])]:
        raise InputError(f"The decisions are in both {currencies[0]} and {other[0]}. Convert the costs to one of them.")
    usages = {money.usage_per_year for money in monies}
    if len(usages) > 1:
        raise InputError("The decisions differ in usage_per_year. Leave it out, and give it as a column of the units.")
    by_meter = any(money.by_meter for money in monies)
    return Money(next(iter(units), None), next(iter(currencies), None), usages.pop(), by_meter)
