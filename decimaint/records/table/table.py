"""``Table``, the front of every reader. It opens a source, and in the end gives the account of how that was read."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_known
from decimaint.core.units import check_unit
from decimaint.records.parsing.contents import Contents
from decimaint.records.table.account import WHOLE_TABLE, TakenColumn, column_notes, role_of, taken_line
from decimaint.records.table.column_reader import ColumnReader
from decimaint.records.table.loading import load_cells
from decimaint.records.table.lookalikes import doubt_about_unused
from decimaint.records.table.matching import EXTRA, Headers, Match, Vocabulary
from decimaint.records.table.money import read_money
from decimaint.records.table.numbers import NumberParser
from decimaint.records.table.options import GivenOptions, Provenance, Reading, Source
from decimaint.records.table.rejections import messages_of, overfull_rows
from decimaint.records.table.totals import without_totals

_MOST_PROBLEMS = 10


class Table(ColumnReader):
    """A table that is being read: read its columns, ``reject`` what is wrong, then ``finish``.

    Parameters
    ----------
    source : path or table
        The table.
    reading : mapping
        The options of ``Reading``.
    numeric, other : list of str
        The columns to look for: those of numbers, and the rest.
    extra : list of str
        Columns of the user's own, which are then read under ``key(name)``.
    owner : str, optional
        The column that says whose problem a bad row is, for a caller that will ``take_problems``.
    time_unit : str, optional
        The unit that times are converted to; by default the first that the table names.
    vocabulary : Vocabulary, optional
        The headers by which columns are known, in place of the usual ones.
    names : collection of str, optional
        Texts that name records, so that a row with one is no total, even if it reads "Total".

    Examples
    --------
    >>> table = Table({"time": [31, 42]}, {}, ["time"])
    >>> table.numbers("time").tolist()
    [31.0, 42.0]
    >>> table.finish().notes
    ('2 rows',)
    """

    def __init__(
        self,
        source: Source,
        reading: GivenOptions,
        numeric: Sequence[str],
        other: Sequence[str] = (),
        extra: Sequence[str] = (),
        owner: str | None = None,
        time_unit: str | None = None,
        vocabulary: Vocabulary | None = None,
        names: Collection[str] = (),
    ) -> None:
        for option in reading:
            check_known(option, Reading.__annotations__, "option")
        self.options = {option: value for option, value in reading.items() if value is not None}
        """The options that are still to be applied. Any that is left at the ``finish`` is an error."""
        if time_unit is not None:
            time_unit = check_unit(time_unit)
        self._numeric = numeric

        headers = self._headers([*numeric, *other, *map(self.key, extra)], self.options.pop("columns", {}), vocabulary)
        cells = load_cells(source, headers, self.options)
        decimal_mark = self.options.pop("decimal", None)
        if decimal_mark not in (None, ".", ","):
            raise InputError(f"decimal is {decimal_mark!r}. Give '.' or ','.")
        cells = without_totals(cells, headers.wanted, numeric, names)
        super().__init__(cells, NumberParser(cells, numeric, decimal_mark), time_unit)

        self.mapped = headers.mapping
        self._wanted = headers.wanted
        self._positions = cells.located.positions
        if cells.totals_note:
            self.remarks[WHOLE_TABLE] = cells.totals_note
        self._check_widths(owner)

    def _headers(self, wanted: Sequence[str], mapping: Mapping[str, str], vocabulary: Vocabulary | None) -> Headers:
        """Return what finds the wanted columns. A subclass may find them in another way."""
        return Headers(wanted, mapping, vocabulary)

    def _role(self, name: str) -> str:
        """Return what the account says that a column was taken for. A subclass may keep quiet about some."""
        return role_of(name, self.header(name))

    def _check_widths(self, owner: str | None) -> None:
        # After a stray delimiter, only the first cell of a row is surely in its place.
        is_owner_known = owner is not None and self._positions.get(owner) == 0
        overfull = overfull_rows(self._cells)
        if overfull and not is_owner_known:
            raise InputError(overfull[min(overfull)])
        if 0 < len(self._cells.padded) <= len(self.rows) / 2:  # some programs end every row with a delimiter
            self.warn(
                np.isin(self.rows, self._cells.padded),
                lambda rows: (
                    f"In {self.name}, {len(rows):,} of the rows, from row {self.rows[rows[0]]}, have more cells than "
                    "headers. If a number there holds the delimiter, as in 1,200, it and the cells after it were "
                    "misread: put quotes around it."
                ),
            )

    @staticmethod
    def key(header: str) -> str:
        """Return the name under which a ``header`` of the user's own is read."""
        if not isinstance(header, str):
            raise InputError(f"{header!r} is not the name of a column. Give its header as text.")
        return EXTRA + header

    @property
    def header_row(self) -> list[str]:
        """The headers of all the columns, wanted or not."""
        return self._cells.header_row

    def has_header(self, *names: str, vocabulary: Vocabulary | None = None) -> bool:
        """Return whether the table has all these ``names``, by any ``vocabulary`` given, even if not asked for."""
        return len(Headers(names, {}, vocabulary).candidates(self.header_row)) == len(names)

    def is_named_plainly(self, name: str) -> bool:
        """Return whether the column ``name`` was mapped or has its proper name, so that nothing was guessed."""
        return self._cells.located.matches[name] <= Match.EXACT

    def is_named_loosely(self, name: str) -> bool:
        """Return whether the header taken for ``name`` matches it less well than a synonym."""
        return self._cells.located.matches[name] > Match.SYNONYM

    def keep(self, rows: Array) -> None:
        """Read only these ``rows`` from now on. What is wrong with the others no longer counts."""
        self._cells.columns = {name: column[rows] for name, column in self._cells.columns.items()}
        remaining = [rejection.among(rows) for rejection in self._rejections]
        self._rejections = [rejection for rejection in remaining if len(rejection.indices)]
        # The doubts are worded now, while their indices still hold.
        self.warnings += self.warnings_about(np.flatnonzero(rows))
        self.row_warnings = []
        self.rejected = self.rejected[rows]
        self.rows = self._cells.rows = self.rows[rows]

    def strip_currency(self, names: Sequence[str]) -> None:
        """Let ``numbers`` read the columns with these ``names`` as amounts in one currency."""
        self._cells.columns |= read_money(self, {name: np.nan for name in names if name in self})

    def take_problems(self) -> dict[int, str]:
        """Return the message for each bad row, by index. The caller must report them: ``check`` no longer will."""
        messages = messages_of(self._rejections, self._cells) | overfull_rows(self._cells)
        self._rejections = []
        return messages

    def check(self) -> None:
        """Raise an ``InputError`` if any row has been rejected."""
        if self._rejections:
            messages = messages_of(self._rejections, self._cells, _MOST_PROBLEMS)
            raise row_error(list(messages.values()), int(self.rejected.sum()))

    def finish(self, optional: Sequence[str] = ("entry", "count", "event"), *, by_part: bool = False) -> Provenance:
        """Raise any error in the rows or the options, and return the account of how the table was read.

        It warns of an unused column that looks like one of the ``optional`` ones, or holds dates if "dates" is one.
        With ``by_part``, doubts about particular rows are left for the caller to take from ``warnings_about``.
        """
        self.check()
        self._check_options_were_applied()
        taken = [TakenColumn(name, self.header(name), self._role(name)) for name in self._wanted if name in self._used]
        unused = self._unused_headers()
        notes = (f"{len(self.rows):,} rows", *self.notes, *column_notes(taken, unused.values()))

        warnings = list(self.warnings)
        if not by_part:
            warnings += self.warnings_about(np.arange(len(self.rows)))
        absent = [name for name in self._wanted if name in optional and name not in self._used]
        for position in unused:
            if doubt := doubt_about_unused(self._cells, position, self._used, self.mapped, absent, "dates" in optional):
                warnings.append(doubt)
        line = taken_line(taken, self.remarks)
        return Provenance(self.name, self._cells.sha256, notes, tuple(warnings), line, self.as_of)

    def _check_options_were_applied(self) -> None:
        idle = list(self.options)
        for name in self.mapped:
            # Naming the column of units or modes is harmless even where nothing needs it.
            if name in self and name not in (*self._used, "unit", "mode"):
                idle.append(f"columns.{name}")
        if idle:
            raise InputError(f"The option {', '.join(idle)} does not apply to {self.name}. Leave it out.")

    def _unused_headers(self) -> dict[int, str]:
        used = {self._positions[name] for name in self._used}
        return {position: header for position, header in enumerate(self.header_row) if header and position not in used}


def peek_distinct(table: Table, name: str) -> tuple[Array, list[str]]:
    """Return what ``Table.distinct`` does, without checking the cells or counting the column as used."""
    return table._distinct(name)  # noqa: SLF001


def unused_columns(table: Table) -> dict[str, Contents]:
    """Return what each column holds that has not been read so far, by its header."""
    unused = table._unused_headers()  # noqa: SLF001
    contents = table._cells.contents  # noqa: SLF001
    return {header: contents[position] for position, header in unused.items() if position < len(contents)}


def spare_columns(table: Table) -> dict[str, Contents]:
    """Return what each column holds that was not located for any name, by its header."""
    located = set(table._positions.values())  # noqa: SLF001
    contents = table._cells.contents  # noqa: SLF001
    columns = enumerate(zip(table.header_row, contents, strict=False))
    return {header: cells for position, (header, cells) in columns if header and position not in located}


def row_error(messages: Sequence[str], total: int) -> InputError:
    """Return an error with the first few messages, which says how many of the ``total`` bad rows they leave out."""
    lines = list(messages[:_MOST_PROBLEMS])
    if more := total - len(lines):
        lines.append(f"{more:,} more rows have problems.")
    return InputError("\n".join(lines))
