"""What a part type's work orders say beyond its lives: how it is replaced today, and its first orders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.records.lives import Lifetimes
from decimaint.records.nonparametric import nonparametric_survival

_MOST_AGES = 8
_LEAST_PLANNED = 0.25
"""Where fewer parts than this would ever be replaced by plan, the typical practice is to run to failure."""
_SKIPPED = 1.3
"""A part that outlives every planned removal by this factor was passed over, and is not merely a little late."""


@dataclass(frozen=True, eq=False)
class RemovalLaw:
    """The probability that a part which does not fail is removed at each age. What is left is never removed."""

    ages: Array
    shares: Array

    @property
    def never(self) -> float:
        """The share that is never replaced by plan."""
        return max(1 - float(self.shares.sum()), 0.0)

    @property
    def typical_age(self) -> float:
        """The median age at a planned removal, or infinity if those are rare."""
        return np.inf if self.never > 1 - _LEAST_PLANNED else self.age_by(0.5)

    def age_by(self, share: float) -> float:
        """Return the age by which this share of the planned removals has been made."""
        removed = np.cumsum(self.shares)
        return float(self.ages[np.searchsorted(removed, share * removed[-1])])

    def condensed(self) -> "RemovalLaw":
        """Return a law of a few ages, each the mean of a run of ages that are close together."""
        if len(self.ages) <= _MOST_AGES:
            return self
        # Runs are even in a blend of probability and ln age, so that a few very late removals keep their own.
        spread = np.log(self.ages / self.ages[0])
        position = (np.cumsum(self.shares) / self.shares.sum() + spread / spread[-1]) / 2
        run = np.unique(np.minimum(position * _MOST_AGES, _MOST_AGES - 1).astype(np.intp), return_inverse=True)[1]
        shares = np.bincount(run, self.shares)
        return RemovalLaw(np.bincount(run, self.shares * self.ages) / shares, shares)


def removal_law(ages: Array, entries: Array, is_planned: Array) -> RemovalLaw:
    """Return the Kaplan–Meier law of the age at planned removal, with failures counted as survivors."""
    removals = Lifetimes(lower=ages, upper=np.where(is_planned, ages, np.inf), entry=entries, count=np.ones(len(ages)))
    steps, survival = nonparametric_survival(removals, floors_the_risk=True)
    shares = -np.diff(survival, prepend=1)
    if ages.max() < _SKIPPED * ages[is_planned].max():
        shares[-1] += survival[-1]
    return RemovalLaw(steps[shares > 0], shares[shares > 0])


@dataclass(frozen=True)
class History:
    """The orders of one part type. Its counts are of renewals that ended a life."""

    planned: int
    failures: int
    """With those that were caught on condition."""
    caught: int
    exposure: float
    removals: RemovalLaw | None
    """None if no life ended in a planned order."""
    planned_gap: float
    """The median time from one planned order to the next at the same position, which suits a fixed calendar."""
    first_orders: dict[str, Array]
    """The columns of ``WorkOrders.first_orders``, for its own positions."""
    has_known_starts: bool
    """Whether any position's first life is known from an installation, or from an order before the records begin."""


def rows_of_groups(group: Array) -> list[Array]:
    """Return the rows that hold each of the numbers 0, 1, 2 and so on."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _rows_by_part(table: pd.DataFrame) -> dict[str, Array]:
    group, names = pd.factorize(table["part"])
    return dict(zip(names, rows_of_groups(group), strict=False))


def _median_gap(ages: Array, is_planned: Array, place: Array) -> float:
    ends = np.cumsum(ages)[is_planned]
    gaps = np.diff(ends)[np.diff(place[is_planned]) == 0]
    return float(np.median(gaps if len(gaps) else ages[is_planned]))


def histories_of(lives: pd.DataFrame, first_orders: pd.DataFrame) -> dict[str, History]:
    """Return the history of each part type, from the tables of those names in ``WorkOrders``."""
    ages = lives["time"].to_numpy(float)
    entries = lives["entry"].to_numpy(float) if "entry" in lives else np.zeros(len(lives))
    failed = lives["event"].to_numpy(bool)
    caught = lives["on_condition"].to_numpy(bool) if "on_condition" in lives else np.zeros(len(lives), bool)
    has_an_order = lives["reinstalled"].to_numpy() == 0 if "reinstalled" in lives else True
    is_planned = lives["removed_at"].notna().to_numpy() & ~failed & has_an_order
    place = lives.groupby(["part", "unit", "position"], sort=False).ngroup().to_numpy()
    first_columns = {name: first_orders[name].to_numpy() for name in ("wait", "event", "on_condition")}
    first_rows = _rows_by_part(first_orders)
    histories = {}
    for name, rows in _rows_by_part(lives).items():
        planned = is_planned[rows]
        firsts = first_rows.get(name, np.empty(0, np.intp))
        histories[name] = History(
            planned=int(planned.sum()),
            failures=int(failed[rows].sum()),
            caught=int(caught[rows].sum()),
            exposure=float(np.sum(ages[rows] - entries[rows])),
            removals=removal_law(ages[rows], entries[rows], planned) if planned.any() else None,
            planned_gap=_median_gap(ages[rows], planned, place[rows]) if planned.any() else np.inf,
            first_orders={column: values[firsts] for column, values in first_columns.items()},
            has_known_starts=len(firsts) < len(np.unique(place[rows])),
        )
    return histories
