"""Says which rows of an export are renewals, and why the others are not.

A row is *filtered* by ``where`` or ``exclude``, *ignored* for its order type, or *not done* by its status.
"""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.core.text import quoted_list
from decimaint.records.orders.dating import OrderDates
from decimaint.records.orders.doubts import Findings
from decimaint.records.orders.layout import KINDS, Layout
from decimaint.records.orders.table import OrderTable
from decimaint.records.orders.work_done import VALUES_SHOWN, Statuses
from decimaint.records.table.events import with_counts
from decimaint.records.table.filters import passes

_TYPES_SHOWN = 40


@dataclass
class Selection:
    """The fate of each row of one file."""

    kinds: pd.Categorical
    """One of the ``KINDS``, or nothing for an order type that was not named."""
    is_filtered: Array
    is_not_done: Array
    has_statuses: bool
    reasons: list[str]
    """What was left out and why, each as a phrase that starts with its count."""

    @property
    def is_ignored(self) -> Array:
        return (self.kinds == "ignore") & ~self.is_filtered

    @property
    def is_kept(self) -> Array:
        return ~(self.is_filtered | self.is_not_done) & (self.kinds != "ignore")

    @property
    def left_out(self) -> dict[str, int]:
        """The number of rows that are not kept, under the names of ``WorkOrders.counts``."""
        return {
            "filtered_out": int(np.sum(self.is_filtered | self.is_not_done)),
            "ignored": int(self.is_ignored.sum()),
            "not_done": int(self.is_not_done.sum()),
        }


def select(table: OrderTable, layout: Layout, parts: Array, dates: OrderDates, findings: Findings) -> Selection:
    """Apply the filters, the order types and the statuses. ``parts`` holds each row's part type, for the doubts."""
    filters = [chosen for chosen in layout.filters if table.key(chosen.header) in table]
    # A row that could not be read passes every filter, so that it is reported.
    dropping = [~(passes(table, chosen) | table.rejected) for chosen in filters]
    times_dropped = sum(dropping, np.zeros(len(table.rows), np.int16))
    is_filtered = times_dropped > 0
    kinds = _kinds(table, layout, bool(is_filtered.all()))
    is_renewal = kinds != "ignore"
    statuses = Statuses(table, layout, filters, parts, findings)
    reasons = []
    is_explained = np.zeros(len(table.rows), bool)
    for chosen, is_dropped in zip(filters, dropping, strict=True):
        rows = is_dropped & ~is_explained
        if rows.any():
            values = with_counts(table.texts(table.key(chosen.header), rows), VALUES_SHOWN)
            reasons.append(f"{rows.sum():,} by {chosen.option}, with {chosen.header!r} {values}")
        is_explained |= is_dropped
        statuses.doubt_filter(chosen, is_dropped & (times_dropped == 1) & is_renewal)
    is_not_done = statuses.are_not_done(is_renewal & ~is_filtered & ~table.rejected, kinds == "failed", dates)
    reasons += statuses.reasons_for(is_not_done)
    selection = Selection(kinds, is_filtered, is_not_done, statuses.are_given, reasons)
    if "event" in table:
        _account_for_types(table, selection)
    return selection


def _kinds(table: OrderTable, layout: Layout, is_all_filtered: bool) -> pd.Categorical:
    """Return each row's kind. A file with no column of order types is of one kind, named by the file or the sheet."""
    if "event" in table:
        codes, texts = table.distinct("event")
        return pd.Categorical([layout.kinds.get(text.casefold(), "") for text in texts])[codes]
    for name in filter(None, (table.sheet, table.name, os.path.splitext(table.name)[0])):
        for code, kind in layout.kinds.items():
            if os.path.basename(code) == name.casefold():
                return pd.Categorical([kind]).repeat(len(table.rows))
    if layout.machines and not layout.kinds:
        table.notes.append("with no column of order types, every row is a failure")
        return pd.Categorical(["failed"]).repeat(len(table.rows))
    if not is_all_filtered:
        raise InputError(
            f"{table.name} has no column of order types; its headers are {quoted_list(table.header_row)}. Map one to "
            "event with the columns option. If all its rows are of one kind, give the file's name as the type, as in "
            f"failed={table.name!r}."
        )
    return pd.Categorical([""]).repeat(len(table.rows))


def _account_for_types(table: OrderTable, selection: Selection) -> None:
    """Say how many orders of each type were read as what, and raise an error for a type that was not named."""
    types = table.texts("event")
    unnamed = ~selection.is_filtered & (selection.kinds == "")
    if (unnamed & selection.is_kept).any():
        raise InputError(
            f"Under {table.header('event')!r}, {table.name} has order types that were not named: "
            f"{with_counts(types[unnamed], _TYPES_SHOWN)}. List each as failed, preventive or ignore, "
            "or as on_condition if the part was renewed because it was found worn."
        )
    is_ignored = selection.is_ignored
    is_counted = selection.is_kept | is_ignored
    clauses = []
    for kind in KINDS:
        rows = is_counted & (selection.kinds == kind)
        label = "ignored" if kind == "ignore" else kind
        if rows.any():
            clauses.append(f"{label}: {with_counts(types[rows])}")
    table.remarks["event"] = "; ".join(clauses)
    if is_ignored.any():
        ignored_types = with_counts(types[is_ignored], VALUES_SHOWN)
        selection.reasons.append(f"{is_ignored.sum():,} ignored, of type {ignored_types}")
