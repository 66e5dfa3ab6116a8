"""Reads a table of wear, with any work orders that mark its renewals. The package's docstring lists the stages."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from decimaint.core.errors import InputError, error_context
from decimaint.core.words import counted
from decimaint.records.orders.layout import KINDS
from decimaint.records.orders.reading import read_work_orders
from decimaint.records.orders.recognition import check_no_options
from decimaint.records.orders.result import WorkOrders
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.readers.wear.layouts import Rows, read_rows
from decimaint.records.readers.wear.levels import (
    Level,
    check_direction,
    check_levels,
    doubts_about_readings,
    levels_of,
    without_nominal_readings,
)
from decimaint.records.readers.wear.renewals import with_paths
from decimaint.records.table.dates import is_after
from decimaint.records.table.options import GivenOptions, Options, Reading, Source
from decimaint.records.wear import WearPaths


def read_wear(
    source: Source,
    levels: Mapping[str, Level],
    renewals: Source | None,
    renewal_reading: Reading | None,
    time_unit: str | None,
    reading: GivenOptions,
) -> WearPaths:
    """Return the paths in a table. ``levels`` holds what the user gave as ``new`` and ``limit``."""
    options: Options = {name: value for name, value in reading.items() if value is not None}
    orders = _orders(renewals, renewal_reading, options)
    headers = {name: level for name, level in levels.items() if isinstance(level, str)}
    if headers and isinstance(options.get("columns", {}), Mapping):
        options["columns"] = {**options.get("columns", {}), **headers}
    rows = read_rows(source, time_unit, options)
    notes, warnings = list(rows.provenance.notes), list(rows.provenance.warnings)
    for name, level in levels.items():
        if level is not None and name not in headers and rows.table[name].notna().any():
            warnings.append(f"{name} was given, so the table's own column is not used. Leave it out to use that.")
    table = _until_as_of(with_paths(rows, orders, warnings), rows, notes)

    table, new = without_nominal_readings(table, levels_of(table, "new", levels["new"]), notes)
    paths = _paths(table, rows, notes).assign(new=new, limit=levels_of(table, "limit", levels["limit"]))
    check_levels(paths)
    readings = table.loc[table["value"].notna(), ["path", "age", "value"]].sort_values(["path", "age"], kind="stable")
    as_of = date_text(_now(table, rows)) if rows.hours_in_unit else None
    sources = (replace(rows.provenance, notes=tuple(notes), as_of=as_of), *(orders.sources if orders else ()))
    wear = WearPaths(paths, readings.reset_index(drop=True), rows.measure, rows.time_unit, rows.hours_in_unit, sources)
    doubts = list(doubts_about_readings(wear, table[table["failed"]].groupby("path")["age"].max()))
    wear = wear.select(np.flatnonzero((wear.counts > 0) | paths["in_service"]))
    if not (wear.ends["age"] > wear.ends["first_age"]).any():
        raise InputError(
            "No part has been read at two ages, nor at one known age above 0, so nothing shows how fast they wear. Add "
            "readings, or say when each part was new: with its age, or a column named installed_at."
        )
    check_direction(wear)
    return replace(wear, warnings=[*warnings, *doubts])


def _orders(renewals: Source | None, renewal_reading: Reading | None, options: Options) -> WorkOrders | None:
    """Return the work orders, and take the order types out of the ``options``, since they are meant for those."""
    if renewals is None:
        if renewal_reading:
            raise InputError("renewal_reading says how to read the renewals. Give renewals too, or leave it out.")
        return None
    if isinstance(renewals, WorkOrders):
        check_no_options(renewal_reading or {})
        return renewals
    own = {kind: options.pop(kind) for kind in KINDS if kind in options}
    with error_context("In the renewals"):
        return read_work_orders(renewals, **{**own, **(renewal_reading or {})})


def _until_as_of(table: pd.DataFrame, rows: Rows, notes: list[str]) -> pd.DataFrame:
    """Return the rows up to any ``as_of``, with their paths numbered anew."""
    if rows.as_of is None:
        return table
    if rows.hours_in_unit is None:
        raise InputError("as_of applies only to readings that have dates and age by the calendar. Leave it out.")
    is_late = is_after(table["date"].to_numpy(), rows.as_of)
    if is_late.all():
        raise InputError(f"Every reading is after as_of ({date_text(rows.as_of)}). Give a later date.")
    if late := int(np.sum(is_late & table["value"].notna())):
        notes.append(f"{counted(late, 'reading')} after as_of left out")
    table = table[~is_late]
    return table.assign(path=pd.factorize(table["path"])[0])


def _now(table: pd.DataFrame, rows: Rows) -> float:
    """Return the date at which dated readings end."""
    return table["date"].max() if rows.as_of is None else rows.as_of


def _paths(table: pd.DataFrame, rows: Rows, notes: list[str]) -> pd.DataFrame:
    """Return a row for each path, without its levels."""
    by_path = table.groupby("path")
    paths = by_path[["unit", "from_new"]].first().assign(failed=by_path["failed"].any())
    paths["in_service"] = ~paths["unit"].duplicated(keep="last") & ~paths["failed"]
    paths["read_at"], paths["since"] = np.nan, 0.0
    if rows.hours_in_unit:
        # A path with no reading was last seen when it was new.
        born = table["date"] - table["age"] * rows.hours_in_unit
        last_read = table["date"].where(table["value"].notna()).groupby(table["path"]).max()
        paths["read_at"] = last_read.fillna(born.groupby(table["path"]).first())
        end = _now(table, rows)
        paths["since"] = (end - paths["read_at"]).clip(lower=0) / rows.hours_in_unit
        if rows.as_of is None:
            notes.append(f"with no as_of, now is taken as {date_text(end)}")
    if unread := int((table["failed"] & table["value"].isna()).sum()):
        notes.append(f"{counted(unread, 'failure')} with no reading, taken only as the end of that part")
    if unknown := int((~paths["from_new"]).sum()):
        notes.append(f"{counted(unknown, 'part')} of unknown age, followed from the first reading")
    return paths
