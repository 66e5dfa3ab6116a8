"""Records for a whole plant: the lives of each part type."""

from dataclasses import dataclass, replace
from typing import Unpack

import pandas as pd

from decimaint.core.errors import InputError
from decimaint.records.lifetimes import (
    AGE_COLUMNS,
    LABEL_COLUMNS,
    WOULD_CHANGE_LIVES,
    doubt_repeated_failures,
    groups_in,
    lifetimes_of,
    lives_in,
)
from decimaint.records.lives import Lifetimes
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.orders.history import rows_of_groups
from decimaint.records.orders.reading import as_work_orders, has_orders
from decimaint.records.orders.result import WorkOrders
from decimaint.records.table import Table, row_error


@dataclass(frozen=True)
class Parts:
    lives: dict[str, Lifetimes | InputError]
    sources: tuple[Provenance, ...]
    """The first accounts for the records as a whole."""
    time_unit: str | None
    orders: WorkOrders | None = None


def split_lifetimes(
    source: Source, *, by: str, time_unit: str | None = None, **reading: Unpack[Reading]
) -> dict[str, Lifetimes | InputError]:
    """Read the lives of each part type of a plant.

    Parameters
    ----------
    source : path or table
        The records.
    by : str
        The header of the column that names the part type.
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


def _with_warnings(lives: Lifetimes, whole: Provenance, warnings: list[str]) -> Lifetimes:
    return replace(lives, provenance=replace(whole, warnings=(*whole.warnings, *warnings)) if warnings else whole)


def read_parts(source: Source, by: str, time_unit: str | None, reading: Reading) -> Parts:
    if orders := as_work_orders(source, by, (), time_unit, reading):
        return _parts_of_orders(orders, by, reading)
    table = Table(source, reading, AGE_COLUMNS, LABEL_COLUMNS, extra=[by], owner=Table.key(by), time_unit=time_unit)
    if has_orders(table):
        return read_parts(source, by, time_unit, {**reading, "ignore": []})
    grouping = groups_in(table, by)
    ages = lives_in(table)
    doubt_repeated_failures(table, ages["upper"], by, grouping["group"])
    problems = table.take_problems()
    whole = table.finish(WOULD_CHANGE_LIVES, by_part=True)
    lives = Lifetimes(**ages, provenance=whole)

    parts: dict[str, Lifetimes | InputError] = {}
    for name, rows in zip(grouping["groups"], rows_of_groups(grouping["group"]), strict=True):
        warnings = table.warnings_about(rows)
        if problems and (messages := [problems[row] for row in rows.tolist() if row in problems]):
            parts[name] = row_error(messages, len(messages))
        elif not lives.count[rows].any():
            parts[name] = InputError(
                " ".join([f"Every count for {name!r} in {table.name} is 0. Give the number of units.", *warnings])
            )
        else:
            parts[name] = _with_warnings(lives.select(rows), whole, warnings)
    return Parts(parts, (whole,), table.time_unit)


def _parts_of_orders(orders: WorkOrders, by: str, reading: Reading) -> Parts:
    if orders.column_for(by) != "part":
        raise InputError(f"The part types of these orders are not under {by!r}. Read them with by={by!r}.")
    parts: dict[str, Lifetimes | InputError] = {}
    if len(orders.lives):
        lives = lifetimes_of(orders, None, (), reading)
        group, names = pd.factorize(orders.lives["part"], sort=True)
        for name, rows in zip(names, rows_of_groups(group), strict=True):
            parts[name] = _with_warnings(lives.select(rows), orders.source, orders.part_warnings.get(name, []))
    parts |= {name: InputError(message) for name, message in orders.errors.items()}
    others = (replace(each, warnings=()) for each in orders.sources[1:])
    return Parts(parts, (orders.source, *others), orders.time_unit, orders)
