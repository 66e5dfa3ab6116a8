"""Records of lives: exact, censored, inspected and entered late."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from decimaint.arrays import Array
from decimaint.errors import InputError
from decimaint.records.dated_lives import dated_ages
from decimaint.records.events import read_events, select_modes, warn_all_failures
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.table import Table, as_table

AGE_COLUMNS = ("time", "lower", "upper", "entry", "count")
LABEL_COLUMNS = ("event", "unit", "mode", "installed_at", "removed_at")


@dataclass(frozen=True, eq=False, kw_only=True)
class Lifetimes:
    """Each life ended in (lower, upper]. The two are equal for an exact failure; a survivor's upper is infinite."""

    lower: Array
    upper: Array
    entry: Array
    count: Array
    group: Array | None = None
    """Each row's index into ``groups``."""
    groups: list[str] = field(default_factory=list)
    covariates: Array | None = None
    """Row × covariate. A text column becomes a 0/1 column for each of its ``levels`` but the first."""
    covariate_names: list[str] = field(default_factory=list)
    levels: dict[str, list[str]] = field(default_factory=dict)
    dates: Array | None = None
    """For dated lives, when each began and ended (row × 2), in hours since 1970."""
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

    @cached_property
    def oldest_failed(self) -> bool:
        """Whether the oldest age is that of a failure alone, and not one at which watching happened to stop."""
        at_oldest = (self.lower == self.oldest) & (self.count > 0)
        return bool(at_oldest.any() and np.isfinite(self.upper[at_oldest]).all())

    @property
    def evidence(self) -> dict[str, Any]:
        return {"units": self.units, "failures": self.failures, "oldest": self.oldest}

    def in_order(self) -> "Lifetimes":
        """Sorted by age, so that sums and random splits do not depend on the order of the rows."""
        return self.select(np.lexsort((self.count, self.entry, self.upper, self.lower)))

    def select(self, rows: Any) -> "Lifetimes":
        names = ("lower", "upper", "entry", "count", "group", "covariates", "dates")
        return replace(self, **{name: values[rows] for name in names if (values := getattr(self, name)) is not None})


def _covariates(table: Table, names: Sequence[str]) -> dict[str, Any]:
    columns, levels = {}, {}
    for name in names:
        if table.is_numeric(table.key(name)):
            values = columns[name] = table.numbers(table.key(name))
        else:
            values = table.text(table.key(name))
            levels[name] = sorted(set(values))
            columns |= {f"{name}={level}": (values == level).astype(float) for level in levels[name][1:]}
        if (values == values[0]).all():
            raise InputError(
                f"{name!r} is the same in every row of {table.name}, so its effect cannot be learnt. Leave it out."
            )
    return {"covariates": np.column_stack(list(columns.values())), "covariate_names": list(columns), "levels": levels}


