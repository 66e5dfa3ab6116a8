"""Records of lives: exact, censored, inspected and entered late."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from decimaint.arrays import Array
from decimaint.errors import InputError
from decimaint.records.events import read_events
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.table import Table

_NUMERIC = ("time", "lower", "upper", "entry", "count")


@dataclass(frozen=True, eq=False, kw_only=True)
class Lifetimes:
    """Each life ended in (lower, upper]. The two are equal for an exact failure; a survivor's upper is infinite."""

    lower: Array
    upper: Array
    entry: Array
    count: Array
    provenance: Provenance = field(default_factory=Provenance)

    @cached_property
    def units(self) -> int:
        return int(self.count.sum())

    @cached_property
    def failures(self) -> int:
        return int(self.count[np.isfinite(self.upper)].sum())

    @cached_property
    def oldest(self) -> float:
        return float(np.where(np.isfinite(self.upper), self.upper, self.lower)[self.count > 0].max(initial=0))


def read_lifetimes(source: Source, **reading: Unpack[Reading]) -> Lifetimes:
    table = Table(source, reading, _NUMERIC, ("event", "unit"))
    if "time" in table and "event" not in table and "upper" not in table:
        table.warnings.append(
            f"{table.name} has no event column, so every row is taken as a failure. If some units are still running, "
            "add the column or map it: without them the lifetime looks too short."
        )
    ages = _ages(table)
    if "unit" in table and "time" in table and "entry" not in table:
        units = pd.Series(table.distinct("unit")[0][np.isfinite(ages["upper"])])
        if units.duplicated().any():
            table.warnings.append(
                f"Some units in {table.name} fail more than once. Each row is taken as a separate life from new, "
                "which is wrong if the times are cumulative ages of repaired machines."
            )
    return Lifetimes(**ages, provenance=table.finish())


def read_repair_times(source: Source | Sequence[float], **reading: Unpack[Reading]) -> Lifetimes:
    """A list of times, or a table in which an event of 0 marks a repair that is not finished."""
    table_source: Any = {"time": source} if isinstance(source, list | tuple | np.ndarray | pd.Series) else source
    if isinstance(table_source, Mapping) and table_source.get("time") is source and not len(table_source["time"]):
        return Lifetimes(**dict.fromkeys(("lower", "upper", "entry", "count"), np.empty(0)), provenance=Provenance())
    table = Table(table_source, reading, _NUMERIC, ("event",))
    return Lifetimes(**_ages(table), provenance=table.finish())


def _ages(table: Table) -> dict[str, Array]:
    inspected = "upper" in table and "time" not in table.mapped
    if inspected and "time" in table and "upper" not in table.mapped:
        raise InputError(f"{table.name} has both a time and an upper column. Say which to use with the columns option.")
    if inspected:
        lower, upper = (
            table.numbers("lower", blank=0.0 if "lower" in table else None),
            table.numbers("upper", blank=np.inf),
        )
        table.reject(upper < lower, "upper", "is below lower. Swap them, or leave upper empty for a unit still running")
        if "event" in table:
            table.reject(
                read_events(table) != np.isfinite(upper),
                "event",
                "disagrees with upper, which is empty only for a unit still running",
            )
    else:
        lower = table.numbers("time")
        upper = np.where(read_events(table), lower, np.inf) if "event" in table else lower
    start, end = ("lower", "upper") if inspected else ("time", "time")
    table.reject(lower < 0, start, "is negative. Give the age since the unit was new")
    table.reject(upper == 0, end, "is a failure at age 0. Give its true age, or remove a unit that was dead on arrival")

    entry, count = table.numbers("entry", blank=0.0), table.numbers("count", blank=None if "count" in table else 1.0)
    table.reject(entry < 0, "entry", "is negative. Give the age at which observation began")
    between = np.isfinite(upper) & (lower < upper)
    table.reject(
        np.where(between, entry >= upper, entry > lower),
        "entry",
        "is past the unit's last age. Give the age at which observation began",
    )
    table.reject((count < 0) | (count != np.round(count)), "count", "is not a count. Give a whole number of units")
    return {"lower": np.maximum(lower, entry), "upper": upper, "entry": entry, "count": count}
