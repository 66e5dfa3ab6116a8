"""Reads the stops of a schedule, which are dates or else amounts of age from now."""

import datetime
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_number
from decimaint.core.units import HOURS_A_YEAR
from decimaint.core.words import duration
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.table.dates import hours_of_date

Stop = str | float | datetime.date
_MOST_STOPS = 200
_YEARS = range(1900, 2201)


@dataclass(frozen=True)
class Stops:
    """The stops in rising order. The last only ends the schedule, and the others are those at which work is done."""

    moments: Array
    """In hours since 1970 if they are dates, and otherwise in the unit of the ages."""
    are_dates: bool

    @property
    def count(self) -> int:
        """The number of stops at which work is done, which is also the number of periods."""
        return len(self.moments) - 1

    @property
    def labels(self) -> list[str] | list[float]:
        """Each stop as a table shows it."""
        return list(map(date_text, self.moments)) if self.are_dates else self.moments.tolist()

    def in_words(self, index: int, time_unit: str | None) -> str:
        """Return when a stop is, in brackets, as in "(2026-03-01)", "(now)" or "(6 months from now)"."""
        moment = float(self.moments[index])
        if self.are_dates:
            return f"({date_text(moment)})"
        return f"({duration(moment, time_unit, 6)} from now)" if moment else "(now)"

    def times(self, as_of: float | None) -> Array:
        """Return the time to each stop from when the ages were known: in years for dates, or else as it was given."""
        if not self.are_dates:
            return self.moments
        first = self.moments[0]
        if as_of is not None and as_of // 24 > first // 24:
            raise InputError(
                f"The first stop is on {date_text(first)}, but the ages are those of {date_text(as_of)}, which is "
                "later. Leave out the stops that are past, or give an earlier as_of."
            )
        return (self.moments - min(first, first if as_of is None else as_of)) / HOURS_A_YEAR


def read_stops(given: Sequence[Stop] | str) -> Stops:
    """Return the stops from a list, or from one text with commas between them."""
    entries = given.split(",") if isinstance(given, str) else given
    stops = list(map(_number_if_one, entries)) if isinstance(entries, Iterable) else []
    if not 2 <= len(stops) <= _MOST_STOPS:
        raise InputError(
            f"stops is {given!r:.80}. Give from 2 to {_MOST_STOPS} dates, such as 2026-03-01 and 2026-09-01. The last "
            "one only ends the schedule."
        )
    is_number = [isinstance(stop, numbers.Real) for stop in stops]
    if any(is_number) and not all(is_number):
        raise InputError("stops mixes dates and numbers. Give them all as dates, or all as ages from now.")
    if all(is_number):
        moments = [check_number(stop, "A stop", at_least=0) for stop in stops]
        if all(moment.is_integer() and int(moment) in _YEARS for moment in moments):
            raise InputError(
                f"The stops look like calendar years, but a number counts from now. Give dates such as "
                f"{moments[0]:.0f}-01-01, or start at 0."
            )
    else:
        moments = [hours_of_date(stop, "A stop") for stop in stops]  # type: ignore[arg-type]
    out_of_order = np.flatnonzero(np.diff(moments) <= 0)
    if len(out_of_order):
        index = out_of_order[0]
        raise InputError(
            f"The stops are out of order: {stops[index + 1]} is not later than {stops[index]}. Give each once, the "
            "earliest first."
        )
    return Stops(np.array(moments), are_dates=not all(is_number))


def _number_if_one(stop: Stop) -> Stop:
    """Return text that holds a bare number as that number, which could otherwise pass for a spreadsheet's date."""
    if not isinstance(stop, str):
        return stop
    try:
        return float(stop)
    except ValueError:
        return stop.strip()
