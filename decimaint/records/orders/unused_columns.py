"""Doubts about columns that were not used, but would split the chains of orders."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.records.orders.doubts import Doubt, listed, place_in_words, reach_of
from decimaint.records.orders.identity import NO_NAMES, are_interleaved, order_by_date
from decimaint.records.orders.table import OrderTable, could_name_places
from decimaint.records.orders.vocabulary import means

_SIDE = re.compile(
    r"n?de|[lr]h?|[lr][fr]|[fr][lr]|left|right|front|rear|upper|lower|inner|outer|inboard|outboard|north|south|east|west"
    r"|(?:non[- ])?drive end|links|rechts|gauche|droite",
    re.IGNORECASE,
)
_TAG = re.compile(r"\D+\d+\S*|\d{4,}")
_MOSTLY = 0.9
_FEWEST_MACHINES = 3
_SURELY_TAKING_TURNS = 4.0
"""In standard deviations of the number of runs."""


def _belong_to_one_machine_each(values: Array, texts: Sequence[str], machines: Array) -> bool:
    """Return whether the values recur and are nested in the machines, as tags are and attributes of a job are not."""
    pairs = pd.DataFrame({"value": values, "machine": machines})[machines >= 0]
    owners = pairs.drop_duplicates().groupby("value").size()
    is_telling = pairs["machine"].nunique() >= _FEWEST_MACHINES or all(map(_TAG.fullmatch, texts))
    return is_telling and (owners == 1).mean() >= _MOSTLY and len(texts) <= len(values) / 2


def _take_turns(groups: Array, values: Array) -> bool:
    """Return whether a value follows itself too seldom for chance, by the Wald–Wolfowitz runs test.

    The rows are in order of group and date. Parts that wear take turns, since one that was just renewed is unlikely to
    be next.
    """
    repeats = np.sum((np.diff(groups) == 0) & (np.diff(values) == 0))
    counts = pd.DataFrame({"group": groups, "value": values}).value_counts()
    sizes = counts.groupby("group").sum()
    expected = (counts * (counts - 1)).groupby("group").sum() / sizes
    variance = (expected * (1 - expected / np.maximum(sizes - 1, 1))).sum()
    return bool(
        expected.sum() - repeats > max(_SURELY_TAKING_TURNS * np.sqrt(variance), (1 - _MOSTLY) * expected.sum())
    )


def doubts_about_unused_columns(
    table: OrderTable, keys: Sequence[str], orders: pd.DataFrame, chains: Array, is_position_given: bool
) -> list[Doubt]:
    """Return a doubt for each column whose values come and go within a chain, and look like names of places."""
    keys = [key for key in keys if could_name_places(table.parsed_header(key), table.contents(key))]
    if not keys:
        return []
    # The rows of one job differ in ways that say nothing, so only its first row counts.
    renewals = pd.DataFrame({"chain": chains, "day": orders["date"] // 24, "order": orders.get("order", "")})
    is_first = ~renewals.duplicated(["chain", "day"]) & ~(
        renewals.duplicated(["chain", "order"]) & (renewals["order"] != "")
    )
    # An order's type may set its other columns, so turns are counted among the orders of one kind.
    groups = 2 * chains + orders["failed"].to_numpy()
    in_order = order_by_date(groups, orders["date"].to_numpy())
    in_order = in_order[is_first.to_numpy()[in_order]]
    names = orders["unit"] if (orders["unit"] != "").any() else orders["position"]
    machines = pd.factorize(names.mask(names.isin(NO_NAMES)))[0]
    lacks_parts = (orders["part"] == "").all()
    doubts = []
    for key in keys:
        header = table.header(key)
        is_place = means(table.parsed_header(key), "place") or (lacks_parts and means(table.parsed_header(key), "part"))
        if is_position_given and not is_place:
            continue
        cells = pd.Series(table.texts(key), dtype=object)
        codes, texts = pd.factorize(cells.mask(cells.isin(NO_NAMES)))
        rows = in_order[codes[in_order] >= 0]
        values = codes[rows]
        is_split = are_interleaved(chains[rows], orders["date"].to_numpy()[rows], values)
        if is_split.any() and (
            is_place
            or all(map(_SIDE.fullmatch, texts))
            or _belong_to_one_machine_each(values, texts, machines[rows])
            or _take_turns(groups[rows], values)
        ):
            first = rows[is_split][0]
            warning = (
                f"The column {header!r} of {table.name} was not used, but the orders at "
                f"{place_in_words(orders.iloc[first])} take turns between its values "
                f"{listed(sorted(set(cells[rows[chains[rows] == chains[first]]])))}. If it tells machines, positions "
                "or parts apart, they are chained as one and their lives come out too short. Map it to unit, add it "
                "to position with the columns option, or give it as by."
            )
            parts = orders["part"].to_numpy()[rows[is_split]]
            doubts.append(
                Doubt("a column that may tell positions apart", warning, reach_of(parts), not is_position_given)
            )
    return doubts
