"""Reads an outage log, in which each row gives when a unit failed and when it was restored.

Rows of one unit that overlap are one *outage*. The *exposure* is the up-time: the period that the log covers, for every
unit, less the outages. Dates are in hours since 1970.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_count
from decimaint.records.lives import Lifetimes
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.readers.recurrent import FailureTimes, unit_codes
from decimaint.records.table.dates import Dates, is_after
from decimaint.records.table.modes import select_modes
from decimaint.records.table.table import Table

LOG_COLUMNS = ("unit", "failed_at", "restored_at", "mode")


class Period(NamedTuple):
    """The time that a log covers. An end that was not given as an option is the log's own first or last date."""

    start: float
    end: float
    is_start_given: bool
    is_end_given: bool


class OutageLog(NamedTuple):
    """The outages within a period."""

    outages: pd.DataFrame
    """Each one's group, unit, start and end, whether it is still ``open``, and whether it is a ``counted`` failure."""
    period: Period


def read_outages(table: Table, group: Array, *, for_rate: bool) -> OutageLog:
    """Return the outages in a table, given each row's ``group``. Only ``for_rate`` does a guessed period matter."""
    dates = Dates(table, ("failed_at", "restored_at"))
    failed = dates.column("failed_at")
    restored = dates.column("restored_at", optional=True)
    is_open = np.isnan(restored)
    unit = unit_codes(table)
    counted = select_modes(table, np.ones(len(failed), bool))
    table.reject(restored < failed, "restored_at", "is before the failure. Correct one of the dates")
    fails_again = failed < pd.Series(failed).groupby([group, unit]).transform("max").to_numpy()
    table.reject(is_open & fails_again, "restored_at", "is empty, yet the unit fails again later. Give the date")
    table.check()
    period = _period(table, dates, failed, restored)
    if for_rate and not (period.is_start_given and period.is_end_given):
        table.warnings.append(
            f"The period that {table.name} covers is taken from its own first and last dates, which overstates the "
            "failure rate if it is short. Give observed_from and as_of, and fleet_size if some units never failed."
        )

    unit = group * (unit.max() + 1) + unit  # the same name in two groups is two units
    rows = pd.DataFrame({"group": group, "unit": unit, "start": failed, "open": is_open, "counted": counted})
    outages = _merge_overlaps(rows.assign(end=np.where(is_open, period.end, restored)))
    if merged := len(rows) - len(outages):
        table.warnings.append(
            f"{merged:,} rows of {table.name} repeat or overlap an earlier outage of the same unit, and "
            "were merged into it."
        )
    if earlier := int((failed < period.start).sum()):
        table.notes.append(f"{earlier:,} rows that begin before observed_from were left out")
        # They still show that the unit exists, and any part of the outage within the period is not up-time.
        outages["counted"] &= outages["start"] >= period.start
        outages[["start", "end"]] = outages[["start", "end"]].clip(lower=period.start)
    if "unit" not in table:
        table.warnings.append(
            f"{table.name} has no unit column, so it is taken as the log of one unit. If it is not, map the column."
        )
    return OutageLog(outages, period)


def _period(table: Table, dates: Dates, failed: Array, restored: Array) -> Period:
    observed_from = dates.option("observed_from")
    as_of = dates.option("as_of")
    last_dates = np.fmax(failed, restored)
    start = failed.min() if observed_from is None else observed_from
    end = last_dates.max()
    if as_of is not None:
        table.reject(
            is_after(last_dates, as_of), "failed_at", "starts an outage that runs past as_of. Give a later one"
        )
        table.check()
        end = max(as_of, end)  # an outage may end later on the day of as_of
    table.as_of = date_text(end)
    return Period(start, end, observed_from is not None, as_of is not None)


def _merge_overlaps(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values(["unit", "start"], kind="stable")
    down_until = rows.groupby("unit")["end"].cummax().groupby(rows["unit"]).shift()
    continues = (rows["start"] < down_until) | rows.duplicated(["unit", "start"])
    return rows.groupby((~continues).cumsum()).agg(
        {"group": "first", "unit": "first", "start": "min", "end": "max", "open": "max", "counted": "max"}
    )


def exposure_of(table: Table, log: OutageLog, hours_in_unit: float) -> Array:
    """Return the up-time of each group, with that of any units that ``fleet_size`` adds."""
    outages, period = log
    units = outages.groupby("group")["unit"].nunique().to_numpy(float)
    if "fleet_size" in table.options:
        if len(units) > 1:
            raise InputError(
                "fleet_size cannot say which groups the units without failures are in. Give a table of counts."
            )
        units = np.array([check_count(table.options.pop("fleet_size"), "fleet_size", at_least=int(units[0]))], float)
    table.notes.append(
        f"exposure is the up-time of {units.sum():,.0f} units from {date_text(period.start)} to {date_text(period.end)}"
    )
    hours = period.end - period.start
    down_time = np.bincount(outages["group"], _lengths(outages, hours_in_unit))
    exposure = units * hours / hours_in_unit - down_time
    if exposure.min() <= 1e-9 * hours / hours_in_unit:
        raise InputError(
            f"{table.name} shows no time in service. Give the period it covers with observed_from and as_of."
        )
    return exposure


def repairs_of(table: Table, log: OutageLog, hours_in_unit: float) -> Lifetimes:
    """Return each counted outage as a life, which ends when the repair does."""
    counted = log.outages[log.outages["counted"]]
    lower = _lengths(counted, hours_in_unit)
    upper = np.where(counted["open"], np.inf, lower)
    if instant := int((upper == 0).sum()):
        table.notes.append(f"{instant:,} outages of zero length count as failures")
    return Lifetimes(lower=lower, upper=upper, entry=np.zeros(len(upper)), count=np.ones(len(upper)))


def _lengths(outages: pd.DataFrame, hours_in_unit: float) -> Array:
    return ((outages["end"] - outages["start"]) / hours_in_unit).to_numpy()


def failure_times_of(log: OutageLog, hours_in_unit: float) -> FailureTimes:
    """Return when the counted outages began, without any that itself sets an end of the period."""
    outages, period = log
    by_chance = outages["counted"].to_numpy(copy=True)
    if not period.is_start_given:
        by_chance[outages["start"].argmin()] = False
    if not period.is_end_given:
        by_chance[outages["end"].argmax()] = False
    time = (outages["start"].to_numpy()[by_chance] - period.start) / hours_in_unit
    watched = np.full(len(time), (period.end - period.start) / hours_in_unit)
    return FailureTimes(time, watched, outages["group"].to_numpy()[by_chance])