def read_lifetimes(
    source: Source | Lifetimes,
    by: str | None = None,
    covariates: Sequence[str] = (),
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> Lifetimes:
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    if isinstance(source, Lifetimes):
        return already_read(source, by=by, covariates=covariates or None, **reading)
    # Covariates are listed as numeric so that they too can show the decimal mark.
    numeric = (*AGE_COLUMNS, *map(Table.key, covariates))
    table = Table(source, reading, numeric, LABEL_COLUMNS, extra=[] if by is None else [by])
    ages = lives_in(table, time_unit) | groups_in(table, by)
    if covariates:
        ages |= _covariates(table, covariates)
    if repeated_failures(table, ages["upper"], by).any():
        table.warnings.append(repeat_warning(table))
    return Lifetimes(**ages, provenance=table.finish())


def already_read(lifetimes: Lifetimes, **options: object) -> Lifetimes:
    if idle := [name for name, value in options.items() if value is not None]:
        raise InputError(f"The option {', '.join(idle)} does not apply to records already read. Give it when reading.")
    return lifetimes


def groups_in(table: Table, by: str | None) -> dict[str, Any]:
    if by is None:
        return {}
    group, groups = pd.factorize(table.text(table.key(by)), sort=True)
    if len({each.casefold() for each in groups}) < len(groups):
        table.warnings.append(
            f"Some values of {by!r} in {table.name} differ only in letter case, and count as separate groups."
        )
    return {"group": group, "groups": list(groups)}


def repeated_failures(table: Table, upper: Array, by: str | None, part: Array | int = 0) -> Array:
    """The rows in which a unit fails again within one part type: a sign of cumulative ages."""
    repeated = np.zeros(len(upper), bool)
    if "unit" in table and "time" in table and "entry" not in table and table.header("unit") != by:
        failed, units = np.isfinite(upper), table.distinct("unit")[0]
        repeated[failed] = pd.Index((part * len(upper) + units)[failed]).duplicated()
    return repeated


def repeat_warning(table: Table) -> str:
    return (
        f"Some units in {table.name} fail more than once. Each row is taken as a separate life from new, "
        "which is wrong if the times are cumulative ages of repaired machines. For those, use fit_recurrent."
    )


def lives_in(table: Table, time_unit: str | None) -> dict[str, Any]:
    """The ages in a table that should say which units failed."""
    if "event" not in table and "upper" not in table:
        if not table.mapped and table.has_header("failures", "exposure"):
            raise InputError(
                f"{table.name} holds counts of failures, not lifetimes. Use fit_rates, or map the time and event "
                "with the columns option."
            )
        if "time" not in table and "installed_at" not in table and table.has_header("failed_at", "restored_at"):
            raise InputError(f"{table.name} is an outage log, not lifetimes. Use fit_rates.")
        warn_all_failures(table)
    return ages_in(table, time_unit)


def read_ages(source: Any, time_unit: str | None, **reading: Unpack[Reading]) -> tuple[pd.DataFrame, Provenance]:
    """The name, age and count of the units in service: from a list, a table of ages, or the survivors in records."""
    table = Table(as_table(source), reading, AGE_COLUMNS, ("event", "unit", "installed_at", "removed_at"))
    if "time" in table and "event" not in table:
        ages, count, running = table.numbers("time"), _counts(table), np.ones(len(table.rows), bool)
        table.reject(ages < 0, "time", "is negative. Give the age since the unit was new")
    else:
        lives = ages_in(table, time_unit)
        ages, count, running = lives["lower"], lives["count"], np.isinf(lives["upper"])
        if "removed_at" in table:  # a unit removed while sound is a survivor, but not in service
            running &= table.is_empty("removed_at")
        if not running.all():
            table.warnings.append(
                f"Only the {np.sum(running):,} rows of {table.name} that are still running are forecast; "
                "add any replacements."
            )
    names = table.text("unit") if "unit" in table else table.rows.astype(str)
    provenance = table.finish()
    if not running.any():
        raise InputError(f"{table.name} holds no unit in service. Give the ages of those that are running.")
    return pd.DataFrame({"unit": names, "age": ages, "count": count.astype(int)})[running].reset_index(
        drop=True
    ), provenance


def ages_in(table: Table, time_unit: str | None) -> dict[str, Any]:
    aged = "time" in table or "upper" in table
    dated = "installed_at" in table and (not aged or "installed_at" in table.mapped or "as_of" in table.options)
    lower, upper, entry, dates = dated_ages(table, time_unit) if dated else (*_given_ages(table), None)
    # A unit lost to another mode is known to have been sound only up to its last good age.
    upper = np.where(select_modes(table, np.isfinite(upper)), upper, np.inf)
    return {"lower": lower, "upper": upper, "entry": entry, "count": _counts(table), "dates": dates}


def _counts(table: Table) -> Array:
    count = table.numbers("count", blank=None if "count" in table else 1.0)
    table.reject((count < 0) | (count != np.round(count)), "count", "is not a count. Give a whole number of units")
    if not count.any():
        raise InputError(
            f"Every count in {table.name} is 0, so it holds no units. Give the number of units in each row."
        )
    return count


def _given_ages(table: Table) -> tuple[Array, Array, Array]:
    inspected = "upper" in table and "time" not in table.mapped
    if inspected and "time" in table and "upper" not in table.mapped:
        raise InputError(f"{table.name} has both a time and an upper column. Say which to use with the columns option.")
    if inspected:
        lower, upper = (
            table.numbers("lower", blank=0.0 if "lower" in table else None),
            table.numbers("upper", blank=np.inf),
        )
        table.reject(table.is_empty("lower") & np.isinf(upper), "lower", "is empty, as is upper. Give the age reached")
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

    entry = table.numbers("entry", blank=0.0)
    table.reject(entry < 0, "entry", "is negative. Give the age at which observation began")
    between = np.isfinite(upper) & (lower < upper)
    table.reject(
        np.where(between, entry >= upper, entry > lower),
        "entry",
        "is past the unit's last age. Give the age at which observation began",
    )
    return np.maximum(lower, entry), upper, entry
