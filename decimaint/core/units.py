"""Units of age are read from text and converted here.

The known units measure calendar time, distance, or a count such as cycles. Any other unit is only a label.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from decimaint.core.errors import InputError
from decimaint.core.text import by_word


class Unit(NamedTuple):
    """A known unit. Only units of one dimension can be converted into each other."""

    dimension: str
    size: float
    """In hours, kilometres, or ones of what is counted."""
    name: str


_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0, "week": 168.0, "month": 730.5, "year": 8766.0}
HOURS_A_YEAR = _HOURS["year"]
_COUNTED = ("starts", "landings", "operations", "revolutions", "strokes", "demands", "tonnes")
_SPELLINGS = {
    Unit("time", 1 / 3_600_000, "milliseconds"): "ms millisecond",
    Unit("time", _HOURS["second"], "seconds"): "s sec second sekunden",
    Unit("time", _HOURS["minute"], "minutes"): "min minute minuten",
    Unit("time", _HOURS["hour"], "hours"): "h hr hour std stunde stunden heure hora timmar uur",
    Unit("time", _HOURS["day"], "days"): "d day tag tage jour dia día dagar dagen",
    Unit("time", _HOURS["week"], "weeks"): "wk week wch wochen semaine semana",
    Unit("time", _HOURS["month"], "months"): "mo mon mth month monate mois meses",
    Unit("time", _HOURS["year"], "years"): "y yr year annum jhr jahre année año",
    Unit("distance", 1.0, "km"): "km kilometre kilometer",
    Unit("distance", 1.609344, "miles"): "mi mile",
    Unit("distance", 0.001, "metres"): "metre",
    **{Unit(name, 1.0, name): name for name in _COUNTED},
    Unit("cycles", 1.0, "cycles"): "cycle",
}
_UNITS = by_word(_SPELLINGS)
_QUALIFIERS = re.compile(r"\b(in|of|operating|running|run|service|engine|flight|flying|machine|calendar|op)\b")
_MULTIPLE = re.compile(
    r"[x×*]? ?(?:(?P<factor>10+)|10\^(?P<power>\d)|(?P<thousand>thousands?|kilo|k|'?000s?)|millions?|mega)"
    r" ?(?P<unit>.+)"
)
_RATE = re.compile(r".*?(?:/|\bper\b)\s*(?P<after_per>.+)|p\.?a\.?|annual(?:ly)?|yearly|(?P<inverted>\w+)\^?-1")


def _plain_unit(text: str) -> Unit | None:
    """Return the unit that has this spelling, in the singular or the plural."""
    if text in _UNITS or len(text) <= 2:  # "ds" is not the plural of "d"
        return _UNITS.get(text)
    return _UNITS.get(text.removesuffix("s"))


def _factor_of(multiple: re.Match[str]) -> int:
    if multiple["factor"]:
        return int(multiple["factor"])
    if multiple["power"]:
        return 10 ** int(multiple["power"])
    return 1000 if multiple["thousand"] else 10**6


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Return the unit of age that a text names, if any.

    >>> parse_unit("Operating hrs").name, parse_unit("1000 h").size, parse_unit("°C")
    ('hours', 1000.0, None)
    """
    words = re.sub(r"[.,]", "", text.casefold()).replace("_", " ")
    words = " ".join(_QUALIFIERS.sub("", words).split())
    multiple = _MULTIPLE.fullmatch(words)
    unit = _plain_unit(words)
    if unit or not multiple:
        return unit
    unit = _plain_unit(multiple["unit"])
    if not unit:
        return None
    factor = _factor_of(multiple)
    prefix = "thousand" if factor == 1000 else f"×{factor:,}"
    return Unit(unit.dimension, unit.size * factor, f"{prefix} {unit.name}")


def parse_period(text: str) -> Unit | None:
    """Return the unit of age in the unit of a rate, such as "per year" or "1/h", if any."""
    rate = _RATE.fullmatch(text.strip().lower())
    return parse_unit(rate["after_per"] or rate["inverted"] or "year") if rate else None


def conversion(source: Unit, target: str) -> float | None:
    """Return how many of the target make one of the source, or None if they measure different things."""
    unit = parse_unit(target)
    return source.size / unit.size if unit and unit.dimension == source.dimension else None


def check_unit(unit: str) -> str:
    """Return the name of the unit, or raise an error unless it is text."""
    if not isinstance(unit, str):
        raise InputError(f"time_unit is {unit!r}. Give its name, such as 'hours' or 'km'.")
    return unit


def calendar_hours(unit: str) -> float | None:
    """Return the hours in one ``unit``, or None unless it is of calendar time. Running hours, for one, are not."""
    parsed = _plain_unit(check_unit(unit).strip().lower())
    return parsed.size if parsed and parsed.dimension == "time" else None


def hours_in(unit: str, purpose: str) -> float:
    """Return the hours in one ``unit``, with a year of 365.25 days. ``purpose`` says in the error what needed it."""
    hours = calendar_hours(unit)
    if hours is None:
        raise InputError(
            f"time_unit is {unit!r}, but {purpose} needs calendar time. "
            f"Set time_unit to one of: {', '.join(name + 's' for name in _HOURS)}."
        )
    return hours


def same_unit(first: str, second: str) -> bool:
    """Return whether two names mean one unit. Unknown units are compared by their spelling."""
    if unit := parse_unit(check_unit(first)):
        return conversion(unit, check_unit(second)) == 1
    return singular(first).lower() == singular(second).lower()


def singular(unit: str | None) -> str:
    """Return the unit as it reads after "per"."""
    if not unit:
        return "unit of time"
    if unit.startswith(("thousand ", "×")):
        return unit.removeprefix("×")
    return unit.removesuffix("s") if len(unit) > 3 and not unit.endswith("ss") else unit
