"""The table of assets: when each unit's records end, its last meter reading, and when its parts were installed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from decimaint.core.errors import InputError
from decimaint.records.dates import Dates
from decimaint.records.options import Provenance, Source
from decimaint.records.orders.files import Layout, open_table, read_covariates, read_places
from decimaint.records.quantities import read_durations


@dataclass(frozen=True)
class Assets:
    units: pd.DataFrame
    """By unit: ``retired_at``, ``meter`` and any covariates."""
    installations: pd.DataFrame
    """In the form of orders."""
    provenance: Provenance


def no_assets() -> Assets:
    units = pd.DataFrame({"retired_at": np.empty(0), "meter": np.empty(0)}, index=pd.Index([], dtype=object))
    return Assets(units, pd.DataFrame(), Provenance())


def read_assets(
    source: Source, layout: Layout, orders: pd.DataFrame, time_unit: str | None, date_order: str | None
) -> Assets:
    """Its headers may be ours or those of the orders."""
    other = ["part", "unit", "position", "retired_at", "installed_at"]
    table = open_table(source, {}, replace(layout, where={}), ["meter", "installed_meter"], other, time_unit)
    places = read_places(table, layout)
    dated = [name for name in ("retired_at", "installed_at") if name in table]
    dates = Dates(table, dated, date_order)
    missing = np.full(len(table.rows), np.nan)
    columns = {name: dates.column(name, optional=True) if name in dated else missing for name in other[3:]}
    for name in ("meter", "installed_meter"):
        columns[name] = read_durations(table, name, blank=np.nan) if "meter" in orders else missing
    covariates = read_covariates(table, layout)
    if not (dated or "meter" in table or covariates):
        raise InputError(
            f"{table.name} gives no retired_at, meter or installed_at; its headers are {table.header_row!r:.200}. "
            "Rename its columns."
        )
    rows = pd.DataFrame({**places, **columns, **covariates, "row": table.rows}).astype(dict.fromkeys(places, object))
    for name in ("retired_at", "meter"):
        differs = rows.groupby("unit")[name].transform("nunique").to_numpy() > 1
        table.reject(differs, name, "differs between the rows of this unit. Give one value")
    installations = rows[rows["installed_at"].notna()]
    parts = orders["part"].unique()
    if len(installations) and (installations["part"] == "").all():
        if len(parts) == 1:
            installations = installations.assign(part=parts[0])
        else:
            table.warnings.append(
                f"The installation dates in {table.name} were not used, since it does not say of which part types. "
                "Add the column that names them, with a row for each position."
            )
            installations = installations[:0]
    if not set(places["unit"]) & set(orders["unit"]):
        table.warnings.append(f"No unit in {table.name} has any order. Check that both tables spell the units alike.")
    table.mapped.clear()
    units = rows.groupby("unit")[["retired_at", "meter", *covariates]].first()
    installations = installations.drop(columns=["retired_at", "meter"]).rename(
        columns={"installed_at": "date", "installed_meter": "meter"}
    )
    return Assets(units, installations, table.finish(("retired_at", "installed_at")))
