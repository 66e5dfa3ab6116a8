"""Sentences about the plan for a whole plant."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

from decimaint.core.result import Json
from decimaint.core.words import counted, duration, percent
from decimaint.fleet.stock import USUAL_SERVICE_LEVEL
from decimaint.inference.priors import FORMS
from decimaint.records.options import how_read, what_was_assumed, what_was_taken
from decimaint.records.order_doubts import place_in_words

if TYPE_CHECKING:
    from decimaint.fleet.result import FleetPlan

_ERRORS_SHOWN = 3
_NAMES_SHOWN = 5


def _tasks(rows: list[Json]) -> list[str]:
    timed = Counter(row["policy"] for row in rows if (row.get("opportunity_age") or row["interval"]) < math.inf)
    never = len(rows) - timed.total()
    tested = timed.pop("proof_test", 0)
    inspected = timed.pop("inspection", 0)
    others = "".join(f"{verb} {count:,}, " for verb, count in (("test", tested), ("inspect", inspected)) if count)
    lines = [f"Replace {counted(timed.total(), 'part type')} preventively, {others}and run {never:,} to failure."]
    if stocks := [row["stock"] for row in rows if "stock" in row]:
        lines.append(
            f"Hold {counted(sum(stocks), 'spare')} for the {counted(len(stocks), 'part type')} with a lead time. Where "
            f"the costs give no shortage cost or service level, the stock meets {USUAL_SERVICE_LEVEL:.0%} of demands."
        )
    return lines


def saving_sentences(plan: FleetPlan, with_range: bool = True) -> list[str]:
    """What to do, what it saves, and how sure that is."""
    if not (rows := plan.planned):
        return ["No part type could be planned."]
    current = any(math.isfinite(row["current_interval"]) or row["policy"] == "spares" for row in rows)
    baseline = "today's practice" if current else "running to failure"
    one_of_each = plan.due is None and all(row["units_in_service"] == 1 for row in rows)
    units = ", for one unit of each" if one_of_each else ""
    if not math.isfinite(plan.saving):
        return [*_tasks(rows), f"Against {baseline}, that avoids costs that would grow without limit{units}."]
    verb = "saves" if plan.saving >= 0 else "costs a further"
    lines = [*_tasks(rows), f"Against {baseline}, that {verb} {plan.money.rate_both_ways(abs(plan.saving))}{units}."]
    if plan.saving:
        spread = f" With 90% probability the true saving is {plan.money.span(*plan.saving_range)}."
        lines.append(f"That is {percent(abs(plan.saving_share))} of today's cost.{spread * with_range}")
        on_priors = plan.saving - plan.saving_by_evidence["records"]
        rest = f"Of the saving, {plan.money.per_period(on_priors)} rests on priors, and the rest"
        lines.append(
            f"{rest if abs(on_priors) > 1e-9 * abs(plan.saving) else 'All of the saving rests'} on each part type's "
            f"own records."
        )
    return lines


def changes_sentence(plan: FleetPlan) -> list[str]:
    if not (rows := plan.leading_changes):
        return []
    if math.isinf(plan.saving):
        return ["These changes come first:"]
    share = sum(row["saving"] for row in rows) / sum(max(row["saving"], 0) for row in plan.planned)
    verb = "gives" if len(rows) == 1 else "give"
    return [f"{counted(len(rows), 'change')} {verb} {percent(share)} of the saving:"]


def evidence_sentences(plan: FleetPlan) -> list[str]:
    lines = []
    if unfailed := sum(row["evidence"] == "none" for row in plan.planned):
        lines.append(f"For {counted(unfailed, 'part type')} with no failures, no new or shorter interval is proposed.")
    if parts := list(plan.more_records)[:_NAMES_SHOWN]:
        lines.append(f"More records would pay most for {', '.join(f'{part!r:.60}' for part in parts)}.")
    return lines


def due_sentences(plan: FleetPlan) -> list[str]:
    if plan.due is None or plan.due.empty:
        return []
    overdue = plan.due["overdue"]
    words = f"Overdue now: {overdue.sum():,} of the {counted(len(overdue), 'part')} in service that have an interval."
    if overdue.all():
        return [words]
    first = plan.due[~overdue].iloc[0]
    wait = duration(first["due_in"], plan.time_unit, 2)
    return [f"{words} Next is {first['part']!r:.60} at {place_in_words(first)}, in {wait}."]


def prior_sentences(plan: FleetPlan) -> list[str]:
    given = [f"{name} {prior}" for name, prior in plan.priors.items()]
    learned = [f"{plan.learned_prior.parameter} learned from the plant"] if plan.learned_prior else []
    priors = "; ".join([*given, *learned]) or "the defaults"
    return [
        f"Each part type has its own {plan.family.capitalize()} lifetime. Priors: {priors}.",
        *(() if plan.family in FORMS else ["That family has no shape to learn from the plant."]),
    ]


def _errors(plan: FleetPlan) -> list[str]:
    errors = list(plan.errors.items())[:_ERRORS_SHOWN]
    return [f"No advice for {part!r:.60}: {error.splitlines()[0]}" for part, error in errors]


def _findings(plan: FleetPlan) -> list[str]:
    return [
        *due_sentences(plan),
        *(plan.learned_prior.sentences() if plan.learned_prior else ()),
        *evidence_sentences(plan),
        *_errors(plan),
        *plan.money.assumption(),
    ]


def _saves(plan: FleetPlan, row: Json) -> str:
    return (
        f"Saves {plan.money.rate(row['saving'])}."
        if math.isfinite(row["saving"])
        else "Its cost would grow without limit."
    )


def plan_sentences(plan: FleetPlan, details: bool) -> list[str]:
    changes = [f"  {row['part']!r:.60}: {row['advice']} {_saves(plan, row)}" for row in plan.leading_changes]
    return [
        *saving_sentences(plan),
        *(plan.backtest.sentences() if plan.backtest else ()),
        *changes_sentence(plan),
        *changes,
        *_findings(plan),
        *what_was_taken(plan.sources),
        *(prior_sentences(plan) if details else ()),
        *(how_read(plan.sources) if details else what_was_assumed(plan.sources)),
    ]


def summary_rows(plan: FleetPlan) -> list[list[object]]:
    """For a workbook: what the report opens with."""
    opening = [*saving_sentences(plan), *(plan.backtest.sentences() if plan.backtest else ()), *changes_sentence(plan)]
    closing = [*_findings(plan), *(f"Warning: {warning}" for warning in plan.warnings)]
    return [
        ["Summary", plan.money.heading("Saving")],
        *([sentence, None] for sentence in opening),
        *([f"{row['part']}: {row['advice']}", row["saving"] * plan.money.factor] for row in plan.leading_changes),
        *([sentence, None] for sentence in closing),
    ]
