"""Sentences about the plan for a whole plant."""

import math

from decimaint.core.result import sentences
from decimaint.core.units import singular
from decimaint.core.words import counted, duration, number, percent
from decimaint.fleet.backtest import FEWEST_LIVES, Backtest
from decimaint.fleet.result import FleetPlan
from decimaint.inference.priors import FORMS
from decimaint.records.order_doubts import place_in_words
from decimaint.records.work_orders import WorkOrders
from decimaint.reporting.fits import how_read, what_was_taken

_ERRORS_SHOWN = 3
_NAMES_SHOWN = 5


def _advice(plan: FleetPlan) -> list[str]:
    if not (rows := plan._planned):
        return ["No part type could be planned."]
    never = sum(math.isinf(row.get("opportunity_age", row["interval"])) for row in rows)
    current = any(math.isfinite(row["current_interval"]) for row in rows)
    baseline = "today's practice" if current else "running to failure"
    units = (
        "" if plan.due is not None or any(row["units_in_service"] != 1 for row in rows) else ", for one unit of each"
    )
    verb = "saves" if plan.saving >= 0 else "costs a further"
    amount = (
        f"{verb} {number(abs(plan.saving))} per {singular(plan.time_unit)}"
        if math.isfinite(plan.saving)
        else "avoids costs that would grow without limit"
    )
    return [
        f"Replace {counted(len(rows) - never, 'part type')} preventively, and run {never:,} to failure.",
        f"Against {baseline}, that {amount}{units}.",
        *_certainty(plan),
        *_due(plan),
    ]


def _certainty(plan: FleetPlan) -> list[str]:
    lines = []
    if plan.saving and math.isfinite(plan.saving):
        low, high = plan.saving_range
        by_evidence = plan.saving_by_evidence
        lines += [
            f"That is {percent(abs(plan.saving_share))} of today's cost. With 90% probability the true saving is from "
            f"{number(low)} to {number(high)}.",
            f"Of the saving, {number(by_evidence['records'])} rests on each part type's own records, and "
            f"{number(by_evidence['prior'] + by_evidence['none'])} on priors.",
        ]
    if unfailed := sum(row["evidence"] == "none" for row in plan._planned):
        lines.append(f"For {counted(unfailed, 'part type')} with no failures, no new or shorter interval is proposed.")
    if parts := list(plan.more_records)[:_NAMES_SHOWN]:
        lines.append(f"More records would pay most for {', '.join(f'{part!r:.60}' for part in parts)}.")
    return lines


def _due(plan: FleetPlan) -> list[str]:
    if plan.due is None or plan.due.empty:
        return []
    overdue = plan.due["overdue"]
    words = f"Overdue now: {overdue.sum():,} of the {counted(len(overdue), 'part')} in service that have an interval."
    if overdue.all():
        return [words]
    first = plan.due[~overdue].iloc[0]
    wait = duration(first["due_in"], plan.time_unit, 2)
    return [f"{words} Next is {first['part']!r:.60} at {place_in_words(first)}, in {wait}."]


@sentences.register
def _work_orders(orders: WorkOrders) -> list[str]:
    counts = orders.counts
    lives = orders.lives
    left_out = [f"the stretch before the first order at {counted(counts['unknown_starts'], 'position')}"]
    left_out += [f"{counts['zero_age']:,} of age 0"] if counts["zero_age"] else []
    return [
        f"{len(lives):,} lives of {counted(lives['part'].nunique(), 'part type')}, with "
        f"{counted(lives['event'].sum(), 'failure')} in {duration(lives['time'].sum(), orders.time_unit, 7)}. "
        f"In service on {orders.as_of}: {len(orders.in_service):,}.",
        f"Left out of the lives: {', and '.join(left_out)}.",
        *what_was_taken([orders.source, *orders.sources[1:]]),
    ]


def _priors(plan: FleetPlan) -> list[str]:
    given = [f"{name} {prior}" for name, prior in plan.priors.items()]
    learned = [f"{plan.learned_prior.parameter} learned from the plant"] if plan.learned_prior else []
    priors = "; ".join([*given, *learned]) or "the defaults"
    return [
        *(sentences(plan.learned_prior) if plan.learned_prior else ()),
        f"Each part type has its own {plan.family.capitalize()} lifetime. Priors: {priors}.",
        *(() if plan.family in FORMS else ["That family has no shape to learn from the plant."]),
    ]


def _signed(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:.1f}%"


@sentences.register
def _backtest(backtest: Backtest) -> list[str]:
    low, high = backtest.interval
    basis = f"on the records before {backtest.cut}" if backtest.cut else f"without each of {backtest.folds} folds"
    outcome = f"saved {_signed(backtest.realised)}" if backtest.realised >= 0 else f"lost {_signed(-backtest.realised)}"
    untested = (
        f"; {backtest.untested:,} could not be, for lack of {FEWEST_LIVES} held-out lives or of a plan"
        if backtest.untested
        else ""
    )
    return [
        f"Backtest: planned {basis}, the plan promised {_signed(backtest.promised)} and on the held-out lives "
        f"{outcome} (90% interval for the saving: {_signed(low)} to {_signed(high)}).",
        f"Part types tested: {backtest.tested:,}{untested}.",
    ]


@sentences.register
def _plan(plan: FleetPlan) -> list[str]:
    errors = list(plan.errors.items())[:_ERRORS_SHOWN]
    return [
        *_advice(plan),
        *(sentences(plan.backtest) if plan.backtest else ()),
        *(f"No advice for {part!r:.60}: {error.splitlines()[0]}" for part, error in errors),
        *what_was_taken(plan.sources),
        *_priors(plan),
        *how_read(plan.sources),
    ]
