"""Lives given by the dates of installation and removal."""

import numpy as np

from decimaint.arrays import Array
from decimaint.errors import InputError
from decimaint.records.dates import Dates
from decimaint.records.events import read_events
from decimaint.records.table import Table
from decimaint.units import hours_in


def dated_ages(table: Table, time_unit: str | None) -> tuple[Array, Array, Array, Array]:
    """Lower, upper and entry ages in the time unit, and the dates at which each life began and ended."""
    if time_unit is None:
        raise InputError(f"{table.name} holds dates, so ages need a unit. Set time_unit, such as 'days'.")
    hours, dates = hours_in(time_unit, "a table of dates"), Dates(table, ("installed_at", "removed_at"))
    installed, removed = dates.column("installed_at"), dates.column("removed_at", optional=True)
    start, end, running = dates.option("observed_from"), dates.option("as_of"), np.isnan(removed)
    failed = read_events(table, may_be_empty=running) if "event" in table else ~running
    table.reject(failed & running, "removed_at", "is empty for a unit that failed. Give the date")
    table.reject(removed < installed, "removed_at", "is before the installation. Correct one of the dates")
    table.reject(
        failed & (removed == installed), "removed_at", "is a failure at age 0. Give the time of day, or remove the row"
    )
    if end is not None:
        table.reject(removed > end, "removed_at", "is after as_of. Correct it, or give a later as_of")
        table.reject(installed > end, "installed_at", "is after as_of. Correct it, or give a later as_of")
    elif running.any():
        table.check()
        raise InputError(
            f"{table.name} has units still in service. Give the date the records end with the as_of option."
        )
    if start is not None:
        table.reject(
            np.where(running, end or np.inf, removed) < start,
            "removed_at",
            "ends before observed_from. Give an earlier one",
        )
    ended = np.where(running, end or 0.0, removed)
    age = (ended - installed) / hours
    entry = np.zeros(len(age)) if start is None else np.maximum(start - installed, 0) / hours
    table.notes.append(f"dates turned into ages in {time_unit}, with {np.count_nonzero(entry):,} entering late")
    return age, np.where(failed, age, np.inf), entry, np.column_stack([installed, ended])
