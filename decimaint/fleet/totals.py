"""Holds what a plan is made of, and sums its rows. The plan's words and sheets are functions of this.

A row maps the plan's columns to one part type's values, and has only ``part`` and ``error`` if that could not be
planned. Its ``saving`` is over all its units in service, and its other amounts are for one unit.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from decimaint.core.money import Money
from decimaint.core.result import Json
from decimaint.fleet.backtest.result import Backtest
from decimaint.fleet.figures.part import Part
from decimaint.fleet.figures.row import DOUBTFUL_ORDERS, PAST_THE_RECORDS, PRIORS
from decimaint.inference.priors.learned_prior import LearnedPrior
from decimaint.records import Provenance
from decimaint.records.readers.register import InService
from decimaint.renewal.evidence.rules import WORTH_A_CHANGE

PARTS_SHOWN = 10
SETTINGS = ("by", "family", "time_unit", "draws", "seed")
_MOST_OF_THE_SAVING = 0.8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanTotals:
    """The attributes of a ``FleetPlan``, which describes them, and the figures for the plant as a whole."""

    by: str
    family: str
    time_unit: str | None
    draws: int
    seed: int
    priors: dict[str, str]
    learned_prior: LearnedPrior | None
    saving_range: tuple[float, float]
    backtest: Backtest | None
    due: pd.DataFrame | None
    sources: tuple[Provenance, ...]
    warnings: list[str]
    rows: list[Json]
    money: Money
    inputs: dict[str, Part]
    account: list[str] = field(default_factory=list)
    in_service: InService | None = None
    amounts_in: str | None = None
    intervals: tuple[float, ...] = ()

    @property
    def planned(self) -> list[Json]:
        """The rows that have advice."""
        return [row for row in self.rows if "error" not in row]

    @property
    def errors(self) -> dict[str, str]:
        """Why each part type with no advice has none."""
        return {row["part"]: row["error"] for row in self.rows if "error" in row}

    @property
    def saving(self) -> float:
        """The expected saving in money per unit of time, over all the part types that were planned."""
        return float(sum(row["saving"] for row in self.planned))

    @property
    def saving_share(self) -> float:
        """The saving as a share of the expected cost of today's practice."""
        if math.isinf(self.saving):
            return math.copysign(1.0, self.saving)
        baseline = todays_cost_rate(self.planned)
        return self.saving / baseline if baseline else 0.0

    @property
    def saving_by_evidence(self) -> dict[str, float]:
        """The parts of the saving whose ``evidence`` is "records", "prior" and "none"."""
        return self._saving_by("evidence", ("records", "prior", "none"))

    @property
    def saving_set_apart(self) -> dict[str, float]:
        """The parts of the saving that rest on "priors", on "ages past the records" and on "doubtful orders"."""
        return self._saving_by("set_apart", (PRIORS, PAST_THE_RECORDS, DOUBTFUL_ORDERS))

    def _saving_by(self, column: str, values: Iterable[str]) -> dict[str, float]:
        return {value: float(sum(row["saving"] for row in self.planned if row[column] == value)) for value in values}

    @property
    def recorded_cost_rate(self) -> float | None:
        """What the work orders have cost per unit of time, at the two costs given, or None without work orders."""
        rates = [
            row["recorded_cost_rate"] * row["units_in_service"] for row in self.rows if "recorded_cost_rate" in row
        ]
        return float(sum(rates)) if rates else None

    @property
    def rounding_cost(self) -> float | None:
        """What the standard intervals add to the cost per unit of time, or None if there are none."""
        return float(sum(row.get("rounding_cost", 0.0) for row in self.planned)) if self.intervals else None

    @property
    def more_records(self) -> dict[str, float]:
        """The part types where more records would pay most, with what knowing the life exactly would save.

        That is in money per unit of time, over all units in service. Part types with no evidence are left out, since
        their figure would come from the default prior alone.
        """
        worth = {}
        for row in self.planned:
            is_worth_learning = row["evidence"] != "none" and row["evpi"] and row["evpi_share"] > WORTH_A_CHANGE
            if is_worth_learning and row["units_in_service"]:
                worth[row["part"]] = row["evpi"] * row["units_in_service"]
        return {part: worth[part] for part in sorted(worth, key=lambda part: -worth[part])[:PARTS_SHOWN]}

    @property
    def leading_changes(self) -> list[Json]:
        """The rows that give four fifths of the saving, and at most ten of them."""
        changes = [row for row in self.planned if row["saving"] > 0]
        enough = _MOST_OF_THE_SAVING * sum(row["saving"] for row in changes)
        leading, so_far = [], 0.0
        for row in changes[:PARTS_SHOWN]:
            if so_far < enough:
                leading.append(row)
            so_far += row["saving"]
        return leading


def todays_cost_rate(rows: Iterable[Json]) -> float:
    """Return the expected cost of today's practice over all the units in service of these rows."""
    # A rate may be infinite, so a row with no units is left out and not multiplied by 0.
    return sum(row["baseline_cost_rate"] * row["units_in_service"] for row in rows if row["units_in_service"])


def shared_warnings(plan: PlanTotals) -> list[str]:
    """Return the plan's warnings that several rows repeat, such as one about a whole file. People are told it once."""
    rows = plan.planned
    repeats = Counter(warning for row in rows for warning in set(row["warnings"]))
    return [warning for warning in plan.warnings if repeats[warning] > 1 or repeats[warning] == len(rows) > 0]


def own_warnings(plan: PlanTotals) -> dict[str, list[str]]:
    """Return the other warnings of each part type that has advice."""
    shared = set(shared_warnings(plan))
    return {row["part"]: [warning for warning in row["warnings"] if warning not in shared] for row in plan.planned}
