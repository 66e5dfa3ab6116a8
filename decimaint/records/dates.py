"""Dates as hours since 1970, with day and month never guessed."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from decimaint.arrays import Array
from decimaint.errors import InputError, check_known
from decimaint.records.cells import cell_text
from decimaint.records.table import Table

_YEAR_LAST = re.compile(r"(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?!\d)(.*)")
_MONTH_NAMED = re.compile(r"(\d{1,2}\W+[a-z]{3,9}|[a-z]{3,9}\W+\d{1,2})\W+\d{2,4}\b.*", re.IGNORECASE)


class Dates:
    """Reads the named columns, and dates given as options, in one order of day and month."""

    def __init__(self, table: Table, names: Sequence[str]) -> None:
        self._table, self._cells = table, {name: table.distinct(name) for name in names}
        self._order = table.options.pop("date_order", None)
        if self._order is not None:
            check_known(self._order, ("day-first", "month-first"), "date_order")
            return
        matches = (_YEAR_LAST.fullmatch(text) for _, texts in self._cells.values() for text in texts)
        shown = {}
        for match in filter(None, matches):
            if (int(match[1]) > 12) != (int(match[2]) > 12):
                shown["day-first" if int(match[1]) > 12 else "month-first"] = match[0]
        if len(shown) > 1:
            raise InputError(f"{table.name} mixes {' and '.join(map(repr, shown.values()))}. Write all dates one way.")
        if shown:
            (self._order,) = shown
            table.notes.append(f"dates are {self._order}")

    def _standard(self, text: str) -> str | None:
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day, rest = match.groups()
        elif match := _YEAR_LAST.fullmatch(text):
            month, day, year, rest = match.groups()
            if self._order is None and int(month) != int(day) and max(int(month), int(day)) <= 12:
                raise InputError(
                    f"In {self._table.name}, {text!r} fits both day-first and month-first. Say which with the "
                    "date_order option."
                )
            month, day = (day, month) if self._order == "day-first" else (month, day)
            year = year if len(year) == 4 else ("19" if int(year) > 68 else "20") + year
        else:
            return text if _MONTH_NAMED.fullmatch(text) else None
        return f"{year}-{month:0>2}-{day:0>2}{rest}" if int(month) <= 12 else None

    def _hours(self, texts: Sequence[str]) -> Array:
        stamps = pd.to_datetime(
            pd.Series(map(self._standard, texts), dtype=object), format="mixed", utc=True, errors="coerce"
        )
        return ((stamps - pd.Timestamp(0, tz=datetime.UTC)) / pd.Timedelta(hours=1)).to_numpy(float)

    def column(self, name: str, *, optional: bool = False) -> Array:
        """NaN for an empty cell."""
        codes, texts = self._cells[name]
        hours, empty = self._hours(texts)[codes], self._table.is_empty(name)
        self._table.reject(
            np.isnan(hours) & ~(empty & optional), name, "is not a date. Write it as 2024-03-31 or 2024-03-31 14:05"
        )
        return hours

    def option(self, name: str) -> float | None:
        if name not in self._table.options:
            return None
        given = self._table.options.pop(name)
        if np.isnan(hours := self._hours([cell_text(given)])[0]):
            raise InputError(f"{name} is {given!r}. Give a date, such as 2024-03-31.")
        return float(hours)


def date_text(hours: float) -> str:
    return f"{pd.Timestamp(0) + pd.Timedelta(hours=hours):%Y-%m-%d}"


def hours_of_date(given: object, name: str) -> float:
    """A date that was given outside any table."""
    try:
        date = given if isinstance(given, datetime.date) else datetime.datetime.fromisoformat(str(given).strip())
    except ValueError:
        raise InputError(f"{name} is {given!r}. Give a date with the year first, such as 2024-03-31.") from None
    return pd.Timestamp(date).timestamp() / 3600
