"""From work-order exports to lives."""

import datetime
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_known, check_number, error_context
from decimaint.core.units import hours_in, parse_unit
from decimaint.core.words import counted
from decimaint.records.date_formats import date_text
from decimaint.records.dates import hours_of_date, is_after
from decimaint.records.matching import EXTRA
from decimaint.records.names import SEPARATOR, headers_in
from decimaint.records.numbers import cleaned, readings, split_quantity
from decimaint.records.options import GivenOptions, Options, Provenance, Reading, Source
from decimaint.records.orders.account import account_of, leading_warnings, parts_in_doubt
from decimaint.records.orders.assets import Assets, read_assets
from decimaint.records.orders.chains import Chains, Period, chain
from decimaint.records.orders.coverage import are_outside, doubt_about_coverage, shortfalls
from decimaint.records.orders.doubts import PLACE, Doubt, listed, reach_of, worst_first
from decimaint.records.orders.layout import Layout, read_layout
from decimaint.records.orders.log import Log, check_options_apply, read_log
from decimaint.records.orders.result import ONE_PART, ROW_FATES, WorkOrders
from decimaint.records.orders.silence import doubt_about_silent, doubt_about_the_end, silent_machines
from decimaint.records.orders.successions import follow_successions
from decimaint.records.table import Table, row_error
from decimaint.records.text import is_stored

CHOICES = {"relabelled": ("join", "apart"), "silent_units": ("end", "keep"), "uneven_logs": ("trim", "keep")}
"""The options that settle a doubt about the log, with their values."""
_FATES_IN_WORDS = (
    "began a life",
    "were merged into another",
    "were filtered out",
    "were ignored",
    "came after as_of",
    "were bad",
)


