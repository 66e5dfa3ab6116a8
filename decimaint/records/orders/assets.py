"""Reads the register of assets: when each unit was retired, its last meter reading, and when its parts were installed.

The register has a row for each unit or for each position. Its names are made to agree with those of the orders, so
that the two can be joined by ``machine``: the unit, or the position where no unit is named.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, suggestion
from decimaint.core.text import quoted_list
from decimaint.core.words import counted
from decimaint.records.orders.blanks import fill_where_one_fits
from decimaint.records.orders.doubts import Findings, listed
from decimaint.records.orders.grouped import fill_grouped_cells
from decimaint.records.orders.identity import add_side, add_site, with_the_same_numbers
from decimaint.records.orders.layout import ASSET_COLUMNS, Layout, checked_file_options, overridden, read_layout
from decimaint.records.orders.log import Log
from decimaint.records.orders.places import PlaceColumns, read_covariates
from decimaint.records.orders.rows import are_among, machines_of, present
from decimaint.records.orders.table import OrderTable
from decimaint.records.orders.vocabulary import means
from decimaint.records.parsing.headers import parse_header
from decimaint.records.parsing.names import SEPARATOR
from decimaint.records.table.dates import Dates
from decimaint.records.table.filters import Filter, as_list
from decimaint.records.table.options import GivenOptions, Provenance
from decimaint.records.table.quantities import read_durations
from decimaint.records.table.table import unused_columns

_METERS = ("meter", "installed_meter")
_DATES = ("retired_at", "installed_at")


def _no_units() -> pd.DataFrame:
    return pd.DataFrame({"retired_at": np.empty(0), "meter": np.empty(0)}, index=pd.Index([], dtype=object))


def _no_rows() -> pd.DataFrame:
    types = {"machine": object, "installed_at": float, "installed_meter": float, "wanted": bool}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})


@dataclass(frozen=True)
class Assets:
    """What the register says. ``Assets()`` stands for no register."""

    units: pd.DataFrame = field(default_factory=_no_units)
    """The ``retired_at``, the ``meter`` and any covariates, indexed by machine."""
    installations: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each part that was installed, with the columns of an order."""
    provenance: Provenance | None = None
    found_headers: list[str] = field(default_factory=list)
    """Those of the user's headers that it has, among the ones that the orders need not have."""
    unmatched: dict[str, list[str]] = field(default_factory=dict)
    """The machines that are only in the "orders", and only in the "assets"."""
    findings: Findings = field(default_factory=Findings)
    rows: pd.DataFrame = field(default_factory=_no_rows)
    """Every row, with its place, dates, readings and covariates, and whether the filters leave it ``wanted``."""
    unapplied_filters: list[str] = field(default_factory=list)
    """The headers by which the orders were filtered and the register was not, apart from statuses."""

    @property
    def retired(self) -> pd.Index:
        """The machines that have a date of retirement."""
        return self.units["retired_at"].dropna().index

    def with_retirements(self, dates: pd.Series) -> "Assets":
        """Return the assets with these machines retired on these dates, unless they have a date already."""
        units = self.units.reindex(self.units.index.union(dates.index).astype(object))
        return replace(self, units=units.assign(retired_at=units["retired_at"].fillna(dates)))


def read_assets(options: GivenOptions, shared: Layout, log: Log) -> Assets:
    """Read the ``assets`` with their ``asset_reading``. Their headers may be ours or those of the orders."""
    table, layout = _open_assets(options, shared, log)
    columns = PlaceColumns(table, layout)
    fill_grouped_cells(table, columns.part, columns.keys)
    places = _named_as_in_orders(pd.DataFrame(columns.read(is_part_optional=True), dtype=object), log)
    covariates = read_covariates(table, layout)
    if not (present((*_DATES, "meter"), table) or covariates or layout.machines):
        raise InputError(
            f"{table.name} gives no retired_at, meter or installed_at; its headers are "
            f"{quoted_list(table.header_row)}. Map them with asset_reading, as in --asset-columns retired_at=Header."
        )
    rows = places.assign(**_dates_and_meters(table, log, places["machine"]), **covariates, row=table.rows)
    for name in ("retired_at", "meter"):
        differs = rows.groupby("machine")[name].transform("nunique").to_numpy() > 1
        table.reject(differs, name, "differs between the rows of this unit. Give one value")
    filters = _filters_on_places(table, layout, columns)
    is_wanted = np.ones(len(table.rows), bool)
    for chosen in filters:
        is_wanted &= chosen.lets_through(*table.distinct(table.key(chosen.header)))
    if layout.machines:  # the dates are then those of whole machines, whatever parts the orders name
        installations = rows[rows["installed_at"].notna()].rename(columns={"installed_at": "date"})
    else:
        installations = _installations(table, rows[is_wanted], log.orders, len(columns.part))
    units = rows.groupby("machine")[["retired_at", "meter", *covariates]].first()
    findings = Findings()
    unmatched = _unmatched(units, set(rows["machine"][is_wanted]), log, table.name, findings)
    _warn_of_unused_dates(table)
    # The assets share these options with the orders, so it is no error if they had no use for them.
    table.options.pop("date_order", None)
    table.mapped.clear()
    headers = [*layout.covariates, *(layout.mapping[name] for name in present(ASSET_COLUMNS, layout.mapping))]
    if layout.machines:
        headers += [chosen.header for chosen in filters]
    return Assets(
        units=units,
        installations=installations,
        provenance=table.finish(_DATES),
        found_headers=list(filter(table.has_own_header, headers)),
        unmatched=unmatched,
        findings=findings,
        rows=rows.assign(wanted=is_wanted),
        unapplied_filters=[chosen.header for chosen in layout.filters if not (chosen in filters or _is_status(chosen))],
    )


