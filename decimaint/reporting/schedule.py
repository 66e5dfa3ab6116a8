"""The report of a schedule is put together here, as the values that the template schedule.html shows."""

import math
from functools import partial

from decimaint.core.layout import display_table
from decimaint.core.result import Json
from decimaint.core.words import number, percent
from decimaint.fleet.schedule import words
from decimaint.fleet.schedule.result import Schedule
from decimaint.fleet.schedule.workbook import CHANCE, job_list
from decimaint.records.table.options import what_was_taken
from decimaint.reporting.page import image
from decimaint.reporting.plots.schedules import plot_schedule

_MOST_JOBS = 2000


def _cell(heading: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return percent(value) if heading == CHANCE else number(value, 4)


def schedule_section(schedule: Schedule) -> Json:
    """Return the sentences, job list, table and pictures of a schedule, under the names that the template uses."""
    answer, *findings = words.summary_sentences(schedule)
    jobs = job_list(schedule)
    headings = list(jobs)
    captions = {"spend": "Spend in each period", "failures": "Failures in each period"}
    return {
        "answer": answer,
        "findings": findings,
        "pictures": [(text, image(partial(plot_schedule, quantity=name), schedule)) for name, text in captions.items()],
        "periods": display_table(schedule),
        "method": [*words.method_sentences(schedule), *what_was_taken(schedule.sources)],
        "headings": headings,
        "jobs": [list(map(_cell, headings, job)) for job in jobs.head(_MOST_JOBS).itertuples(index=False)],
        "jobs_left_off": max(len(jobs) - _MOST_JOBS, 0),
    }