def as_files(source: object) -> list[Any] | None:
    """Return a list of files or tables, or None for anything else, such as a list of ages or of rows."""
    if not isinstance(source, list | tuple) or not source:
        return None
    first = source[0]
    if isinstance(first, str | os.PathLike):
        is_number = isinstance(first, str) and readings(cleaned(first))
        return list(source) if os.path.splitext(first)[1] and not is_number else None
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

    Each renewal begins a life, which the position's next renewal ends. The stretch before a position's first order has
    no known start, and is left out of the lives.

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

    Examples
    --------
    >>> export = {"Equipment": ["P1"] * 3, "Order Type": ["PM02", "PM01", "PM02"]}
    >>> export["Basic start date"] = ["2024-01-01", "2024-01-31", "2024-03-01"]
    >>> orders = read_work_orders(export, failed="PM01", preventive="PM02", as_of="2024-03-11")
    >>> orders.lives[["time", "event"]].to_numpy().tolist()
    [[30.0, 1.0], [30.0, 0.0], [10.0, 0.0]]
    """
    options = _checked_options(reading)
    layout = read_layout(headers_in(by), covariates, options)
    log = read_log(as_files(source) or [source], options, layout, time_unit)
    assets = Assets()
    if "assets" in options and len(log.orders):
        with error_context("In the assets"):
            assets = read_assets(options, layout, log)
    check_options_apply(layout, log.files, assets.found)
    if log.orders.empty:
        warnings = " ".join(warning for file in log.files for warning in file.provenance.warnings)
        remedy = warnings or "Check where, exclude and ignore."
        raise InputError(f"Every order was filtered out or ignored: {'; '.join(log.reasons)}. {remedy}")
    by_meter = "meter" in log.orders
    time_unit = log.time_unit or (None if by_meter else "days")
    hours_in_unit = None if by_meter else hours_in(time_unit or "", "a table of orders without a meter")
    period = _period(options, log, assets, hours_in_unit)
    succeeded = _follow_successions(log, assets, options.get("relabelled"))
    period = _common_period(log, period, options.get("uneven_logs"))
    assets = _with_silent_units(log, assets, period, succeeded, options.get("silent_units"))
    names = [*(file.provenance.name for file in log.files), assets.provenance.name]
    chains = chain(log.orders, assets, period, names, time_unit, options.get("dead_on_arrival") == "drop")
    if "began_a_life" not in chains.counts:
        raise InputError(f"Every order is after as_of ({date_text(period.end)}). Give a later date.")
    sources = [*(file.provenance for file in log.files), *([assets.provenance] if "assets" in options else [])]
    return _result(chains, log, assets, sources, layout, period, time_unit, hours_in_unit)


def _follow_successions(log: Log, assets: Assets, choice: str | None) -> set[str]:
    """Chain the orders across changes of name, or doubt them. Return the machines that are in doubt."""
    guessed = {name for file in log.files for name in file.guessed}
    is_side = any("position" in file.sides for file in log.files)
    found = follow_successions(log.orders, choice, guessed, assets.retired, is_side)
    log.notes += found.notes
    log.doubts += found.doubts
    return found.machines


def _common_period(log: Log, period: Period, choice: str | None) -> Period:
    """Return the period that all the logs cover, if that is the choice. Otherwise doubt any difference."""
    if choice == "keep":
        return period
    start, end = shortfalls(log.orders, [file.provenance.name for file in log.files])
    if end and end.date >= period.end:
        end = None
    if choice is None:
        log.doubts += doubt_about_coverage(log.orders, start, end)
        return period
    log.leave_out(are_outside(log.orders, start, end), "outside the period that all the logs cover")
    first = max(period.start, start.date) if start and period.start is not None else period.start
    return Period(first, end.date if end else period.end, period.merge_within)


def _with_silent_units(log: Log, assets: Assets, period: Period, succeeded: set[str], choice: str | None) -> Assets:
    """Return the assets with the silent units retired, if that is the choice. Otherwise doubt them."""
    dates = log.orders["date"].to_numpy()
    orders = log.orders.loc[np.isfinite(dates) & ~is_after(dates, period.end), [*PLACE, "machine", "date"]]
    if choice == "keep" or orders.empty:
        return assets
    last_seen = log.last_seen
    if not (dates > period.end).any() and not orders["machine"].isin(assets.retired).all():
        log.doubts += doubt_about_the_end(orders, last_seen, period.end)
    # An order after as_of shows that its unit was still there.
    last_seen = pd.concat([last_seen, log.orders[dates > period.end].groupby("machine")["date"].max()])
    silent = silent_machines(orders, last_seen.groupby(level=0).max(), assets.retired)
    if choice is None:
        log.doubts += doubt_about_silent(orders, silent[~silent.index.isin(succeeded)])
        return assets
    if len(silent):
        log.notes.append(f"the records of {listed(silent.index.tolist())} end at their last order")
    return assets.with_retirements(silent)


def _checked_options(reading: Reading) -> Options:
    options: Options = {name: value for name, value in reading.items() if value is not None}
    for name in options:
        check_known(name, Reading.__annotations__, "option")
    if idle := [name for name in ("modes", "fleet_size") if name in options]:
        raise InputError(f"The option {idle[0]} does not apply to reading work orders. Give it to the fit.")
    check_known(options.get("dead_on_arrival", "error"), ("error", "drop"), "value of dead_on_arrival:")
    for name in options.keys() & CHOICES:
        check_known(options[name], CHOICES[name], f"value of {name}:")
    if "asset_reading" in options and "assets" not in options:
        raise InputError("asset_reading says how to read the assets. Give assets too, or leave it out.")
    return options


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


def _period(options: GivenOptions, log: Log, assets: Assets, hours_in_unit: float | None) -> Period:
    start, end = (
        hours_of_date(options[name], name, log.date_order) if name in options else None
        for name in ("observed_from", "as_of")
    )
    orders = log.orders
    if end is None:
        end = float(pd.concat([orders["date"], assets.units["retired_at"]]).max())
        if np.isnan(end):
            raise row_error(orders["problem"].tolist(), len(orders))
        if not orders["machine"].isin(assets.retired).all():
            warning = (
                f"The records are taken to end at their last date, {date_text(end)}. If the export was made later, or "
                "holds orders not yet done, give as_of."
            )
            log.doubts.append(Doubt("the date of the export", warning, spoils_lives=False))
    if start is not None and start >= end:
        raise InputError(f"observed_from is not before the end of the records, {date_text(end)}. Give an earlier date.")
    merge_within = _merge_hours(options["merge_within"], hours_in_unit) if "merge_within" in options else None
    return Period(start, end, merge_within)


def _datetimes(hours: Array) -> Array:
    """To the second, with NaT for NaN."""
    return (np.datetime64(0, "s") + np.round(hours * 3600).astype("timedelta64[s]")).astype("datetime64[us]")


def _fates(counts: Mapping[str, int]) -> str:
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


def _lives_table(chained: pd.DataFrame, layout: Layout, shows_condition: bool) -> pd.DataFrame:
    lives = chained[PLACE].assign(
        installed_at=_datetimes(chained["began"].to_numpy()),
        removed_at=_datetimes(chained["ended"].mask(chained["open"]).to_numpy()),
    )
    flags = ["on_condition"] * shows_condition + ["reinstalled"] * bool(chained["reinstalled"].any())
    for name in ("time", "event", *flags, "entry", "mode", *map(Table.key, layout.covariates), "began_by", "ended_by"):
        if name in chained:
            lives[name.removeprefix(EXTRA)] = chained[name]
    return lives


def _result(
    chains: Chains,
    log: Log,
    assets: Assets,
    sources: Sequence[Provenance],
    layout: Layout,
    period: Period,
    time_unit: str | None,
    hours_in_unit: float | None,
) -> WorkOrders:
    counts = {"returned": 0, **chains.counts, **log.left_out}
    counts = {"rows": sum(counts[fate] for fate in ROW_FATES), **{fate: counts[fate] for fate in ROW_FATES}, **counts}
    of_files = (Doubt(f"how {each.name} was read", warning, {}, False) for each in sources for warning in each.warnings)
    doubts = worst_first([*of_files, *log.doubts, *assets.doubts, *chains.doubts])
    unnamed = (chains.lives["part"] == "").all() and not any(part for part, _ in chains.errors)
    names = {"": ONE_PART} if unnamed else {}
    chained = chains.lives.assign(part=ONE_PART) if unnamed else chains.lives
    running = chained[chained["in_service"]]
    first_orders = _first_orders(chained, period, hours_in_unit).reset_index(drop=True)
    chained = chained[chained["time"] > chained.get("entry", 0)].reset_index(drop=True)
    errors = defaultdict(list)
    for part, message in chains.errors:
        errors[names.get(part, part)].append(message)
    part_warnings = defaultdict(list)
    for doubt in doubts:
        for part in doubt.reach:
            part_warnings[names.get(part, part)].append(doubt.warning)
    bad = [f"{counted(counts['bad'], 'order')} at bad positions gave no lives: {chains.errors[0][1]}"] if errors else []
    whole = Provenance(
        sources[0].name,
        sources[0].sha256,
        (*sources[0].notes, _fates(counts), *(f"with {each.name}" for each in sources[1:])),
        tuple(doubt.warning for doubt in doubts if not doubt.reach),
        f"{sources[0].taken}; {_fates(counts)}",
    )
    patterns = parts_in_doubt(doubts, reach_of(chains.lives["part"]))
    shows_condition = "on_condition" in layout.kinds.values() or bool(log.orders["found_worn"].any())
    return WorkOrders(
        lives=_lives_table(chained, layout, shows_condition),
        in_service=running[PLACE].assign(age=running["time"]).reset_index(drop=True),
        counts=counts,
        errors={part: str(row_error(messages, len(messages))) for part, messages in errors.items()},
        as_of=date_text(period.end),
        time_unit=time_unit,
        sources=tuple(sources),
        warnings=list(dict.fromkeys([*(doubt.warning for doubt in doubts), *bad])),
        source=whole,
        part_warnings=dict(part_warnings),
        by=SEPARATOR.join(layout.by) or layout.mapping.get("part"),
        by_meter=hours_in_unit is None,
        spans=chained[["began", "ended"]].to_numpy(float),
        first_orders=first_orders,
        window=(period.end - period.start) / hours_in_unit if period.start is not None and hours_in_unit else None,
        patterns={kind: [names.get(part, part) for part in parts] for kind, parts in patterns.items()},
        account=account_of(chains.lives, counts, log.reasons, log.notes, assets.unmatched, doubts),
        unmatched=assets.unmatched,
        _by_headers=layout.by,
        _leading_warnings=leading_warnings(doubts),
    )
