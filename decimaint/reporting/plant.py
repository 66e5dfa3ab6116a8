"""The report of a plant's plan is put together here, as the values that the template plant.html shows."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.text import first_few, shortened
from decimaint.core.words import duration, number, percent
from decimaint.fleet import words
from decimaint.fleet.figures.row import DOUBTFUL_ORDERS, PAST_THE_RECORDS, PRIORS
from decimaint.fleet.result import FleetPlan, machines_of
from decimaint.fleet.totals import own_warnings
from decimaint.inference.posterior.life_figures import age_in_words, b10_in_words
from decimaint.inference.posterior.of_units import answer_sentences
from decimaint.records.table.options import how_read, what_was_taken
from decimaint.reporting.inputs import stated_inputs
from decimaint.reporting.page import image
from decimaint.reporting.plots.analyses import plot_decision
from decimaint.reporting.plots.plants import plot_learned_prior, plot_plan

_MOST_LISTED = 15
_MOST_CURVES = 6
_TEXT_BUDGET = 1_400_000
"""Characters for all the rows' warnings and errors, which keeps a large plant's page small."""
_SHORTEST_NOTE = 40
_LONGEST_NAME = 60
_REASONS_SET_APART = {
    PRIORS: "Changed on the strength of the prior, more than of their own records",
    PAST_THE_RECORDS: "Changed on what is expected at ages past their oldest record",
    DOUBTFUL_ORDERS: "Changed on orders that come with a warning",
}


class _Cell(NamedTuple):
    text: str
    order: float | None = None
    """What it sorts by, where that is not its text."""


class _Row(NamedTuple):
    """A part type in the table of all: its cells, its costs and limits, its warnings or error, and its life."""

    cells: list[_Cell]
    given: str
    note_kind: str
    note: str
    life: str = ""


def _figure(value: float | None, text: str = "") -> _Cell:
    if value is None:
        return _Cell("")
    order = min(value, 1e300)  # the page's script cannot read "inf"
    return _Cell(text or number(value), float(f"{order:.6g}"))


def _chance(row: Json) -> str:
    chance = words.chance_it_pays(row)
    return "" if chance is None else percent(chance)


def _costs_and_limits(plan: FleetPlan, part: str) -> str:
    costs = plan.inputs[part].costs
    stated = [] if costs.only_stock else list(stated_inputs(costs.problem, plan.money))
    if costs.stock:
        stated += [(name, value) for name, value in stated_inputs(costs.stock.spares, plan.money) if name != "units"]
    today = plan.inputs[part].circumstances.today
    if math.isfinite(today.interval):
        name = "today's interval, from the orders," if today.source == "orders" else "today's interval"
        figures = 6 if today.source == "costs" else 3
        stated.append((name, duration(today.interval, plan.time_unit, figures)))
    return "; ".join(f"{name} {value}" for name, value in stated)


def _life(plan: FleetPlan, row: Json) -> str:
    if not row["life"]:
        return ""
    b10, mean = b10_in_words(row["life"], plan.time_unit), age_in_words(row["life"]["mean"], plan.time_unit)
    return f"B10 life {b10}; mean life {mean}."


def _longest_note(notes: list[str]) -> int:
    """Return a length to cut the notes to, so that together they keep to the budget."""
    longest = max(map(len, notes), default=0)
    while sum(min(len(note), longest) for note in notes) > _TEXT_BUDGET and longest > _SHORTEST_NOTE:
        longest = longest * 3 // 4
    return longest


def _figures(plan: FleetPlan, row: Json, counts: Iterable[str]) -> list[_Cell]:
    """Return the cells that follow a part type's advice. ``counts`` are the keys of the last few."""
    return [
        _figure(row["saving"] * plan.money.factor),
        _figure(row["saving_share"], percent(row["saving_share"])),
        _figure(words.chance_it_pays(row), _chance(row)),
        _Cell(words.rests_on(row)),
        *(_figure(row.get(key), f"{row.get(key, 0):,}") for key in counts),
    ]


def _table(plan: FleetPlan) -> Json:
    """Return the table of all part types."""
    counts = {"failures": "Failures", "units_in_service": "Units"}
    if any("stock" in row for row in plan.rows):
        counts["stock"] = "Stock"
    figure_headings = [plan.money.heading("Saving"), "Share saved", "Chance it pays", "Rests on", *counts.values()]
    own = own_warnings(plan)
    notes = [row.get("error") or " ".join(own[row["part"]]) for row in plan.rows]
    longest = _longest_note(notes)
    rows = []
    for row, note in zip(plan.rows, notes, strict=True):
        cells = [_Cell(row["part"]), _Cell(row.get("advice", "No advice."))]
        note = shortened(note, longest)
        if "error" in row:
            rows.append(_Row(cells + [_Cell("")] * len(figure_headings), "", "Error", note))
        else:
            given = _costs_and_limits(plan, row["part"])
            rows.append(_Row(cells + _figures(plan, row, counts), given, "Warning", note, _life(plan, row)))
    is_cut = any(len(note) > longest for note in notes)
    return {"headings": ["Part type", "Advice", *figure_headings], "rows": rows, "is_cut": is_cut}


