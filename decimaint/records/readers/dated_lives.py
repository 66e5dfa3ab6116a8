"""Reads lives that are given by the dates of installation and removal. Dates are in hours since 1970."""

from collections.abc import Sequence

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.units import calendar_hours, hours_in, parse_unit
from decimaint.records.lives import Lifetimes
from decimaint.records.parsing.contents import cell_text
from decimaint.records.parsing.date_formats import date_text, hours_of_texts, orders_shown
from decimaint.records.parsing.headers import has_word, parse_header
from decimaint.records.parsing.numbers import cleaned, readings
from decimaint.records.table.dates import Dates, is_after
from decimaint.records.table.events import read_events
from decimaint.records.table.table import Table, peek_distinct

_TOO_BRIEF = 0.02
"""A time that is less than this share of the span between the dates is no age."""
_SAMPLE_ROWS = 200
_UNIT_TOLERANCE = 0.02
_DATE_TOLERANCE_HOURS = 24


def is_dated(table: Table) -> bool:
    """Return whether the lives should come from the dates, and not from a column of ages."""
    if "installed_at" not in table:
        return False
    has_ages = "time" in table or "upper" in table
    if not has_ages or "installed_at" in table.mapped or "as_of" in table.options:
        return True
    if not _is_length_of_job(table):
        return False
    table.warnings.append(
        f"The ages in {table.name} were taken from its dates, since {table.header('time')!r} is far too short to be "
        "the time between them. If it is the age, map it to time with the columns option."
    )
    return True


@ignore_float_errors
def _is_length_of_job(table: Table) -> bool:
    """Return whether the time column has a bare header such as "Hours", and is a sliver of the span of the dates."""
    if "time" not in table or "removed_at" not in table or table.is_named_plainly("time"):
        return False
    if table.time_unit and calendar_hours(table.time_unit) is None:
        return False
    header = parse_header(table.header("time"))
    if has_word(header.words, "operating|running|run|age|life(time)?|service|ttf|failure"):
        return False
    unit = parse_unit(header.unit or table.time_unit or "hours")
    if unit is None or unit.dimension != "time":
        return False

    def sample(name: str) -> list[str]:
        return list(map(cell_text, table.peek(name)[:_SAMPLE_ROWS]))

    installed, removed = _unchecked_dates(sample("installed_at"), sample("removed_at"))
    spans = removed - installed
    times = np.array([max(readings(cleaned(text)), default=np.nan) for text in sample("time")])
    shares = times * unit.size / spans
    shares = shares[np.isfinite(shares) & np.isfinite(spans) & (spans > 0)]
    return len(shares) > 0 and bool(np.median(shares) < _TOO_BRIEF)


def _unchecked_dates(installed: Sequence[str], removed: Sequence[str]) -> tuple[Array, Array]:
    """Return both lists as dates, in the first order of day and month that they show, with NaN for what is none."""
    order = next(iter(orders_shown([*installed, *removed])), None)
    return hours_of_texts(installed, order), hours_of_texts(removed, order)


def dated_lives(table: Table, count: Array) -> Lifetimes:
    """Return the lives between the dates, in the table's time unit. One with no removal runs on to ``as_of``."""
    if table.time_unit is None:
        raise InputError(f"{table.name} holds dates, so ages need a unit. Set time_unit, such as 'days'.")
    hours_in_unit = hours_in(table.time_unit, "a table of dates")
    dates = Dates(table, ("installed_at", "removed_at"))
    installed = dates.column("installed_at")
    removed = dates.column("removed_at", optional=True)
    observed_from = dates.option("observed_from")
    as_of = dates.option("as_of")
    running = np.isnan(removed)
    failed = _failures(table, running, count)
    table.reject(failed & running, "removed_at", "gives no date for a unit that failed. Give the date")
    table.reject(removed < installed, "removed_at", "is before the installation. Correct one of the dates")
    if as_of is not None:
        table.reject(is_after(removed, as_of), "removed_at", "is after as_of. Correct it, or give a later as_of")
        table.reject(is_after(installed, as_of), "installed_at", "is after as_of. Correct it, or give a later as_of")
    elif (running & ~table.rejected).any():
        raise InputError(
            f"{table.name} has units still in service. Give the date the records end with the as_of option."
        )
    ended = np.where(running, np.maximum(as_of or 0.0, installed), removed)
    end = np.fmax.reduce(ended[~table.rejected], initial=np.nan) if as_of is None else as_of
    table.as_of = date_text(end) if np.isfinite(end) else None
    age = (ended - installed) / hours_in_unit
    entry = np.zeros(len(age))
    if observed_from is not None:
        table.reject(ended < observed_from, "removed_at", "ends before observed_from. Give an earlier one")
        entry = np.maximum(observed_from - installed, 0) / hours_in_unit
    table.notes.append(f"dates turned into ages in {table.time_unit}, with {np.count_nonzero(entry):,} entering late")
    upper = np.where(failed, age, np.inf)
    return Lifetimes(lower=age, upper=upper, entry=entry, count=count, dates=np.column_stack([installed, ended]))


def _failures(table: Table, running: Array, count: Array) -> Array:
    if "event" in table:
        return read_events(table, may_be_empty=running)
    table.warnings.append(
        f"{table.name} has no event column, so every removal is taken as a failure: {count[~running].sum():,.0f} of "
        f"{count.sum():,.0f} units. If some were removed while sound, add the column or map it."
    )
    return ~running


@ignore_float_errors
def dates_beside_ages(table: Table, ages: Array) -> Array | None:
    """Return when each life began and ended (row × 2), if the table also has dates and they agree with its ages."""
    if not ("time" in table and "installed_at" in table and "removed_at" in table):
        return None
    installed_codes, installed_texts = peek_distinct(table, "installed_at")
    removed_codes, removed_texts = peek_distinct(table, "removed_at")
    installed, removed = _unchecked_dates(installed_texts, removed_texts)
    began, ended = installed[installed_codes], removed[removed_codes]
    closed = np.isfinite(ended) & (ages > 0)
    if not (np.isfinite(began).all() and closed.any()):
        return None
    implied_unit = np.median((ended - began)[closed] / ages[closed])
    stated_unit = calendar_hours(table.time_unit) if table.time_unit else implied_unit
    implied_ends = began + ages * implied_unit
    units_agree = stated_unit and abs(implied_unit / stated_unit - 1) < _UNIT_TOLERANCE
    if not (units_agree and np.abs(implied_ends - ended)[closed].max() <= _DATE_TOLERANCE_HOURS):
        return None
    for name in ("installed_at", "removed_at"):
        table.raw(name)  # it now counts as used
    return np.column_stack([began, np.where(closed, ended, implied_ends)])
