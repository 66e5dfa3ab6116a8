"""Tests for patterns in work orders that would make a part look other than it is.

Each test gives every part type a likelihood ratio. Most part types have too few orders to be sure alone, so the plant
is judged as a whole too: a pattern that is plain across it is believed of each part type that does not deny it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.units import hours_in
from decimaint.records.orders.doubts import PLACE, Doubt, place_in_words, reach_of

SHORT_GAPS = "short gaps"
SEVERAL_PARTS = "several parts"
CHANGED_LIVES = "changed lives"

_AFFECTED_SHARES = np.array([0.0, 0.02, 0.1, 0.4, 0.9])
_PRIOR_OF_SHARES = np.array([0.95, 0.02, 0.015, 0.01, 0.005])
"""Before its orders are seen, a plant very likely has no such part type. One by itself needs a ratio of 90."""
_FOLLOW_UP_DAYS = 14
_SETTLED_DAYS = 120
_USUAL_RATE_RATIO = 2.0
"""A falling hazard can make failures in the first two weeks this much more frequent than in the next months."""
_FOLLOW_UP_RATE_RATIOS = np.array([8.0, 30.0, 100.0])
_SHAPES = np.array([0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0])
_LOG_HAZARD_CHANGES = np.array([-3.0, -1.7, -1.0, 1.0, 1.7, 3.0])
"""From the first to the last date at which a part was fitted."""
_NAMES_SHOWN = 3
_OFTEN = 12
_HOURS_A_MONTH = hours_in("month", "")


def are_affected(log_ratios: Array) -> Array:
    """Return which part types probably show a pattern, from ratios as part type × size of the pattern.

    The model is a two-group mixture, whose share of affected part types and size of effect are integrated out.
    """
    with np.errstate(divide="ignore"):
        affected = np.log(_AFFECTED_SHARES)[:, None, None] + log_ratios
    either = np.logaddexp(affected, np.log1p(-_AFFECTED_SHARES)[:, None, None])
    posterior = special.softmax(np.log(_PRIOR_OF_SHARES)[:, None] + either.sum(axis=1), axis=None)
    return (np.exp(affected - either) * posterior[:, None]).sum(axis=(0, 2)) > 0.5


def _named(parts: Sequence[str]) -> str:
    """Return the opening of a warning. Orders of one unnamed part type need no name."""
    names = [f"{part!r:.60}" for part in parts[:_NAMES_SHOWN] if part]
    more = f" and {len(parts) - _NAMES_SHOWN:,} more part types" if len(parts) > _NAMES_SHOWN else ""
    return f"In the orders of {', '.join(names)}{more}" if names else "In these orders"


class _Lives:
    """The chained lives as arrays, in order of position and date."""

    def __init__(self, lives: pd.DataFrame) -> None:
        self.part, names = pd.factorize(lives["part"], sort=True)
        self.names = np.asarray(names, object)
        self.place = lives["place"].to_numpy()
        self.began = lives["began"].to_numpy(float)
        self.days = (lives["ended"].to_numpy(float) - self.began) / 24
        self.age = lives["time"].to_numpy(float)
        self.failed = lives["event"].to_numpy(bool)
        self.follows_a_failure = lives["follows_a_failure"].to_numpy(bool)
        self.is_whole = (self.age > 0) & (lives["entry"].to_numpy() == 0 if "entry" in lives else True)

    def total(self, rows: Array, values: Array | None = None) -> Array:
        """Return the sum for each part type of the values of these rows, or the number of the rows."""
        return np.bincount(self.part[rows], values, len(self.names))

    def doubt(self, pattern: str, parts: Sequence[str], warning: str) -> Doubt:
        """Return a doubt about all the lives of these part types."""
        sizes = dict(zip(self.names, np.bincount(self.part).tolist(), strict=True))
        return Doubt(pattern, warning, {part: sizes[part] for part in parts})


@ignore_float_errors
def _short_gaps(lives: _Lives) -> Doubt:
    """Compare the rate of failures just after a failure with that of the next months, as a binomial share."""
    rows = lives.follows_a_failure & lives.is_whole
    days = lives.days[rows]
    failed = lives.failed[rows]
    soon = lives.total(rows, failed & (days <= _FOLLOW_UP_DAYS))
    later = lives.total(rows, failed & (days > _FOLLOW_UP_DAYS) & (days <= _SETTLED_DAYS))
    days_soon = lives.total(rows, np.minimum(days, _FOLLOW_UP_DAYS))
    days_later = lives.total(rows, np.clip(days, _FOLLOW_UP_DAYS, _SETTLED_DAYS) - _FOLLOW_UP_DAYS)

    def log_likelihood(ratio: float) -> Array:
        return soon * np.log(ratio) - special.xlogy(soon + later, ratio * days_soon + days_later)

    log_ratios = np.array([log_likelihood(ratio) for ratio in _FOLLOW_UP_RATE_RATIOS]) - log_likelihood(
        _USUAL_RATE_RATIO
    )
    affected = are_affected(log_ratios.T) & (soon > 0)
    parts = lives.names[affected].tolist()
    return lives.doubt(
        SHORT_GAPS,
        parts,
        f"{_named(parts)}, {soon[affected].sum():,.0f} failures came within {_FOLLOW_UP_DAYS} days of the one before, "
        "far more than the later rate explains. Follow-up orders for one job look like that, and hide wear-out. If "
        f'that is what they are, give merge_within="{_FOLLOW_UP_DAYS} days"; if they are new failures, give '
        "merge_within=0.",
    )


@ignore_float_errors
def _several_parts(lives: _Lives) -> Doubt:
    """Compare a Weibull in the time since the last order with a power law in the time since the last planned job.

    Where a planned job renews several parts and a failure only one, the second fits better.
    """
    index = np.arange(len(lives.age))
    last_planned = np.maximum.accumulate(np.where(lives.follows_a_failure, 0, index))
    elapsed = np.cumsum(lives.age) - lives.age
    rows = (lives.place[last_planned] == lives.place) & ~lives.follows_a_failure[last_planned] & lives.is_whole
    unit = (lives.total(rows, lives.age[rows]) / lives.total(rows))[lives.part[rows]]
    age = lives.age[rows] / unit
    offset = (elapsed - elapsed[last_planned])[rows] / unit
    failed = lives.failed[rows]
    failures = lives.total(rows, failed)

    def log_evidence(start: Array | float, end: Array) -> Array:
        log_ages = lives.total(rows, failed * np.log(end))
        profiles = [
            special.xlogy(failures, shape / lives.total(rows, end**shape - start**shape)) + (shape - 1) * log_ages
            for shape in _SHAPES
        ]
        return special.logsumexp(profiles, axis=0)

    log_ratios = np.nan_to_num(log_evidence(offset, offset + age) - log_evidence(0.0, age))
    has_planned_work = lives.total(~lives.follows_a_failure & (np.diff(lives.place, prepend=-1) == 0)) > 0
    parts = lives.names[are_affected((log_ratios * has_planned_work)[:, None]) & has_planned_work].tolist()
    return lives.doubt(
        SEVERAL_PARTS,
        parts,
        f"{_named(parts)}, failures grow with the time since the last planned job, and not since the last failure. A "
        "position then probably holds several parts, which hides their wear-out. Map a column that tells them apart to "
        "position with the columns option.",
    )


@ignore_float_errors
def _changed_lives(lives: _Lives) -> Doubt:
    """Use Cox's score test for a trend of the hazard with the date of fitting, which assumes no shape of life."""
    rows = np.flatnonzero(lives.is_whole)
    rows = rows[np.lexsort((lives.failed[rows], -lives.age[rows], lives.part[rows]))]
    date = (lives.began[rows] - lives.began.min()) / max(np.ptp(lives.began), 1.0)
    first_of_part = np.searchsorted(lives.part[rows], lives.part[rows])

    def mean_at_risk(values: Array) -> Array:
        running = np.cumsum(values)
        return (running - (running - values)[first_of_part]) / (np.arange(len(rows)) - first_of_part + 1)

    mean = mean_at_risk(date)
    score = lives.total(rows, lives.failed[rows] * (date - mean))
    information = lives.total(rows, lives.failed[rows] * (mean_at_risk(date**2) - mean**2))
    affected = are_affected(np.outer(score, _LOG_HAZARD_CHANGES) - np.outer(information, _LOG_HAZARD_CHANGES**2) / 2)
    affected &= information > 0
    parts = lives.names[affected].tolist()
    return lives.doubt(
        CHANGED_LIVES,
        parts,
        f"{_named(parts)}, parts fitted lately last {'less long' if score[affected].sum() > 0 else 'longer'} than "
        "earlier ones did, so the old lives misjudge today's. If the part or its duty changed, give the new one its "
        "own name under the part type. If the log changed, give a later observed_from.",
    )