def _change(plan: FleetPlan, row: Json) -> list[str]:
    return [row["part"], row["advice"], plan.money.rate(row["saving"]), _chance(row), words.rests_on(row)]


def _overdue(plan: FleetPlan) -> list[list[str]]:
    if plan.due is None:
        return []
    rows = []
    for _, row in plan.due[plan.due["overdue"]].head(_MOST_LISTED).iterrows():
        where = " ".join(str(row[name]) for name in ("unit", "position") if name in row)
        ages = [duration(age, plan.time_unit) for age in (row["age"], row["interval"], -row["due_in"])]
        rows.append([row["part"], where, *ages])
    return rows


def _little_evidence(plan: FleetPlan) -> list[str]:
    """Return sentences that name the part types whose advice has little support in their own records."""
    changed = [row for row in plan.planned if row["evidence"] == "prior" and row["saving"]]
    groups = {}
    for reason, title in _REASONS_SET_APART.items():
        groups[title] = [row for row in changed if row["set_apart"] == reason]
    groups["With no failure on record"] = [row for row in plan.planned if row["evidence"] == "none"]
    sentences = list(words.evidence_sentences(plan))
    for title, rows in groups.items():
        if names := [shortened(row["part"], _LONGEST_NAME) for row in rows]:
            sentences.append(f"{title}: {first_few(names, _MOST_LISTED, count_format=',')}.")
    return sentences


def _worst_machines(plan: FleetPlan) -> Json:
    """Return the sentences and the rows that name the machines with the most failures to come."""
    try:
        machines = machines_of(plan)
    except InputError as error:  # the plan stands without them
        return {"sentences": [f"The machines were not ranked. {shortened(str(error), 600)}"], "rows": []}
    if machines is None:
        return {"sentences": [], "rows": []}
    rows = []
    for unit, row in machines.outlook().head(_MOST_LISTED).iterrows():
        figures = [number(row["expected"], 2), f"{row['low']:,.0f} to {row['high']:,.0f}", number(row["ratio"], 2)]
        rows.append([shortened(str(unit), _LONGEST_NAME), *figures, f"{row['failures']:,.0f}"])
    total, *_ = answer_sentences(machines)
    practice = "That counts the breakdowns of all parts under today's practice. decimaint machines says more."
    doubts = [warning for warning in machines.warnings if warning not in plan.warnings]
    return {"sentences": [total, practice, *doubts], "rows": rows}


def plant_section(plan: FleetPlan) -> Json:
    """Return the sentences, tables and pictures of a plan, under the names that the template uses."""
    leading = plan.leading_changes
    money = plan.money
    low, high = plan.saving_range
    errors = list(plan.errors.items())[:_MOST_LISTED]
    section: Json = {
        "total": money.rate(plan.saving) if plan.planned else "",
        "range": money.span(low, high) if low < high else "",
        "opening": [*words.saving_sentences(plan, with_range=False), *words.assumption_sentences(plan)],
        "backtest": plan.backtest.sentences() if plan.backtest else [],
        "changes_sentence": words.changes_sentence(plan),
        "changes": [_change(plan, row) for row in leading],
        "savings_picture": [],
        "due": words.due_sentences(plan),
        "overdue": _overdue(plan),
        "machines": _worst_machines(plan),
        "learned": [*words.early_failure_sentences(plan), *words.prior_sentences(plan)],
        "learned_picture": [],
        "little_evidence": _little_evidence(plan),
        "errors": [[shortened(part, 100), shortened(error, 600)] for part, error in errors],
        "error_count": len(plan.errors),
        "curves": [],
        "table": _table(plan),
        "account": plan.account,
        "read": [*what_was_taken(plan.sources), *how_read(plan.sources)],
    }
    if leading and math.isfinite(plan.saving):
        section["savings_picture"].append(("Where the saving comes from", image(plot_plan, plan)))
    if plan.learned_prior:
        section["learned"] = [*plan.learned_prior.sentences(), *section["learned"]]
        section["learned_picture"].append(("How the part types wear", image(plot_learned_prior, plan.learned_prior)))
    for row in leading[:_MOST_CURVES]:
        picture = image(plot_decision, plan.decision(row["part"]))
        section["curves"].append((shortened(row["part"], _LONGEST_NAME), picture))
    return section
