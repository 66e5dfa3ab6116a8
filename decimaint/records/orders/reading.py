"""Reads exports of work orders and returns their lives. The package's docstring lists the stages."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from decimaint.core.errors import InputError, check_known, error_context
from decimaint.records.formats.text import is_stored
from decimaint.records.orders.assembly import assemble
from decimaint.records.orders.assets import Assets, read_assets
from decimaint.records.orders.chains import chain
from decimaint.records.orders.layout import Layout, MachineColumns, read_layout
from decimaint.records.orders.log import Log, check_options_apply, read_log
from decimaint.records.orders.period import Period, common_period, period_of, with_silent_units
from decimaint.records.orders.repair_log import RepairLog
from decimaint.records.orders.result import WorkOrders
from decimaint.records.orders.successions import follow_successions
from decimaint.records.parsing.names import headers_in
from decimaint.records.parsing.numbers import cleaned, readings
from decimaint.records.table.options import GivenOptions, Options, Reading, Source

CHOICES = {"relabelled": ("join", "apart"), "silent_units": ("end", "keep"), "uneven_logs": ("trim", "keep")}
"""The options that settle a doubt about the log, with their values."""


def as_files(source: object) -> list[Any] | None:
    """Return a list of files or tables, or None for anything else, such as a list of ages or of rows."""
    if not isinstance(source, list | tuple) or not source:
        return None
    first = source[0]
    if isinstance(first, str | os.PathLike):
        _, ending = os.path.splitext(first)
        # "12.5 h" is an age, but "2024.csv" is a file.
        is_age = isinstance(first, str) and readings(cleaned(first)) and not ending[1:2].isalpha()
        return list(source) if ending and not is_age else None
    is_table = hasattr(first, "columns") or (isinstance(first, Mapping) and any(map(np.ndim, first.values())))
    return list(source) if is_table or is_stored(first) else None


def read_work_orders(
    source: Source | Sequence[Source],
    *,
    by: str | Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> WorkOrders:
    """Chain the work orders of each unit, position and part into lives.

    Each position is taken for a renewal process. If its renewals come at t₁ < t₂ < … < tₙ, by the calendar or by the
    meter, its lives last tᵢ₊₁ − tᵢ. A life that ends in a planned order is right-censored, and so is the last one, at
    the end of the records. The stretch before t₁ has no known start, and is left out of the lives.

    Parameters
    ----------
    source : path, open file, table or list of them
        One row for each job, or for each of its operations or materials. The usual headers and statuses of SAP and
        Maximo are known, and work that was never done is left out.
    by : str or list of str, optional
        The header of the column that names the part type. With several, each combination is a part type.
    covariates : list of str
        Columns of the orders or the assets to carry through to the lives.
    time_unit : str, optional
        The unit of the ages: by default days, or that of the meter.
    **reading
        ``failed``, ``preventive``, ``on_condition`` and ``ignore`` list the order types of each kind, and every type
        must be listed. ``columns`` maps ``site``, ``unit``, ``position``, ``order``, ``date``, ``event``, ``status``,
        ``quantity``, ``meter`` and ``mode`` to headers. ``where`` and ``exclude`` map a header to the values to keep
        or to leave out. ``assets`` is a table of units with ``retired_at`` and ``meter``, or of positions with
        ``installed_at``. ``as_of`` and ``observed_from`` bound the records. ``Reading`` lists the other options.

    Returns
    -------
    WorkOrders
        With the ``lives``, ``counts`` that account for every row, and an ``account`` in words.

    References
    ----------
    Ascher, H. and Feingold, H. (1984). Repairable Systems Reliability. Marcel Dekker.

    Examples
    --------
    >>> export = {"Equipment": ["P1"] * 3, "Order Type": ["PM02", "PM01", "PM02"]}
    >>> export["Basic start date"] = ["2024-01-01", "2024-01-31", "2024-03-01"]
    >>> orders = read_work_orders(export, failed="PM01", preventive="PM02", as_of="2024-03-11")
    >>> orders.lives[["time", "event"]].to_numpy().tolist()
    [[30.0, 1.0], [30.0, 0.0], [10.0, 0.0]]
    """
    log, assets, period, layout = read_bounded_log(source, headers_in(by), covariates, time_unit, reading)
    repair_log = RepairLog.of(log, assets, period)  # before the doubts about lives are added
    chains = chain(log, assets, period, drops_dead=reading.get("dead_on_arrival") == "drop")
    return assemble(chains, log, assets, layout, period, repair_log)


def read_bounded_log(
    source: Source | Sequence[Source],
    by: Sequence[str],
    covariates: Sequence[str],
    time_unit: str | None,
    reading: GivenOptions,
    machines: MachineColumns | None = None,
) -> tuple[Log, Assets, Period, Layout]:
    """Take the orders through the stages that lives and machines share, until their records are bounded."""
    options = _checked_options(reading)
    layout = read_layout(by, covariates, options, machines)
    log = read_log(as_files(source) or [source], options, layout, time_unit)
    assets = Assets()
    if "assets" in options and len(log.orders):
        with error_context("In the assets"):
            assets = read_assets(options, layout, log)
    check_options_apply(layout, log.files, assets.found_headers)
    if log.orders.empty:
        warnings: list[str] = []
        for file in log.files:
            warnings += file.provenance.warnings
        remedy = " ".join(warnings) or "Check where, exclude and ignore."
        raise InputError(f"Every order was filtered out or ignored: {'; '.join(log.reasons)}. {remedy}")
    period = period_of(options, log, assets)
    succeeded = follow_successions(log, assets.retired, options.get("relabelled"))
    period = common_period(log, period, options.get("uneven_logs"))
    assets = with_silent_units(log, assets, period, succeeded, options.get("silent_units"))
    log.findings.doubts += assets.findings.doubts
    return log, assets, period, layout


def _checked_options(reading: GivenOptions) -> Options:
    """Return the options that are not None, after checking those that need no file to be opened."""
    options: Options = {name: value for name, value in reading.items() if value is not None}
    for name in options:
        check_known(name, Reading.__annotations__, "option")
    for name in ("modes", "fleet_size"):
        if name in options:
            raise InputError(f"The option {name} does not apply to reading work orders. Give it to the fit.")
    check_known(options.get("dead_on_arrival", "error"), ("error", "drop"), "value of dead_on_arrival:")
    for name in options.keys() & CHOICES:
        check_known(options[name], CHOICES[name], f"value of {name}:")
    if "asset_reading" in options and "assets" not in options:
        raise InputError("asset_reading says how to read the assets. Give assets too, or leave it out.")
    return options
