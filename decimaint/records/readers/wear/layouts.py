"""Reads either layout of a table of wear into a row for each reading.

A *long* table has that form already. A *wide* one has a row for each unit, and a column for each survey. The *clock* is
what orders a unit's readings: its age, its meter or the date. The rows have these columns:

- ``unit`` and ``position`` are text, and ``row`` says where in the file it came from.
- ``clock`` is in the unit of time, and ``date`` in hours since 1970 or NaN.
- ``origin`` is the clock at which the part was new, if a column gives that.
- ``value``, ``new`` and ``limit`` are NaN where the table gives none.
- ``renewed`` and ``failed`` mark a new part at that moment, and a failure.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, suggestion
from decimaint.core.text import quoted_list, shortened
from decimaint.core.units import calendar_hours, hours_in
from decimaint.records.parsing.date_formats import hours_of_texts, needs_order, orders_shown
from decimaint.records.parsing.event_words import FLAGS, event_word
from decimaint.records.readers.wear.vocabulary import VOCABULARY, Survey, surveys_among
from decimaint.records.table.dates import Dates, hours_of_date
from decimaint.records.table.events import read_events
from decimaint.records.table.filters import FILTER_OPTIONS, apply_filters, read_filters
from decimaint.records.table.options import GivenOptions, Provenance, Source
from decimaint.records.table.quantities import read_durations, unit_factor
from decimaint.records.table.table import Table, spare_columns

_NUMERIC = ("time", "meter", "installed_meter", "reading", "new", "limit")
_OTHER = ("unit", "position", "date", "installed_at", "renewed", "event")
_MEANS_RENEWED = FLAGS | dict.fromkeys(("x", "new", "renewed", "replaced"), True) | {"": False}
_RECENT_SERIALS = range(32_874, 51_136)
"""A spreadsheet's numbers for the days from 1990 to 2039."""
_ONE_UNIT = "the unit"


@dataclass(frozen=True, eq=False)
class Rows:
    """A row for each reading, and what the table says of them all."""

    table: pd.DataFrame
    clock: str
    """Which of "time", "meter" and "date" the clock is."""
    measure: str
    time_unit: str | None
    as_of: float | None
    provenance: Provenance

    @property
    def hours_in_unit(self) -> float | None:
        """The calendar hours in the unit of the clock, if it can be turned into dates."""
        if self.clock == "meter" or self.table["date"].isna().all():
            return None
        # Beside dates, an age in hours is as a rule one of running hours.
        hours = calendar_hours(self.time_unit or "")
        return hours if self.clock == "date" or (hours or 0) > 1 else None


def read_rows(source: Source, time_unit: str | None, options: GivenOptions) -> Rows:
    """Return the readings of a table in either layout."""
    table = _opened(source, time_unit, options, ())
    clock = next((name for name in ("time", "meter", "date") if name in table), None)
    surveys = surveys_among(table.header_row)
    if clock and "reading" in table and table.header("reading") not in surveys:
        return _long(table, clock)
    if surveys:
        return _wide(_opened(source, time_unit, options, tuple(surveys)), surveys)
    lacking = "readings" if clock else "age, meter or date"
    raise InputError(
        f"{table.name} has no column for the {lacking}; its headers are {quoted_list(table.header_row)}. Map them "
        "with the columns option, as in reading=Thickness and date=Surveyed, or head a column for each survey with its "
        "date."
    )


def _opened(source: Source, time_unit: str | None, options: GivenOptions, surveys: tuple[str, ...]) -> Table:
    filters = read_filters(options)
    reading = {name: value for name, value in options.items() if name not in FILTER_OPTIONS}
    numeric = ("new", "limit", *map(Table.key, surveys)) if surveys else _NUMERIC
    other = ("unit", "position", "installed_at") if surveys else _OTHER
    extra = [chosen.header for chosen in filters]
    table = Table(source, reading, numeric, other, extra, time_unit=time_unit, vocabulary=VOCABULARY)
    named = {**table.mapped, **{table.key(header): header for header in extra}}
    for name, header in named.items():
        if name not in table:
            raise InputError(f"{table.name} has no column {header!r}. {suggestion(header, table.header_row)}")
    apply_filters(table, filters)
    return table


def _of_units(table: Table) -> pd.DataFrame:
    """Return the columns that both layouts have."""
    names = {"unit": _ONE_UNIT, "position": ""}
    if "unit" in table:
        names |= {"unit": table.text("unit"), "position": table.text("position", optional=True)}  # type: ignore[dict-item]
    elif "position" in table:
        names["unit"] = table.text("position")  # type: ignore[assignment]
    levels = {name: table.numbers(name, blank=np.nan) for name in ("new", "limit")}
    return pd.DataFrame({"row": table.rows, **names, **levels}).astype({"unit": object, "position": object})


def _check_units_are_named(table: Table, seems_several: bool) -> None:
    """Raise an error if no column names the units, while the rows seem to be of several or some column might."""
    if "unit" in table or "position" in table:
        return
    spare = spare_columns(table)
    labels = [name for name, cells in spare.items() if cells.kind == "text" and len(set(cells.texts)) > 1]
    if seems_several or any(len(set(spare[name].texts)) < len(spare[name].texts) for name in labels):
        header = shortened(next(iter(labels), "Tag"), 40)
        raise InputError(
            f"{table.name} has no column for the unit, and seems to be of several. Map it with the columns option, as "
            f"in unit={header}. If it is all of one, add a column named unit."
        )


