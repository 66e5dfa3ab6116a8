"""From work-order exports to lives."""

import datetime
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_known, check_number, error_context
from decimaint.core.units import conversion, hours_in, parse_unit, same_unit
from decimaint.core.words import counted
from decimaint.records.date_formats import date_text
from decimaint.records.dates import hours_of_date
from decimaint.records.frames import as_frame
from decimaint.records.matching import EXTRA
from decimaint.records.numbers import cleaned, readings, split_quantity
from decimaint.records.options import GivenOptions, Options, Provenance, Reading, Source
from decimaint.records.orders.assets import Assets, no_assets, read_assets
from decimaint.records.orders.chains import Chains, Period, chain
from decimaint.records.orders.doubts import PLACE
from decimaint.records.orders.files import (
    FILE_OPTIONS,
    VOCABULARY,
    Layout,
    OrderFile,
    check_headers_found,
    read_layout,
    read_order_file,
)
from decimaint.records.orders.result import ROW_FATES, WorkOrders
from decimaint.records.table import Table, row_error

_ORDER_OPTIONS = ("preventive", "on_condition", "ignore", "where", "assets", "merge_within")
_ORDER_COLUMNS = ("part", "unit", "position", "date", "event", "meter", "mode")
_FATES_IN_WORDS = (
    "began a life",
    "were merged into another",
    "were filtered out",
    "were ignored",
    "came after as_of",
    "were bad",
)
_ONE_PART = "all"


def _as_files(source: object) -> list[Any] | None:
    """A list of files or tables, as against a list of ages or of rows."""
    if not isinstance(source, list | tuple) or not source:
        return None
    first = source[0]
    is_table = hasattr(first, "columns") or (isinstance(first, Mapping) and any(map(np.ndim, first.values())))
    is_path = isinstance(first, os.PathLike) or (isinstance(first, str) and not readings(cleaned(first)))
    return list(source) if is_table or (is_path and os.path.splitext(first)[1]) else None


def has_orders(table: Table) -> bool:
    """Whether a table that was opened for its lives has the headers of work orders instead."""
    has_ages = "upper" in table or "installed_at" in table or ("time" in table and not table.is_named_loosely("time"))
    return not has_ages and table.has_header("date", "unit", "event", vocabulary=VOCABULARY)


def as_work_orders(
    source: object, by: str | None, covariates: Sequence[str], time_unit: str | None, reading: Reading
) -> WorkOrders | None:
    """The work orders, if that is what the source or its options say it is."""
    options = {name: value for name, value in reading.items() if value is not None and name != "modes"}
    if isinstance(source, WorkOrders):
        if options:
            raise InputError(
                f"The option {', '.join(options)} does not apply to orders already read. Give it when reading."
            )
        return _in_unit(source, time_unit)
    columns = reading.get("columns")
    mapped = isinstance(columns, Mapping) and not {"date", "position", "meter"}.isdisjoint(columns)
    if mapped or _as_files(source) or any(name in options for name in _ORDER_OPTIONS):
        return read_work_orders(source, by=by, covariates=covariates, time_unit=time_unit, **options)  # type: ignore[arg-type]
    return None


def _in_unit(orders: WorkOrders, time_unit: str | None) -> WorkOrders:
    if time_unit is None or orders.time_unit is None or same_unit(orders.time_unit, time_unit):
        return replace(orders, time_unit=time_unit or orders.time_unit)
    own = parse_unit(orders.time_unit)
    factor = conversion(own, time_unit) if own else None
    if factor is None:
        raise InputError(f"The orders were read in {orders.time_unit}, not in {time_unit!r}. Use one time unit.")
    ages = {name: orders.lives[name] * factor for name in ("time", "entry") if name in orders.lives}
    in_service = orders.in_service.assign(age=orders.in_service["age"] * factor)
    return replace(
        orders,
        lives=orders.lives.assign(**ages),
        in_service=in_service,
        first_orders=orders.first_orders.assign(wait=orders.first_orders["wait"] * factor),
        window=orders.window and orders.window * factor,
        time_unit=time_unit,
    )


