"""Finds the orders of one file whose work was never done: those that are open, cancelled or deleted.

Plants keep their statuses with varying care, so each way in which a status may mislead raises a doubt.
"""

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.words import counted
from decimaint.records.orders.dating import OrderDates
from decimaint.records.orders.doubts import Findings
from decimaint.records.orders.layout import Layout
from decimaint.records.orders.rows import DAY
from decimaint.records.orders.statuses import Progress, are_statuses, progress_of, progress_of_rows, was_confirmed
from decimaint.records.orders.table import OrderTable
from decimaint.records.parsing.numbers import BLANKS
from decimaint.records.table.events import with_counts
from decimaint.records.table.filters import Filter

VALUES_SHOWN = 6
_STALE_HOURS = 90 * DAY
"""An order that is still open this long after its date was probably done, and never closed."""
_MANY_SKIPPED = 0.1
"""Up to this share of the orders may be planned jobs that were truly skipped."""
_NOT_DONE = {
    "open": (Progress.WAITING, Progress.BEGUN),
    "cancelled": (Progress.CANCELLED,),
    "deleted": (Progress.DELETED,),
}
_UNFLAGGED = ("0", "n", "no", "false", *BLANKS)


def status_keys(table: OrderTable, layout: Layout) -> list[str]:
    """Return the columns of statuses: those that were mapped, or else those whose header or codes show it."""
    if "status" in layout.lists:
        return table.keys(layout.lists["status"])
    by_header = table.spare_that_mean("status")
    return [key for key in table.spare if key in by_header or are_statuses(table.contents(key).texts)]


def usable_status_keys(table: OrderTable, layout: Layout) -> list[str]:
    """Return those that were mapped, or whose words are known well enough to say which orders were done."""
    keys = status_keys(table, layout)
    if "status" in layout.lists:
        return keys
    return [key for key in keys if _shows_progress(progress_of_rows(table.texts(key)))]


def _shows_progress(progress: Array) -> bool:
    # A column of American states is none, although "New York" has a known word.
    is_mostly_known = np.mean(progress > Progress.UNKNOWN) > 1 / 2
    return bool((progress >= Progress.DONE).any() or is_mostly_known)


