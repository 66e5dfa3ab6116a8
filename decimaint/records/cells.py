"""From a file or DataFrame to the raw cells of the wanted columns."""

import csv
import hashlib
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decimaint.arrays import Array
from decimaint.errors import InputError, suggestion
from decimaint.records.headers import Headers
from decimaint.records.options import Source
from decimaint.records.text import decode, read_bytes

MOST_ROWS = 10_000_000
_HEADER_DEPTH = 50
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Rows = Iterable[tuple[int, Sequence[Any]]]


@dataclass
class Cells:
    name: str
    header_row: list[str]
    positions: dict[str, int]
    columns: dict[str, Array]
    rows: Array
    """The row numbers that the user sees."""
    notes: list[str] = field(default_factory=list)
    overfull: dict[int, str] = field(default_factory=dict)
    """The message for each row with more cells than headers, by index."""
    warnings: list[str] = field(default_factory=list)
    sha256: str | None = None
    delimiter: str | None = None
    guessed_encoding: str | None = None


def cell_text(cell: Any) -> str:
    """As a spreadsheet shows it: 1.0 is "1"."""
    if isinstance(cell, str):
        return cell.strip().strip("\u200b\ufeff")
    if pd.isna(cell) is True:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def load_cells(source: Source, headers: Headers, options: dict[str, Any]) -> Cells:
    """Takes from ``options`` those that apply to this kind of source."""
    if isinstance(source, pd.DataFrame | Mapping):
        return _from_frame(source, headers)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The table is {source!r:.60}. Give the path of a file, a DataFrame or a mapping of columns.")
    content, name = read_bytes(source), Path(source).name
    cells = (_from_workbook if content.startswith(_WORKBOOK_MARKS) else _from_text)(content, name, headers, options)
    cells.sha256 = hashlib.sha256(content).hexdigest()
    return cells


def _check_size(rows: int, name: str) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} rows. Merge equal rows with a count column, or split it.")


def _from_frame(source: Any, headers: Headers) -> Cells:
    try:
        frame = (
            source
            if isinstance(source, pd.DataFrame)
            else pd.DataFrame({key: list(column) for key, column in source.items()})
        )
    except (ValueError, TypeError):
        raise InputError("The table's columns must be lists of one length.") from None
    _check_size(len(frame), "The table")
    header_row = [cell_text(header) for header in frame.columns]
    positions = headers.locate(header_row, "the table")
    series = [column for _, column in frame.items()]
    columns = {name: series[index].to_numpy() for name, index in positions.items()}
    rows = np.arange(1, len(frame) + 1)
    if columns and (first := next(iter(columns.values()))).dtype.kind != "i" and pd.isna(first).any():
        filled = frame.notna().any(axis=1).to_numpy()
        columns, rows = {name: column[filled] for name, column in columns.items()}, rows[filled]
    return Cells("the table", header_row, positions, columns, rows)


def _header_of(top: Sequence[tuple[int, Sequence[Any]]], headers: Headers) -> tuple[tuple[int, int], int]:
    """How well the best of these rows serves as a header, and its index."""
    texts = [[cell_text(cell) for cell in row] for _, row in top]
    found = [len(headers.candidates(row)) for row in texts]
    scores = [
        (count, sum(map(bool, row)) if count else bool(any(row))) for count, row in zip(found, texts, strict=True)
    ]
    return max(scores, default=(0, 0)), scores.index(max(scores)) if scores else 0


