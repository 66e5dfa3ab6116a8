"""How a table may be read, and the account of how it was."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypedDict

import pandas as pd
from numpy.typing import ArrayLike

from decimaint.core.result import Json, Result

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[Any, Any] | Sequence[Any] | ArrayLike | Result
"""A file, or a table in memory of any library, or work orders already read."""


class Reading(TypedDict, total=False):
    """Options that settle what a file leaves open. They are the same in Python, study files and flags."""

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
    ignore: str | int | Sequence[str | int]
    where: Mapping[str, str | int | Sequence[str | int]]
    assets: Source
    merge_within: float | str | datetime.timedelta


@dataclass(frozen=True)
class Provenance:
    name: str = "the table"
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    taken: str = ""
    """Which column was taken for what, in one line."""

    def json_fields(self) -> Json:
        return {"name": self.name, "sha256": self.sha256, "notes": self.notes, "taken": self.taken}


def how_read(sources: Iterable[Provenance]) -> list[str]:
    return [
        f"Read {source.name}: {'; '.join(note.rstrip('.') for note in source.notes)}."
        for source in sources
        if source.notes
    ]


def what_was_taken(sources: Iterable[Provenance]) -> list[str]:
    return [f"From {source.name}: {source.taken}." for source in sources if source.taken]
