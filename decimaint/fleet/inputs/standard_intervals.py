"""Reads a list of standard intervals, such as "1m,3m,6m,1y", into the unit of a plant's ages."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from decimaint.core.errors import InputError, check_number
from decimaint.core.money import Money
from decimaint.core.units import HOURS_A_YEAR, conversion, parse_unit
from decimaint.records.parsing.numbers import cleaned, is_ambiguous, parse_number, split_quantity

_SHORT_FORMS = {"m": "months", "w": "weeks"}
"""These letters mean this only in a maintenance interval."""


class StandardInterval(NamedTuple):
    """An interval in the unit of the ages, and as the user wrote it."""

    length: float
    amount: float
    unit: str | None


def read_standard_intervals(given: str | Sequence[str | float] | None, money: Money) -> tuple[StandardInterval, ...]:
    """Return the intervals in rising order. ``money`` knows the unit of the ages, and how much of it a year holds."""
    if given is None:
        return ()
    entries = given.split(",") if isinstance(given, str) else given
    if not isinstance(entries, Iterable) or not len(entries):
        raise InputError(f"intervals is {given!r:.60}. Give a list, such as 1m,3m,6m,1y or [500, 1000, 2000].")
    # Having no interval is always allowed, so it need not be listed.
    intervals = [_interval(entry, money) for entry in entries if entry not in (math.inf, "inf")]
    if not intervals:
        raise InputError("intervals holds no finite interval. Add one.")
    return tuple(sorted({interval.length: interval for interval in intervals}.values()))


def _interval(entry: str | float, money: Money) -> StandardInterval:
    if not isinstance(entry, str):
        length = check_number(entry, "A standard interval", above=0)
        return StandardInterval(length, length, money.time_unit)
    figures, suffix = split_quantity(cleaned(entry))
    amount = parse_number(figures, ".")
    unit = parse_unit(_SHORT_FORMS.get(suffix, suffix))
    # A piece such as "000" is what a comma between thousands leaves.
    is_doubtful = is_ambiguous(figures) or (figures.startswith("0") and "." not in figures)
    if not 0 < amount < math.inf or is_doubtful or (suffix and not unit):
        raise InputError(
            f"Cannot read the standard interval {entry!r:.40}. Write it as 6m, 1.5y, 2w, 30d or 2000h, with no mark "
            "between thousands."
        )
    if unit is None:
        return StandardInterval(amount, amount, money.time_unit)
    if money.time_unit is None:
        raise InputError(f"The standard interval {entry!r:.40} has a unit, but the records name none. Set time_unit.")
    factor = conversion(unit, money.time_unit)
    is_by_the_calendar = unit.dimension == "time" and factor != 1
    if is_by_the_calendar and (factor is None or money.usage_per_year or money.by_meter):
        factor = money.year and money.year * unit.size / HOURS_A_YEAR
    if not factor:
        raise InputError(
            f"The standard interval {entry!r:.40} cannot be turned into the {money.time_unit} of use that the ages are "
            f"in. Give it in {money.time_unit}, or for a calendar interval give usage_per_year."
        )
    return StandardInterval(amount * factor, amount, unit.name)
