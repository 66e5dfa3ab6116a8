"""Finds what a schedule should warn of: limits that cannot be kept, stops that are too far apart, and odd ages."""

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.money import Money
from decimaint.core.words import counted, duration, number, percent
from decimaint.decisions.evidence import FAR_PAST
from decimaint.fleet.schedule.assignment import SLACK, used_by
from decimaint.fleet.schedule.futures import Futures
from decimaint.fleet.schedule.keeping import Keeping
from decimaint.fleet.schedule.limits import Limits
from decimaint.fleet.schedule.options import Options
from decimaint.fleet.schedule.part_types import Advised
from decimaint.fleet.schedule.stops import Stops
from decimaint.fleet.schedule.units import named

_STOPS_SHOWN = 3
_PART_TYPES_SHOWN = 5
_MUCH_DEARER = 0.1
_FAR_APART = 1.5
"""Stops are too far apart for a held interval if their gap is more than this multiple of it."""
_UNHEARD_OF = 14.0
"""Fewer than one part in a million reaches this cumulative hazard."""
_STALE = 0.25
_OFTEN = 0.05


def overruns(options: Options, listed: Array, limits: Limits, stops: Stops, money: Money) -> list[str]:
    """Return a warning for each stop at which the parts that a limit forces in do not fit."""
    used = used_by(listed, options.uses, stops.count)
    is_over = used > np.array(limits) * SLACK
    overrun = np.flatnonzero(is_over.any(axis=0))
    warnings = []
    for stop in overrun[:_STOPS_SHOWN].tolist():
        (cost, hours), (over_budget, over_crew) = used[:, stop], is_over[:, stop]
        clauses = []
        if over_budget:
            clauses.append(f"{money.amount(cost, 6)} of a budget of {money.amount(limits.budget[stop], 6)}")
        if over_crew:
            clauses.append(f"{number(hours, 6)} of {number(limits.crew_hours[stop], 6)} crew hours")
        warnings.append(
            f"The parts that safety limits force in do not fit the stop {stops.in_words(stop, money.time_unit)}: they "
            f"take {' and '.join(clauses)}. They are listed all the same. Find more, or ease those limits."
        )
    if len(overrun) > _STOPS_SHOWN:
        warnings.append(f"Nor do they fit {counted(len(overrun) - _STOPS_SHOWN, 'later stop')}.")
    return warnings


def overruns_by_successors(periods: pd.DataFrame, futures: Futures, stops: Stops, money: Money) -> list[str]:
    """Return a warning if parts that are not yet in service will reach a safety limit, and may break a budget."""
    budget = periods["budget"].to_numpy() * SLACK
    shares = np.mean(futures.outcomes["planned_spend"] > budget, axis=0) * (periods["listed_cost"] <= budget)
    often_over = np.flatnonzero(shares > _OFTEN).tolist()
    if not often_over:
        return []
    stop = often_over[0]
    return [
        f"With a probability of {percent(shares[stop])}, parts that are still to be fitted reach their safety limits "
        f"and do not fit the budget of the stop {stops.in_words(stop, money.time_unit)}. The forecast counts them."
    ]


def stops_too_far_apart(units: pd.DataFrame, keepings: dict[str, Keeping], times: Array, money: Money) -> list[str]:
    """Return warnings for the part types whose limit or whose interval is much shorter than the gaps between stops."""
    by_part = units.groupby("part")["pace"]
    fastest, counts = by_part.max().to_dict(), by_part.size().to_dict()
    unsafe, held, extra_costs = [], [], {}
    for name, keeping in keepings.items():
        part_type = keeping.part_type
        if fastest[name] * np.diff(times).max() > part_type.solver.feasible.high * SLACK:
            unsafe.append(name)
        elif part_type.is_held and keeping.gap > _FAR_APART * part_type.interval:
            held.append(name)
        elif keeping.gap > part_type.interval and not part_type.is_held:
            advised = float(part_type.solver.cost_rates({"interval": part_type.interval}).mean())
            if keeping.cost_rates.mean() > (1 + _MUCH_DEARER) * advised:
                extra_costs[name] = (float(keeping.cost_rates.mean()) - advised) * counts[name]
    warnings = []
    if unsafe:
        warnings.append(
            f"Even a new part would pass its safety limit between two stops, for {named(unsafe)}. Add stops, or "
            "replace those parts between them."
        )
    if extra_costs:
        dearest_first = sorted(extra_costs, key=lambda name: -extra_costs[name])
        warnings.append(
            f"The stops are further apart than the advised age of {named(dearest_first)}. To replace those only at "
            f"these stops costs {money.rate(sum(extra_costs.values()))} more than the advice. Add stops, or replace "
            "them in between."
        )
    if held:
        warnings.append(
            f"Today's interval is far shorter than the gap between stops for {named(held)}. Go on with that work "
            "between the stops: the schedule does not list it."
        )
    return warnings


@ignore_float_errors
def odd_ages(units: pd.DataFrame, keepings: dict[str, Keeping], time_unit: str | None) -> list[str]:
    """Return a warning if parts are far older than any on record, or than their life allows."""
    greatest = {}
    for name, keeping in keepings.items():
        part_type = keeping.part_type
        if part_type.oldest:
            greatest[name] = FAR_PAST * part_type.oldest
        else:
            greatest[name] = float(np.max(part_type.solver.draws.lifetime.inverse_cumulative_hazard(_UNHEARD_OF)))
    odd = units[units["age"] > units["part"].map(greatest)]
    if odd.empty:
        return []
    example = odd.loc[(odd["age"] / odd["part"].map(greatest)).idxmax()]
    return [
        f"The age of {counted(len(odd), 'part')} is far past what is known of its life, such as "
        f"{duration(example['age'], time_unit)} for {example['part']!r:.60}. Check the unit of the ages. If it is "
        "right, the risk of those parts rests on the lifetime family."
    ]


def stale_ages(futures: Futures, stops: Stops, time_unit: str | None) -> list[str]:
    """Return a warning if many parts will have failed between the date of their ages and the first stop."""
    if futures.share_failed_before <= _STALE:
        return []
    return [
        f"About {percent(futures.share_failed_before)} of the parts will have failed before the first stop "
        f"{stops.in_words(0, time_unit)}, and any work until then is not known. Schedule again from newer ages."
    ]


def of_part_types(units: pd.DataFrame, advised: Advised, listed_costs: Array) -> list[str]:
    """Return the part types' own warnings. Of many part types, only those with the most work listed show."""
    # A plan repeats its warnings about the whole export on each row that they bear on.
    own = {
        name: [warning for warning in part_type.warnings if warning not in advised.warnings]
        for name, part_type in advised.part_types.items()
    }
    spend = pd.Series(listed_costs).groupby(units["part"]).sum().sort_values(ascending=False, kind="stable")
    doubted = shown = [name for name in spend.index if own[name]]
    if len(doubted) > _PART_TYPES_SHOWN:
        shown = [name for name in doubted[:_PART_TYPES_SHOWN] if spend[name]]
    warnings = []
    for name in shown:
        warnings += [f"For {name}: {warning}" for warning in own[name]]
    if others := doubted[len(shown) :]:
        warnings.append(f"The advice for {named(others)} comes with warnings that are not repeated here.")
    return warnings
