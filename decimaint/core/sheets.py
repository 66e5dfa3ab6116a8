"""Tables for spreadsheets, in which text is never taken for a formula."""

import csv
import hashlib
import io
import math
import os
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from decimaint.core.errors import InputError
from decimaint.core.files import atomic_path, check_writable
from decimaint.core.text import escape_controls

Cell = Any
"""What a cell of a table holds: text, a number, a date, a flag or nothing."""
Rows = Iterable[Sequence[Cell]]
_LONGEST_CELL = 32_767
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_WIDEST = 70


def check_target(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"Cannot tell how to write {str(path)!r}. Give a name that ends in .csv or .xlsx.")
    check_writable(path)


def write_sheets(
    sheets: Mapping[str, Rows],
    path: str | os.PathLike[str],
    inputs: Collection[str | None],
    figures: int = 6,
    *,
    shares: Collection[str] = (),
    opens_on: str | None = None,
) -> None:
    """Each sheet starts with its headings; CSV holds the first sheet. ``inputs`` are hashes of files to keep.

    A workbook shows the columns headed by ``shares`` as percentages.
    """
    check_target(path)
    target = Path(path)
    cells = ([[_cell(value, figures) for value in row] for row in rows] for rows in sheets.values())
    if target.suffix.lower() == ".xlsx":
        content = _workbook(dict(zip(sheets, cells, strict=True)), shares, opens_on)
    else:
        content = _csv(next(cells))
    with atomic_path(target) as scratch:
        if target.exists() and hashlib.sha256(target.read_bytes()).hexdigest() in inputs:
            raise InputError(f"The new file would replace the input {target.name!r}. Choose another name.")
        scratch.write_bytes(content)


def _cell(value: Cell, figures: int) -> Cell:
    if isinstance(value, str):
        return escape_controls(value.replace("\n", " "))
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.{figures}g}")
    return value


def _guarded(cell: Cell) -> Cell:
    """Return the cell with an apostrophe before any text that a spreadsheet would run as a formula."""
    formula = isinstance(cell, str) and unicodedata.normalize("NFKC", cell).lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if formula else cell


def spellings_in_sheets(name: str) -> list[str]:
    """Return the name, and each form that it may have in a table that was written here."""
    written = [_cell(text, 0) for text in (name.replace("\n", "\\n"), name)]
    return list(dict.fromkeys([name, *written, *map(_guarded, written)]))


def _csv(rows: Rows) -> bytes:
    page = io.StringIO(newline="")
    csv.writer(page, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_guarded, row) for row in rows)
    text = page.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # without the mark, Excel assumes a code page


def _workbook(sheets: Mapping[str, Sequence[Sequence[Cell]]], shares: Collection[str], opens_on: str | None) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for title, rows in sheets.items():
            _add_sheet(book, title, rows, shares)
        if opens_on:
            book.get_worksheet_by_name(opens_on).activate()
    return content.getvalue()


def _number_format(cell: Cell, is_share: bool) -> str | None:
    """About four significant figures, with thousands separators."""
    if not isinstance(cell, float) or not math.isfinite(cell):
        return None
    if is_share:
        return "0.000%" if 0.99 < cell < 1 else "0.0%"
    decimals = 3 - math.floor(math.log10(abs(cell))) if cell and not cell.is_integer() else 0
    return "0.00E+00" if decimals > 8 else f"#,##0{'.' + '0' * decimals if decimals > 0 else ''}"


def _add_sheet(book: Any, title: str, rows: Sequence[Sequence[Cell]], shares: Collection[str]) -> None:
    if len(rows) > _MOST_ROWS or len(rows[0]) > _MOST_COLUMNS:
        raise InputError(
            f"The sheet {title!r} needs {len(rows):,} rows and {len(rows[0]):,} columns, but a workbook holds at most "
            f"{_MOST_ROWS:,} and {_MOST_COLUMNS:,}. Write it as CSV."
        )
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    for column, entries in enumerate(zip(*rows, strict=True)):
        numeric = any(isinstance(cell, int | float) for cell in entries)
        style = {"valign": "top", **({"align": "right"} if numeric else {"text_wrap": True})}
        width = min(max(len(str(cell)) for cell in entries), _WIDEST) + 5
        sheet.set_column(column, column, width, book.add_format(style))
    heading = book.add_format({"bold": True, "align": "center"})
    styles = cache(lambda code: code and book.add_format({"num_format": code, "valign": "top"}))
    for row, cells in enumerate(rows):
        # Not every spreadsheet fits a row to its wrapped text. 409 points is the most a row may have.
        lines = max(math.ceil(len(str(cell)) / _WIDEST) for cell in cells)
        sheet.set_row(row, min(15 * lines, 409), None if row else heading)
        for column, cell in enumerate(cells):
            _write_cell(sheet, row, column, cell, styles(_number_format(cell, rows[0][column] in shares)))


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, style: object) -> None:
    if cell is None or cell == "":
        return
    if not isinstance(cell, str) and math.isfinite(cell):
        status = sheet.write_number(row, column, cell, style)
    elif len(text := str(cell)) > _LONGEST_CELL:
        raise InputError(f"The text {text!r:.40} is too long for a workbook's cell. Write it as CSV.")
    elif text.startswith("<r>"):  # XlsxWriter would copy such a string into the file as markup
        status = sheet.write_rich_string(row, column, "<", "r", text[2:])
    else:
        status = sheet.write_string(row, column, text)
    if status:  # XlsxWriter drops or cuts a cell without raising
        raise InputError(
            f"A workbook cannot hold {cell!r:.40} in row {row + 1:,}, column {column + 1:,} of the sheet "
            f"{sheet.name!r}. Write it as CSV."
        )


def frame_rows(frame: pd.DataFrame) -> list[list[Cell]]:
    """The headings and then the cells, with dates as ISO text."""
    columns = []
    for _, column in frame.items():
        if column.dtype.kind == "M":
            whole_days = (column.dropna() == column.dropna().dt.normalize()).all()
            column = column.dt.strftime("%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M:%S")
        elif column.dtype.kind == "b":
            column = column.map({True: "yes", False: "no"})
        columns.append(column.astype(object).where(column.notna(), None).tolist())
    return [list(frame.columns), *map(list, zip(*columns, strict=True))]


def frame_records(frame: pd.DataFrame) -> list[dict[str, Cell]]:
    """The rows as JSON can hold them."""
    headings, *rows = frame_rows(frame.astype({name: object for name in frame if frame[name].dtype.kind == "b"}))
    return [dict(zip(headings, row, strict=True)) for row in rows]
