"""The error for bad input, and the checks that raise it."""

import dataclasses
import difflib
import math
import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

Built = TypeVar("Built")


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import decimaint as dm
    >>> try:
    ...     dm.Weibull(shape=-1, scale=30)
    ... except dm.InputError as error:
    ...     print(error)
    Weibull shape is -1. Give a finite number above 0.
    """


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Starts the message of any input error with where it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = [str(each) for each in known]
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    more = f", and {len(names) - 30} more" if len(names) > 30 else ""
    return f"Choose from: {', '.join(names[:30])}{more}." if names else "Leave it out."


def check_known(name: object, known: Collection[str], what: str) -> None:
    if not isinstance(name, str) or name not in known:
        raise InputError(f"Unknown {what} {name!r}. {suggestion(name, known)}")


def check_number(
    value: object,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> float:
    """The value as a float, if it is a real number within the limits."""
    limits = {"above": above, "of at least": at_least, "of at most": at_most}
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if (
            (math.isfinite(number) or (infinite and math.isinf(number)))
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (at_most is None or number <= at_most)
        ):
            return number
        value = int(number) if number.is_integer() else number
    wanted = " and".join(f" {words} {limit:g}" for words, limit in limits.items() if limit is not None)
    raise InputError(f"{name} is {value!r}. Give a {'' if infinite else 'finite '}number{wanted}.")


def check_count(value: object, name: str, *, at_least: int = 0, at_most: int | None = None) -> int:
    number = check_number(value, name, at_least=at_least, at_most=at_most)
    if not number.is_integer():
        raise InputError(f"{name} is {value!r}. Give a whole number.")
    return int(value) if isinstance(value, numbers.Integral) else int(number)


def build(kind: type[Built], given: Any, name: str) -> Built:
    """An instance of a dataclass, from an instance or from a mapping of its fields."""
    if isinstance(given, kind):
        return given
    fields = {each.name: each for each in dataclasses.fields(kind) if each.init}  # type: ignore[arg-type]
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is {given!r:.60}. Give a table with the keys: {', '.join(fields)}.")
    for key in given:
        check_known(key, fields, f"key in {name}:")
    required = (key for key, each in fields.items() if each.default is each.default_factory is dataclasses.MISSING)
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{name} lacks {' and '.join(missing)}. Add {'it' if len(missing) == 1 else 'them'}.")
    with error_context(name):
        return kind(**given)
