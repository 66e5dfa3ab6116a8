"""Reads the records of a whole plant, and splits them into the lives of each part type.

A bad row spoils only its own part type, which then has an error in place of its lives.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from decimaint.core.errors import InputError
from decimaint.records.lives import Lifetimes
from decimaint.records.orders.recognition import as_work_orders, has_orders
from decimaint.records.orders.result import ONE_PART, WorkOrders
from decimaint.records.orders.rows import rows_of_groups
from decimaint.records.orders.vocabulary import VOCABULARY
from decimaint.records.parsing.names import SEPARATOR, headers_in
from decimaint.records.readers.in_service import still_in_service
from decimaint.records.readers.life_tables import (
    WOULD_CHANGE_LIVES,
    doubt_repeated_failures,
    groups_in,
    lives_in,
    open_lives,
)
from decimaint.records.readers.order_lives import lives_of_orders, with_warnings
from decimaint.records.readers.register import InService, in_lives, in_orders
from decimaint.records.table.matching import MissingColumnError
from decimaint.records.table.options import Provenance, Reading, Source
from decimaint.records.table.table import Table, row_error, unused_columns


@dataclass(frozen=True)
class Parts:
    """The lives or the error of each part type, and what else a plan needs from the records."""

    lives: dict[str, Lifetimes | InputError]
    sources: tuple[Provenance, ...]
    """The first accounts for the records as a whole."""
    time_unit: str | None
    in_service: dict[str, int] | None
    """The units of each part type that are in service, where the records show that."""
    running: InService
    """Those units one by one, with their ages."""
    orders: WorkOrders | None = None


def split_lifetimes(
    source: Source, *, by: str | Sequence[str], time_unit: str | None = None, **reading: Unpack[Reading]
) -> dict[str, Lifetimes | InputError]:
    """Read the lives of each part type of a plant.

    Parameters
    ----------
    source : path or table
        The records.
    by : str or list of str
        The header of the column that names the part type. With several, each combination is a part type.
    time_unit : str, optional
        The unit that times are converted to; by default the first that the table names.
    **reading
        The options of ``Reading``.

    Returns
    -------
    dict
        The lives of each part type, or its error. A bad row spoils only its own part; rows with no part come under
        "".

    Examples
    --------
    >>> parts = split_lifetimes({"part": list("aab"), "time": [31, 42, -1], "event": [1, 0, 1]}, by="part")
    >>> parts["a"].units, isinstance(parts["b"], InputError)
    (2, True)
    """
    return read_parts(source, by, time_unit, reading).lives


def read_parts(source: Source, by: str | Sequence[str], time_unit: str | None, reading: Reading) -> Parts:
    """Return the part types under the headers ``by``, from work orders or from a table of lives."""
    headers = headers_in(by)
    if orders := as_work_orders(source, headers, (), time_unit, reading):
        return _parts_of_orders(orders, SEPARATOR.join(headers), reading)
    table = _open_parts(source, headers, time_unit, reading)
    if has_orders(table):
        # Any option of orders has them read as such.
        return read_parts(source, by, time_unit, {**reading, "ignore": []})
    return _parts_of_table(table, headers)


def _open_parts(source: Source, by: list[str], time_unit: str | None, reading: Reading) -> Table:
    """Return the table, which may lack the usual column "part" if no other looks like one of part types."""
    try:
        return open_lives(source, reading, time_unit, by, owner=Table.key(by[0]))
    except MissingColumnError as error:
        if by != ["part"] or error.name != Table.key("part"):
            raise
        table = open_lives(source, reading, time_unit)
        if table.has_header("part", vocabulary=VOCABULARY) and not has_orders(table):
            raise
        return table


def _parts_of_table(table: Table, by: list[str]) -> Parts:
    is_one_part = table.key(by[0]) not in table
    if is_one_part:
        part, names = np.zeros(len(table.rows), np.intp), [ONE_PART]
    else:
        part, names = groups_in(table, by)
    lives = lives_in(table)
    doubt_repeated_failures(table, lives.upper, by, part)
    if is_one_part:
        _doubt_one_part(table)
    problems = table.take_problems()
    provenance = table.finish(WOULD_CHANGE_LIVES, by_part=True)

    parts: dict[str, Lifetimes | InputError] = {}
    for name, rows in zip(names, rows_of_groups(part), strict=True):
        warnings = table.warnings_about(rows)
        messages = [problems[row] for row in rows.tolist() if row in problems] if problems else []
        if messages:
            parts[name] = row_error(messages, len(messages))
        elif not lives.count[rows].any():
            message = f"Every count for {name!r} in {table.name} is 0. Give the number of units."
            parts[name] = InputError(" ".join([message, *warnings]))
        else:
            parts[name] = with_warnings(lives.select(rows), provenance, warnings)
    is_running = still_in_service(table, lives.upper)
    counts = np.bincount(part, np.nan_to_num(lives.count) * is_running)
    in_service = None
    if counts.any():
        # A part type whose records show no unit in service is taken to have one.
        in_service = {name: int(count) or 1 for name, count in zip(names, counts, strict=True)}
    running = in_lives(table, lives, np.array(names, object)[part], is_running)
    return Parts(parts, (provenance,), table.time_unit, in_service, running)


def _doubt_one_part(table: Table) -> None:
    """Warn if a column that was not used has a few names that repeat, as part types do."""
    table.notes.append("one part type")
    for header, contents in unused_columns(table).items():
        if contents.kind == "text" and 1 < len(set(contents.texts)) <= len(contents.texts) / 2:
            table.warnings.append(
                f"{table.name} has no column 'part', so it is taken as one part type. If {header!r} names the part "
                "types, give it as by."
            )


def _parts_of_orders(orders: WorkOrders, by: str, reading: Reading) -> Parts:
    if orders.column_for(by) != "part":
        raise InputError(f"The part types of these orders are not under {by!r}. Read them with by={by!r}.")
    parts: dict[str, Lifetimes | InputError] = {}
    if len(orders.lives):
        lives = lives_of_orders(orders, None, (), reading)
        in_doubt = {kind: set(names) for kind, names in orders.patterns.items()}
        part, names = pd.factorize(orders.lives["part"], sort=True)
        for name, rows in zip(names, rows_of_groups(part), strict=True):
            doubts = tuple(kind for kind, doubted in in_doubt.items() if name in doubted)
            part_lives = replace(lives.select(rows), log_doubts=doubts)
            parts[name] = with_warnings(part_lives, orders.source, orders.part_warnings.get(name, []))
    parts |= {name: InputError(message) for name, message in orders.errors.items()}
    others = (replace(source, warnings=()) for source in orders.sources[1:])
    in_service = orders.in_service["part"].value_counts().to_dict() or None
    return Parts(parts, (orders.source, *others), orders.time_unit, in_service, in_orders(orders), orders)
