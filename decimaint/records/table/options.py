"""``Reading`` holds the options for reading a table, and ``Provenance`` the account of how it was read."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any, TypeAlias, TypedDict

import pandas as pd
from numpy.typing import ArrayLike

from decimaint.core.result import Json, Result

File: TypeAlias = str | os.PathLike[str] | IO[Any] | bytes
Source: TypeAlias = File | pd.DataFrame | Mapping[Any, Any] | Sequence[Any] | ArrayLike | Result
"""A path, an open file or its bytes, or a table in memory of any library, or work orders already read."""
Options: TypeAlias = dict[str, Any]
"""Reading options that are still to be checked. A reader removes each one as it applies it."""
GivenOptions: TypeAlias = Mapping[str, Any]
"""The same, for a reader that only looks at them."""

_ROUTINE_NOTE = re.compile(r"[\d,]+ rows?|utf-8 text.*|failed where .*|'.*' as \w+")


class Reading(TypedDict, total=False):
    """Options that settle what a file leaves open.

    Every function that reads a table takes them as keywords, and they have the same names in study files and flags.
    All are optional. One that does not apply to the table at hand is an error.

    Attributes
    ----------
    columns : mapping
        Your header for each of our column names, as in ``{"time": "Laufzeit"}``. Other columns are found by their
        headers.
    sheet : str
        The sheet of a workbook. By default it is the one whose headers fit best.
    encoding : str
        The encoding of a text file, such as "cp1252". By default it is detected.
    delimiter : str
        The character between the cells of a text file, or "tab". By default it is detected.
    decimal : str
        The decimal mark, "." or ",". It is needed when numbers such as 1,234 are the only evidence.
    failed : value or list
        The events or order types that mean a failure. In a table of lives every other value is then a survivor. It is
        needed for a 0/1 column whose header, such as "status", does not say which is which.
    modes : str or list
        The values of the mode column that count as failures. Failures of other modes count as survivors.
    date_order : str
        "day-first", "month-first" or "year-first". It is needed when no date in the file shows which.
    as_of : str or date
        When the records end. Dated lives need it if any unit is still in service. For work orders and outage logs it
        is by default the last date, with a warning.
    observed_from : str or date
        When the records begin. Units that were installed earlier enter late, at the age that they then had.
    fleet_size : int
        The number of units that an outage log covers, with those that never failed.
    dead_on_arrival : str
        What to do with failures at age 0: "error", the default, or "drop" to leave them out.
    preventive : value or list
        The order types of planned renewals. Each ends a life without a failure.
    on_condition : value or list
        The order types of renewals made because the part was found worn. Each ends a life, at a planned job's cost.
    ignore : value or list
        The order types that renew nothing.
    where : mapping
        For a header of lives or work orders, the values whose rows are kept, as in ``{"Site": "North"}``. A value may
        be the whole cell, or one word of it.
    exclude : mapping
        As ``where``, for the values whose rows are left out.
    assets : path or table
        The units or positions that work orders belong to, with any dates of installation and retirement.
    asset_reading : mapping
        The ``columns``, ``sheet``, ``decimal`` and so on of the assets, as in ``{"sheet": "Assets"}``.
    file_reading : mapping
        The same for single files of work orders, by name or by number from 1, with any order types and filters, as in
        ``{"b.xlsx": {"sheet": "PM"}}``.
    merge_within : float, str or timedelta
        Orders this soon after a renewal's first order belong to it. Give "3 days", or a number in the time unit (in
        days, if the ages come from a meter).
    relabelled : str
        Whether to "join" the orders of a position whose name or unit changed, or keep them "apart".
    silent_units : str
        Whether to "end" the records of units that went silent at their last order, or "keep" them in service.
    uneven_logs : str
        Whether to "trim" logs that cover different periods to the period that all cover, or "keep" them whole.

    Examples
    --------
    >>> from decimaint.records import read_lifetimes
    >>> reading = Reading(columns={"time": "Run", "event": "End"}, failed="F")
    >>> read_lifetimes({"Run": [31, 42], "End": ["F", "S"]}, **reading).failures
    1
    """

    columns: Mapping[str, str | Sequence[str]]
    sheet: str
    encoding: str
    delimiter: str
    decimal: str
    failed: str | int | Sequence[str | int]
    modes: str | Sequence[str]
    date_order: str
    as_of: str | datetime.date
    observed_from: str | datetime.date
    fleet_size: int
    dead_on_arrival: str
    preventive: str | int | Sequence[str | int]
    on_condition: str | int | Sequence[str | int]
    ignore: str | int | Sequence[str | int]
    where: Mapping[str, str | int | Sequence[str | int]]
    exclude: Mapping[str, str | int | Sequence[str | int]]
    assets: Source
    asset_reading: Mapping[str, Any]
    file_reading: Mapping[Any, Mapping[str, Any]]
    merge_within: float | str | datetime.timedelta
    relabelled: str
    silent_units: str
    uneven_logs: str


@dataclass(frozen=True)
class Provenance:
    """The account of how a table was read.

    Attributes
    ----------
    name : str
        What messages call the table.
    sha256 : str or None
        The digest of the file, if there was one.
    notes : tuple of str
        What was found and assumed.
    warnings : tuple of str
        The doubts that could change an answer.
    taken : str
        Which column was taken for what, in one line.
    as_of : str or None
        The date at which its records end, if they have dates.

    Examples
    --------
    >>> from decimaint.records import read_lifetimes
    >>> read_lifetimes({"time": [31, 42], "event": [1, 0]}).provenance.notes[0]
    '2 rows'
    """

    name: str = "the table"
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    taken: str = ""
    as_of: str | None = None

    def json_fields(self) -> Json:
        """Return the account for a JSON result, without the warnings."""
        return {"name": self.name, "sha256": self.sha256, "notes": self.notes, "taken": self.taken, "as_of": self.as_of}


def as_of_date(sources: Iterable[Provenance]) -> str | None:
    """Return the last date at which any of the tables' records end, or None if none has dates."""
    return max((source.as_of for source in sources if source.as_of), default=None)


def source_rows(sources: Iterable[Provenance]) -> list[tuple[str, str]]:
    """Return the name of each table with its notes and its hash, as a workbook lists them."""
    rows = []
    for source in sources:
        digest = [f"SHA-256 {source.sha256}"] if source.sha256 else []
        rows.append((source.name, "; ".join([*source.notes, *digest])))
    return rows


def how_read(sources: Iterable[Provenance]) -> list[str]:
    """Return a sentence for each table, with all its notes."""
    sentences = []
    for source in sources:
        if source.notes:
            sentences.append(f"Read {source.name}: {'; '.join(note.rstrip('.') for note in source.notes)}.")
    return sentences


def what_was_assumed(sources: Iterable[Provenance]) -> list[str]:
    """Return what ``how_read`` does, without the notes that are routine or that ``what_was_taken`` repeats."""
    return how_read(map(_without_routine_notes, sources))


def _without_routine_notes(source: Provenance) -> Provenance:
    news = []
    for note in source.notes:
        is_routine = source.taken and _ROUTINE_NOTE.fullmatch(note)
        if not is_routine and note.rstrip(".") not in source.taken:
            news.append(note)
    return replace(source, notes=tuple(news))


def what_was_taken(sources: Iterable[Provenance]) -> list[str]:
    """Return a sentence for each table, which says which column was taken for what."""
    return [f"From {source.name}: {source.taken}." for source in sources if source.taken]