@ignore_float_errors
def _frequent_renewals(lives: pd.DataFrame) -> list[Doubt]:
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
    lives_of_part = reach_of(lives["part"]) if len(frequent) else {}
    doubts = []
    for _, place in frequent.drop_duplicates("part").iterrows():
        part = place["part"]
        more = f", and {sizes[part] - 1:,} other positions nearly as often" if sizes[part] > 1 else ""
        subject = f"{part!r:.60} at " if part else ""
        warning = (
            f"{subject}{place_in_words(place)} was renewed {place['renewals']:,} times in {place['hours'] / 24:,.0f} "
            f"days{more}. Such a position probably holds several parts, or its repairs are not renewals; either hides "
            "wear-out. Add a column to position, or keep only true replacements with where."
        )
        doubts.append(Doubt(SEVERAL_PARTS, warning, {part: lives_of_part[part]}))
    return doubts


def patterns_in(lives: pd.DataFrame, looks_for_short_gaps: bool) -> list[Doubt]:
    """Return a doubt for each pattern that chained lives show."""
    doubts = _frequent_renewals(lives)
    if (lives["event"] * lives["time"]).any():
        arrays = _Lives(lives)
        tests = [*([_short_gaps] if looks_for_short_gaps else []), _several_parts, _changed_lives]
        doubts += [doubt for test in tests if (doubt := test(arrays)).reach]
    return doubts