def read_work_orders(
    source: Source | Sequence[Source],
    *,
    by: str | None = None,
    covariates: Sequence[str] = (),
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> WorkOrders:
    """Chain the work orders of each unit, position and part into lives.

    Each renewal begins a life, which the position's next renewal ends. The stretch before a position's first order has
    no known start, and is left out of the lives.

    Parameters
    ----------
    source : path, table or list of them
        One row for each job. The usual headers of SAP and Maximo are known.
    by : str, optional
        The header of the column that names the part type.
    covariates : list of str
        Columns of the orders or the assets to carry through to the lives.
    time_unit : str, optional
        The unit of the ages: by default days, or that of the meter.
    **reading
        ``failed``, ``preventive``, ``on_condition`` and ``ignore`` list the order types of each kind, and every type
        must be listed. ``columns`` maps ``unit``, ``position`` (one header or several), ``date``, ``event``, ``meter``
        and ``mode`` to headers. ``where`` maps a header to the values, or words of a status, to keep. ``assets`` is a
        table of units with ``retired_at`` and ``meter``, or of positions with ``installed_at``. ``as_of`` and
        ``observed_from`` bound the records. ``merge_within`` makes orders that close together one renewal, as those
        of one day always are. The other options are those of any table.

    Returns
    -------
    WorkOrders
        With the ``lives``, and ``counts`` that account for every row.

    Examples
    --------
    >>> export = {"Equipment": ["P1"] * 3, "Order Type": ["PM02", "PM01", "PM02"]}
    >>> export["Basic start date"] = ["2024-01-01", "2024-01-31", "2024-03-01"]
    >>> orders = read_work_orders(export, failed="PM01", preventive="PM02", as_of="2024-03-11")
    >>> orders.lives[["time", "event"]].to_numpy().tolist()
    [[30.0, 1.0], [30.0, 0.0], [10.0, 0.0]]
    """
    options = _checked_options(reading)
    layout = read_layout(by, covariates, options)
    files = _read_files(_as_files(source) or [source], options, layout, time_unit)
    orders = pd.concat(
        [file.orders.assign(file=number) for number, file in enumerate(files) if len(file.orders)] or [pd.DataFrame()],
        ignore_index=True,
    )
    time_unit = next(filter(None, (file.time_unit for file in files)), None)
    date_order = options.get("date_order") or next(filter(None, (file.date_order for file in files)), None)
    assets = no_assets()
    if "assets" in options and len(orders):
        with error_context("In the assets"):
            assets = read_assets(options["assets"], layout, orders, time_unit, date_order)
    check_headers_found(layout, files, [name.removeprefix(EXTRA) for name in assets.units])
    if orders.empty:
        reasons = " ".join(warning for file in files for warning in file.provenance.warnings)
        raise InputError(f"Every order was filtered out or ignored. {reasons or 'Check where and ignore.'}")
    by_meter = "meter" in orders
    time_unit = time_unit or (None if by_meter else "days")
    hours_in_unit = None if by_meter else hours_in(time_unit or "", "a table of orders without a meter")
    period, warnings = _period(options, orders, assets, date_order, hours_in_unit)
    names = [*(file.provenance.name for file in files), assets.provenance.name]
    chains = chain(orders, assets, period, names, hours_in_unit, options.get("dead_on_arrival") == "drop")
    if "began_a_life" not in chains.counts:
        raise InputError(f"Every order is after as_of ({date_text(period.end)}). Give a later date.")
    chains.warnings += [("", warning) for warning in warnings]
    sources = [*(file.provenance for file in files), *([assets.provenance] if "assets" in options else [])]
    left_out = {fate: sum(file.left_out[fate] for file in files) for fate in ("filtered_out", "ignored")}
    counts = {**chains.counts, **left_out}
    counts = {"rows": sum(counts[fate] for fate in ROW_FATES), **{fate: counts[fate] for fate in ROW_FATES}, **counts}
    return _result(chains, counts, sources, layout, period, time_unit, hours_in_unit)


def _checked_options(reading: Reading) -> Options:
    options: Options = {name: value for name, value in reading.items() if value is not None}
    for name in options:
        check_known(name, Reading.__annotations__, "option")
    if idle := [name for name in ("modes", "fleet_size") if name in options]:
        raise InputError(f"The option {idle[0]} does not apply to reading work orders. Give it to the fit.")
    check_known(options.get("dead_on_arrival", "error"), ("error", "drop"), "value of dead_on_arrival:")
    for name in options["columns"] if isinstance(options.get("columns"), Mapping) else ():
        check_known(name, _ORDER_COLUMNS, "name in the columns of work orders:")
    return options


def _read_files(
    sources: Sequence[Source], options: GivenOptions, layout: Layout, time_unit: str | None
) -> list[OrderFile]:
    own = {name: options[name] for name in FILE_OPTIONS if name in options}
    files: list[OrderFile] = []
    for number, source in enumerate(sources, 1):
        date_order = next(filter(None, (file.date_order for file in files)), None)
        name = f"table {number}" if len(sources) > 1 and as_frame(source) is not None else None
        files.append(read_order_file(source, own, layout, time_unit, date_order, name))
        time_unit = files[-1].time_unit
    filled = [file for file in files if len(file.orders)]
    for name in (*PLACE, "meter"):
        has = [name in file.orders and bool((file.orders[name] != "").any()) for file in filled]
        if any(has) and not all(has):
            giving = filled[has.index(True)].provenance.name
            lacking = filled[has.index(False)].provenance.name
            raise InputError(
                f"{giving} gives a {name} and {lacking} does not, so their orders cannot be chained. Give that column "
                "the same header in both."
            )
    return files


def _merge_hours(given: object, hours_in_unit: float | None) -> float:
    if isinstance(given, datetime.timedelta | np.timedelta64):
        given = f"{pd.Timedelta(given).total_seconds() / 3600} h"
    if not isinstance(given, str):
        return check_number(given, "merge_within", at_least=0) * (hours_in_unit or 24)
    number, suffix = split_quantity(cleaned(given))
    unit = parse_unit(suffix)
    if not readings(number) or (suffix and not (unit and unit.dimension == "time")):
        raise InputError(f"merge_within is {given!r}. Give a length of calendar time, such as '3 days'.")
    return check_number(min(readings(number)), "merge_within", at_least=0) * (
        unit.size if unit else hours_in_unit or 24
    )


def _period(
    options: GivenOptions,
    orders: pd.DataFrame,
    assets: Assets,
    date_order: str | None,
    hours_in_unit: float | None,
) -> tuple[Period, list[str]]:
    start, end = (
        hours_of_date(options[name], name, date_order) if name in options else None
        for name in ("observed_from", "as_of")
    )
    warnings = []
    if end is None:
        retired = assets.units["retired_at"]
        end = float(pd.concat([orders["date"], retired]).max())
        if np.isnan(end):
            raise row_error(orders["problem"].tolist(), len(orders))
        if not orders["unit"].isin(retired.dropna().index).all():
            warnings.append(
                f"The records are taken to end at their last date, {date_text(end)}. If the export was made later, or "
                "holds orders not yet done, give as_of."
            )
    if start is not None and start >= end:
        raise InputError(f"observed_from is not before the end of the records, {date_text(end)}. Give an earlier date.")
    merge_within = _merge_hours(options["merge_within"], hours_in_unit) if "merge_within" in options else None
    return Period(start, end, merge_within), warnings


def _datetimes(hours: Array) -> Array:
    """To the second, with NaT for NaN."""
    return (np.datetime64(0, "s") + np.round(hours * 3600).astype("timedelta64[s]")).astype("datetime64[us]")


def _account(counts: Mapping[str, int]) -> str:
    fates = (
        f"{counts[fate]:,} {words}" for fate, words in zip(ROW_FATES, _FATES_IN_WORDS, strict=True) if counts[fate]
    )
    return f"of {counted(counts['rows'], 'order')}, {', '.join(fates)}"


def _first_orders(chained: pd.DataFrame, period: Period, hours_in_unit: float | None) -> pd.DataFrame:
    """Return each position's first order, unless an installation came before it or it is older than the records."""
    first = chained[chained["follows_first_order"]]
    if period.start is not None:
        first = first[first["began"] >= period.start]
    wait = (first["began"] - period.start) / hours_in_unit if period.start is not None and hours_in_unit else np.nan
    kinds = {"event": first["follows_a_failure"], "on_condition": first["follows_on_condition"]}
    return first[PLACE].assign(wait=wait, **{name: kind.astype(int) for name, kind in kinds.items()})


def _result(
    chains: Chains,
    counts: dict[str, int],
    sources: Sequence[Provenance],
    layout: Layout,
    period: Period,
    time_unit: str | None,
    hours_in_unit: float | None,
) -> WorkOrders:
    chained = chains.lives
    unnamed = (chained["part"] == "").all() and not any(part for part, _ in chains.errors)
    if unnamed:
        chained = chained.assign(part=_ONE_PART)
    running = chained[chained["in_service"]]
    first_orders = _first_orders(chained, period, hours_in_unit).reset_index(drop=True)
    chained = chained[chained["time"] > chained.get("entry", 0)].reset_index(drop=True)
    lives = chained[PLACE].assign(
        installed_at=_datetimes(chained["began"].to_numpy()),
        removed_at=_datetimes(chained["ended"].mask(chained["open"]).to_numpy()),
    )
    caught = ["on_condition"] if "on_condition" in layout.kinds.values() else []
    for name in ("time", "event", *caught, "entry", "mode", *map(Table.key, layout.covariates), "began_by", "ended_by"):
        if name in chained:
            lives[name.removeprefix(EXTRA)] = chained[name]
    errors = defaultdict(list)
    for part, message in chains.errors:
        errors[_ONE_PART if unnamed else part].append(message)
    warnings = defaultdict(list)
    for part, message in chains.warnings:
        warnings[part].append(message)
    general = [*(warning for source in sources for warning in source.warnings), *warnings.pop("", [])]
    bad = [f"{counted(counts['bad'], 'order')} at bad positions gave no lives: {chains.errors[0][1]}"] if errors else []
    whole = Provenance(
        sources[0].name,
        sources[0].sha256,
        (*sources[0].notes, _account(counts), *(f"with {each.name}" for each in sources[1:])),
        tuple(general),
        f"{sources[0].taken}; {_account(counts)}",
    )
    return WorkOrders(
        lives=lives,
        in_service=running[PLACE].assign(age=running["time"]).reset_index(drop=True),
        counts=counts,
        errors={part: str(row_error(messages, len(messages))) for part, messages in errors.items()},
        as_of=date_text(period.end),
        time_unit=time_unit,
        sources=tuple(sources),
        warnings=list(dict.fromkeys([*general, *(each for listed in warnings.values() for each in listed), *bad])),
        source=whole,
        part_warnings=dict(warnings),
        by=layout.by or layout.mapping.get("part"),
        by_meter=hours_in_unit is None,
        spans=chained[["began", "ended"]].to_numpy(float),
        first_orders=first_orders,
        window=(period.end - period.start) / hours_in_unit if period.start is not None and hours_in_unit else None,
        patterns={name: [part or _ONE_PART for part in parts] for name, parts in chains.patterns.items()},
    )
