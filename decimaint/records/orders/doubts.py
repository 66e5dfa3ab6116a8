"""Doubts that work orders describe the lives of single parts, and how far each reaches."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from decimaint.core.arrays import Array

PLACE = ["part", "unit", "position"]
_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Doubt:
    """One thing for a planner to check."""

    kind: str
    """A few words for it, such as "blank names"."""
    warning: str
    reach: Mapping[str, int] = field(default_factory=dict)
    """How many orders of each part type it concerns. One that names none is about the whole log."""
    spoils_lives: bool = True
    """Whether the lives are wrong if the doubt is founded, so that a plan should set their savings apart."""


def reach_of(parts: pd.Series | Array) -> dict[str, int]:
    """Return how many of the orders with these part types each has."""
    return pd.Series(parts, dtype=object).value_counts().to_dict()


def worst_first(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Return those that spoil lives first, and otherwise those that concern the most orders."""
    return sorted(doubts, key=lambda doubt: (not doubt.spoils_lives, -sum(doubt.reach.values())))


def listed(names: Sequence[str]) -> str:
    """Return the first few names in quotes, and how many more there are."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(f"{name!r:.60}" for name in names[:_NAMES_SHOWN]) + more


def place_in_words(order: pd.Series) -> str:
    return " ".join(repr(order[name])[:60] for name in ("unit", "position") if order[name])


def machines_of(rows: pd.DataFrame) -> pd.Series:
    """Return what each row is retired or metered with: its unit, or its position if it names no unit."""
    return rows["unit"].where(rows["unit"] != "", rows["position"])
