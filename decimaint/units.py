"""Units of calendar time. Any other unit, such as km or cycles, is only a label."""

from decimaint.errors import InputError

_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0, "week": 168.0, "month": 730.5, "year": 8766.0}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "wk": "week"}
_SHORT |= {"mo": "month", "y": "year", "yr": "year"}


def check_unit(unit: str) -> str:
    if not isinstance(unit, str):
        raise InputError(f"time_unit is {unit!r}. Give its name, such as 'hours' or 'km'.")
    return unit


def _calendar_name(unit: str) -> str | None:
    text = check_unit(unit).strip().lower()
    text = text.removesuffix("s") or text
    name = _SHORT.get(text, text)
    return name if name in _HOURS else None


def hours_in(unit: str, purpose: str) -> float:
    """Hours in one ``unit``, with a year of 365.25 days. ``purpose`` says in the error what needed it."""
    name = _calendar_name(unit)
    if name is None:
        raise InputError(
            f"time_unit is {unit!r}, but {purpose} needs calendar time. "
            f"Set time_unit to one of: {', '.join(each + 's' for each in _HOURS)}."
        )
    return _HOURS[name]


def same_unit(first: str, second: str) -> bool:
    return (_calendar_name(first) or singular(first).lower()) == (_calendar_name(second) or singular(second).lower())


def singular(unit: str | None) -> str:
    """The unit as it reads after "per"."""
    if not unit:
        return "unit of time"
    return unit.removesuffix("s") if len(unit) > 3 and not unit.endswith("ss") else unit
