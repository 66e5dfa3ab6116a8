"""Writes a schedule to a file. A CSV holds its parts, and a workbook adds the job list, the periods and a summary."""

import os
from collections.abc import Iterator

import numpy as np
import pandas as pd

from decimaint.core.result import FORMAT
from decimaint.core.sheets import Cell, Chart, frame_rows, write_sheets
from decimaint.core.text import with_unit
from decimaint.fleet.schedule.figures import ScheduleFigures
from decimaint.fleet.schedule.words import method_sentences, summary_sentences
from decimaint.records.table.options import source_rows

CHANCE = "Chance of failing if left"


def job_list(schedule: ScheduleFigures) -> pd.DataFrame:
    """Return the jobs of the first stop under a supervisor's headings, with an empty column to sign them off."""
    money = schedule.money
    headings = {
        "part": "Part type",
        "unit": "Unit",
        "position": "Position",
        "age": with_unit("Age", money.time_unit),
        "preventive_cost": with_unit("Cost", money.currency),
        "preventive_hours": "Hours",
        "value_now": with_unit("Worth", money.currency),
        "failure_probability": CHANCE,
        "reason": "Why",
    }
    jobs = schedule.next_stop
    return jobs[[name for name in headings if name in jobs]].rename(columns=headings).assign(Done="")


def _summary_rows(schedule: ScheduleFigures) -> Iterator[list[Cell]]:
    yield ["Summary"]
    for sentence in (*summary_sentences(schedule), *method_sentences(schedule)):
        yield [sentence]
    for warning in schedule.warnings:
        yield [f"Warning: {warning}"]


def _about_rows(schedule: ScheduleFigures) -> Iterator[tuple[str, str]]:
    yield "item", "value"
    yield "format", str(FORMAT)
    yield "seed", str(schedule.seed)
    yield from source_rows(schedule.sources)


def save_schedule(schedule: ScheduleFigures, path: str | os.PathLike[str]) -> None:
    """Write the schedule in the format that the ending of ``path`` names."""
    sheets = {
        "Schedule": frame_rows(schedule.units),
        "Next stop": frame_rows(job_list(schedule)),
        "Periods": frame_rows(schedule.periods.replace(np.inf, np.nan).reset_index()),
        "Summary": _summary_rows(schedule),
        "About": _about_rows(schedule),
    }
    charts = [
        Chart("Periods", f"{name.capitalize()} in each period, with 90% ranges", "start", name)
        for name in ("spend", "failures")
    ]
    write_sheets(
        sheets,
        path,
        [source.sha256 for source in schedule.sources],
        figures=9,
        shares=("failure_probability", CHANCE),
        opens_on="Next stop",
        page_headers={"Next stop": f"Job list for the stop {schedule.stops.in_words(0, schedule.money.time_unit)}"},
        charts=charts,
    )
