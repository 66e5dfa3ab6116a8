"""Units of age: calendar time, distance and counts such as cycles. Any other unit is only a label."""

import re
from functools import lru_cache
from typing import NamedTuple

from decimaint.core.errors import InputError


class Unit(NamedTuple):
    dimension: str
    size: float
    """In hours, kilometres, or ones of what is counted."""
    name: str


_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0, "week": 168.0, "month": 730.5, "year": 8766.0}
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
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_QUALIFIERS = re.compile(r"\b(in|of|operating|running|run|service|engine|flight|flying|machine|calendar|op)\b")
_MULTIPLE = re.compile(r"[x×*]? ?(?:(10+)|10\^(\d)|(thousands?|kilo|k|'?000s?)|(millions?|mega)) ?(.+)")


def _plain_unit(text: str) -> Unit | None:
    return _UNITS.get(text) or (_UNITS.get(text.removesuffix("s")) if len(text) > 2 else None)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit of age that a text names, if any.

    >>> parse_unit("Operating hrs").name, parse_unit("1000 h").size, parse_unit("°C")
    ('hours', 1000.0, None)
    """
    words = " ".join(_QUALIFIERS.sub("", re.sub(r"[.,]", "", text.casefold()).replace("_", " ")).split())
    if unit := _plain_unit(words):
        return unit
    match = _MULTIPLE.fullmatch(words)
    if not match or not (unit := _plain_unit(match[5])):
        return None
    if match[1]:
        factor = int(match[1])
    elif match[2]:
        factor = 10 ** int(match[2])
    else:
        factor = 1000 if match[3] else 10**6
    return Unit(unit.dimension, unit.size * factor, f"×{factor:,} {unit.name}".replace("×1,000 ", "thousand "))


def parse_period(text: str) -> Unit | None:
    """The unit of age in that of a rate, such as "per year" or "1/h"."""
    match = re.fullmatch(
        r"(?:.*?(?:/|\bper\b)\s*(.+)|(p\.?a\.?|annual(?:ly)?|yearly)|(\w+)\^?-1)", text.strip().lower()
    )
    return parse_unit(match[1] or match[3] or "year") if match else None


def conversion(source: Unit, target: str) -> float | None:
    """How many of the target make one of the source, or None if they measure different things."""
    unit = parse_unit(target)
    return source.size / unit.size if unit and unit.dimension == source.dimension else None


def check_unit(unit: str) -> str:
    if not isinstance(unit, str):
        raise InputError(f"time_unit is {unit!r}. Give its name, such as 'hours' or 'km'.")
    return unit


def calendar_hours(unit: str) -> float | None:
    """Hours in one ``unit``, if it is of calendar time. Running hours, for one, are not."""
    parsed = _plain_unit(check_unit(unit).strip().lower())
    return parsed.size if parsed and parsed.dimension == "time" else None


def hours_in(unit: str, purpose: str) -> float:
    """Hours in one ``unit``, with a year of 365.25 days. ``purpose`` says in the error what needed it."""
    hours = calendar_hours(unit)
    if hours is None:
        raise InputError(
            f"time_unit is {unit!r}, but {purpose} needs calendar time. "
            f"Set time_unit to one of: {', '.join(each + 's' for each in _HOURS)}."
        )
    return hours


def same_unit(first: str, second: str) -> bool:
    unit = parse_unit(check_unit(first))
    return conversion(unit, check_unit(second)) == 1 if unit else singular(first).lower() == singular(second).lower()


def singular(unit: str | None) -> str:
    """The unit as it reads after "per"."""
    if not unit:
        return "unit of time"
    if unit.startswith(("thousand ", "×")):
        return unit.removeprefix("×")
    return unit.removesuffix("s") if len(unit) > 3 and not unit.endswith("ss") else unit
