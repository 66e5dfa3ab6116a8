"""The reading of opening hours and public holidays into a timetable, which says for each minute whether it is open."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, suggestion

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHORTEST_DAY_NAME = 3
_DAY = 24 * 60
_WEEK = 7 * _DAY
_OPENING = re.compile(
    r"(?P<days>[a-z][a-z, -]*?) +(?P<opens>\d{1,2}:[0-5]\d) *- *(?:(?P<last_day>[a-z]+) +)?(?P<closes>\d{1,2}:[0-5]\d)"
)
# Holidays are averaged over ten fixed years, so that a result does not depend on the day it is computed.
_FIRST_MONDAY = datetime.date(2026, 1, 5)
_WEEKS = 521


def open_minutes(openings: Sequence[str], holidays: str | None) -> Array:
    """Return whether each minute from Monday 00:00 is open, for one week, or with holidays for many whole weeks."""
    is_open = np.zeros(_WEEK, bool)
    for text in openings:
        try:
            spans = _spans(text)
        except ValueError:
            raise InputError(
                f"Cannot read the opening hours {text!r}. Write them as 'Mon-Fri 08:00-18:00' or 'Sat 08:00-Sun 18:00'."
            ) from None
        for start, length in spans:
            is_open[(start + np.arange(length)) % _WEEK] = True
    if holidays is None:
        return is_open
    is_working = _working_days(holidays)
    return np.tile(is_open, len(is_working) // 7) & np.repeat(is_working, _DAY)


def opening_in_words(text: str) -> str:
    """Return readable opening hours as a phrase.

    >>> opening_in_words("Mon-Fri 08:00-18:00"), opening_in_words("sat 8:00-sun 18:00")
    ('Monday to Friday from 08:00 to 18:00', 'from Saturday 8:00 to Sunday 18:00')
    """
    match = _parsed(text)
    days = re.sub(r"[a-z]+", lambda name: _full_name(name[0]), match["days"])
    days = re.sub(r" *, *", ", ", re.sub(r" *- *", " to ", days))
    if match["last_day"]:
        return f"from {days} {match['opens']} to {_full_name(match['last_day'])} {match['closes']}"
    return f"{days} from {match['opens']} to {match['closes']}"


def _full_name(day: str) -> str:
    return _DAY_NAMES[_weekday(day)].capitalize()


def _parsed(text: str) -> re.Match[str]:
    match = _OPENING.fullmatch(str(text).strip().lower().replace("–", "-"))
    if not match:
        raise ValueError(text)
    return match


def _spans(text: str) -> list[tuple[int, int]]:
    """Return the start and the length, in minutes, of each opening in a text. Raise ValueError if it is unreadable."""
    match = _parsed(text)
    opens, closes = _minute_of_day(match["opens"]), _minute_of_day(match["closes"])
    if opens >= _DAY or closes > _DAY:
        raise ValueError(text)
    # An opening that closes at the time it opens lasts a whole week, or a whole day.
    if match["last_day"]:
        start = _weekday(match["days"]) * _DAY + opens
        end = _weekday(match["last_day"]) * _DAY + closes
        return [(start, (end - start) % _WEEK or _WEEK)]
    return [(day * _DAY + opens, (closes - opens) % _DAY or _DAY) for day in _weekdays(match["days"])]


def _minute_of_day(clock: str) -> int:
    hours, minutes = clock.split(":")
    return int(hours) * 60 + int(minutes)


def _weekday(name: str) -> int:
    """Return the number of a day, from 0 for Monday, given its name or the start of it."""
    name = name.strip()
    for number, day in enumerate(_DAY_NAMES):
        if len(name) >= _SHORTEST_DAY_NAME and day.startswith(name):
            return number
    raise ValueError(name)


def _weekdays(text: str) -> list[int]:
    """Return the days in a list such as "mon, fri-sun". A range that passes Sunday counts on from 7."""
    days: list[int] = []
    for part in text.split(","):
        names = part.split("-") if "-" in part else [part, part]
        first, last = map(_weekday, names)
        days += range(first, first + (last - first) % 7 + 1)
    return days


def _working_days(code: str) -> list[bool]:
    """Return whether each day is no holiday, for whole weeks from the first Monday as far as holidays are known."""
    holidays = _holiday_table(str(code))
    days = [_FIRST_MONDAY + datetime.timedelta(day) for day in range(7 * _WEEKS)]
    is_working = [day not in holidays for day in days]  # looking a day up fills in its year
    # A table gives nothing for a year that it lacks. Only one that is empty throughout means "no holidays".
    last_year = min(holidays.end_year, max((day.year for day in holidays), default=holidays.end_year))
    weeks = sum(day.year <= last_year for day in days) // 7
    if not weeks:
        raise InputError(
            f"The holidays of {code!r} are known only up to {last_year}. Upgrade the holidays package, "
            "or leave holidays out."
        )
    return is_working[: 7 * weeks]


def _holiday_table(code: str) -> Any:
    """Return the holidays of a country such as "GB", or of a region such as "DE-BY"."""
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
