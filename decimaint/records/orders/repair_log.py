"""Keeps what the orders and the register say of whole machines, before any order is chained into lives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from decimaint.records.orders.assets import Assets
from decimaint.records.orders.log import Log
from decimaint.records.orders.period import Period
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.table.matching import EXTRA
from decimaint.records.table.options import Provenance

_COLUMNS = ("machine", "part", "date", "failed", "meter", "cost", "file", "row", "problem")


@dataclass(frozen=True, eq=False)
class RepairLog:
    """The orders and the register, from which ``watches.py`` makes the history of each machine."""

    orders: pd.DataFrame
    """Some of the columns that ``rows.py`` describes."""
    assets: Assets
    period: Period
    hours_in_unit: float | None
    """The calendar hours in the unit of the ages, or None if they go by a meter."""
    time_unit: str | None
    sources: tuple[Provenance, ...]
    """How each file was read, with the assets last."""
    reasons: tuple[str, ...]
    """What was left out and why."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, log: Log, assets: Assets, period: Period) -> RepairLog:
        """Return what concerns machines in a log whose records have been bounded."""
        sources = [replace(file.provenance, as_of=date_text(period.end)) for file in log.files]
        if assets.provenance:
            sources.append(assets.provenance)
        # Where no unit is named, each position is a machine.
        names_units = bool((log.orders["unit"] != "").any())
        warnings = [doubt.warning for doubt in log.findings.doubts if not (doubt.is_about_positions and names_units)]
        for source in sources:
            warnings += source.warnings
        return cls(
            orders=log.orders[[name for name in log.orders if name in _COLUMNS or name.startswith(EXTRA)]],
            assets=assets,
            period=period,
            hours_in_unit=log.hours_in_unit,
            time_unit=log.age_unit,
            sources=tuple(sources),
            reasons=tuple(log.reasons),
            notes=tuple(log.findings.notes),
            warnings=tuple(warnings),
        )
