"""Reads the rows of work-order exports: which count, what kind each is, and where and when it was done."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, suggestion
from decimaint.core.units import calendar_hours
from decimaint.records.contents import cell_text
from decimaint.records.date_formats import orders_shown
from decimaint.records.dates import Dates
from decimaint.records.events import with_counts
from decimaint.records.headers import normalised
from decimaint.records.options import GivenOptions, Provenance, Source
from decimaint.records.quantities import read_durations
from decimaint.records.table import Table

_HEADERS = {
    "part": "component part_type part_name material object_part spare_part itemnum",
    "unit": "equipment assetnum asset asset_id unit_id machine machine_id equipment_id equipment_number vehicle tag",
    "position": "functional_loc functional_location funct_location func_loc floc location side slot",
    "date": "malfunct_start malfunction_start start_of_malfunctn faildate failure_date actual_start actual_start_date "
    "actfinish actual_finish actual_finish_date actstart basic_start_date bas_start_date bsc_start_date basic_start "
    "order_date work_date completed completion_date datetime timestamp notif_date notification_date reportdate",
    "event": "order_type ordertype worktype work_type pmtype pm_type wo_type job_type notifictn_type notification_type "
    "maintenance_type type",
    "meter": "counter counter_reading meter_reading odometer hour_meter hourmeter smu",
    "mode": "failure_mode failurecode failure_code damage damage_code problemcode problem_code cause",
    "retired_at": "retired retirement_date end_date end scrapped decommissioned removed_at removed",
    "installed_at": "installed install_date installdate installation_date date_installed commissioned start_up_date",
}
VOCABULARY = {name: headers.split() for name, headers in _HEADERS.items()}
FILE_OPTIONS = ("sheet", "encoding", "delimiter", "decimal", "date_order")
KINDS = ("failed", "preventive", "on_condition", "ignore")
_CODES_SHOWN = 40


@dataclass
class Layout:
    """What the user said of the orders' columns and codes."""

    mapping: dict[str, str]
    by: str | None
    positions: list[str]
    covariates: list[str]
    where: dict[str, list[str]]
    kinds: dict[str, str]
    """From each order type, in lower case, to one of the ``KINDS``."""

    @property
    def own_headers(self) -> list[str]:
        return list(dict.fromkeys([*([self.by] if self.by else []), *self.positions, *self.covariates, *self.where]))


@dataclass
class OrderFile:
    orders: pd.DataFrame
    """The renewals and the bad rows, with any ``problem``."""
    left_out: dict[str, int]
    provenance: Provenance
    time_unit: str | None
    date_order: str | None
    found: set[str] = field(default_factory=set)
    """Which of the headers that the user named it has."""
    headers: list[str] = field(default_factory=list)


def as_list(given: object) -> list[str]:
    listed = given if isinstance(given, list | tuple | set | frozenset) else [] if given is None else [given]
    return [cell_text(each) for each in listed]


def read_layout(by: str | None, covariates: Sequence[str], options: GivenOptions) -> Layout:
    columns = options.get("columns", {})
    where = options.get("where", {})
    if not isinstance(columns, Mapping):
        raise InputError(f"columns is {columns!r}. Map our names to your headers, as in {{'unit': 'Equipment'}}.")
    if not isinstance(where, Mapping):
        raise InputError(f"where is {where!r}. Map headers to the values to keep, as in {{'Status': ['TECO']}}.")
    kinds: dict[str, str] = {}
    for kind in KINDS:
        for code in as_list(options.get(kind)):
            if kinds.setdefault(code.casefold(), kind) != kind:
                raise InputError(
                    f"The order type {code!r} is given as both {kinds[code.casefold()]} and {kind}. Keep one."
                )
    return Layout(
        {name: header for name, header in columns.items() if name != "position"},
        None if by in ("part", "unit", "position") else by,
        as_list(columns.get("position")),
        as_list(covariates),
        {cell_text(header): as_list(values) for header, values in where.items()},
        kinds,
    )


def open_table(
    source: Source,
    options: GivenOptions,
    layout: Layout,
    numeric: Sequence[str],
    other: Sequence[str],
    time_unit: str | None,
) -> Table:
    mapping = {name: header for name, header in layout.mapping.items() if name in (*numeric, *other)}
    reading = {**options, "columns": mapping}
    return Table(source, reading, numeric, other, layout.own_headers, time_unit=time_unit, vocabulary=VOCABULARY)


def read_places(table: Table, layout: Layout) -> dict[str, Array]:
    """The part, unit and position of each row. A table with no column for one has it empty."""
    part = table.key(layout.by) if layout.by and table.key(layout.by) in table else "part"
    keys = [table.key(header) for header in layout.positions if table.key(header) in table] or ["position"]
    pieces = [table.text(key, optional=True) for key in keys]
    position = pieces[0]
    for piece in pieces[1:]:
        position = position + " / " + piece
    position = np.where(np.logical_and.reduce([piece == "" for piece in pieces]), "", position)
    unit = table.text("unit", optional="unit" in table or keys[0] in table)
    if "unit" in table:
        table.reject((unit == "") & (position == ""), "unit", "is empty. Fill it in")
    return {"part": table.text(part, optional=part not in table), "unit": unit, "position": position}


def _passes(table: Table, header: str, wanted: Sequence[str]) -> Array:
    """By the whole value, or by one of its words."""
    codes, texts = table.distinct(table.key(header))
    values = {value.casefold() for value in wanted}
    kept = [not values.isdisjoint([text.casefold(), *re.findall(r"[^\s;,|]+", text.casefold())]) for text in texts]
    if not any(kept):
        held = with_counts(np.array(texts, dtype=object)[codes])
        table.warnings.append(
            f"No row of {table.name} has {' or '.join(map(repr, wanted))} under {header!r}: it holds {held}."
        )
    table.remarks[table.key(header)] = f"only {' or '.join(wanted)}"
    return np.array(kept)[codes]