def _open_assets(options: GivenOptions, shared: Layout, log: Log) -> tuple[OrderTable, Layout]:
    """Return the register's table and its layout, which is that of the orders unless ``asset_reading`` differs."""
    asset_reading = checked_file_options(options.get("asset_reading", {}), "asset_reading", ())
    inherited = {name: options[name] for name in present(("columns", "where", "exclude"), options)}
    layout = read_layout(shared.by, shared.covariates, overridden(inherited, asset_reading), shared.machines)
    other = ["part", "site", "unit", "position", *_DATES]
    telling = [*_DATES, "meter", *map(OrderTable.key, layout.covariates)]
    sheets_of_orders = [(file.provenance.name, file.sheet) for file in log.files]
    table = OrderTable(options["assets"], layout, _METERS, other, log.time_unit, telling, sheets_of_orders)
    for headers in asset_reading.get("columns", {}).values():
        for header in as_list(headers):
            if not table.has_own_header(header):
                raise InputError(f"{table.name} has no column {header!r}. {suggestion(header, table.header_row)}")
    return table, layout


def _is_status(chosen: Filter) -> bool:
    return means(parse_header(chosen.header), "status")


def _filters_on_places(table: OrderTable, layout: Layout, columns: PlaceColumns) -> list[Filter]:
    """Return those of the orders' filters that choose part types, places or machines, and not a status."""
    filters = []
    for chosen in layout.filters:
        key = table.key(chosen.header)
        if key not in table:
            continue
        if table.is_same_column(key, [*columns.keys, *columns.part]) or (layout.machines and not _is_status(chosen)):
            filters.append(chosen)
    return filters


