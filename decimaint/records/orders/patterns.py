"""Tests chained lives for patterns that would make a part look other than it is.

Each test gives every part type a likelihood ratio. Most part types have too few orders to be sure alone, so the plant
is judged as a whole too: a pattern that is plain across it is believed of each part type that does not deny it.
"""

import numpy as np
import pandas as pd
from scipy import special

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.units import hours_in
from decimaint.records.orders.doubts import Doubt, and_more, count_by_part, place_in_words
from decimaint.records.orders.rows import DAY, PLACE, begin_a_run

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
"""How much more frequent they may be if they are follow-up orders."""
_SHAPES = np.array([0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0])
"""The Weibull shapes that the evidence for a model is summed over."""
_LOG_HAZARD_CHANGES = np.array([-3.0, -1.7, -1.0, 1.0, 1.7, 3.0])
"""How far a trend may move the log hazard, from the first to the last date at which a part was fitted."""
_NAMES_SHOWN = 3

# A position is unusual if it has this many renewals, at this many times the rate of its like, and beyond this chance.
_FEWEST_UNUSUAL = 6
_UNUSUAL_RATIO = 4
_UNUSUAL_CHANCE = 1e-4
# It fails too often to be one part if it has this many failures, with less than this between them on average.
_FEWEST_FREQUENT = 12
_FREQUENT_HOURS = 2 * hours_in("month", "")


def patterns_in(lives: pd.DataFrame, looks_for_short_gaps: bool) -> list[Doubt]:
    """Return a doubt for each pattern that the lives show. They are as ``chain`` makes them."""
    doubts = _frequent_renewals(lives)
    if (lives["event"] * lives["time"]).any():
        arrays = _Lives(lives)
        if looks_for_short_gaps:
            doubts += _short_gaps(arrays)
        doubts += _several_parts(arrays) + _changed_lives(arrays)
    return doubts


def are_affected(log_ratios: Array) -> Array:
    """Return which part types probably show a pattern, from log likelihood ratios as part type × size of the pattern.

    The model is a two-group mixture, whose share of affected part types and size of effect are integrated out.
    """
    with np.errstate(divide="ignore"):
        affected = np.log(_AFFECTED_SHARES)[:, None, None] + log_ratios
    either = np.logaddexp(affected, np.log1p(-_AFFECTED_SHARES)[:, None, None])
    posterior = special.softmax(np.log(_PRIOR_OF_SHARES)[:, None] + either.sum(axis=1), axis=None)
    return (np.exp(affected - either) * posterior[:, None]).sum(axis=(0, 2)) > 0.5


class _Lives:
    """The chained lives as arrays, in order of place and date. ``part`` numbers the part types in ``names``."""

    def __init__(self, lives: pd.DataFrame) -> None:
        self.part, names = pd.factorize(lives["part"], sort=True)
        self.names = np.asarray(names, object)
        self.place = lives["place"].to_numpy()
        self.began = lives["began"].to_numpy(float)
        self.days = (lives["ended"].to_numpy(float) - self.began) / DAY
        self.age = lives["time"].to_numpy(float)
        self.failed = lives["event"].to_numpy(bool)
        self.follows_a_failure = lives["follows_a_failure"].to_numpy(bool)
        self.is_whole = (self.age > 0) & (np.asarray(lives.get("entry", 0)) == 0)
        """Which lives were observed from new, and for some time."""

    def total(self, rows: Array, values: Array | None = None) -> Array:
        """Return the sum for each part type of the values of these rows, or the number of the rows."""
        return np.bincount(self.part[rows], values, len(self.names))

    def doubt(self, kind: str, affected: Array, finding: str) -> list[Doubt]:
        """Return a doubt about all the lives of the ``affected`` part types, or none if there are none."""
        parts = self.names[affected].tolist()
        if not parts:
            return []
        opening = "In these orders"  # one unnamed part type needs no name
        if shown := [f"{part!r:.60}" for part in parts[:_NAMES_SHOWN] if part]:
            more = and_more(len(parts) - _NAMES_SHOWN, " and {} more part types")
            opening = f"In the orders of {', '.join(shown)}{more}"
        reach = dict(zip(parts, np.bincount(self.part)[affected].tolist(), strict=True))
        return [Doubt(kind, f"{opening}, {finding}", reach)]


@ignore_float_errors
def _short_gaps(lives: _Lives) -> list[Doubt]:
    """Test for follow-up orders, by a binomial comparison of the failure rates just after a failure and months on."""
    rows = lives.follows_a_failure & lives.is_whole
    days = lives.days[rows]
    failed = lives.failed[rows]
    soon = lives.total(rows, failed & (days <= _FOLLOW_UP_DAYS))
    later = lives.total(rows, failed & (days > _FOLLOW_UP_DAYS) & (days <= _SETTLED_DAYS))
    days_soon = lives.total(rows, np.minimum(days, _FOLLOW_UP_DAYS))
    days_later = lives.total(rows, np.clip(days, _FOLLOW_UP_DAYS, _SETTLED_DAYS) - _FOLLOW_UP_DAYS)

    def log_likelihood(ratio: float) -> Array:
        return soon * np.log(ratio) - special.xlogy(soon + later, ratio * days_soon + days_later)

    log_likelihoods = np.array([log_likelihood(ratio) for ratio in _FOLLOW_UP_RATE_RATIOS])
    affected = are_affected((log_likelihoods - log_likelihood(_USUAL_RATE_RATIO)).T) & (soon > 0)
    finding = (
        f"{soon[affected].sum():,.0f} failures came within {_FOLLOW_UP_DAYS} days of the one before, far more than the "
        "later rate explains. Follow-up orders for one job look like that, and hide wear-out. If that is what they "
        f'are, give merge_within="{_FOLLOW_UP_DAYS} days"; if they are new failures, give merge_within=0.'
    )
    return lives.doubt(SHORT_GAPS, affected, finding)


