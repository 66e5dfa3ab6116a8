"""Records for a whole plant: the lives of each part type."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from decimaint.errors import InputError
from decimaint.records.lifetimes import (
    AGE_COLUMNS,
    LABEL_COLUMNS,
    Lifetimes,
    groups_in,
    lives_in,
    repeat_warning,
    repeated_failures,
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
) -> tuple[dict[str, Lifetimes | InputError], Provenance]:
    table = Table(source, reading, AGE_COLUMNS, LABEL_COLUMNS, extra=[by], owner=Table.key(by))
    grouping = groups_in(table, by)
    part, ages = grouping["group"], lives_in(table, time_unit)
    repeated = repeated_failures(table, ages["upper"], by, part)
    problems = table.take_problems()
    lives = Lifetimes(**ages, provenance=table.finish())
    doubted = replace(lives.provenance, warnings=(*lives.provenance.warnings, repeat_warning(table)))

    parts: dict[str, Lifetimes | InputError] = {}
    rows_of_parts = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    for name, rows in zip(grouping["groups"], rows_of_parts, strict=True):
        if messages := [problems[row] for row in rows.tolist() if row in problems]:
            parts[name] = row_error(messages, len(messages))
        elif not lives.count[rows].any():
            parts[name] = InputError(f"Every count for {name!r} in {table.name} is 0. Give the number of units.")
        else:
            parts[name] = replace(lives.select(rows), provenance=doubted if repeated[rows].any() else lives.provenance)
    return parts, lives.provenance