def _named_as_in_orders(places: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Return the register's places with a ``machine``, and with the spellings, sites and sides of the orders."""
    orders = log.orders
    places = with_the_same_numbers(places, [file.orders for file in log.files])
    if (orders["unit"] == "").all() and (places["position"] != "").any():
        places["unit"] = pd.Series("", places.index, object)  # the orders know a machine only by its position
    if "site" in places and "site" in orders:
        machines = machines_of(places)
        has_orders = are_among(places[["site"]].assign(machine=machines), orders[["site", "machine"]])
        # A namesake at a site with no orders must not retire the machine that has them.
        is_at_several = places["site"].groupby(machines).transform("nunique") > 1
        add_site(places, machines.isin(log.identities.shared_machines) | (is_at_several & ~has_orders))
    if log.identities.has_sides and "side" in places:
        add_side(places)
    places["unit"] = _filled_from(orders, places, "unit", ["position"])
    return places.assign(machine=machines_of(places))


def _filled_from(orders: pd.DataFrame, rows: pd.DataFrame, name: str, keys: list[str]) -> Array:
    """Return the column ``name``, with each blank filled if the orders with the same ``keys`` allow only one value."""
    values = rows[name].to_numpy(object)
    is_blank = values == ""
    if not is_blank.any():
        return values
    columns = [*keys, name]
    ordered = orders[columns].drop_duplicates()
    is_blank &= ~are_among(rows[columns], ordered)  # a blank that the orders have too is a name like any other
    both = pd.concat([rows.loc[is_blank, columns], ordered], ignore_index=True)
    fill_where_one_fits(both, name, keys)
    filled = values.copy()
    filled[is_blank] = both[name].to_numpy(object)[: is_blank.sum()]
    return filled


def _dates_and_meters(table: OrderTable, log: Log, machines: pd.Series) -> dict[str, Array]:
    """Return the register's dates and readings, with NaN where it gives none or the orders have no meter."""
    columns = dict.fromkeys((*_DATES, *_METERS), np.full(len(table.rows), np.nan))
    dated = present(_DATES, table)
    dates = Dates(table, dated, log.date_order)
    for name in dated:
        columns[name] = dates.column(name, optional=True)
    if "retired_at" in table and means(table.parsed_header("retired_at"), "period of use"):
        # SAP gives a unit a row for each period of its use, and only the end of the last is its retirement.
        ends = pd.Series(columns["retired_at"]).fillna(np.inf).groupby(machines).transform("max")
        columns["retired_at"] = ends.replace(np.inf, np.nan).to_numpy()
    if log.by_meter:
        for name in _METERS:
            columns[name] = read_durations(table, name, blank=np.nan)
    return columns


def _installations(table: OrderTable, rows: pd.DataFrame, orders: pd.DataFrame, pieces: int) -> pd.DataFrame:
    """Return the rows that have an installation, with the columns of orders.

    The name of a part type is joined from so many ``pieces``, one for each header in ``by``.
    """
    installations = rows[rows["installed_at"].notna()].reset_index(drop=True)
    parts = orders["part"].unique()
    if len(installations) and (installations["part"] == "").all() and len(parts) == 1:
        installations["part"] = pd.Series(parts[0], installations.index, object)
    elif pieces > 1:
        installations["part"] = _whole_part_names(installations, orders, pieces)
    is_unnamed = installations["part"].map(_lacks_a_piece)
    if is_unnamed.any() and any(parts):
        table.warnings.append(
            f"The installation dates in {table.name} were not used where it does not say of which part types. Add the "
            "column that names them, with a row for each position."
        )
        installations = installations[~is_unnamed].reset_index(drop=True)
    if len(installations):
        positions = _filled_from(orders, installations, "position", ["part", "unit"])
        installations["position"] = pd.Series(positions, dtype=object)
    renaming = {"installed_at": "date", "installed_meter": "meter"}
    return installations.drop(columns=["retired_at", "meter"]).rename(columns=renaming)


def _whole_part_names(installations: pd.DataFrame, orders: pd.DataFrame, pieces: int) -> pd.Series:
    """Return the part types, each completed from its machine's orders if the register gives only its first piece."""
    whole_names = {}
    for machine, part in orders[["machine", "part"]].drop_duplicates().to_numpy():
        first_piece = part.rsplit(SEPARATOR, pieces - 1)[0]
        whole_names[machine, first_piece + SEPARATOR * (pieces - 1)] = part
    labels = installations[["machine", "part"]].to_numpy()
    return pd.Series([whole_names.get((machine, part), part) for machine, part in labels], dtype=object)


def _lacks_a_piece(part: str) -> bool:
    return not part or part.endswith(SEPARATOR) or part.startswith(SEPARATOR)


def _unmatched(units: pd.DataFrame, wanted: set[str], log: Log, name: str, findings: Findings) -> dict[str, list[str]]:
    """Return the machines that only one side has, and doubt them if a retirement or a reading may be lost.

    ``wanted`` holds the register's machines that pass the filters, and ``name`` is what to call the register.
    """
    orders = log.orders
    only_ordered = sorted(set(orders["machine"].unique()) - set(units.index))
    only_listed = sorted(wanted - {*orders["machine"].unique(), *log.last_seen.index})
    retirements = units["retired_at"]
    loses_a_retirement = (retirements[only_listed] >= orders["date"].min()).any()
    # A table of retirements alone is not meant to list every unit.
    is_incomplete = bool(only_ordered) and (retirements.isna().any() or len(only_listed) == len(wanted))
    if loses_a_retirement or is_incomplete:
        sides = {f"in {name} but with no order": only_listed, f"with orders but not in {name}": only_ordered}
        strays = [f"{counted(len(names), 'unit')} {side} ({listed(names)})" for side, names in sides.items() if names]
        warning = (
            f"Some units have no match: {', and '.join(strays)}. A retirement counts only under the same name. Spell "
            "the units alike in both, or map the right column to unit with asset_reading."
        )
        parts = orders["part"][orders["machine"].isin(only_ordered)]
        findings.doubt("units with no match", warning, parts, spoils=False)
    return {"orders": only_ordered, "assets": only_listed}


def _warn_of_unused_dates(table: OrderTable) -> None:
    headers = [header for header, contents in unused_columns(table).items() if contents.kind == "date"]
    if headers and "retired_at" not in table:
        table.warnings.append(
            f"{table.name} has dates under {listed(headers)}, which were not used. If they say when units were "
            "retired, map them with asset_reading, as in --asset-columns retired_at=Header."
        )
