"""Holds what a schedule is made of, and works out its tables and figures. Its words and sheets follow from this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from decimaint.analyses.forecast import predictive_figures
from decimaint.core.arrays import Array
from decimaint.core.money import Money
from decimaint.core.result import Json
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.schedule.assignment import assign, total_of, used_by
from decimaint.fleet.schedule.futures import Futures
from decimaint.fleet.schedule.limits import Limits
from decimaint.fleet.schedule.options import Options
from decimaint.fleet.schedule.stops import Stops
from decimaint.records import Provenance

LIMIT, TODAY, EARLY, PAYS = "limit", "today's practice", "later stops are full", "pays"
"""Why a part is listed."""
_TENTH = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScheduleFigures:
    """The attributes of a ``Schedule``, which describes them."""

    units: pd.DataFrame
    periods: pd.DataFrame
    total: dict[str, float]
    backlog: dict[str, float]
    worth: float
    cost_of_limits: float
    gap: float
    left_out: dict[str, str]
    plan: FleetPlan | None
    simulations: int
    seed: int
    sources: tuple[Provenance, ...]
    warnings: list[str]
    money: Money
    stops: Stops
    assumptions: list[str]
    _find_next_tenth: Callable[[], dict[str, float] | None]

    @cached_property
    def next_tenth(self) -> dict[str, float] | None:
        """What a tenth more on every ``budget`` buys, if there is one: the further ``spend`` and ``units``, the
        ``units_sooner``, and their ``worth`` beyond their cost."""
        return self._find_next_tenth()

    @cached_property
    def next_stop(self) -> pd.DataFrame:
        """The jobs of the first stop: those that a limit forces, those with no evidence, and the rest by value."""
        jobs = self.units[self.units["stop"].eq(0).fillna(False)]
        ranks = np.select([jobs["reason"] == LIMIT, jobs["evidence"] == "none"], [0, 1], 2)
        return jobs.iloc[np.lexsort((-jobs["value_now"], ranks))].drop(columns=["stop", "date"], errors="ignore")


def units_table(units: pd.DataFrame, options: Options, listed: Array, stops: Stops, first_time: float) -> pd.DataFrame:
    """Return each part with its age at the first stop, its own stop, and why it is listed."""
    part_types = {name: keeping.part_type for name, keeping in options.keepings.items()}
    is_held = units["part"].map({name: part_type.is_held for name, part_type in part_types.items()}).to_numpy(bool)
    causes = [listed == stops.count, np.isinf(_next_costs(options, listed))]
    causes += [is_held, listed < options.costs.argmin(axis=1)]
    table = units[["part", "unit"]].assign(
        age=units["age"] + units["pace"] * first_time,
        stop=pd.Series(listed, dtype="Int64").mask(listed == stops.count),
        value_now=options.value_now,
        failure_probability=options.failure_probability,
        position=units["position"],
        reason=np.select(causes, ["", LIMIT, TODAY, EARLY], PAYS),
        preventive_cost=options.uses[0],
        preventive_hours=units["hours"],
        evidence=units["part"].map({name: part_type.evidence for name, part_type in part_types.items()}),
    )
    if stops.are_dates:
        table["date"] = np.array([*stops.labels[:-1], ""], object)[listed]
    is_empty = {"position": units["position"].eq("").all(), "preventive_hours": units["hours"].isna().all()}
    return table.drop(columns=[name for name, empty in is_empty.items() if empty])


def _next_costs(options: Options, listed: Array) -> Array:
    """Return each part's cost if it waited for one more stop."""
    following = np.minimum(listed + 1, options.costs.shape[1] - 1)
    return np.take_along_axis(options.costs, following[:, None], axis=1)[:, 0]


def periods_table(options: Options, listed: Array, stops: Stops, limits: Limits, futures: Futures) -> pd.DataFrame:
    """Return for each stop the work that is listed, its limits, and the forecast until the following stop."""
    cost, hours = used_by(listed, options.uses, stops.count)
    columns = {
        "start": stops.labels[:-1],
        "end": stops.labels[1:],
        "listed": np.bincount(listed, minlength=stops.count + 1)[:-1],
        "listed_cost": cost,
        "budget": limits.budget,
        "listed_hours": hours,
        "crew_hours": limits.crew_hours,
    }
    forecast = [predictive_figures(futures.outcomes, slice(stop, stop + 1)) for stop in range(stops.count)]
    return pd.concat([pd.DataFrame(columns), pd.DataFrame(forecast)], axis=1).rename_axis("stop")


def backlog_of(options: Options, listed: Array) -> dict[str, float]:
    """Return the work that would be done at the first stop with no limits, and the part of it that has to wait."""
    is_due = options.costs.argmin(axis=1) == 0
    figures: Json = {}
    for prefix, jobs in (("", is_due), ("waiting_", is_due & (listed > 0))):
        cost, hours = (options.uses @ jobs).tolist()
        figures |= {f"{prefix}units": int(jobs.sum()), f"{prefix}cost": cost, f"{prefix}hours": hours}
    return figures


def worth_of(options: Options, listed: Array) -> float:
    """Return the mean relative cost that the listed work avoids, against leaving every part until later."""
    return float(options.relative_costs[:, -1].sum()) - total_of(options.relative_costs, listed)


def next_tenth_of(options: Options, listed: Array, limits: Limits) -> dict[str, float] | None:
    """Return what a tenth more on every budget would change, or None if there is no budget."""
    is_limited = np.isfinite(limits.budget)
    if not is_limited.any():
        return None
    wider = limits._replace(budget=limits.budget * (1 + _TENTH))
    chosen = assign(options.costs, options.uses, np.array(wider), options.sizes).options
    if total_of(options.costs, chosen) >= total_of(options.costs, listed):  # the search is not always exact
        chosen = listed
    later = len(limits.budget)
    return {
        "budget": _TENTH * float(limits.budget[is_limited].sum()),
        "spend": float(options.uses[0] @ ((chosen < later).astype(float) - (listed < later))),
        "units": int(np.sum(chosen < later)) - int(np.sum(listed < later)),
        "units_sooner": int(np.sum(chosen < listed)),
        "worth": max(worth_of(options, chosen) - worth_of(options, listed), 0.0),
    }
