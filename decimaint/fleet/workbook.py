"""Writes a plan to a file. A CSV holds its table, and a workbook adds the sheets About, Due, Summary and Advice."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from decimaint.core.result import FORMAT
from decimaint.core.sheets import Cell, frame_rows, write_sheets
from decimaint.fleet.advice_sheet import CHANCE, advice_table
from decimaint.fleet.table import FIRST_COLUMNS, SHARES, cells_of, columns_of
from decimaint.fleet.totals import SETTINGS, PlanTotals
from decimaint.fleet.words import changes_to_list, finding_sentences, opening_sentences
from decimaint.records.table.options import as_of_date, source_rows


def save_plan(plan: PlanTotals, path: str | os.PathLike[str]) -> None:
    """Write the plan in the format that the ending of ``path`` names."""
    columns = columns_of(plan.rows)
    # The part types keep the user's own header, unless another column has that name.
    part_heading = "part" if plan.by in FIRST_COLUMNS else plan.by
    table = [[part_heading, *columns[1:]], *cells_of(plan.rows, columns)]
    sheets: dict[str, Iterable[Any]] = {"Plan": table, "About": _about_rows(plan)}
    if plan.due is not None:
        sheets["Due"] = frame_rows(plan.due)
    sheets["Summary"] = _summary_rows(plan)
    sheets["Advice"] = advice_table(plan)  # last, so that a program finds the other sheets where they have been
    write_sheets(sheets, path, [source.sha256 for source in plan.sources], shares=(*SHARES, CHANCE), opens_on="Advice")


def _about_rows(plan: PlanTotals) -> Iterator[tuple[str, str]]:
    """Yield how the plan was made, and its totals."""
    yield "item", "value"
    yield "format", str(FORMAT)
    for name in SETTINGS:
        if getattr(plan, name) is not None:
            yield name, str(getattr(plan, name))
    if as_of := as_of_date(plan.sources):
        yield "as of", as_of
    for name, prior in plan.priors.items():
        yield f"prior for {name}", prior
    yield "saving", f"{plan.saving:.6g}"
    yield "saving with 90% probability", "{:.6g} to {:.6g}".format(*plan.saving_range)
    for evidence, amount in plan.saving_by_evidence.items():
        yield f"saving with evidence {evidence}", f"{amount:.6g}"
    for reason, amount in plan.saving_set_apart.items():
        yield f"saving that rests on {reason}", f"{amount:.6g}"
    if plan.rounding_cost is not None:
        yield "standard intervals", ", ".join(f"{interval:.6g}" for interval in plan.intervals)
        yield "rounding cost", f"{plan.rounding_cost:.6g}"
    if plan.recorded_cost_rate is not None:
        yield "recorded cost rate", f"{plan.recorded_cost_rate:.6g}"
    for part, amount in plan.more_records.items():
        yield f"more records would pay for {part}", f"{amount:.6g}"
    for item, result in (("learned prior", plan.learned_prior), ("backtest", plan.backtest)):
        if result is not None:
            yield item, " ".join(result.sentences())
    yield from source_rows(plan.sources)
    for warning in plan.warnings:
        yield "warning", warning


def _summary_rows(plan: PlanTotals) -> Iterator[list[Cell]]:
    """Yield the plan's sentences, with the saving of each leading change in a cell of its own."""
    yield ["Summary", plan.money.heading("Saving")]
    for sentence in opening_sentences(plan):
        yield [sentence, None]
    for row in changes_to_list(plan):
        yield [f"{row['part']}: {row['advice']}", row["saving"] * plan.money.factor]
    for sentence in finding_sentences(plan):
        yield [sentence, None]
    for warning in plan.warnings:
        yield [f"Warning: {warning}", None]
