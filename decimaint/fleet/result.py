"""The plan for a whole plant, as the user gets it. Its totals, words, table and workbook each have a module."""

from __future__ import annotations

import os
from dataclasses import dataclass

import pandas as pd

from decimaint.core.errors import InputError, check_known
from decimaint.core.result import FORMAT, Json, Result
from decimaint.core.sheets import frame_records
from decimaint.decisions.decision import Decision
from decimaint.fleet.figures.planning import decision_behind
from decimaint.fleet.table import columns_of, frame_of
from decimaint.fleet.totals import PARTS_SHOWN, SETTINGS, PlanTotals, own_warnings
from decimaint.fleet.words import answer_sentences, prior_sentences
from decimaint.fleet.workbook import save_plan
from decimaint.inference.engines.sample import Sampling
from decimaint.inference.models.machines.fit import MachineFit
from decimaint.inference.models.machines.posterior import Machines
from decimaint.records.orders.repair_log import RepairLog
from decimaint.records.orders.watches import histories_in
from decimaint.records.table.options import as_of_date, how_read, what_was_assumed

_DRAWS_FOR_MACHINES = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FleetPlan(PlanTotals, Result):
    """The advice for every part type of a plant, as ``plan_fleet`` returns it.

    ``summary()`` has a row for each part type, the largest saving first and those with errors last.

    Attributes
    ----------
    by, family, time_unit, draws, seed
        The settings of the plan.
    priors : dict
        Those that were given; the rest are learned, or are the defaults.
    learned_prior : LearnedPrior or None
        What the plant taught about how its part types wear, if anything was learned.
    saving_range : tuple of float
        The 5% and 95% quantiles of the true total saving, widened to span a hazard that stops rising at the oldest
        record. It takes the costs as known.
    backtest : Backtest or None
        The score on held-out lives, if it was asked for.
    due : DataFrame or None
        From work orders: each part in service with its age and when it falls due, the most overdue first.
    sources : tuple of Provenance
        How each table was read.
    account : list of str
        From work orders: what the log covers, what was left out and why, and what to check.
    warnings : list of str
        About the plan as a whole. Each row has its own.
    rows : list of dict
        The figures or the error of each part type. Its ``cost_curve`` is one unit's mean cost against the interval,
        and its ``life`` has the ``b10`` and the ``mean`` life, unless no failure is on record.
    intervals : tuple of float
        The standard intervals in the unit of the ages, if any were given.
    money, inputs
        How amounts are shown, and each part type's records, priors and costs.
    in_service, amounts_in
        For a ``schedule``: the parts in service with their ages, and any currency that the costs themselves name.

    Examples
    --------
    >>> from decimaint import plan_fleet
    >>> records = {"part": ["fan"] * 8, "time": [80, 88, 93, 97, 101, 106, 112, 120], "event": [1] * 8}
    >>> plan = plan_fleet(records, preventive_cost=1, failure_cost=10)
    >>> plan.saving > 0, plan.errors
    (True, {})
    """

    _repair_log: RepairLog | None = None

    def __post_init__(self) -> None:
        if self.money.year:
            for row in self.planned:
                row["annual_saving"] = self.money.annual(row["saving"])
        self.rows.sort(key=lambda row: ("error" in row, -row.get("saving", 0), row["part"]))
        of_all = f"of the {len(self.rows):,} part types"
        if doubted := sum(map(bool, own_warnings(self).values())):
            self.warnings.append(f"The advice for {doubted:,} {of_all} comes with warnings. Read them in the plan.")
        if self.errors:
            self.warnings.append(f"{len(self.errors):,} {of_all} could not be planned. Each has its error in the plan.")
        if "" in self.errors:
            self.warnings.append("Some rows name no part type, so any part type may lack some of its records or costs.")

    def decision(self, part: str) -> Decision:
        """Return the whole decision behind one row, for its pictures and analyses. Its choice is the plan's.

        Parameters
        ----------
        part : str
            The name of the part type.
        """
        if part in self.errors:
            raise InputError(f"{part!r:.60} has no advice: {self.errors[part]}")
        check_known(part, self.inputs, "part type")
        row = next(row for row in self.rows if row["part"] == part)
        return decision_behind(self.inputs[part], row, self.money)

    def summary(self) -> pd.DataFrame:
        """Return the whole plan as a table. A row with an error has no figures."""
        return frame_of(self.rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as CSV or xlsx, by the ending of ``path``. A workbook opens on the sheet Advice."""
        save_plan(self, path)

    def printed_table(self) -> pd.DataFrame:
        shown = self.planned[:PARTS_SHOWN]
        columns = ["interval", "near_best_low", "near_best_high", "saving", "evpi", "evidence"]
        own = own_warnings(self)
        table = self.summary().head(len(shown))[columns].assign(warnings=[len(own[row["part"]]) for row in shown])
        return self.money.table(table, ["saving", "evpi"])

    def json_fields(self) -> Json:
        low, high = self.saving_range
        annual_saving = {"annual_saving": self.money.annual(self.saving)} if self.money.year else {}
        rounding = {"intervals": self.intervals, "rounding_cost": self.rounding_cost} if self.intervals else {}
        blank_row = dict.fromkeys(columns_of(self.rows))
        return {
            "format": FORMAT,
            "kind": "fleet_plan",
            **{name: getattr(self, name) for name in SETTINGS},
            "priors": self.priors,
            "learned_prior": self.learned_prior.to_dict() if self.learned_prior else None,
            "as_of": as_of_date(self.sources),
            "saving": self.saving,
            **self.money.json_fields(),
            **annual_saving,
            "saving_share": self.saving_share,
            "saving_range": {"low": low, "high": high},
            "saving_by_evidence": self.saving_by_evidence,
            "saving_set_apart": self.saving_set_apart,
            **rounding,
            "recorded_cost_rate": self.recorded_cost_rate,
            "more_records": self.more_records,
            "backtest": self.backtest.to_dict() if self.backtest else None,
            "due": None if self.due is None else frame_records(self.due),
            "account": self.account,
            "sources": [source.json_fields() for source in self.sources],
            "parts": [{**blank_row, "warnings": [], **row} for row in self.rows],
        }

    def headline(self) -> str:
        size = f"{len(self.rows):,} part types"
        return f"{size}, {len(self.errors):,} with errors" if self.errors else size

    def sentences(self) -> list[str]:
        return [*answer_sentences(self), *prior_sentences(self), *how_read(self.sources)]

    def brief_sentences(self) -> list[str]:
        return [*answer_sentences(self), *what_was_assumed(self.sources)]


def machines_of(plan: FleetPlan) -> Machines | None:
    """Return the plant's units as machines, each with the failures of all its parts, if it has several and orders."""
    log = plan._repair_log  # noqa: SLF001
    if log is None or log.orders["machine"].nunique() < 2:
        return None
    sampling = Sampling("auto", _DRAWS_FOR_MACHINES, plan.seed)
    return MachineFit.of(histories_in(log, (), None), None, None, {}, sampling).posterior()
