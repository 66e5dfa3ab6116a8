"""Reads the histories of machines that are repaired, from work orders or from a table of their ages at failure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.core.text import quoted_list
from decimaint.records.orders.layout import MachineColumns
from decimaint.records.orders.reading import read_bounded_log
from decimaint.records.orders.recognition import are_orders_of_machines, check_no_options, factor_into
from decimaint.records.orders.repair_log import RepairLog
from decimaint.records.orders.result import WorkOrders, headers_of_part_types, repair_log_of
from decimaint.records.orders.watches import histories_in
from decimaint.records.parsing.names import SEPARATOR, headers_in, joined
from decimaint.records.readers.recurrent import RECURRENT_COLUMNS, read_rows_of_repairs
from decimaint.records.repairs import RepairHistories
from decimaint.records.table.money import read_job_costs
from decimaint.records.table.options import Options, Reading, Source
from decimaint.records.table.table import Table

_ONE_MACHINE = "the machine"
_NOT_FOR_ORDERS = {"modes": "Keep the orders of one mode with where.", "dead_on_arrival": "Leave it out."}


def read_machines(
    source: Source, by: str | Sequence[str] | None, size: str | None, time_unit: str | None, reading: Reading
) -> RepairHistories:
    """Return the machines in a source. ``by`` and ``size`` are the headers of their types and of their sizes."""
    options: Options = {name: value for name, value in reading.items() if value is not None}
    if isinstance(options.get("columns"), Mapping):
        columns = options["columns"] = dict(options["columns"])
        if "size" in columns and size is not None:
            raise InputError("Both size and columns.size name the column of sizes. Give one of them.")
        size = columns.pop("size", size)
        if "failed_at" in columns and "date" not in columns:  # its name in a log of outages
            columns["date"] = columns.pop("failed_at")
    if "fleet_size" in options:
        raise InputError(
            "The option fleet_size does not apply to machines. List those that never failed in the assets."
        )
    types = headers_in(by)
    if isinstance(source, WorkOrders):
        check_no_options(options)
        histories = _of_orders_already_read(source, types, size).rescaled(factor_into(time_unit, source.time_unit))
        return replace(histories, time_unit=time_unit or source.time_unit)
    if not are_orders_of_machines(source, options):
        return _of_table(source, types, size, time_unit, options)
    for name, remedy in _NOT_FOR_ORDERS.items():
        if name in options:
            raise InputError(f"The option {name} does not apply to the orders of machines. {remedy}")
    headers = types if size is None else [*types, size]
    log, assets, period, _ = read_bounded_log(source, (), headers, time_unit, options, MachineColumns(types, size))
    size_key = None if size is None else Table.key(size)
    return histories_in(RepairLog.of(log, assets, period), list(map(Table.key, types)), size_key)


def _of_orders_already_read(orders: WorkOrders, types: list[str], size: str | None) -> RepairHistories:
    log = repair_log_of(orders)

    def key_of(header: str) -> str:
        key = Table.key(header)
        if key not in log.orders and key not in log.assets.rows:
            raise InputError(
                f"The orders were read without the column {header!r}. Give it among their covariates, or give the "
                "file itself to fit_machines."
            )
        return key

    is_by_part = types in (["part"], headers_of_part_types(orders))
    return histories_in(log, ["part"] if is_by_part else list(map(key_of, types)), size and key_of(size))


def _of_table(
    source: Source, types: list[str], size: str | None, time_unit: str | None, options: Options
) -> RepairHistories:
    """Return the machines of a table that has a row for each failure, and one that closes each machine's records."""
    numeric, other = RECURRENT_COLUMNS
    size_key = "size" if size is None else Table.key(size)
    table = Table(source, options, (*numeric, "cost", size_key), other, types, time_unit=time_unit)
    if "time" not in table:
        raise InputError(
            f"{table.name} has neither a unit with a date, nor an age under time; its headers are "
            f"{quoted_list(table.header_row)}. Map them with the columns option, as in unit=Pipe and date=Reported."
        )
    # Only our very name for it counts, since a pipe's "Size" is as a rule its diameter.
    if size is None and "size" in table and table.header("size") == "size":
        size = "size"
    elif size is None and "size" in table:
        header = table.header("size")
        table.warnings.append(f"{header!r} was not used. If machines fail in proportion to it, give size={header!r}.")
    rows = pd.DataFrame({"unit": table.text("unit") if "unit" in table else _ONE_MACHINE}, range(len(table.rows)))
    rows["type"] = joined([table.text(table.key(header)) for header in types]) if types else ""
    rows = rows.astype(object)
    if (rows.groupby("unit")["type"].nunique() > 1).any():
        rows["unit"] += SEPARATOR + rows["type"]
    numbers = pd.factorize(rows["unit"])[0]
    rows["size"] = _sizes(table, size_key, numbers) if size else 1.0
    costs = read_job_costs(table, "cost" in table.mapped)
    repairs = read_rows_of_repairs(table, numbers)
    source_account = table.finish()

    machines = rows.assign(entry=repairs.began, exit=repairs.ended).groupby(numbers).first()
    failures = pd.DataFrame({"machine": numbers, "age": repairs.time, "cost": costs})[repairs.counted]
    unwatched = (machines["exit"] == machines["entry"]) & machines.index.isin(failures["machine"])
    if unwatched.any():
        raise InputError(
            f"{machines['unit'][unwatched].iloc[0]!r:.60} fails, but is watched for no time. Give it a closing row, "
            "with an event of 0 at its last age."
        )
    return RepairHistories(
        machines=machines.assign(start=machines["entry"], end=machines["exit"], in_service=True),
        failures=failures.reset_index(drop=True),
        size_name=size,
        time_unit=table.time_unit,
        sources=(source_account,),
        warnings=list(source_account.warnings),
    )


def _sizes(table: Table, key: str, numbers: Array) -> pd.Series:
    """Return for each row the size of its machine, which any of that machine's rows may give."""
    by_machine = pd.Series(table.numbers(key, blank=np.nan)).groupby(numbers)
    sizes = by_machine.transform("first")
    table.reject(~(sizes > 0).to_numpy(), key, "is not a size above 0. Give every unit its size")
    table.reject((by_machine.transform("nunique") > 1).to_numpy(), key, "differs between this unit's rows. Give one")
    return sizes
