"""Lets a fit take its ages and its events as two arrays, in the order that lifelines takes them."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from decimaint.core.errors import InputError
from decimaint.records import Source
from decimaint.records.formats.text import is_stored
from decimaint.records.parsing.contents import cell_text
from decimaint.records.parsing.event_words import are_events

Arguments = ParamSpec("Arguments")
Fitted = TypeVar("Fitted")


def events_may_come_second(fit: Callable[Arguments, Fitted]) -> Callable[Arguments, Fitted]:
    """Return the fit with a second argument that holds events, and no family, passed on under ``events``."""

    @functools.wraps(fit)
    def with_events_named(*arguments: Any, **options: Any) -> Fitted:
        if len(arguments) > 1 and "events" not in options and _holds_events(arguments[1]):
            times, options["events"], *others = arguments
            arguments = (times, *others)
        return fit(*arguments, **options)

    return with_events_named


def _holds_events(given: Any) -> bool:
    """Return whether this is a column of numbers, flags or words for events, as against one family or a list."""
    if not _is_column(given) or not len(given):
        return False
    values = list(given)
    if all(isinstance(value, str) for value in values):
        return are_events(map(cell_text, values))
    return not any(isinstance(value, type) for value in values)


def _is_column(given: Any) -> bool:
    if is_stored(given):
        return False
    if isinstance(given, list | tuple):
        return not any(isinstance(value, dict | list | tuple) for value in given)
    return np.ndim(given) == 1


def as_records(times: Source | None, events: ArrayLike | None, entry: ArrayLike | None) -> Source | None:
    """Return a table of the arrays, which are paired by position, or the ``times`` as they are if they come alone."""
    others = {name: values for name, values in (("events", events), ("entry", entry)) if values is not None}
    if not others:
        return times
    if not _is_column(times):
        raise InputError(
            f"With {' and '.join(others)}, give the ages as one list or array. In a table, name the columns with the "
            "columns option."
        )
    given: dict[str, Any] = {"times": times, **others}
    for name, values in given.items():
        if not _is_column(values):
            raise InputError(f"{name} is {values!r:.60}. Give a list or an array, with a value for each age.")
        if len(values) != len(given["times"]):
            raise InputError(
                f"There are {len(given['times']):,} ages, but {name} has {len(values):,} values. Give one for each."
            )
    headers = {"times": "time", "events": "event", "entry": "entry"}
    return {headers[name]: _without_labels(values) for name, values in given.items()}


def _without_labels(values: Any) -> Any:
    return values.reset_index(drop=True) if isinstance(values, pd.Series) else values
