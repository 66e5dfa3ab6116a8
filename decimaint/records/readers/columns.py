"""Reads any table of named text and number columns, such as a plant's costs."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from decimaint.core.arrays import Array
from decimaint.records.table.matching import Headers, Vocabulary
from decimaint.records.table.money import currency_of_rows, read_money, read_money_rate
from decimaint.records.table.options import Provenance, Reading, Source
from decimaint.records.table.quantities import in_units_of_rows, read_durations, read_shares
from decimaint.records.table.table import Table


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns that ``read_table`` read.

    Attributes
    ----------
    columns : dict
        An array for each name.
    rows : array
        The row numbers that the user sees.
    problems : dict
        The message for each bad row that was kept, by index.
    provenance : Provenance
        How the table was read.
    time_unit : str or None
        The unit of the durations and rates.
    row_warnings : dict
        With ``keep_bad_rows``, the doubts about single rows, by index.
    empty : dict
        For each ``unbounded`` column, which cells were empty, as against written as infinite.
    currency : str or None
        That of the amounts, if a column of currencies gives it.
    amounts_in : str or None
        The same, if their own headers or cells name it.

    Examples
    --------
    >>> list(read_table({"cost": [5, "many"]}, numbers=["cost"], keep_bad_rows=True).problems)
    [1]
    """

    columns: dict[str, Array]
    rows: Array
    problems: dict[int, str]
    provenance: Provenance
    time_unit: str | None = None
    row_warnings: dict[int, list[str]] = field(default_factory=dict)
    empty: dict[str, Array] = field(default_factory=dict)
    currency: str | None = None
    amounts_in: str | None = None


class _TableOfNumbers(Table):
    """A table that is looked for on a sheet with one of its columns of numbers, as names stand on other sheets too."""

    def _headers(self, wanted: Sequence[str], mapping: Mapping[str, str], vocabulary: Vocabulary | None) -> Headers:
        return Headers(wanted, mapping, vocabulary, telling=self._numeric)


def read_table(
    source: Source,
    *,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
    unbounded: Sequence[str] = (),
    money: Sequence[str] = (),
    money_rates: Sequence[str] = (),
    durations: Sequence[str] = (),
    rates: Sequence[str] = (),
    shares: Sequence[str] = (),
    unit_columns: Mapping[str, Sequence[str]] | None = None,
    names: Collection[str] = (),
    time_unit: str | None = None,
    keep_bad_rows: bool = False,
    **reading: Unpack[Reading],
) -> Columns:
    """Read named columns of text and numbers from any table.

    Parameters
    ----------
    source : path or table
        The table.
    text, numbers : list of str
        The columns of each kind.
    optional : list of str
        Columns that hold numbers unless they are also in ``text``. Where empty or absent they are NaN, or "".
    unbounded : list of str
        Columns that are infinite where empty or absent.
    money, money_rates : list of str
        The numeric columns whose headers and cells may name a currency, or a currency per unit of time. A column
        headed ``currency`` may name it too.
    durations, rates : list of str
        Those that may name a unit, which is converted to ``time_unit``.
    shares : list of str
        Those that may be in percent.
    unit_columns : mapping, optional
        From a column that may name a unit in each row, such as "MON", to the durations that it is the unit of.
    names : collection of str, optional
        Texts that name rows, so that a row with one is no total, even if it reads "Total".
    time_unit : str, optional
        The unit that times are converted to; by default the first that the table names.
    keep_bad_rows : bool
        Whether to list bad rows in ``problems`` instead of raising an error.
    **reading
        The options of ``Reading``.

    Returns
    -------
    Columns
        An array for each column.

    Examples
    --------
    >>> read_table({"cost": ["$5", "$7"]}, numbers=["cost"], money=["cost"]).columns["cost"].tolist()
    [5.0, 7.0]
    """
    blanks = dict.fromkeys(optional, np.nan) | dict.fromkeys(unbounded, np.inf)
    numeric = [name for name in dict.fromkeys((*numbers, *blanks)) if name not in text]
    owner = text[0] if text and keep_bad_rows else None
    other = [*text, *(unit_columns or ())]
    # Whoever asks for the currencies as a column deals with them.
    finds_currency = bool(money) and "currency" not in (*text, *numeric)
    if finds_currency:
        other.append("currency")
    table = _TableOfNumbers(source, reading, numeric, other, owner=owner, time_unit=time_unit, names=names)

    currency, multiples = currency_of_rows(table, [*money, *money_rates]) if finds_currency else (None, 1.0)
    columns = {name: table.text(name, optional=name in optional) for name in text}
    # Money per unit of time is always read in ones, and the amounts must agree with it.
    has_money_rates = any(name in table for name in money_rates)
    amounts = read_money(table, {name: blanks.get(name) for name in numeric if name in money}, in_ones=has_money_rates)
    for name in numeric:
        blank = blanks.get(name)
        if name in amounts:
            values = amounts[name] * multiples
        elif name in money_rates:
            values = read_money_rate(table, name, blank) * multiples
        elif name in durations:
            values = _read_durations(table, name, blank, unit_columns or {})
        elif name in rates or name in shares:
            values = read_shares(table, name, blank, per_time=name in rates)
        else:
            values = table.numbers(name, blank)
        columns[name] = np.where(np.isfinite(values) | (name in unbounded), values, np.nan)

    problems: dict[int, str] = {}
    row_warnings: dict[int, list[str]] = {}
    if keep_bad_rows:
        problems = table.take_problems()
        row_warnings = _warnings_by_row(table)
    empty = {name: _empty_cells(table, name) for name in unbounded}
    provenance = table.finish(list(blanks), by_part=keep_bad_rows)
    return Columns(
        columns, table.rows, problems, provenance, table.time_unit, row_warnings, empty, currency, table.amounts_in
    )


def _read_durations(table: Table, name: str, blank: float | None, unit_columns: Mapping[str, Sequence[str]]) -> Array:
    """Return a column of durations, each in the unit that its row gives in any of the ``unit_columns``."""
    values = read_durations(table, name, blank)
    unit_column = ""
    for column, durations in unit_columns.items():
        if name in durations:
            unit_column = column
    if unit_column not in table or name not in table:
        return values
    return in_units_of_rows(table, name, values, unit_column, is_sure=table.is_named_plainly(unit_column))


def _warnings_by_row(table: Table) -> dict[int, list[str]]:
    warnings: dict[int, list[str]] = {}
    for rows, words in table.row_warnings:
        for index in np.flatnonzero(rows).tolist():
            warnings.setdefault(index, []).append(words(np.array([index])))
    return warnings


def _empty_cells(table: Table, name: str) -> Array:
    return table.is_empty(name) if name in table else np.ones(len(table.rows), bool)
