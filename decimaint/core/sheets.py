"""Tables are written here as CSV or xlsx, so that a spreadsheet never takes their text for a formula."""

import csv
import datetime
import hashlib
import io
import math
import os
import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from decimaint.core.errors import InputError
from decimaint.core.files import atomic_path, check_writable
from decimaint.core.text import escape_controls, shortened

Cell = Any
"""What a cell of a table holds: text, a number, a date, a flag or nothing."""
Rows = Iterable[Sequence[Cell]]

# These are the limits of the xlsx format.
_LONGEST_CELL = 32_767
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_MOST_ROW_POINTS = 409

_LINE_POINTS = 15
_LONGEST_LINE = 70
"""In characters. Longer text is wrapped."""
_WRAPPED_HEADING = 10
_MARGIN = 5
"""In characters, beside the text of a column. It leaves room for the button of the filter."""
_LONGEST_PAGE_HEADER = 120
"""Half of what the format allows, since every ampersand is doubled."""
_CHART_WIDTH = 520
_BARS = "#9DC3E6"
"""A pale colour, so that the low end of a range shows on its bar."""


class Chart(NamedTuple):
    """Bars of one column of a sheet against another, with the ranges in the columns named with "_low" and "_high"."""

    sheet: str
    title: str
    labels: str
    values: str


def check_target(path: str | os.PathLike[str]) -> None:
    """Raise an error unless the path names a CSV or xlsx file that can be written."""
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
    page_headers: Mapping[str, str] | None = None,
    charts: Sequence[Chart] = (),
) -> None:
    """Write the sheets as a workbook, or the first of them as CSV. Each sheet starts with its headings.

    ``inputs`` are the SHA-256 hashes of files that must not be replaced. Numbers keep ``figures`` significant figures.
    A workbook shows the columns headed by ``shares`` as percentages, and opens on the sheet ``opens_on``. Each sheet
    in ``page_headers`` is set up to be printed under that line, and any ``charts`` stand below their tables.
    """
    check_target(path)
    target = Path(path)
    tables = (_tidied_rows(rows, figures) for rows in sheets.values())
    if target.suffix.lower() == ".xlsx":
        content = _workbook(dict(zip(sheets, tables, strict=True)), shares, opens_on, page_headers or {}, charts)
    else:
        content = _csv(next(tables))
    with atomic_path(target) as scratch:
        if target.exists() and hashlib.sha256(target.read_bytes()).hexdigest() in inputs:
            raise InputError(f"The new file would replace the input {target.name!r}. Choose another name.")
        scratch.write_bytes(content)


def write_table_with_text(
    title: str, table: pd.DataFrame, text: str, path: str | os.PathLike[str], inputs: Collection[str | None]
) -> None:
    """Write a table with its index, as ``write_sheets`` does. A workbook has the ``text`` on a second sheet."""
    lines: list[list[Cell]] = [[line] for line in text.splitlines()]
    write_sheets({title: frame_rows(table.reset_index()), "About": [["About"], *lines]}, path, inputs)


def _tidied_rows(rows: Rows, figures: int) -> list[list[Cell]]:
    return [[_tidied(value, figures) for value in row] for row in rows]


def _tidied(value: Cell, figures: int) -> Cell:
    """Return text on one line and without control characters, or a float rounded, with None for NaN."""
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
    written = [_tidied(text, 0) for text in (name.replace("\n", "\\n"), name)]
    return list(dict.fromkeys([name, *written, *map(_guarded, written)]))


def _csv(rows: Rows) -> bytes:
    page = io.StringIO(newline="")
    csv.writer(page, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_guarded, row) for row in rows)
    text = page.getvalue()
    encoding = "ascii" if text.isascii() else "utf-8-sig"  # without the mark, Excel assumes a code page
    return text.encode(encoding)


def _workbook(
    sheets: Mapping[str, Sequence[Sequence[Cell]]],
    shares: Collection[str],
    opens_on: str | None,
    page_headers: Mapping[str, str],
    charts: Sequence[Chart],
) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for title, rows in sheets.items():
            _add_sheet(book, title, rows, shares)
        for title, header in page_headers.items():
            _set_up_page(book.get_worksheet_by_name(title), header)
        for place, chart in enumerate(charts):
            _add_chart(book, chart, sheets[chart.sheet], place)
        if opens_on:
            book.get_worksheet_by_name(opens_on).activate()
    return content.getvalue()


def _set_up_page(sheet: Any, header: str) -> None:
    """Make a sheet print one page wide, with lines between its cells and its headings on every page."""
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    text = shortened(escape_controls(header), _LONGEST_PAGE_HEADER)
    sheet.set_header("&L" + text.replace("&", "&&"))  # a single ampersand starts a code
    sheet.set_footer("&RPage &P of &N")


def _add_chart(book: Any, chart: Chart, rows: Sequence[Sequence[Cell]], place: int) -> None:
    """Draw a chart below its table, with so many others to its left."""
    headings, *body = rows

    def cells(name: str) -> list[object]:
        return [chart.sheet, 1, headings.index(name), len(body), headings.index(name)]

    bars = book.add_chart({"type": "column"})
    labels = cells(chart.labels)
    bars.add_series({"categories": labels, "values": cells(chart.values), "fill": {"color": _BARS}})
    # The ends are a series each, since LibreOffice draws no error bars whose lengths are not in cells.
    ends = book.add_chart({"type": "line"})
    dash = {"type": "long_dash", "size": 10, "fill": {"color": "black"}, "border": {"color": "black"}}
    for name in (f"{chart.values}_low", f"{chart.values}_high"):
        ends.add_series({"categories": labels, "values": cells(name), "line": {"none": True}, "marker": dash})
    ends.set_high_low_lines()
    bars.combine(ends)
    bars.set_title({"name": chart.title, "name_font": {"size": 12}})
    bars.set_legend({"none": True})
    book.get_worksheet_by_name(chart.sheet).insert_chart(len(rows) + 1, 0, bars, {"x_offset": place * _CHART_WIDTH})


