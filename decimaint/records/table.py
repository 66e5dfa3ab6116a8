"""The one reader behind every table: it finds columns, converts cells and gathers what is wrong with them."""

import difflib
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from decimaint.arrays import Array
from decimaint.errors import InputError, check_known
from decimaint.records.cells import cell_text, load_cells
from decimaint.records.headers import EXTRA, Headers, bare
from decimaint.records.numbers import (
    BLANKS,
    cleaned,
    decimal_mark,
    is_ambiguous,
    parse_number,
    plain_numbers,
    split_currency,
)
from decimaint.records.options import Provenance, Reading, Source

_MOST_PROBLEMS = 10
_TOTALS = ("total", "totals", "grand_total", "sum", "summe", "gesamt")


def row_error(messages: Sequence[str], total: int) -> InputError:
    """The first few messages, and how many of the ``total`` bad rows they leave out."""
    lines = list(messages[:_MOST_PROBLEMS])
    more = total - len(lines)
    return InputError("\n".join([*lines, f"{more:,} more rows have problems."] if more else lines))


def as_table(source: Any) -> Source:
    """A plain list of numbers stands for a column of times."""
    return {"time": source} if isinstance(source, list | tuple | np.ndarray | pd.Series) else source


class Table:
    """Read its columns, ``reject`` what is wrong, then ``finish``."""

    def __init__(
        self,
        source: Source,
        reading: Mapping[str, Any],
        numeric: Sequence[str],
        other: Sequence[str] = (),
        extra: Sequence[str] = (),
        owner: str | None = None,
    ) -> None:
        """``extra`` names columns of the user's own, which are then read under ``key(name)``. ``owner`` is the column
        that says whose problem a bad row is, for a caller that will ``take_problems``."""
        for option in reading:
            check_known(option, Reading.__annotations__, "option")
        self.options = {option: value for option, value in reading.items() if value is not None}
        headers = Headers([*numeric, *other, *map(self.key, extra)], self.options.pop("columns", {}))
        self._cells = load_cells(source, headers, self.options)
        # After a stray delimiter, only the first cell of a row is surely in its place.
        if self._cells.overfull and (owner is None or self._cells.positions.get(owner) != 0):
            raise InputError(next(iter(self._cells.overfull.values())))
        self._wanted, self._numeric, self._used = headers.wanted, numeric, set[str]()
        self._mark = self.options.pop("decimal", None)
        if self._mark not in (None, ".", ","):
            raise InputError(f"decimal is {self._mark!r}. Give '.' or ','.")
        self._problems: list[tuple[Array, str, str]] = []
        self.name, self.rows, self.notes, self.mapped = (
            self._cells.name,
            self._cells.rows,
            self._cells.notes,
            headers.mapping,
        )
        self.warnings = self._cells.warnings
        self._rejected = np.zeros(len(self.rows), bool)
        self._reject_totals()

    def _reject_totals(self) -> None:
        """A closing row of sums would count the evidence twice. A label that other rows share is a real name."""
        for name, column in self._cells.columns.items():
            if len(column) > 1 and isinstance(column[-1], str) and bare(column[-1]) in _TOTALS:
                alike = pd.Series(column).isin(column[-1:]).to_numpy()
                self.reject(alike & (alike.sum() == 1), name, "looks like a row of totals. Remove it, or rename it")

    @staticmethod
    def key(header: str) -> str:
        if not isinstance(header, str):
            raise InputError(f"{header!r} is not the name of a column. Give its header as text.")
        return EXTRA + header

    def __contains__(self, name: str) -> bool:
        return name in self._cells.columns

    def header(self, name: str) -> str:
        return self._cells.header_row[self._cells.positions[name]]

    def has_header(self, *names: str) -> bool:
        """Whether the table has all these columns, although they were not asked for."""
        return len(Headers(names, {}).candidates(self._cells.header_row)) == len(names)

    def raw(self, name: str) -> Array:
        if name not in self:
            raise InputError(
                f"{self.name} has no column for {name}; its headers are {self._cells.header_row!r:.300}. Rename one, "
                f"or map it with the columns option, as in columns={{{name!r}: 'Your header'}} or "
                f"--columns {name}=Header."
            )
        if not len(self.rows):
            raise InputError(f"{self.name} has headers but no rows. Add the records.")
        self._used.add(name)
        return self._cells.columns[name]

    def distinct(self, name: str) -> tuple[Array, list[str]]:
        """The different texts of a column, and which of them each row holds."""
        codes, values = pd.factorize(self.raw(name), use_na_sentinel=False)
        return codes, [cell_text(value) for value in values.tolist()]

    def text(self, name: str, *, optional: bool = False) -> Array:
        if optional and name not in self:
            return np.full(len(self.rows), "", dtype=object)
        codes, texts = self.distinct(name)
        if (guess := self._cells.guessed_encoding) and (label := next(filterfalse(str.isascii, texts), None)):
            self.warnings.append(
                f"{self.name} was read as {guess}, a guess that gives the name {label!r:.60}. If that looks wrong, "
                "save the file as UTF-8, or set the encoding option."
            )
        values = np.array(texts, dtype=object)[codes]
        self.reject((values == "") & (not optional), name, "is empty. Fill it in")
        return values

    def is_empty(self, name: str) -> Array:
        codes, texts = self.distinct(name)
        return np.array([text.lower() in BLANKS for text in texts])[codes]

    def is_numeric(self, name: str) -> bool:
        """Whether any cell is a number. A stray word among numbers is then an error, not a category."""
        return self.raw(name).dtype.kind != "b" and bool(np.isfinite(self._converted(name)[0]).any())

    def numbers(self, name: str, blank: float | None = None) -> Array:
        """Finite numbers. An empty cell, or an absent column, gives ``blank`` if there is one."""
        if name not in self and blank is not None:
            return np.full(len(self.rows), blank)
        values, empty = self._converted(name)
        self.reject(empty & (blank is None), name, "is empty. Fill it in, or remove the row")
        self.reject(~empty & ~np.isfinite(values) & (values != blank), name, "is not a finite number. Give digits only")
        return values if blank is None else np.where(empty, blank, values)

    def _converted(self, name: str) -> tuple[Array, Array]:
        raw = self.raw(name)
        if raw.dtype.kind in "fiu":
            return raw.astype(float), np.isnan(raw)
        if raw.dtype.kind in "mMb":
            raise InputError(
                f"In {self.name}, {self.header(name)!r} holds {raw.dtype}, not numbers. Give ages as numbers."
            )
        plain = plain_numbers(raw)
        if plain is not None and (self._decimal == "." or (self._decimal is None and self._cells.delimiter != ";")):
            return plain, np.zeros(len(plain), bool)
        codes, cells = pd.factorize(raw, use_na_sentinel=False)
        values, empty = np.empty(len(cells)), np.zeros(len(cells), bool)
        for index, cell in enumerate(cells):
            if isinstance(cell, float) or (isinstance(cell, str) and cell.isdecimal()):
                values[index], empty[index] = float(cell), cell != cell
            else:
                text = cleaned(cell_text(cell))
                values[index], empty[index] = self.number(text), text in BLANKS
        return values[codes], empty[codes]

    def strip_currency(self, names: Sequence[str]) -> None:
        """Amounts may carry a currency sign, if it is the same throughout. Call this before reading any number."""
        signs = set()
        for name in names:
            if name in self and (column := self._cells.columns[name]).dtype == object:
                split = [split_currency(cell) if isinstance(cell, str) else (cell, "") for cell in column]
                self._cells.columns[name] = np.array([amount for amount, _ in split], dtype=object)
                signs |= {sign for _, sign in split if sign}
        if len(signs) > 1:
            raise InputError(
                f"{self.name} has amounts in {' and '.join(sorted(signs))}. Give them all in one currency."
            )
        self.notes.extend(f"amounts in {sign}" for sign in signs)

    def number(self, text: str) -> float:
        """One cleaned cell, read with the table's decimal mark."""
        if "," not in text and "." not in text:
            return parse_number(text, ".")
        # Only where commas may be decimal marks can 1.234 mean a thousand.
        if self._decimal is None and is_ambiguous(text) and ("," in text or self._cells.delimiter == ";"):
            raise InputError(
                f"In {self.name}, {text!r} could hold a decimal mark or a thousands separator. Say which mark is "
                "decimal with the decimal option: '.' or ','."
            )
        return parse_number(text, self._decimal or ".")

    @cached_property
    def _decimal(self) -> str | None:
        columns = (self._cells.columns[name] for name in self._numeric if name in self)
        cells = (cell for column in columns for cell in column if isinstance(cell, str) and not cell.isdecimal())
        texts = (cleaned(cell).rstrip("% ") for cell in cells)
        mark = self._mark or decimal_mark(texts)
        if mark == ",":
            self.notes.append("decimal commas")
        return mark

    def reject(self, rows: Array, name: str, reason: str) -> None:
        """Record a problem with these rows. A row is reported for its first problem only."""
        if rows.any():
            self._problems.append((np.flatnonzero(rows & ~self._rejected), name, reason))
            self._rejected |= rows

    def _messages(self, most: int | None = None) -> dict[int, str]:
        messages = {
            index: f"{self.name}, row {self.rows[index]}, column {self.header(name)!r}: "
            f"{cell_text(self._cells.columns[name][index])!r:.60} {reason}."
            for indices, name, reason in self._problems
            for index in indices[:most].tolist()
        }
        return dict(sorted(messages.items()))

    def take_problems(self) -> dict[int, str]:
        """The message for each bad row, by index. The caller must report them: ``check`` no longer will."""
        messages, self._problems = self._messages() | self._cells.overfull, []
        return messages

    def check(self) -> None:
        if self._problems:
            raise row_error(list(self._messages(_MOST_PROBLEMS).values()), int(self._rejected.sum()))

    def finish(self, optional: Sequence[str] = ("entry", "count", "event")) -> Provenance:
        """Warns of an unused header that looks like one of the ``optional`` columns."""
        self.check()
        # Naming the column of units or modes is harmless even where nothing needs it.
        unread = (name for name in self.mapped if name not in (*self._used, "unit", "mode"))
        if idle := [*self.options, *(f"columns.{name}" for name in unread)]:
            raise InputError(f"The option {', '.join(idle)} does not apply to {self.name}. Leave it out.")
        used = {self._cells.positions[name] for name in self._used}
        unused = [header for index, header in enumerate(self._cells.header_row) if header and index not in used]
        renamed = [
            f"{self.header(name)!r} as {name}"
            for name in self._wanted
            if name in self._used and self.header(name) != name.removeprefix(EXTRA)
        ]
        for header in unused:
            absent = [name for name in self._wanted if name not in self and name in optional]
            alike = [name for name in absent if f"_{name}_" in f"_{bare(header)}_"] or difflib.get_close_matches(
                bare(header), absent, 1, 0.85
            )
            if alike:
                self.warnings.append(
                    f"The column {header!r} of {self.name} was not used. If it is the {alike[0]}, map it "
                    "with the columns option."
                )
        notes = [
            f"{len(self.rows):,} rows",
            *self.notes,
            *renamed,
            *([f"not used: {', '.join(map(repr, unused))}"] if unused else []),
        ]
        return Provenance(self.name, self._cells.sha256, tuple(notes), tuple(self.warnings))
