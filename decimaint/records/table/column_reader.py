"""Gives the columns of a loaded table as text or numbers, and collects the rows that are wrong or in doubt.

A column is *used* once it has been read by any method but ``peek``. A *rejected* row is an error, which is raised later
along with the others. A *doubt* is a warning.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.records.parsing.contents import cell_texts
from decimaint.records.parsing.numbers import BLANKS
from decimaint.records.table.cells import Cells
from decimaint.records.table.numbers import CellReader, NumberParser
from decimaint.records.table.rejections import Rejection, broken_cells, missing_column_error

_MOST_LEVELS = 30
_ERROR_TEXT = re.compile(r"#(div/0!|ref!|value!|name\?|num!|null!|spill!|calc!)", re.IGNORECASE)

RowWarning = Callable[[Array], str]
"""A function that words a warning about the rows with the given indices."""


class _Factorized(NamedTuple):
    column: Array
    codes: Array
    texts: list[str]


class ColumnReader:
    """The part of ``Table`` that reads single columns. The readers of units and money need no more than this."""

    def __init__(self, cells: Cells, parser: NumberParser, time_unit: str | None) -> None:
        self.time_unit = time_unit
        self.amounts_in: str | None = None
        """The currency that the headers or the cells of its amounts name."""
        self.as_of: str | None = None
        """The date at which its records end, which a reader of dates sets."""
        self.rows = cells.rows
        self.notes = cells.notes
        self.warnings = cells.warnings
        self.remarks: dict[str, str] = {}
        """What to say of a column, beside what it was taken for."""
        self.row_warnings: list[tuple[Array, RowWarning]] = []
        self.rejected = np.zeros(len(cells.rows), bool)
        self._cells = cells
        self._parser = parser
        self._rejections: list[Rejection] = []
        self._used: set[str] = set()
        self._factorized: dict[str, _Factorized] = {}

    @property
    def name(self) -> str:
        """What messages call the table."""
        return self._cells.name

    @name.setter
    def name(self, name: str) -> None:
        self._cells.name = name

    def __contains__(self, name: str) -> bool:
        return name in self._cells.columns

    def header(self, name: str) -> str:
        """Return the header of the column that was taken for ``name``."""
        return self._cells.header(name)

    def peek(self, name: str) -> Array:
        """Return the cells of the column ``name``, without counting it as used."""
        return self._cells.columns[name]

    def raw(self, name: str) -> Array:
        """Return the cells of the column ``name``, which must be there and now counts as used."""
        if name not in self:
            raise missing_column_error(self._cells, name)
        if not len(self.rows):
            raise InputError(f"{self.name} has headers but no rows. Add the records.")
        if name not in self._used:
            self._used.add(name)
            for rejection in broken_cells(self._cells, name):
                if not self.rejected[rejection.indices].all():
                    self._rejections.append(rejection)
                    self.rejected[rejection.indices] = True
        return self.peek(name)

    def distinct(self, name: str) -> tuple[Array, list[str]]:
        """Return each row's index into the different texts of the column ``name``, and those texts."""
        self.raw(name)
        return self._distinct(name)

    def _distinct(self, name: str) -> tuple[Array, list[str]]:
        column = self.peek(name)
        known = self._factorized.get(name)
        if known is None or known.column is not column:  # a column is replaced when rows are dropped or filled in
            codes, values = pd.factorize(column, use_na_sentinel=False)
            if values.dtype.kind not in "mM":  # tolist would turn dates and durations into integers
                values = values.tolist()
            known = self._factorized[name] = _Factorized(column, codes, cell_texts(values))
        return known.codes, known.texts

    def text(self, name: str, *, optional: bool = False) -> Array:
        """Return the column ``name`` as text. Only if it is ``optional`` may it be empty or absent."""
        if optional and name not in self:
            return np.full(len(self.rows), "", dtype=object)
        codes, texts = self.distinct(name)
        values = np.array(texts, dtype=object)[codes]
        if guess := self._cells.guessed_encoding:
            self.warn(
                ~np.array(list(map(str.isascii, texts)))[codes],
                lambda rows: (
                    f"{self.name} was read as {guess}, a guess that gives the name {values[rows[0]]!r:.60}. If that "
                    "looks wrong, save the file as UTF-8, or set the encoding option."
                ),
            )
        is_error = np.array([bool(_ERROR_TEXT.fullmatch(text)) for text in texts])
        self.reject(is_error[codes], name, "is a spreadsheet's error. Mend the cell")
        if not optional:
            self.reject(values == "", name, "is empty. Fill it in")
        return values

    def is_empty(self, name: str) -> Array:
        """Return which cells of the column ``name`` are empty."""
        codes, texts = self.distinct(name)
        return np.array([text.lower() in BLANKS for text in texts])[codes]

    def is_categorical(self, name: str) -> bool:
        """Return whether a table in memory gives ``name`` as categories, or as a few whole numbers in text."""
        if name in self._cells.categorical:
            return True
        if not self._cells.typed:
            return False
        levels = pd.unique(self.peek(name))
        are_few = 0 < len(levels) <= _MOST_LEVELS
        return are_few and all(isinstance(level, str) and level.strip().isdecimal() for level in levels)

    def is_numeric(self, name: str) -> bool:
        """Return whether any cell of ``name`` is a number. A stray word among them is then an error, not a category."""
        if self.raw(name).dtype.kind == "b":
            return False
        values, _ = self.converted(name)
        return bool(np.isfinite(values).any())

    def numbers(self, name: str, blank: float | None = None, read: CellReader | None = None) -> Array:
        """Return the column ``name`` as finite numbers, and reject the rows that hold anything else.

        An empty cell, or an absent column, gives ``blank`` if there is one. ``read`` gives the value of any cell that
        is not a plain number, such as one with a unit.
        """
        if name not in self and blank is not None:
            return np.full(len(self.rows), blank)
        values, empty = self.converted(name, read)
        if blank is None:
            self.reject(empty, name, "is empty. Fill it in, or remove the row")
        self.reject(~empty & ~np.isfinite(values) & (values != blank), name, "is not a finite number. Give digits only")
        if blank is None:
            return values
        if empty.any() and self.peek(name).dtype == object:
            self.warn(
                pd.Series(self.peek(name)).isin(["#N/A"]).to_numpy(),
                lambda rows: (
                    f"{self.name}, row {self.rows[rows[0]]} has #N/A under {self.header(name)!r}, which was read as "
                    "empty. If a look-up failed there, fill in the value."
                ),
            )
        return np.where(empty, blank, values)

    def converted(self, name: str, read: CellReader | None = None) -> tuple[Array, Array]:
        """Return the values of ``name``, with NaN for what is not a number, and which cells are empty.

        ``read`` is as in ``numbers``.
        """
        self.raw(name)
        return self._parser.column(name, read)

    def number(self, text: str) -> float:
        """Return the number in the cleaned ``text`` of one cell, read with the table's decimal mark."""
        return self._parser.number(text)

    def reject(self, rows: Array, name: str, reason: str) -> None:
        """Record the ``reason`` why these ``rows`` are wrong in the column ``name``.

        A row is reported for its first problem only.
        """
        if rows.any():
            self._rejections.append(Rejection(np.flatnonzero(rows & ~self.rejected), name, reason))
            self.rejected |= rows

    def warn(self, rows: Array, words: RowWarning) -> None:
        """Record a doubt about these ``rows``, which in a plant concerns only their own part types.

        ``words`` makes the warning from the indices of the rows.
        """
        if rows.any():
            self.row_warnings.append((rows, words))

    def warnings_about(self, indices: Array) -> list[str]:
        """Return the doubts about the rows with these ``indices``."""
        warnings = []
        for rows, words in self.row_warnings:
            doubted = indices[rows[indices]]
            if len(doubted):
                warnings.append(words(doubted))
        return warnings
