"""Lists the parts of a whole plant that are in service, from a register of assets, from work orders or from lives.

The list has a row for each part or for each ``count`` of like ones: its ``part`` type, ``unit``, ``position`` and
``age``, and where they are known its ``preventive_hours`` and its ``usage_per_year``.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, suggestion
from decimaint.core.money import Money
from decimaint.core.units import HOURS_A_YEAR, hours_in
from decimaint.core.words import counted
from decimaint.records.lives import Lifetimes
from decimaint.records.orders.result import WorkOrders
from decimaint.records.orders.vocabulary import VOCABULARY
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.parsing.headers import normalised
from decimaint.records.parsing.names import joined, same_numbers
from decimaint.records.readers.ages import NEGATIVE_AGE, read_counts
from decimaint.records.table.dates import Dates, is_after
from decimaint.records.table.events import read_events
from decimaint.records.table.filters import FILTER_OPTIONS, apply_filters, read_filters
from decimaint.records.table.options import GivenOptions, Options, Provenance, Source
from decimaint.records.table.quantities import read_durations
from decimaint.records.table.table import Table, peek_distinct

_NUMBERS = ("time", "count", "preventive_hours", "usage_per_year")
_LABELS = ("part", "unit", "position", "installed_at", "retired_at", "event")
_HEADERS = {name: VOCABULARY[name] for name in _LABELS if name != "event"}


class InService(NamedTuple):
    """The list, and the date of its ages where that is known, in hours since 1970."""

    units: pd.DataFrame
    as_of: float | None = None
    warnings: tuple[str, ...] = ()
    source: Provenance | None = None


def _listed(**columns: object) -> pd.DataFrame:
    usual = {"position": "", "count": 1, "preventive_hours": np.nan, "usage_per_year": np.nan}
    return pd.DataFrame(usual | columns)


def _row_names(rows: Array) -> Array:
    """Return names for units that have none."""
    return np.array([f"row {row}" for row in rows.tolist()], object)


def in_orders(orders: WorkOrders) -> InService:
    """Return the parts that the orders leave in service. With a meter, each has the recent usage of its unit."""
    running = orders.in_service
    units = _listed(**{name: running[name].to_numpy() for name in ("part", "unit", "position", "age")})
    as_of = (pd.Timestamp(orders.as_of) - pd.Timestamp(0)) / pd.Timedelta(hours=1)
    if orders.by_meter:
        began, ended = orders.spans.T
        lives = orders.lives.assign(hours=ended - began)[(ended > as_of - HOURS_A_YEAR) & (ended > began)]
        totals = lives.groupby("unit")[["time", "hours"]].sum()
        units["usage_per_year"] = units["unit"].map(HOURS_A_YEAR * totals["time"] / totals["hours"]).astype(float)
    return InService(units, as_of)


def in_lives(table: Table, lives: Lifetimes, parts: Array, running: Array) -> InService:
    """Return the rows of a table of lives that it says are ``running``. Where it does not say, return its survivors."""
    warnings = []
    if not running.any() and "removed_at" not in table:
        running = np.isinf(lives.upper)
        if lives.other_mode is not None:
            running &= ~lives.other_mode
        warnings.append(
            f"{table.name} does not say which survivors are still in service, so all are taken to be. If some were "
            "removed, give the parts in service as units."
        )
    running = running & (lives.count > 0) & ~table.rejected
    if "unit" in table:
        codes, texts = peek_distinct(table, "unit")
        names = np.array(texts, object)[codes[running]]
    else:
        names = _row_names(table.rows[running])
    units = _listed(part=parts[running], unit=names, age=lives.lower[running], count=lives.count[running].astype(int))
    as_of = float(lives.dates[running, 1].max()) if lives.dates is not None and running.any() else None
    return InService(units, as_of, tuple(warnings))


def read_register(
    source: Source,
    parts: Collection[str],
    by: Sequence[str],
    money: Money,
    as_of: float | None,
    reading: GivenOptions,
) -> InService:
    """Return the parts in a register, whose part types are among ``parts`` and are named under "part" or under ``by``.

    A register gives ages, or else dates of installation, from which the ages at ``as_of`` follow. ``money``
    knows the unit of the ages, and whether they go by use.
    """
    filters = read_filters(reading)
    options: Options = {name: value for name, value in reading.items() if name not in FILTER_OPTIONS}
    if isinstance(options.get("columns"), dict):
        options["columns"] = {"time" if name == "age" else name: header for name, header in options["columns"].items()}
    extra = list(dict.fromkeys([*by, *(chosen.header for chosen in filters)]))
    table = Table(source, options, _NUMBERS, _LABELS, extra, None, money.time_unit, _HEADERS, parts)
    for header in (*table.mapped.values(), *(chosen.header for chosen in filters)):
        if normalised(header) not in map(normalised, table.header_row):
            raise InputError(f"{table.name} has no column {header!r}. {suggestion(header, table.header_row)}")
    apply_filters(table, filters)
    dated = [name for name in ("installed_at", "retired_at") if name in table]
    dates = Dates(table, dated if "time" not in table else [name for name in dated if name == "retired_at"])
    _keep_those_running(table, dates, as_of)

    hours = table.numbers("preventive_hours", np.nan) if _has_plainly(table, "preventive_hours") else np.nan
    usage = table.numbers("usage_per_year", np.nan)
    goes_by_use = bool(money.by_meter or money.usage_per_year or "usage_per_year" in table)
    table.reject(np.broadcast_to(hours, usage.shape) < 0, "preventive_hours", "is negative. Give the hours of one job")
    table.reject(usage < 0, "usage_per_year", "is negative. Give what the unit runs in a year")
    units = _listed(
        part=_part_types(table, parts, by),
        unit=table.text("unit", optional=True) if "unit" in table else _row_names(table.rows),
        position=table.text("position", optional=True),
        age=_ages(table, as_of, dates.order, goes_by_use),
        count=read_counts(table),
        preventive_hours=hours,
        usage_per_year=usage,
    )
    if money.time_unit is None and table.time_unit:
        table.warnings.append(
            f"The ages of {table.name} are in {table.time_unit}, and the lifetimes name no unit, so they are taken to "
            "be in the same. If they are not, fit them with a time_unit."
        )
    provenance = table.finish(("count",))
    return InService(units.astype({"count": int}), as_of, provenance.warnings, provenance)


def _has_plainly(table: Table, name: str) -> bool:
    """Return whether the column is there under its own name. A bare "Preventive" may well hold a cost."""
    return name in table and not table.is_named_loosely(name)


def _keep_those_running(table: Table, dates: Dates, as_of: float | None) -> None:
    """Leave out the rows that failed or were retired, and say so."""
    is_gone = np.zeros(len(table.rows), bool)
    if "retired_at" in table:
        retired = dates.column("retired_at", optional=True)
        is_gone |= np.isfinite(retired) if as_of is None else retired <= as_of
    if "event" in table and table.is_named_plainly("event"):
        is_gone |= read_events(table)
    table.check()
    if is_gone.all() and len(is_gone):
        raise InputError(f"{table.name} holds no unit in service. Give the ages of those that are running.")
    if is_gone.any():
        table.warnings.append(f"Left out of {table.name}: {counted(is_gone.sum(), 'row')} that failed or were retired.")
        table.keep(~is_gone)


def _part_types(table: Table, parts: Collection[str], by: Sequence[str]) -> Array:
    keys = list(map(table.key, by))
    if not keys or "part" in table.mapped or not all(key in table for key in keys):
        keys = ["part"]
    if keys[0] not in table and len(parts) == 1:
        return np.full(len(table.rows), next(iter(parts)), object)
    names = joined([table.text(key) for key in keys])
    spelling = same_numbers(set(names), parts)
    return np.array([spelling.get(name, name) for name in names], object)


def _ages(table: Table, as_of: float | None, date_order: str | None, goes_by_use: bool) -> Array:
    if "time" in table:
        ages = read_durations(table, "time")
        table.reject(ages < 0, "time", NEGATIVE_AGE)
        return ages
    if "installed_at" not in table:
        raise InputError(
            f"{table.name} has no column of ages. Head one 'age' or 'installed_at', or map it with the columns option."
        )
    if goes_by_use:
        raise InputError(f"{table.name} gives dates of installation, but the ages go by use. Add a column 'age'.")
    if as_of is None or table.time_unit is None:
        raise InputError(f"{table.name} gives dates of installation, so ages need a time_unit and an as_of date.")
    installed = Dates(table, ["installed_at"], date_order).column("installed_at")
    table.reject(is_after(installed, as_of), "installed_at", f"is after {date_text(as_of)}. Give a later as_of")
    return np.maximum(as_of - installed, 0) / hours_in(table.time_unit, "a table of dates")
