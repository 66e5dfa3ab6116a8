"""Prepares the parts in service for a schedule: one row each, with how fast it ages and the hours that it takes.

A part's *pace* turns the time between stops into its own age. For stops that are dates it is its use in a year, and for
stops that are already amounts of age it is 1.
"""

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
import pandas as pd

from decimaint.core.errors import InputError, suggestion
from decimaint.core.money import Money
from decimaint.core.text import first_few, shortened
from decimaint.core.words import counted
from decimaint.fleet.schedule.part_types import Advised
from decimaint.fleet.schedule.stops import Stops

_MOST_OPTIONS = 5_000_000
_NAMES_SHOWN = 5
_LONGEST_NAME = 60


def named(names: Iterable[str]) -> str:
    """Return the first few of some names of part types, for a message."""
    return first_few([repr(shortened(name, _LONGEST_NAME)) for name in names], _NAMES_SHOWN)


def units_to_schedule(listed: pd.DataFrame, advised: Advised, stops: Stops, needs_hours: bool) -> pd.DataFrame:
    """Return a row for each part of the types that can be scheduled, with its ``pace`` and its ``hours``."""
    known = [*advised.part_types, *advised.left_out]
    unknown = listed.loc[~listed["part"].isin(known), "part"].unique()
    if len(unknown):
        raise InputError(
            f"The units hold a part type that has no advice: {named(unknown)}. {suggestion(unknown[0], known)} Or else "
            "leave those rows out."
        )
    units = listed[listed["part"].isin(list(advised.part_types))]
    if not units["count"].sum():
        reasons = "".join(f" {name!r:.60} is left out: {why}." for name, why in list(advised.left_out.items())[:3])
        raise InputError(f"No part in service can be scheduled.{reasons} Give units, with each part and its age.")
    most = _MOST_OPTIONS // len(stops.moments)
    if units["count"].sum() > most:
        raise InputError(f"With these stops a schedule lists at most {most:,} parts. Give fewer, or split the plant.")
    units = units.loc[units.index.repeat(units["count"])].reset_index(drop=True)

    usual_hours = {name: part_type.preventive_hours for name, part_type in advised.part_types.items()}
    hours = units["preventive_hours"].fillna(units["part"].map(usual_hours).astype(float))
    may_be_listed = [name for name, part_type in advised.part_types.items() if np.isfinite(part_type.interval)]
    lacking = units.loc[hours.isna() & units["part"].isin(may_be_listed), "part"].unique()
    if needs_hours and len(lacking):
        raise InputError(
            f"crew_hours is given, but not the hours that a job takes for {named(lacking)}. Add a column "
            "preventive_hours to the costs or to the units."
        )
    pace = _use_a_year(units, advised.money) if stops.are_dates else 1.0
    return units[["part", "unit", "position", "age"]].assign(pace=pace, hours=hours)


def _use_a_year(units: pd.DataFrame, money: Money) -> pd.Series:
    """Return each part's own usage, or else that for all, or else the mean of the parts of its type that have one."""
    usage = units["usage_per_year"].fillna(money.year or np.nan)
    if money.by_meter:
        usage = usage.fillna(usage.groupby(units["part"]).transform("mean"))
    if money.time_unit is None and usage.isna().any():
        raise InputError("The stops are dates, but the ages name no unit. Set time_unit, or give the stops as numbers.")
    if usage.isna().any():
        raise InputError(
            f"The stops are dates, but the ages are in {money.time_unit} of use. Give usage_per_year, for all or as a "
            "column of the units."
        )
    return usage


def warnings_about_those_missing(listed: pd.DataFrame, advised: Advised, in_costs: Mapping[str, int]) -> list[str]:
    """Return a warning for the parts that are left out, and for those that the costs count but that have no age."""
    counts = listed.groupby("part")["count"].sum().to_dict()
    warnings = []
    by_reason: dict[str, list[str]] = {}
    for name, reason in advised.left_out.items():
        if counts.get(name):
            by_reason.setdefault(reason, []).append(name)
    if len(by_reason) > _NAMES_SHOWN:
        by_reason = {"there is a reason in left_out": list(chain(*by_reason.values()))}
    for reason, names in by_reason.items():
        parts = counted(sum(counts[name] for name in names), "part")
        warnings.append(f"The budget and the forecast leave out {parts} of {named(names)}; for each, {reason}.")
    ageless = {name: in_costs.get(name, 0) - counts.get(name, 0) for name in advised.part_types}
    ageless = {name: count for name, count in ageless.items() if count > 0}
    if ageless:
        warnings.append(
            f"No age is known for {counted(sum(ageless.values()), 'part')} in service of {named(ageless)}, so the "
            "schedule and its forecast leave them out. Parts that never had an order may be the oldest of all. List "
            "them in units, or give their dates of installation in the assets."
        )
    return warnings
