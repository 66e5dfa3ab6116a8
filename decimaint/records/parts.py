"""Records for a whole plant: the lives of each part type."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from decimaint.errors import InputError
from decimaint.records.lifetimes import (
    AGE_COLUMNS,
    LABEL_COLUMNS,
    WOULD_CHANGE_LIVES,
    Lifetimes,
    doubt_repeated_failures,
    groups_in,
    lives_in,
)
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.table import Table, row_error


def split_lifetimes(
    source: Source, *, by: str, time_unit: str | None = None, **reading: Unpack[Reading]
) -> dict[str, Lifetimes | InputError]:
    """The lives of each part type. A bad row spoils only its own part; rows with no part come under ""."""
    return read_parts(source, by, time_unit, reading)[0]


def read_parts(
    source: Source, by: str, time_unit: str | None, reading: Reading
) -> tuple[dict[str, Lifetimes | InputError], Provenance, str | None]:
    """Also the account of the whole table, and its time unit."""
    table = Table(source, reading, AGE_COLUMNS, LABEL_COLUMNS, extra=[by], owner=Table.key(by), time_unit=time_unit)
    grouping = groups_in(table, by)
    part = grouping["group"]
    ages = lives_in(table)
    doubt_repeated_failures(table, ages["upper"], by, part)
    problems = table.take_problems()
    whole = table.finish(WOULD_CHANGE_LIVES, by_part=True)
    lives = Lifetimes(**ages, provenance=whole)

    parts: dict[str, Lifetimes | InputError] = {}
    rows_of_parts = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    for name, rows in zip(grouping["groups"], rows_of_parts, strict=True):
        warnings = table.warnings_about(rows)
        if messages := [problems[row] for row in rows.tolist() if row in problems] if problems else []:
            parts[name] = row_error(messages, len(messages))
        elif not lives.count[rows].any():
            parts[name] = InputError(
                " ".join([f"Every count for {name!r} in {table.name} is 0. Give the number of units.", *warnings])
            )
        else:
            own = lives.select(rows)
            parts[name] = (
                replace(own, provenance=replace(whole, warnings=(*whole.warnings, *warnings))) if warnings else own
            )
    return parts, whole, table.time_unit
