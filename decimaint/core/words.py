"""Numbers, shares and durations are put into words here, as a planner should see them."""

import math
from collections.abc import Sequence

from decimaint.core.units import HOURS_A_YEAR, calendar_hours, singular

_CALENDAR_UNITS = {"years": HOURS_A_YEAR, "months": HOURS_A_YEAR / 12, "days": 24.0, "hours": 1.0}
"""The units that people count in, with their hours, the longest first."""


def number(value: float, figures: int = 3) -> str:
    """Return the value rounded to significant figures, with thousands separators.

    >>> number(10922.4), number(0.00015370), number(math.inf)
    ('10,900', '0.000154', 'infinite')
    """
    if not math.isfinite(value):
        return "infinite"
    rounded = float(f"{value:.{figures}g}")
    if rounded and not 1e-6 <= abs(rounded) < 1e12:
        return f"{rounded:.{figures}g}"
    decimals = max(figures - 1 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0
    text = f"{rounded:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float) -> str:
    """Return the share as a percentage, which never rounds a doubt to 0% or 100%."""
    if math.isinf(share):
        return "infinitely"
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    figures = 2 if share < 1 else 3
    return f"{number(100 * share, figures)}%"


def duration(value: float, unit: str | None, figures: int = 3) -> str:
    """Return the rounded value with its unit, if it has one: "1 day", "30 days"."""
    text = number(value, figures)
    if not unit:
        return text
    return f"1 {singular(unit)}" if text == "1" else f"{text} {unit}"


def every(value: float, unit: str | None, figures: int = 3) -> str:
    """Return the words for work at this interval: "every year", "every 30 days"."""
    text = duration(value, unit, figures)
    return f"every {text.removeprefix('1 ')}"


def _everyday_unit(value: float, unit: str) -> tuple[float, str]:
    """Return the longest calendar unit that the value fills, with the factor into it. Any other unit stays."""
    if hours := calendar_hours(unit):
        for name, size in _CALENDAR_UNITS.items():
            if value * hours >= size:
                return hours / size, name
    return 1.0, unit


def whole_duration(value: float, unit: str | None, figures: int = 3) -> str:
    """Return what ``duration`` does, but in a shorter calendar unit if the value is less than one of its own.

    >>> whole_duration(0.902, "years"), whole_duration(400, "days")
    ('10.8 months', '400 days')
    """
    if not unit or value >= 1:
        return duration(value, unit, figures)
    factor, unit = _everyday_unit(value, unit)
    return duration(value * factor, unit, figures)


def how_often(rates: Sequence[float], unit: str | None) -> str:
    """Return one rate per ``unit``, or a range of two, as the time from one event to the next.

    Calendar time is given in the longest unit that suits it. A rate with no unit stays a rate.

    >>> how_often([3.64e-6, 3.58e-5], "hours"), how_often([2e-5], "km"), how_often([0.5], None)
    ('once in 3.2 to 31 years', 'once in 50,000 km', '0.5 times per unit of time')
    """
    if not unit or min(rates) <= 0:
        return f"{' to '.join(map(number, sorted(rates)))} times per {singular(unit)}"
    waits = sorted(1 / rate for rate in rates)
    factor, unit = _everyday_unit(waits[0], unit)
    waits = [wait * factor for wait in waits]
    shortest, longest = number(waits[0], 2), number(waits[-1], 2)
    if shortest != longest:
        return f"once in {shortest} to {longest} {unit}"
    return f"once every {singular(unit)}" if longest == "1" else f"once in {longest} {unit}"


def counted(count: float, noun: str) -> str:
    """Return the count with the noun in its right number: "1 unit", "1,200 units"."""
    return f"1 {noun}" if count == 1 else f"{count:,.0f} {noun}s"


_FRACTIONS = {
    "hardly any": 0.03,
    "about a tenth": 0.1,
    "about a fifth": 0.2,
    "about a quarter": 0.25,
    "about a third": 1 / 3,
    "about two fifths": 0.4,
    "about half": 0.5,
    "about three fifths": 0.6,
    "about two thirds": 2 / 3,
    "about three quarters": 0.75,
    "about four fifths": 0.8,
    "about nine tenths": 0.9,
    "nearly all": 0.97,
}


def fraction(share: float) -> str:
    """Return the nearest everyday fraction, such as "about a third"."""
    return min(_FRACTIONS, key=lambda words: abs(_FRACTIONS[words] - share))
