"""What is wrong with a table's rows or columns, and the messages that say so."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.core.text import quoted_list
from decimaint.records.formats.workbooks.opening import BrokenCell
from decimaint.records.parsing.contents import cell_text
from decimaint.records.table.cells import Cells


class Rejection(NamedTuple):
    """The rows at ``indices`` are wrong in the column ``name``. The ``reason`` follows the cell's text in a message."""

    indices: Array
    name: str
    reason: str

    def among(self, kept: Array) -> "Rejection":
        """Return the rejection as it stands in a table of only the ``kept`` rows."""
        new_index = np.cumsum(kept) - 1
        return self._replace(indices=new_index[self.indices[kept[self.indices]]])


def messages_of(rejections: Iterable[Rejection], cells: Cells, most: int | None = None) -> dict[int, str]:
    """Return the message for each rejected row, by index, with at ``most`` so many for any one reason."""
    messages = {}
    for indices, name, reason in rejections:
        for index in indices[:most].tolist():
            place = f"{cells.name}, row {cells.rows[index]}, column {cells.header(name)!r}"
            messages[index] = f"{place}: {cell_text(cells.columns[name][index])!r:.60} {reason}."
    return dict(sorted(messages.items()))


def broken_cells(cells: Cells, name: str) -> Iterator[Rejection]:
    """Yield a rejection for each cell of a workbook's column that holds an error, or a formula with no value."""
    column = cells.columns[name]
    if cells.delimiter is not None or column.dtype != object or BrokenCell not in set(map(type, column)):
        return
    for index, cell in enumerate(column):
        if isinstance(cell, BrokenCell):
            fault = "an error. Mend the cell"
            if cell.is_formula:
                fault = "a formula that was never calculated. Open the workbook, recalculate and save it"
            yield Rejection(np.array([index]), name, f"in cell {cell.address} is {fault}")


def overfull_rows(cells: Cells) -> dict[int, str]:
    """Return the message for each row that has more cells than headers, by index."""
    if not cells.overfull:
        return {}
    indices = np.flatnonzero(np.isin(cells.rows, list(cells.overfull)))
    return {index: cells.overfull[cells.rows[index]] for index in indices.tolist()}


def missing_column_error(cells: Cells, name: str) -> InputError:
    """Return the error for a column that is needed and was not found, with why any likely one was passed over."""
    objections = ""
    for position, objection in cells.located.passed_over.items():
        if objection.name == name:
            objections += f" {cells.header_row[position]!r} {objection.reason}."
    return InputError(
        f"{cells.name} has no column for {name}; its headers are {quoted_list(cells.header_row)}.{objections} "
        f"Rename one, or map it with the columns option, as in columns={{{name!r}: 'Your header'}} or "
        f"--columns {name}=Header."
    )
