"""Holds the lives that a plant's work orders give, with an account of every row."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_known
from decimaint.core.result import FORMAT, Json, Result
from decimaint.core.sheets import frame_rows, write_sheets
from decimaint.core.words import counted, duration
from decimaint.records.orders.history import histories_of
from decimaint.records.orders.repair_log import RepairLog
from decimaint.records.parsing.names import SEPARATOR
from decimaint.records.table.options import Provenance, what_was_taken

ONE_PART = "all"
"""The name of the part type where no column names any."""
_SHOWN = 10
_FIGURES_SAVED = 12


def _no_first_orders() -> pd.DataFrame:
    return pd.DataFrame(columns=["part", "unit", "position", "wait", "event", "on_condition"])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WorkOrders(Result):
    """Lives chained from work orders. ``read_work_orders`` makes one, and it serves wherever records do.

    Attributes
    ----------
    lives : DataFrame
        ``part``, ``unit``, ``position``, ``installed_at``, ``removed_at``, ``time`` and ``event``, any
        ``on_condition``, ``mode`` and covariates, and the rows of the export that each life was ``began_by`` and
        ``ended_by``. A life is ``reinstalled`` if it ended at an installation in the assets that had no order.
    account : list of str
        What the log covers, what was left out and why, and what to check, the worst first.
    unmatched : dict
        With assets, the units that are only in the "orders" and those only in the "assets".
    first_orders : DataFrame
        The first order at each position: its ``wait`` from ``observed_from``, and whether it was an ``event`` and
        ``on_condition``.
    window : float or None
        The time from ``observed_from`` to ``as_of``, for ages by the calendar.
    patterns : dict
        The part types whose lives are in doubt, by cause, such as "short gaps", "several parts" or "silent units".
    in_service : DataFrame
        The ``age`` of the part now at each position.
    counts : dict
        Of all ``rows``, those that ``began_a_life``, or were ``merged``, ``filtered_out``, ``ignored``,
        ``after_as_of`` or ``bad``. Among those filtered out, the ones that were ``not_done`` or ``returned``. Also the
        positions with ``unknown_starts``, the lives that began with ``installations``, and the lives of ``zero_age``
        that were left out.
    errors : dict
        For each part type with a bad position, what is wrong.
    as_of : str
        The date at which the records end.
    time_unit : str or None
        The unit of the ages.

    Examples
    --------
    >>> from decimaint import read_work_orders
    >>> export = {"Equipment": ["P1"] * 2, "Order Type": ["PM02", "PM01"]}
    >>> export["Basic start date"] = ["2024-01-01", "2024-01-31"]
    >>> orders = read_work_orders(export, failed="PM01", preventive="PM02", as_of="2024-03-11")
    >>> orders.counts["rows"], len(orders.in_service)
    (2, 1)
    """

    lives: pd.DataFrame
    in_service: pd.DataFrame
    counts: dict[str, int]
    errors: dict[str, str]
    as_of: str
    time_unit: str | None
    sources: tuple[Provenance, ...]
    """How each file was read, with the assets last."""
    warnings: list[str]
    source: Provenance
    """All the files as one, with only the warnings that concern every part type."""
    part_warnings: dict[str, list[str]]
    """The warnings that concern each part type in particular."""
    by: str | None
    """The header of the column that named the part types."""
    by_meter: bool
    """Whether the ages go by a meter, and not by the calendar."""
    spans: Array
    """When each life began and ended (life × 2), in hours since 1970."""
    first_orders: pd.DataFrame = field(default_factory=_no_first_orders)
    window: float | None = None
    patterns: dict[str, list[str]] = field(default_factory=dict)
    account: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)
    _repair_log: RepairLog | None = None
    _by_headers: list[str] = field(default_factory=list)
    _leading_warnings: list[str] = field(default_factory=list)

    def summary(self) -> pd.DataFrame:
        """Return the lives, failures and units in service of each part type, those with the most failures first."""
        table = self.lives.groupby("part").agg(lives=("time", "size"), failures=("event", "sum"), time=("time", "sum"))
        in_service = self.in_service.groupby("part").size()
        table = table.reindex(table.index.union(in_service.index), fill_value=0)
        table["units_in_service"] = in_service.reindex(table.index, fill_value=0)
        return table.rename_axis("part").sort_values("failures", ascending=False, kind="stable")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the lives.

        Parameters
        ----------
        path : str or path
            A name that ends in .csv or .xlsx.
        """
        digests = [source.sha256 for source in self.sources]
        write_sheets({"Lives": frame_rows(self.lives)}, path, digests, figures=_FIGURES_SAVED)

    def save_costs_template(self, path: str | os.PathLike[str]) -> None:
        """Write a table of costs to fill in, with a row for each part type.

        Where the orders show planned replacement, ``current_interval`` holds its typical age.

        Parameters
        ----------
        path : str or path
            A name that ends in .csv or .xlsx. It must be new, so that no costs already filled in are lost.
        """
        if Path(path).exists():
            raise InputError(
                f"{Path(path).name} already exists, and may hold your costs. Move it, or use another name."
            )
        table = costs_template(self)
        # Two names that differ only by a line break must not come out the same.
        table.index = table.index.map(lambda name: name.replace("\n", "\\n"))
        write_sheets({"Costs": frame_rows(table.reset_index())}, path, ())

    def check(self) -> None:
        """Raise an ``InputError`` if any position is bad."""
        if self.errors:
            raise InputError("\n".join(list(self.errors.values())[:_SHOWN]))

    def check_one_part(self) -> None:
        """Raise an ``InputError`` if there are several part types."""
        parts = self.summary().index
        if len(parts) > 1:
            raise InputError(
                f"{self.source.name} holds {len(parts):,} part types, such as {parts[0]!r:.60} and {parts[1]!r:.60}. "
                f"Keep one with the where option, as in --where {self._filter_for(parts[0])}, or plan them all "
                "with plan_fleet or decimaint fleet."
            )

    def _filter_for(self, part: str) -> str:
        """Return the values of ``--where`` that keep only this part type."""
        headers = headers_of_part_types(self)
        pieces = zip(headers, part.rsplit(SEPARATOR, len(headers) - 1), strict=False)
        return " --where ".join(f"{header}={piece:.60}" for header, piece in pieces)

    def column_for(self, header: str) -> str:
        """Return the column of ``lives`` that a header of the export, or a name of ours, stands for."""
        name = "part" if header == self.by else header
        check_known(name, list(self.lives), "column of the lives:")
        return name

    def printed_table(self) -> pd.DataFrame:
        return self.summary().head(_SHOWN)

    def json_fields(self) -> Json:
        return {
            "format": FORMAT,
            "kind": "work_orders",
            "time_unit": self.time_unit,
            "as_of": self.as_of,
            "counts": self.counts,
            "lives": len(self.lives),
            "failures": int(self.lives["event"].sum()),
            "parts": self.summary().reset_index().to_dict("records"),
            "errors": self.errors,
            "patterns": self.patterns,
            "account": self.account,
            "unmatched": self.unmatched,
            "sources": [source.json_fields() for source in self.sources],
        }

    def headline(self) -> str:
        return f"{self.counts['rows']:,} orders, {len(self.lives):,} lives"

    def sentences(self) -> list[str]:
        counts = self.counts
        lives = self.lives
        left_out = f"the stretch before the first order at {counted(counts['unknown_starts'], 'position')}"
        if counts["zero_age"]:
            left_out += f", and {counts['zero_age']:,} of age 0"
        return [
            f"{len(lives):,} lives of {counted(lives['part'].nunique(), 'part type')}, with "
            f"{counted(lives['event'].sum(), 'failure')} in {duration(lives['time'].sum(), self.time_unit, 7)}. "
            f"In service on {self.as_of}: {len(self.in_service):,}.",
            *self.account,
            f"Left out of the lives: {left_out}.",
            *what_was_taken([self.source, *self.sources[1:]]),
        ]