class Statuses:
    """The columns of a table that hold statuses or deletion flags, and the ``Progress`` that they give each row.

    ``parts`` holds each row's part type, for the doubts that go to ``findings``.
    """

    def __init__(
        self, table: OrderTable, layout: Layout, filters: list[Filter], parts: Array, findings: Findings
    ) -> None:
        self._table, self._parts, self._findings = table, parts, findings
        self._columns: dict[str, Array] = {}
        self._progress = np.zeros(len(table.rows), np.int8)
        for key in usable_status_keys(table, layout):
            statuses = table.texts(key)
            its_filters = [chosen for chosen in filters if table.is_same_column(key, [table.key(chosen.header)])]
            progress = progress_of_rows(statuses, its_filters)
            if not its_filters:
                table.raw(key)
                table.remarks[key] = "only work that was done"
            self._columns[key] = statuses
            self._progress = np.maximum(self._progress, progress)
        for key in table.spare_that_mean("deletion flag"):
            codes, texts = table.distinct(key)
            self._columns[key] = table.texts(key)
            is_flagged = np.array([text.casefold() not in _UNFLAGGED for text in texts])[codes]
            self._progress[is_flagged] = Progress.DELETED
        self.are_given = bool(self._columns)

    def _texts(self, rows: Array) -> Array:
        """Return all the statuses of each of these rows as one text."""
        cells_of_rows = zip(*(statuses[rows] for statuses in self._columns.values()), strict=True)
        return np.array([" ".join(filter(None, cells)) for cells in cells_of_rows], dtype=object)

    def _in_words(self, rows: Array) -> str:
        return with_counts(self._texts(rows), VALUES_SHOWN)

    def doubt_filter(self, chosen: Filter, is_lost: Array) -> None:
        """Record a doubt if a filter on a status drops work that was done. ``is_lost`` marks what it alone drops."""
        table = self._table
        key = table.key(chosen.header)
        # Whoever excludes a word of their own, such as DUPL, knows better than the system's status.
        is_deliberate = not chosen.keeps and Progress.DONE not in map(progress_of, chosen.values)
        if is_deliberate or not table.is_same_column(key, list(self._columns)):
            return
        statuses = table.texts(key)
        is_lost = is_lost & (progress_of_rows(statuses) == Progress.DONE) & (self._progress == Progress.DONE)
        if not is_lost.any():
            return
        warning = (
            f"The {chosen.option} option on {chosen.header!r} drops {counted(is_lost.sum(), 'order')} of {table.name} "
            f"whose status means done: {with_counts(statuses[is_lost], VALUES_SHOWN)}. Without them the lives come "
            "out too long. Leave that filter out: open, cancelled and deleted orders are dropped anyway."
        )
        self._findings.doubt("finished orders filtered out", warning, self._parts[is_lost])

    def are_not_done(self, candidates: Array, is_failure: Array, dates: OrderDates) -> Array:
        """Return which of the ``candidates`` are open, cancelled or deleted, and record the doubts about that."""
        if not self.are_given:
            return np.zeros(len(candidates), bool)
        progress = self._progress
        is_open = candidates & np.isin(progress, _NOT_DONE["open"])
        if (progress == Progress.DONE).any():
            was_done = dates.have_an_actual_finish(is_open & (progress == Progress.BEGUN))
            ground = "they have an actual finish"
        else:  # this plant does not close its orders
            was_done = is_open
            ground = "no order is marked as done"
        is_open = is_open & ~was_done

        is_unknown = candidates & (progress == Progress.UNKNOWN)
        is_unknown[is_unknown] = self._texts(is_unknown) != ""
        is_stale = self._are_stale(is_open, candidates, is_failure, dates)
        is_archived = candidates & (progress == Progress.DELETED)
        is_archived[is_archived] = list(map(was_confirmed, self._texts(is_archived)))
        self._doubt("open orders counted", was_done, f"open but counted, since {ground}", are_left_out=False)
        self._doubt("unknown statuses", is_unknown, "not a known status, and taken as done", are_left_out=False)
        self._doubt("old open orders", is_stale, "left out as open, though months old", are_left_out=True)
        finding = "left out as deleted, though confirmed, as archived orders are"
        self._doubt("confirmed orders deleted", is_archived, finding, are_left_out=True)
        return is_open | (candidates & (progress >= Progress.CANCELLED))

    def reasons_for(self, is_not_done: Array) -> list[str]:
        """Return a phrase each for the open, the cancelled and the deleted among these rows."""
        reasons = []
        for word, levels in _NOT_DONE.items():
            rows = is_not_done & np.isin(self._progress, levels)
            if rows.any():
                reasons.append(f"{rows.sum():,} {word}, with status {self._in_words(rows)}")
        return reasons

    def _are_stale(self, is_open: Array, candidates: Array, is_failure: Array, dates: OrderDates) -> Array:
        """Return which open orders are so old that they were probably done."""
        if not is_open.any():
            return is_open
        hours = dates.unchecked(candidates)
        is_stale = is_open & (hours < np.fmax.reduce(hours) - _STALE_HOURS)
        if is_stale.sum() < _MANY_SKIPPED * candidates.sum():  # a few planned jobs are always skipped
            is_stale &= (self._progress == Progress.BEGUN) | is_failure
        return is_stale

    def _doubt(self, kind: str, rows: Array, finding: str, *, are_left_out: bool) -> None:
        """Record a doubt about these rows, if there are any, with the option that would reverse their fate."""
        if not rows.any():
            return
        header = self._table.header(next(iter(self._columns)))
        remedy = f"If that work was never done, leave it out with exclude, as in --exclude {header}=VALUE."
        if are_left_out:
            remedy = f"If that work was done, list every status that counts with where, as in --where {header}=VALUE."
        orders = f"{counted(rows.sum(), 'order')} with {header!r} {self._in_words(rows)}"
        warning = f"{self._table.name} has {orders}: {finding}. {remedy}"
        self._findings.doubt(kind, warning, self._parts[rows], spoils=are_left_out)