def _as_of(table: Table, dates: Dates | None) -> float | None:
    if "as_of" not in table.options:
        return None
    return hours_of_date(table.options.pop("as_of"), "as_of", dates.order if dates else None)


def _in_calendar_unit(table: Table, hours: Array) -> Array:
    table.time_unit = table.time_unit or "days"
    return hours / hours_in(table.time_unit, "a table of dated readings")


def _long(table: Table, clock: str) -> Rows:
    rows = _of_units(table)
    rows["value"] = table.numbers("reading", blank=np.nan)
    dated = [name for name in ("date", "installed_at") if name in table and (name == "date" or clock == "date")]
    dates = Dates(table, dated) if dated else None
    rows["date"] = dates.column("date") if dates else np.nan
    rows["origin"] = np.nan
    if clock == "date":
        rows["clock"] = _in_calendar_unit(table, rows["date"].to_numpy())
        if dates and "installed_at" in table:
            rows["origin"] = _in_calendar_unit(table, dates.column("installed_at", optional=True))
    else:
        rows["clock"] = read_durations(table, clock)
        table.reject(rows["clock"].to_numpy() < 0, clock, "is negative. Give the age or the meter at the reading")
        if clock == "meter":
            rows["origin"] = read_durations(table, "installed_meter", blank=np.nan)
    table.reject((rows["clock"] < rows["origin"]).to_numpy(), clock, "is before the installation. Correct one of them")
    rows["renewed"] = _renewals(table) if "renewed" in table else False
    rows["failed"] = read_events(table, may_be_empty=True) if "event" in table else False
    starts_again = (rows["clock"].diff() < 0) & ~rows["renewed"] & rows["failed"].shift().ne(True)
    _check_units_are_named(table, starts_again.any() and not rows["clock"].is_monotonic_decreasing)
    if blanks := int((rows["value"].isna() & ~rows["renewed"] & ~rows["failed"]).sum()):
        table.notes.append(f"{blanks:,} rows with no reading")
    as_of = _as_of(table, dates)
    return Rows(rows, clock, table.header("reading"), table.time_unit, as_of, table.finish(()))


def _renewals(table: Table) -> Array:
    codes, texts = table.distinct("renewed")
    meanings = [_MEANS_RENEWED.get(event_word(text)) for text in texts]
    is_unknown = np.array([meaning is None for meaning in meanings])[codes]
    table.reject(is_unknown, "renewed", "is neither yes nor no. Give 1 in the row at which a new part was fitted")
    return np.array(list(map(bool, meanings)))[codes]


def _wide(table: Table, surveys: Mapping[str, Survey]) -> Rows:
    units = _of_units(table).assign(origin=np.nan, renewed=False, failed=False)
    _check_units_are_named(table, len(units) > 1)
    is_dated = all(survey.date for survey in surveys.values())
    if not is_dated and any(survey.date for survey in surveys.values()):
        raise InputError(f"Some surveys of {table.name} are headed by dates and some by ages. Head them all one way.")
    dates = None
    if is_dated:
        dates = Dates(table, ["installed_at"] if "installed_at" in table else [])
        moments = _survey_dates(table, [str(survey.date) for survey in surveys.values()], dates.order)
        clocks = _in_calendar_unit(table, moments)
        if "installed_at" in table:
            units["origin"] = _in_calendar_unit(table, dates.column("installed_at", optional=True))
    else:
        moments = np.full(len(surveys), np.nan)
        clocks = np.array([_survey_age(table, header, survey) for header, survey in surveys.items()])
        if all(survey.unit is None for survey in surveys.values()) and np.isin(clocks, _RECENT_SERIALS).all():
            table.warnings.append(
                f"Headers such as {clocks[0]:g} were taken as ages, but may be a spreadsheet's dates. If so, format "
                "them as dates. If not, add their unit."
            )
    pieces = []
    for header, moment, clock in zip(surveys, moments, clocks, strict=True):
        piece = units.assign(value=table.numbers(table.key(header), blank=np.nan), date=moment, clock=clock)
        # Readings from before the installation are those of an earlier part, of unknown age.
        pieces.append(piece.assign(origin=piece["origin"].where(piece["origin"] <= clock)))
    rows = pd.concat(pieces).sort_values(["row", "clock"], kind="stable", ignore_index=True)
    is_kept = rows["value"].notna() | (rows["clock"] == clocks.max())  # so that a unit with no reading is still listed
    table.notes.append(f"{len(surveys):,} columns are surveys, headed by their {'dates' if is_dated else 'ages'}")
    as_of = _as_of(table, dates)
    return Rows(rows[is_kept], "date" if is_dated else "time", "reading", table.time_unit, as_of, table.finish(()))


def _survey_dates(table: Table, texts: list[str], order: str | None) -> Array:
    order = order or next(iter(orders_shown(texts)), None)
    if order is None and (unclear := next(filter(needs_order, texts), None)):
        raise InputError(
            f"In {table.name}, the header {unclear!r} fits both day-first and month-first. Say which with the "
            "date_order option."
        )
    hours = hours_of_texts(texts, order)
    if not np.isfinite(hours).all():
        text = texts[int(np.argmin(np.isfinite(hours)))]
        raise InputError(f"In {table.name}, the header {text!r} is not a date. Write it as 2024-03-31.")
    return hours


def _survey_age(table: Table, header: str, survey: Survey) -> float:
    age = table.number(str(survey.age))
    if not age >= 0:
        raise InputError(f"In {table.name}, the header {header!r} is not an age. Give a number of at least 0.")
    return age * unit_factor(table, table.key(header), survey.unit) if survey.unit else age
