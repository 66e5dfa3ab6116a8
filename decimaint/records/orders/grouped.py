"""Lists that give a value only in the first row of its group, as pivot tables and printed reports do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.records.matching import CLOCK_OF
from decimaint.records.orders.table import OrderTable
from decimaint.records.orders.vocabulary import means

_FEWEST_BLANKS = 1 / 3
_MOST_REPEATS = 0.1
"""A report repeats a group's value at the top of each page."""


def _heads(is_filled: Array) -> Array:
    """Return the index of the last filled row at or above each row."""
    return np.maximum.accumulate(np.where(is_filled, np.arange(len(is_filled)), 0))


def fill_lines_of_jobs(table: OrderTable, about_the_job: Sequence[str]) -> None:
    """Give a row with no order number, type or date those of the row above, whose job it is a further line of."""
    keys = ["order", "event", "date"]
    if not all(key in table for key in keys) or not (is_line := table.texts("event") == "").any():
        return
    for key in ("order", "date"):
        is_line[is_line] = table.texts(key, is_line) == ""
    if is_line[0] or not is_line.any():
        return
    for key in [*keys, CLOCK_OF + "date", *about_the_job]:
        if key in table:
            table.copy_down(key, np.where(table.texts(key) == "", _heads(~is_line), np.arange(len(is_line))))
    table.notes.append(f"{is_line.sum():,} rows with no order, type or date taken as lines of the job above")


def fill_grouped_cells(table: OrderTable, part: Sequence[str], place: Sequence[str]) -> None:
    """Fill down each of the columns that name the part type and the place, where its blanks mean "as above"."""
    keys = [key for key in dict.fromkeys([*place, *part]) if key in table]
    if not any("" in table.unchecked_distinct(key)[1] for key in keys):
        return
    columns = {key: table.texts(key) for key in keys}
    grouped = [key for key in columns if _is_grouped(table, key, columns, part)]
    for key in grouped:
        blanks = np.sum(columns[key] == "")
        table.copy_down(key, _heads(columns[key] != ""))
        words = f"{blanks:,} blanks under {table.header(key)!r} filled from the first row of their group"
        table.notes.append(words)
        # Many orders truly name no part, so this guess is less sure than the others.
        if key in part:
            table.warnings.append(
                f"{table.name} looks grouped by part type, so it had {words}. If those orders name no part, remove "
                "them from the file."
            )


def _is_grouped(table: OrderTable, key: str, columns: dict[str, Array], part: Sequence[str]) -> bool:
    """Return whether the column opens filled, is often blank, and gives each value once within any outer group."""
    is_filled = columns[key] != ""
    if not is_filled[0] or np.mean(~is_filled) < _FEWEST_BLANKS:
        return False
    heads = _heads(is_filled)
    outer = {}
    for other, values in columns.items():
        filled_down = values[_heads(values != "")]
        if (filled_down == filled_down[heads]).all():
            outer[other] = filled_down
        elif other in ("site", "unit") and key not in ("site", *part):
            return False  # a position does not run on from one machine to the next
        elif key == "unit" and _spans_groups(table, other, values, heads):
            return False
    if pd.DataFrame(outer)[is_filled].duplicated().mean() > _MOST_REPEATS:
        return False
    if key in part:
        return True
    # Some part types have no side, and some no equipment: their blanks mean "none".
    parts = [values[_heads(values != "")] for other, values in columns.items() if other in part]
    return not parts or not set(parts[0][is_filled]).isdisjoint(parts[0][~is_filled])


def _spans_groups(table: OrderTable, key: str, values: Array, heads: Array) -> bool:
    """Return whether this column has functional locations that would fall under several machines."""
    if not means(table.parsed_header(key), "functional location"):
        return False
    is_named = values != ""
    return bool(pd.Series(heads[is_named]).groupby(values[is_named]).nunique().max() > 1)