def _number_format(cell: Cell, is_share: bool) -> str | None:
    """Return the format code of a date, or one that shows a float to about four significant figures."""
    if isinstance(cell, datetime.date):
        return "yyyy-mm-dd"
    if not isinstance(cell, float) or not math.isfinite(cell):
        return None
    if is_share:
        return "0.000%" if 0.99 < cell < 1 and cell != round(cell, 3) else "0.0%"
    if cell.is_integer() or abs(cell) >= 1000:
        return "#,##0"
    decimals = 3 - math.floor(math.log10(abs(cell)))
    return "0.00E+00" if decimals > 8 else "#,##0." + "0" * decimals


def _width_of(heading: str, entries: Sequence[Cell]) -> int:
    """Return the characters that a column needs. A long heading of several words is wrapped."""
    longest_word = max(map(len, heading.split()), default=1)
    for_heading = max(longest_word, min(len(heading), _WRAPPED_HEADING))
    return min(max([for_heading, *(len(str(cell)) for cell in entries)]), _LONGEST_LINE)


def _add_sheet(book: Any, title: str, rows: Sequence[Sequence[Cell]], shares: Collection[str]) -> None:
    if len(rows) > _MOST_ROWS or len(rows[0]) > _MOST_COLUMNS:
        raise InputError(
            f"The sheet {title!r} needs {len(rows):,} rows and {len(rows[0]):,} columns, but a workbook holds at most "
            f"{_MOST_ROWS:,} and {_MOST_COLUMNS:,}. Write it as CSV."
        )
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    heading_lines = 1
    for column, (heading, *entries) in enumerate(zip(*rows, strict=True)):
        is_numeric = any(isinstance(cell, int | float | datetime.date) for cell in entries)
        alignment = {"align": "right"} if is_numeric else {"align": "left", "text_wrap": True, "indent": 1}
        width = _width_of(str(heading), entries)
        heading_lines = max(heading_lines, len(textwrap.wrap(str(heading), width)))
        sheet.set_column(column, column, width + _MARGIN, book.add_format({"valign": "top", **alignment}))
    heading_style = book.add_format({"bold": True, "align": "center", "valign": "top", "text_wrap": True})

    @cache
    def number_style(code: str | None) -> object:
        return book.add_format({"num_format": code, "valign": "top"}) if code else None

    for row, cells in enumerate(rows):
        # Not every spreadsheet fits a row to its wrapped text.
        lines = max(math.ceil(len(str(cell)) / _LONGEST_LINE) for cell in cells)
        lines, style = (lines, None) if row else (heading_lines, heading_style)
        sheet.set_row(row, min(_LINE_POINTS * lines, _MOST_ROW_POINTS), style)
        for column, cell in enumerate(cells):
            code = _number_format(cell, is_share=rows[0][column] in shares)
            _write_cell(sheet, row, column, cell, number_style(code))


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, style: object) -> None:
    if cell is None or cell == "":
        return
    if isinstance(cell, datetime.date):
        status = sheet.write_datetime(row, column, cell, style)
    elif not isinstance(cell, str) and math.isfinite(cell):
        status = sheet.write_number(row, column, cell, style)
    elif len(str(cell)) > _LONGEST_CELL:
        raise InputError(f"The text {str(cell)!r:.40} is too long for a workbook's cell. Write it as CSV.")
    elif str(cell).startswith("<r>"):  # XlsxWriter would copy such a string into the file as markup
        status = sheet.write_rich_string(row, column, "<", "r", cell.removeprefix("<r"))
    else:
        status = sheet.write_string(row, column, str(cell))
    if status:  # XlsxWriter drops or cuts a cell without raising
        raise InputError(
            f"A workbook cannot hold {cell!r:.40} in row {row + 1:,}, column {column + 1:,} of the sheet "
            f"{sheet.name!r}. Write it as CSV."
        )


def frame_rows(frame: pd.DataFrame) -> list[list[Cell]]:
    """Return the headings and then the rows, with dates as ISO text and flags as "yes" or "no"."""
    columns = []
    for _, column in frame.items():
        if column.dtype.kind == "M":
            whole_days = (column.dropna() == column.dropna().dt.normalize()).all()
            form = "%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M:%S"
            column = column.dt.strftime(form)
        elif column.dtype.kind == "b":
            column = column.map({True: "yes", False: "no"})
        columns.append(column.astype(object).where(column.notna(), None).tolist())
    return [list(frame.columns), *map(list, zip(*columns, strict=True))]


def frame_records(frame: pd.DataFrame) -> list[dict[str, Cell]]:
    """Return the rows as dicts that JSON can hold."""
    # As objects, the flags stay true or false.
    headings, *rows = frame_rows(frame.astype({name: object for name in frame if frame[name].dtype.kind == "b"}))
    return [dict(zip(headings, row, strict=True)) for row in rows]