def _kinds(table: Table, layout: Layout) -> Array:
    """A file with no column of order types is of one kind, named by the file."""
    if "event" not in table:
        names = (table.name.casefold(), os.path.splitext(table.name)[0].casefold())
        named = (kind for code, kind in layout.kinds.items() if os.path.basename(code) in names)
        if kind := next(named, None):
            return np.full(len(table.rows), kind, dtype=object)
        raise InputError(
            f"{table.name} has no column of order types; its headers are {table.header_row!r:.300}. Map one to event "
            "with the columns option. If all its rows are of one kind, give the file's name as the type, as in "
            f"failed={table.name!r}."
        )
    codes, texts = table.distinct("event")
    values = np.array(texts, dtype=object)[codes]
    kinds = np.array([layout.kinds.get(text.casefold(), "") for text in texts], dtype=object)[codes]
    if (kinds == "").any():
        raise InputError(
            f"Under {table.header('event')!r}, {table.name} has order types that were not named: "
            f"{with_counts(values[kinds == ''], _CODES_SHOWN)}. List each as failed, preventive or ignore, "
            "or as on_condition if the part was renewed because it was found worn."
        )
    table.remarks["event"] = "; ".join(
        f"{'ignored' if kind == 'ignore' else kind}: {with_counts(values[kinds == kind])}"
        for kind in KINDS
        if kind in kinds
    )
    return kinds


def _uses_meter(table: Table, layout: Layout) -> bool:
    """A meter that was not mapped counts only where the time unit leaves no doubt."""
    if "meter" not in table or "meter" in layout.mapping:
        return "meter" in table
    hours = calendar_hours(table.time_unit) if table.time_unit else 1
    if hours is None or (hours == 1 and table.is_named_plainly("meter")):
        return True
    if table.time_unit and hours == 1:
        table.warnings.append(
            f"The ages from {table.name} are calendar hours. For running hours, map {table.header('meter')!r} to meter "
            "with the columns option."
        )
    return False


def _shown_order(table: Table) -> str | None:
    """The order of day and month, which rows that are left out may show too."""
    return None if table.peek("date").dtype.kind == "M" else next(iter(orders_shown(table.distinct("date")[1])), None)


def read_order_file(
    source: Source,
    options: GivenOptions,
    layout: Layout,
    time_unit: str | None,
    date_order: str | None,
    name: str | None,
) -> OrderFile:
    table = open_table(
        source, options, layout, ["meter"], ["part", "unit", "position", "date", "event", "mode"], time_unit
    )
    table.name = name or table.name
    table.raw("date")
    found = {header for header in layout.own_headers if table.key(header) in table}
    found |= {
        header
        for role, header in layout.mapping.items()
        if role in table and normalised(table.header(role)) == normalised(header)
    }
    date_order = _shown_order(table) or date_order
    total = len(table.rows)
    filters = [_passes(table, header, values) for header, values in layout.where.items() if header in found]
    table.keep(np.logical_and.reduce([np.ones(total, bool), *filters]) | table.rejected)
    left_out = {"filtered_out": total - len(table.rows), "ignored": 0}
    orders = pd.DataFrame()
    if len(table.rows):
        kinds = _kinds(table, layout)
        left_out["ignored"] = int(np.sum(kinds == "ignore"))
        table.keep(kinds != "ignore")
        if len(table.rows):
            orders = _renewals(table, layout, kinds[kinds != "ignore"], date_order)
    table.options.pop("date_order", None)
    table.mapped.clear()
    provenance = table.finish(())
    return OrderFile(orders, left_out, provenance, table.time_unit, date_order, found, table.header_row)


def _renewals(table: Table, layout: Layout, kinds: Array, date_order: str | None) -> pd.DataFrame:
    orders: dict[str, Array] = {
        **read_places(table, layout),
        "date": Dates(table, ["date"], date_order).column("date"),
        "failed": kinds == "failed",
        "found_worn": kinds == "on_condition",
        "row": table.rows,
    }
    if _uses_meter(table, layout):
        orders["meter"] = read_durations(table, "meter", blank=np.nan)
    if "mode" in table:
        orders["mode"] = table.text("mode", optional=True)
    orders |= read_covariates(table, layout)
    problems = table.take_problems()
    orders["problem"] = np.full(len(kinds), "", dtype=object)
    orders["problem"][list(problems)] = list(problems.values())
    return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in orders.items()})


def read_covariates(table: Table, layout: Layout) -> dict[str, Array]:
    """Under their keys, so that none can collide with a column of ours."""
    keys = (table.key(header) for header in layout.covariates)
    return {
        key: table.numbers(key, blank=np.nan)
        if table.is_numeric(key) and not table.is_categorical(key)
        else _or_missing(table.text(key, optional=True))
        for key in keys
        if key in table
    }


def _or_missing(texts: Array) -> Array:
    return np.array([text or None for text in texts], dtype=object)


def check_headers_found(layout: Layout, files: Sequence[OrderFile], in_assets: Sequence[str]) -> None:
    """A header that the user named may be missing from some files, but not from all."""
    found = {header for file in files for header in file.found}
    for header in [*layout.mapping.values(), *layout.own_headers]:
        if header not in found and not (header in layout.covariates and header in in_assets):
            names = " or ".join(file.provenance.name for file in files)
            raise InputError(f"{names} has no column {header!r}. {suggestion(header, files[0].headers)}")