def costs_template(orders: WorkOrders) -> pd.DataFrame:
    """Return a table by part type with empty costs, and with today's interval and the units that the orders show."""
    blank = dict.fromkeys(("preventive_cost", "failure_cost", "current_interval", "family_of_parts"))
    table = orders.summary()[["units_in_service"]].assign(**blank)[[*blank, "units_in_service"]]
    histories = histories_of(orders.lives, orders.first_orders)
    typical = {name: history.removals.typical_age for name, history in histories.items() if history.removals}
    table["current_interval"] = pd.Series(typical, dtype=float).replace(np.inf, np.nan)
    return table


def headers_of_part_types(orders: WorkOrders) -> list[str]:
    """Return the headers of the columns that named the part types."""
    return orders._by_headers or [orders.by or "part"]  # noqa: SLF001


def repair_log_of(orders: WorkOrders) -> RepairLog:
    """Return what the orders say of whole machines."""
    if orders._repair_log is None:  # noqa: SLF001
        raise InputError("These orders hold only lives. Read them again with read_work_orders.")
    return orders._repair_log  # noqa: SLF001


def warnings_for_a_plan(orders: WorkOrders) -> list[str]:
    """Return one warning of each kind, the worst first. A plan's rows have those about their own part types."""
    return orders._leading_warnings  # noqa: SLF001
