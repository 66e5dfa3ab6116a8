"""The wait for a crew that keeps opening hours."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError, check_number, suggestion

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = 1440
_WEEK = 7 * 1440
_HOURS = re.compile(r"([a-z][a-z, -]*?) +(\d{1,2}):([0-5]\d) *- *(?:([a-z]+) +)?(\d{1,2}):([0-5]\d)")
# Holidays are averaged over fixed years, so that a result does not depend on the day it is computed.
_FIRST_MONDAY = datetime.date(2026, 1, 5)
_WEEKS = 521


def _day(name: str) -> int:
    return [len(name.strip()) > 2 and day.startswith(name.strip()) for day in _DAYS].index(True)


def _spans(text: str) -> list[tuple[int, int]]:
    """The start, in minutes from Monday, and the length of each opening."""
    match = _HOURS.fullmatch(str(text).strip().lower().replace("–", "-"))
    try:
        if not match:
            raise ValueError
        start, end = (int(match[hour]) * 60 + int(match[hour + 1]) for hour in (2, 5))
        if start >= _DAY or end > _DAY:
            raise ValueError
        if match[4]:
            start += _day(match[1]) * _DAY
            return [(start, (_day(match[4]) * _DAY + end - start) % _WEEK or _WEEK)]
        days = []
        for part in match[1].split(","):
            first, last = map(_day, part.split("-") if "-" in part else [part, part])
            days += [first + step for step in range((last - first) % 7 + 1)]
        return [(day * _DAY + start, (end - start) % _DAY or _DAY) for day in days]
    except ValueError:
        raise InputError(
            f"Cannot read the opening hours {text!r}. Write them as 'Mon-Fri 08:00-18:00' or 'Sat 08:00-Sun 18:00'."
        ) from None


@dataclass(frozen=True, eq=False)
class Calendar:
    """Opening hours, for a failure that is equally likely at any time of the week.

    Parameters
    ----------
    open : sequence of str
        The openings, such as "Mon-Fri 08:00-18:00" or "Sat 08:00-Sun 18:00".
    holidays : str, optional
        A country code, or a country and region such as "DE-BY"; those days are closed from midnight to midnight.
    travel_time : float
        From the call until the crew starts, in the study's time unit. It applies even when both units are down.

    Examples
    --------
    >>> round(Calendar(["Mon-Fri 08:00-18:00"]).mean_wait_hours, 3)
    13.774
    """

    open: Sequence[str]
    holidays: str | None = None
    travel_time: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "open", tuple(self.open) if isinstance(self.open, list | tuple) else (self.open,))
        check_number(self.travel_time, "travel_time", at_least=0)
        if not self._closures[0]:
            raise InputError("The calendar is never open. Give opening hours, such as 'Mon-Fri 08:00-18:00'.")

    @property
    def mean_wait_hours(self) -> float:
        """The mean wait until opening, without travel."""
        _, lengths, shares = self._closures
        return float(shares @ lengths / 2)

    def in_time(self, rate: Values, hours_per_unit: float) -> Values:
        """E[exp(−rate·delay)], where the delay is the wait and the journey.

        Parameters
        ----------
        rate : float or array
            Per unit of time.
        hours_per_unit : float
            The hours in that unit.
        """
        return np.exp(-rate * self.travel_time) * self.called_in_time(rate, hours_per_unit)

    def called_in_time(self, rate: Values, hours_per_unit: float) -> Values:
        """E[exp(−rate·wait)]. The wait is zero when open, and uniform over the length of a closure otherwise.

        Parameters
        ----------
        rate : float or array
            Per unit of time.
        hours_per_unit : float
            The hours in that unit.
        """
        open_share, lengths, shares = self._closures
        waiting = special.exprel(-np.multiply.outer(rate, lengths / hours_per_unit)) @ shares
        return open_share + waiting

    @cached_property
    def _closures(self) -> tuple[float, Array, Array]:
        """The share of time open; each length of closure in hours; and the share of time spent in such closures."""
        is_open = np.zeros(_WEEK, bool)
        for start, length in (span for text in self.open for span in _spans(text)):
            is_open[(start + np.arange(length)) % _WEEK] = True
        if self.holidays is not None:
            working = self._working_days()
            is_open = np.tile(is_open, len(working) // 7) & np.repeat(working, _DAY)
        opened = np.flatnonzero(is_open)
        gaps = np.diff(opened, append=opened[:1] + len(is_open)) - 1
        lengths, counts = np.unique(gaps[gaps > 0], return_counts=True)
        return float(is_open.mean()), lengths / 60, lengths * counts / len(is_open)

    def _working_days(self) -> list[bool]:
        """Whole weeks from the first Monday, as far as the country's table reaches."""
        closed = _holiday_table(str(self.holidays))
        days = [_FIRST_MONDAY + datetime.timedelta(day) for day in range(7 * _WEEKS)]
        working = [day not in closed for day in days]  # looking a day up fills in its year
        # A table gives nothing for a year that it lacks. Only one that is empty throughout means "no holidays".
        last_year = min(closed.end_year, max((day.year for day in closed), default=closed.end_year))
        weeks = sum(day.year <= last_year for day in days) // 7
        if not weeks:
            raise InputError(
                f"The holidays of {self.holidays!r} are known only up to {last_year}. Upgrade the holidays package, "
                "or leave holidays out."
            )
        return working[: 7 * weeks]

    def rescaled(self, factor: float) -> "Calendar":
        """The same calendar in a unit of time in which every age is ``factor`` times as large."""
        return replace(self, travel_time=self.travel_time * factor)


def _holiday_table(code: str) -> Any:
    import holidays

    country, _, region = code.partition("-")
    try:
        national = holidays.country_holidays(country.upper())
    except NotImplementedError:
        raise InputError(f"No holidays are known for {code!r}. Give a code such as 'GB' or 'DE-BY'.") from None
    if not region:
        return national
    # Most regions are in capitals, but not all, and the package matches them exactly.
    spellings = {name.casefold(): name for name in (*national.subdivisions_aliases, *national.subdivisions)}
    try:
        return holidays.country_holidays(country.upper(), subdiv=spellings.get(region.casefold(), region.upper()))
    except NotImplementedError:
        raise InputError(
            f"No holidays are known for the region in {code!r}. {suggestion(region, national.subdivisions)}"
        ) from None
