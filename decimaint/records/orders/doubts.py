"""Warnings that work orders may not describe the lives of single parts. Each comes with its part type."""

from collections import defaultdict

import pandas as pd
from scipy import special

from decimaint.core.arrays import ignore_float_errors
from decimaint.records.date_formats import date_text
from decimaint.records.headers import normalised

PLACE = ["part", "unit", "position"]
_OFTEN = 12
_HOURS_A_MONTH = 730.5


def place_in_words(order: pd.Series) -> str:
    return " ".join(repr(order[name])[:60] for name in ("unit", "position") if order[name])


def doubts_about_installations(
    installations: pd.DataFrame, orders: pd.DataFrame, start: float | None, end: float
) -> list[tuple[str, str]]:
    warnings = []
    unordered = installations[installations["first_order"].isna()]
    unlisted = orders[~pd.MultiIndex.from_frame(orders[PLACE]).isin(pd.MultiIndex.from_frame(installations[PLACE]))]
    both = unordered.merge(unlisted[PLACE].drop_duplicates(), on=["part", "unit"], suffixes=("", "_ordered"))
    for each in both.drop_duplicates("part").itertuples():
        words = (
            f"On {each.unit!r:.60}, the assets list the position {each.position!r:.60}, which has no orders, but not "
            f"{each.position_ordered!r:.60}, which has. If they are the same, spell them alike."
        )
        warnings.append((str(each.part), words))
    first = orders["date"].min()
    if start is None and len(orders) > _OFTEN and first - installations["date"].min() > (end - first) / 4:
        words = (
            f"Some parts were installed from {date_text(installations['date'].min())}, long before the first order "
            f"({date_text(first)}). They are taken to have run all that time. If the orders do not go back so far, "
            "give observed_from, or leave those installation dates out."
        )
        warnings.append(("", words))
    return warnings


@ignore_float_errors
def frequent_renewals(lives: pd.DataFrame) -> list[tuple[str, str]]:
    """A position that is renewed far more often than its like, or fails every two months, is probably not one part."""
    lives = lives.assign(hours=lives["ended"] - lives["began"], renewals=~lives["open"])
    places = lives.groupby("place").agg(
        **{name: (name, "first") for name in PLACE}, **{name: (name, "sum") for name in ("hours", "renewals", "event")}
    )
    others = places.groupby("part")[["hours", "renewals"]].transform("sum") - places[["hours", "renewals"]]
    expected = (others["renewals"] + 1) / others["hours"] * places["hours"]
    unusual = (places["renewals"] > 4 * expected) & (special.gammainc(places["renewals"], expected) < 1e-4)
    monthly = (places["event"] >= _OFTEN) & (places["hours"] < 2 * _HOURS_A_MONTH * places["event"])
    frequent = places[(unusual & (places["renewals"] >= _OFTEN / 2)) | monthly].sort_values("renewals", ascending=False)
    sizes = frequent.groupby("part").size()
    warnings = []
    for _, place in frequent.drop_duplicates("part").iterrows():
        more = f", and {sizes[place['part']] - 1:,} other positions nearly as often" if sizes[place["part"]] > 1 else ""
        subject = f"{place['part']!r:.60} at " if place["part"] else ""
        words = (
            f"{subject}{place_in_words(place)} was renewed {place['renewals']:,} times in {place['hours'] / 24:,.0f} "
            f"days{more}. Such a position probably holds several parts, or its repairs are not renewals; either hides "
            "wear-out. Add a column to position, or keep only true replacements with where."
        )
        warnings.append((place["part"], words))
    return warnings


def alike_spellings(orders: pd.DataFrame) -> list[tuple[str, str]]:
    """An order under another spelling is missing from its own chain, which makes one life out of two."""
    warnings = []
    for name in PLACE:
        spellings = defaultdict(list)
        for text in orders[name].unique():
            spellings[normalised(text).replace("_", "").lstrip("0") or text].append(text)
        for first, second, *others in (sorted(each) for each in spellings.values() if len(each) > 1):
            words = (
                f"The orders name both {first!r:.60} and {second!r:.60} as a {name}, and these were kept apart. If "
                "they are the same, spell them alike: otherwise their lives come out too long."
            )
            parts = orders.loc[orders[name].isin([first, second, *others]), "part"].unique()
            warnings += [(part, words) for part in parts]
    return warnings
