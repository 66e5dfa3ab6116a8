"""A schedule as the user gets it. Its figures, words and workbook each have a module."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

from decimaint.core.result import FORMAT, Json, Result
from decimaint.core.sheets import frame_records
from decimaint.core.words import counted
from decimaint.fleet.schedule.figures import ScheduleFigures
from decimaint.fleet.schedule.words import answer_sentences, method_sentences
from decimaint.fleet.schedule.workbook import save_schedule
from decimaint.records.table.options import how_read, what_was_assumed

_PRINTED = ("start", "listed", "listed_cost", "planned_spend", "failures", "failures_low", "failures_high")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Schedule(ScheduleFigures, Result):
    """Which parts to replace at which stop, and what to expect, as ``schedule`` returns it.

    ``summary()`` gives the ``periods``. Only the first stop is a commitment.

    Attributes
    ----------
    units : DataFrame
        Each part in service: its ``part`` type, ``unit``, ``age`` at the first stop, and ``stop``, which counts from 0
        and is missing for later. ``value_now`` is what replacing it at the first stop is worth against the next, and
        ``failure_probability`` is its chance of failing between the two if it is left in.
    periods : DataFrame
        For each stop, the work that is listed and its limits. Then the ``preventive`` jobs, ``planned_spend``,
        ``failures`` and whole ``spend`` until the following stop, each with its 5% and 95% points as in ``spend_low``.
    total : dict
        The same forecast over all the periods.
    backlog : dict
        The ``units``, ``cost`` and ``hours`` of all that would be done at the first stop with no limits, and the same
        for the part of it that is ``waiting``, as in ``waiting_cost``.
    worth : float
        The expected cost that the listed work avoids, against leaving every part until after the last stop.
    cost_of_limits : float
        How much more it would be worth with no budget and no limit on the crew.
    gap : float
        No list within the limits is better by more than this.
    left_out : dict
        The plan's part types that are not scheduled, each with the reason.
    plan : FleetPlan or None
        The plan that it rests on.
    simulations, seed
        The settings of the forecast.
    stops, money
        The stops' ``labels`` and whether they ``are_dates``, and how amounts are shown.
    assumptions : list of str
        The date of the ages, and how the time until each stop was turned into age.
    sources : tuple of Provenance
        How each table was read.
    warnings : list of str
        Reasons to doubt it, with those of its plan or its decisions.

    Examples
    --------
    >>> import decimaint as dm
    >>> decisions = {"seal": dm.decide(dm.AgeReplacement(300, 1500), dm.Weibull(2, 20))}
    >>> result = dm.schedule(decisions, units={"age": [2, 14, 25]}, stops=[0, 6], budget=300)
    >>> result.backlog["waiting_units"], result.next_stop["age"].tolist()
    (1, [25.0])
    """

    def summary(self) -> pd.DataFrame:
        """Return the listed work and the forecast for each period."""
        return self.periods

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parts as CSV, or by the ending of ``path`` a workbook that also has a job list to print."""
        save_schedule(self, path)

    def printed_table(self) -> pd.DataFrame:
        return self.periods[[*_PRINTED, "spend", "spend_low", "spend_high"]]

    def json_fields(self) -> Json:
        return {
            "format": FORMAT,
            "kind": "schedule",
            "time_unit": self.money.time_unit,
            **self.money.json_fields(),
            "stops": self.stops.labels,
            **{name: getattr(self, name) for name in ("total", "backlog", "next_tenth", "worth", "cost_of_limits")},
            **{name: getattr(self, name) for name in ("gap", "left_out", "simulations", "seed")},
            "periods": frame_records(self.periods.replace(np.inf, np.nan).reset_index()),
            "units": frame_records(self.units),
            "sources": [source.json_fields() for source in self.sources],
        }

    def headline(self) -> str:
        return f"{len(self.next_stop):,} of {counted(len(self.units), 'part')} at the first stop"

    def sentences(self) -> list[str]:
        return [*answer_sentences(self), *method_sentences(self), *how_read(self.sources)]

    def brief_sentences(self) -> list[str]:
        return [*answer_sentences(self), *what_was_assumed(self.sources)]