def _from_rows(rows: Rows, name: str, headers: Headers, delimited: bool) -> Cells:
    rows = iter(rows)
    top = list(islice(rows, _HEADER_DEPTH))
    score, start = _header_of(top, headers)
    if not score[1]:
        raise InputError(f"{name} is empty. It needs a row of headers, and then the records.")
    header_row = [cell_text(cell) for cell in top[start][1]]
    positions, width = headers.locate(header_row, name), len(header_row)
    columns: dict[int, list[Any]] = {index: [] for index in positions.values()}
    numbers: list[int] = []
    overfull, padded = {}, []
    for number, row in chain(top[start + 1 :], rows):
        if not (row and cell_text(row[0])) and not any(map(cell_text, row)):
            continue
        if delimited and len(row) > width and any(map(cell_text, row[width:])):
            overfull[len(numbers)] = (
                f"{name}, row {number} has {len(row)} cells under {width} headers: {list(row)!r:.80}. Put quotes "
                "around any value that holds the delimiter, such as a decimal comma."
            )
        elif delimited and len(row) > width:
            padded.append(number)
        numbers.append(number)
        for index, column in columns.items():
            column.append(row[index] if index < len(row) else "")
    _check_size(len(numbers), name)
    arrays = {key: np.array(columns[index], dtype=object) for key, index in positions.items()}
    notes = [f"headers in row {top[start][0]}"] if start else []
    cells = Cells(name, header_row, positions, arrays, np.array(numbers, dtype=int), notes, overfull)
    if 0 < len(padded) <= len(numbers) / 2:  # some programs end every row with a delimiter
        cells.warnings.append(
            f"In {name}, {len(padded):,} of the rows, from row {padded[0]}, have more cells than headers. If a number "
            "there holds the delimiter, as in 1,200, it and the cells after it were misread: put quotes around it."
        )
    return cells


def _from_text(content: bytes, name: str, headers: Headers, options: dict[str, Any]) -> Cells:
    _check_size(content.count(b"\n") - _HEADER_DEPTH, name)
    declared = options.pop("encoding", None)
    text, encoding = decode(content, name, declared)
    given = options.pop("delimiter", None)
    given = "\t" if given in ("tab", "\\t") else given
    if given is not None and (not isinstance(given, str) or len(given) != 1 or given in '"\r\n'):
        raise InputError(f"delimiter is {given!r}. Give one character, or 'tab'.")

    def rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        number, unbalanced = 0, text.count('"') % 2
        try:
            for number, row in enumerate(reader, 1):
                # A stray quote would swallow the rows after it without a word.
                if unbalanced and reader.line_num > number:
                    raise InputError(f"{name}, row {number} opens a quote that is never closed. Close or remove it.")
                yield number, row
        except csv.Error as error:
            raise InputError(f"{name}, row {number + 1} cannot be read: {error}. Check its quotes.") from None

    # The first candidate never occurs, so a table of one column keeps its decimal commas.
    delimiter = given or max(
        "\x1f,;\t|",
        key=lambda each: _header_of(list(islice(rows(text[:60_000].replace('"', ""), each), _HEADER_DEPTH)), headers)[
            0
        ],
    )
    cells = _from_rows(rows(text, delimiter), name, headers, delimited=True)
    if not cells.positions and not given:  # only to list the headers in the error that follows
        cells.header_row = [
            part.strip() for cell in cells.header_row for part in cell.replace(";", ",").replace("\t", ",").split(",")
        ]
    cells.delimiter = delimiter
    cells.guessed_encoding = None if declared or encoding.startswith("utf") else encoding
    cells.notes[:0] = [f"{encoding} text" + (f" separated by {delimiter!r}" if delimiter != "\x1f" else "")]
    return cells


def _from_workbook(content: bytes, name: str, headers: Headers, options: dict[str, Any]) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    chosen = options.pop("sheet", None)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if chosen is not None and chosen not in book.sheet_names:
            raise InputError(f"{name} has no sheet {chosen!r}. {suggestion(chosen, book.sheet_names)}")
        titles = book.sheet_names if chosen is None else [chosen]
        sheets = {
            title: list(enumerate(book.get_sheet_by_name(title).to_python(skip_empty_area=False), 1))
            for title in titles
        }
    except CalamineError as error:
        raise InputError(f"{name} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV.") from None
    scores = {title: _header_of(rows[:_HEADER_DEPTH], headers)[0][0] for title, rows in sheets.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"In {name}, the sheets {' and '.join(map(repr, best))} all fit. Choose with the sheet option."
        )
    cells = _from_rows(sheets[best[0]], name, headers, delimited=False)
    cells.notes.insert(0, f"sheet {best[0]!r}")
    return cells
