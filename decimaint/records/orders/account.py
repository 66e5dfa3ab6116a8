"""Gives one short account of a log of work orders: what it covers, what was left out and why, and what to check."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from decimaint.core.units import HOURS_A_YEAR
from decimaint.core.words import counted, duration
from decimaint.records.orders.doubts import Doubt, Findings, and_more, listed
from decimaint.records.parsing.date_formats import date_text

_KINDS_SHOWN = 5
_MATERIAL_SHARE = 0.05
"""A doubt about a smaller share of a part type's orders is no reason to distrust its advice."""


def account_of(
    lives: pd.DataFrame,
    counts: Mapping[str, int],
    reasons: Sequence[str],
    unmatched: Mapping[str, Sequence[str]],
    findings: Findings,
) -> list[str]:
    """Return the sentences of the account.

    The ``lives`` are as ``chain`` gives them, ``reasons`` say why orders were left out before that, and the doubts
    among the ``findings`` must be sorted with the worst first.
    """
    left_out = list(reasons)
    if counts["after_as_of"]:
        left_out.append(f"{counts['after_as_of']:,} after as_of")
    if counts["bad"]:
        left_out.append(f"{counts['bad']:,} at positions with an error")
    sentences = [_extent(lives, counts["rows"])]
    if left_out:
        sentences.append(f"Orders left out: {'; '.join(left_out)}.")
    else:
        sentences.append("No order was left out.")
    if findings.notes:
        sentences.append(f"Mended: {'; '.join(findings.notes)}.")
    if strays := [f"{listed(names)} only in the {side}" for side, names in unmatched.items() if names]:
        sentences.append(f"Units with no match: {'; '.join(strays)}.")
    if kinds := list(dict.fromkeys(doubt.kind for doubt in findings.doubts)):
        more = and_more(len(kinds) - _KINDS_SHOWN, "; and {} more")
        sentences.append(f"To check, worst first: {'; '.join(kinds[:_KINDS_SHOWN])}{more}. The warnings say how.")
    return sentences


def _extent(lives: pd.DataFrame, rows: int) -> str:
    """Return the words that say how many orders, units, positions and years the log covers."""
    opening = f"The log has {counted(rows, 'order')}"
    dates = lives["began"][lives["began_by_an_order"]]
    if dates.empty:
        return f"{opening}."
    years = duration((dates.max() - dates.min()) / HOURS_A_YEAR, "years", 2)
    return (
        f"{opening}. Its renewals are on {counted(lives['machine'].nunique(), 'unit')} with "
        f"{counted(lives['place'].nunique(), 'position')} in all, from {date_text(dates.min())} to "
        f"{date_text(dates.max())} ({years})."
    )


def leading_warnings(doubts: Sequence[Doubt]) -> list[str]:
    """Return the warnings about the whole log, and the first of each kind about single part types."""
    first_warnings: dict[str, str] = {}
    for doubt in doubts:
        topic = doubt.kind if doubt.reach else doubt.warning
        first_warnings.setdefault(topic, doubt.warning)
    return [doubt.warning for doubt in doubts if doubt.warning in first_warnings.values()]


def parts_in_doubt(doubts: Sequence[Doubt], lives_of_part: Mapping[str, int]) -> dict[str, list[str]]:
    """Return for each kind of doubt the part types whose lives it may spoil materially."""
    parts = defaultdict(set)
    for doubt in doubts:
        for part, orders in doubt.reach.items():
            if doubt.spoils_lives and part in lives_of_part and orders >= _MATERIAL_SHARE * lives_of_part[part]:
                parts[doubt.kind].add(part)
    return {kind: sorted(names) for kind, names in parts.items()}
