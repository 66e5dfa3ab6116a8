"""Repeated failures of repairable machines."""

from typing import Unpack

import numpy as np
import pandas as pd

from decimaint.records.events import dead_on_arrival, read_events, select_modes, warn_all_failures
from decimaint.records.lives import Lifetimes
from decimaint.records.options import Reading, Source
from decimaint.records.quantities import read_durations
from decimaint.records.table import Table


def read_recurrent(source: Source, time_unit: str | None = None, **reading: Unpack[Reading]) -> tuple[Lifetimes, int]:
    """Read the repeated failures of repairable machines.

    Parameters
    ----------
    source : path or table
        A row for each event, with the machine's cumulative age as ``time``, and any ``unit`` and ``event``.
    time_unit : str, optional
        The unit that times are converted to; by default the first that the table names.
    **reading
        The options of ``Reading``.

    Returns
    -------
    tuple of Lifetimes and int
        The stretches between events as late-entry lives, which have the same likelihood, and the number of
        machines.

    Examples
    --------
    >>> stretches, machines = read_recurrent({"time": [30, 50, 60], "event": [1, 1, 0]})
    >>> stretches.failures, machines
    (2, 1)
    """
    table = Table(source, reading, ("time", "entry", "count"), ("unit", "event", "mode"), time_unit=time_unit)
    time = read_durations(table, "time")
    entry = read_durations(table, "entry", blank=0.0)
    unit = pd.factorize(table.text("unit"))[0] if "unit" in table else np.zeros(len(time), int)
    happened = read_events(table) if "event" in table else warn_all_failures(table)
    counted = select_modes(table, happened)
    table.reject(table.numbers("count", blank=1.0) != 1, "count", "is not 1. Give each failure a row of its own")
    table.reject(time < 0, "time", "is not an age in service. Give the machine's cumulative age")
    counted = counted & ~dead_on_arrival(
        table, happened & (time == 0), np.ones(len(time)), "time", "Give the machine's cumulative age"
    )
    table.check()  # a bad age would put sound rows out of order

    order = np.lexsort((~happened, time, unit))
    first = np.diff(unit[order], prepend=-1) != 0
    last = np.roll(first, -1)
    start = np.empty(len(time))
    start[order] = np.where(
        first, pd.Series(entry).groupby(unit).transform("max").to_numpy()[order], np.roll(time[order], 1)
    )
    early = np.empty(len(time), bool)
    early[order] = ~happened[order] & ~last
    table.reject(
        early, "time", "closes this unit's observation, yet other rows follow. Give one closing row, at its last age"
    )
    table.reject(
        (entry < 0) | (start > time), "time", "is before the unit's entry. Give the age at which observation began"
    )
    if unclosed := int((happened[order] & last).sum()):
        table.notes.append(f"{unclosed:,} units have no closing row, and are taken as watched until their last failure")
    stretches = Lifetimes(
        lower=time,
        upper=np.where(counted, time, np.inf),
        entry=start,
        count=np.ones(len(time)),
        time_unit=table.time_unit,
        provenance=table.finish(),
    )
    return stretches, int(first.sum())