@ignore_float_errors
def _several_parts(lives: _Lives) -> list[Doubt]:
    """Test for positions that hold several parts, all renewed by a planned job but only one by a failure.

    A power-law process in the time since the last planned job then fits better than a Weibull in the time since the
    last order.
    """
    index = np.arange(len(lives.age))
    last_planned = np.maximum.accumulate(np.where(lives.follows_a_failure, 0, index))
    elapsed = np.cumsum(lives.age) - lives.age
    rows = (lives.place[last_planned] == lives.place) & ~lives.follows_a_failure[last_planned] & lives.is_whole
    mean_age = (lives.total(rows, lives.age[rows]) / lives.total(rows))[lives.part[rows]]
    age = lives.age[rows] / mean_age
    since_planned = (elapsed - elapsed[last_planned])[rows] / mean_age
    failed = lives.failed[rows]
    failures = lives.total(rows, failed)

    def log_evidence(start: Array | float, end: Array) -> Array:
        """Return the log likelihood of a power-law hazard over these spans, at its best scale, summed over shapes."""
        log_ages = lives.total(rows, failed * np.log(end))
        profiles = [
            special.xlogy(failures, shape / lives.total(rows, end**shape - start**shape)) + (shape - 1) * log_ages
            for shape in _SHAPES
        ]
        return special.logsumexp(profiles, axis=0)

    log_ratios = np.nan_to_num(log_evidence(since_planned, since_planned + age) - log_evidence(0.0, age))
    has_planned_work = lives.total(~lives.follows_a_failure & ~begin_a_run(lives.place)) > 0
    affected = are_affected((log_ratios * has_planned_work)[:, None]) & has_planned_work
    finding = (
        "failures grow with the time since the last planned job, and not since the last failure. A position then "
        "probably holds several parts, which hides their wear-out. Map a column that tells them apart to position with "
        "the columns option."
    )
    return lives.doubt(SEVERAL_PARTS, affected, finding)


@ignore_float_errors
def _changed_lives(lives: _Lives) -> list[Doubt]:
    """Test for a trend of the hazard with the date of fitting, by Cox's score test, which assumes no shape of life."""
    rows = np.flatnonzero(lives.is_whole)
    # With the longest lives first, the risk set of a life is its part type's rows up to its own.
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
    change = "less long" if score[affected].sum() > 0 else "longer"
    finding = (
        f"parts fitted lately last {change} than earlier ones did, so the old lives misjudge today's. If the part or "
        "its duty changed, give the new one its own name under the part type. If the log changed, give a later "
        "observed_from."
    )
    return lives.doubt(CHANGED_LIVES, affected, finding)


@ignore_float_errors
def _frequent_renewals(lives: pd.DataFrame) -> list[Doubt]:
    """Return a doubt for each part type with a position that is renewed too often to hold one part."""
    by_place = lives.assign(hours=lives["ended"] - lives["began"], renewals=~lives["open"]).groupby("place")
    places = by_place[PLACE].first().join(by_place[["hours", "renewals", "event"]].sum())
    others = places.groupby("part")[["hours", "renewals"]].transform("sum") - places[["hours", "renewals"]]
    expected = (others["renewals"] + 1) / others["hours"] * places["hours"]
    poisson_tail = special.gammainc(places["renewals"], expected)
    is_unusual = (places["renewals"] > _UNUSUAL_RATIO * expected) & (poisson_tail < _UNUSUAL_CHANCE)
    is_unusual &= places["renewals"] >= _FEWEST_UNUSUAL
    fails_often = (places["event"] >= _FEWEST_FREQUENT) & (places["hours"] < _FREQUENT_HOURS * places["event"])
    frequent = places[is_unusual | fails_often].sort_values("renewals", ascending=False)
    if frequent.empty:
        return []
    places_of_part, lives_of_part = count_by_part(frequent["part"]), count_by_part(lives["part"])
    doubts = []
    for _, place in frequent.drop_duplicates("part").iterrows():
        part = place["part"]
        more = and_more(places_of_part[part] - 1, ", and {} more of its positions nearly as often")
        subject = f"{part!r:.60} at " if part else ""
        warning = (
            f"{subject}{place_in_words(place)} was renewed {place['renewals']:,} times in {place['hours'] / DAY:,.0f} "
            f"days{more}. Such a position probably holds several parts, or its repairs are not renewals; either hides "
            "wear-out. Add a column to position, or keep only true replacements with where."
        )
        doubts.append(Doubt(SEVERAL_PARTS, warning, {part: lives_of_part[part]}))
    return doubts
