"""Plans the part types of one ``stop_group`` together, since their planned work shares the cost of a stop.

The group changes or stays as a whole, by the plan's own rules. Each row then takes its share of the stops. The rows
that do not change bear the stops that they alone would need, before and after, so they count no saving. The rest of the
cost of stops is shared among the other rows by how often each is due.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import repeat

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.seeds import generator_for
from decimaint.decisions.losses import saving
from decimaint.fleet.advice import Advice, Change, Reason, advise, reason_to_keep
from decimaint.fleet.figures.part import Part, outcome_or_error
from decimaint.fleet.figures.row import PlannedPart, planned_parts
from decimaint.fleet.figures.savings import SavingDraws
from decimaint.fleet.figures.solving import SolvedAlone
from decimaint.fleet.rounding import ALREADY_STANDARD, nearest, ratio, rounded
from decimaint.grouping.priced_job import PricedJob
from decimaint.grouping.search import Intervals, Search
from decimaint.grouping.stops import SAME_STOP, stop_rate

_SAME_STOP_IN_ORDERS = 0.1
"""Intervals that come from dated orders are rough, so they share a stop when further from a multiple."""
_STAYS_AS_IT_IS = (Reason.NO_FAILURE, Reason.LIMITS, Reason.DOUBTFUL_ORDERS, Reason.WRONG_FAMILY)


class _Member:
    """A part type of the group, with the advice that it would get alone."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.solution = SolvedAlone(part)
        (self.alone,) = advise(self.solution)
        kept = None
        if self.alone.reason in _STAYS_AS_IT_IS:
            (self.alone,) = rounded(self.solution, [self.alone])
            kept = self.alone.choice["interval"]
        self.job = PricedJob(self.solution.stack.solver, part.costs.units_in_service, kept)

    def today(self, chosen: float) -> float:
        """Return today's interval. Where nothing states it, the ``chosen`` one stands in, and saves nothing."""
        return chosen if self.alone.reason is Reason.NO_BASELINE else self.solution.todays[0]["interval"]


class _Group:
    """The members with their best intervals, and what the plan advises of those."""

    def __init__(self, members: Sequence[_Member], setup_cost: float) -> None:
        self.members = members
        self.setup_cost = setup_cost
        self.search = Search({member.part.name: member.job for member in members}, setup_cost)
        self.standard = [interval.length for interval in members[0].part.costs.standard_intervals]
        is_from_orders = any(member.part.circumstances.today.source == "orders" for member in members)
        self._slack = _SAME_STOP_IN_ORDERS if is_from_orders else SAME_STOP

    def _today(self, intervals: Intervals) -> Intervals:
        return tuple(map(_Member.today, self.members, intervals))

    def _costs_of_stops(self, intervals: Intervals) -> tuple[float, float, float]:
        """Return the cost of the stops of the jobs that do not change, of all today, and of all at these intervals."""
        today = self._today(intervals)
        unchanged = [new for new, old in zip(intervals, today, strict=True) if new == old]
        rates = [stop_rate(some, self.search.discount, self._slack) for some in (unchanged, today)]
        rates.append(rates[1] if intervals == today else max(stop_rate(intervals, self.search.discount), rates[0]))
        of_unchanged, of_today, of_new = (self.setup_cost * rate for rate in rates)
        return of_unchanged, of_today, of_new

    def _change_to(self, intervals: Intervals) -> Change:
        """Return what these intervals bring to the group. Its choices name only the jobs that would change."""
        _, todays_stops, stops = self._costs_of_stops(intervals)
        choice, today = {}, {}
        costs, baselines = np.array(stops), np.array(todays_stops)
        for member, new, old in zip(self.members, intervals, self._today(intervals), strict=True):
            if new != old:
                choice[member.part.name], today[member.part.name] = new, old
            # All part types are drawn with one seed, so a shuffle makes them independent.
            size = member.solution.stack.draws_each
            order = generator_for(member.part.name, member.part.fit.sampling.seed).permutation(size)
            costs = costs + member.job.cost_rates(new)[order]
            baselines = baselines + member.job.cost_rates(old)[order]
        return Change(choice, today, saving(costs.mean(), baselines.mean()), float(np.mean(costs < baselines)))

    def _staying(self, best: Intervals, standard: Sequence[float]) -> Intervals | None:
        """Return today's intervals, on the list if there is one, or None if the limits or the list rule them out."""
        intervals = []
        for member, interval in zip(self.members, self._today(best), strict=True):
            if standard and math.isfinite(interval) and not member.job.is_kept:
                length = nearest(interval, standard)
                if ratio(length, interval) > ALREADY_STANDARD:
                    return None
                interval = length
            if not member.job.feasible.holds(interval):
                return None
            intervals.append(interval)
        return tuple(intervals)

    def _advised(self, standard: Sequence[float]) -> tuple[Intervals, Reason, Change]:
        """Return the intervals to advise, the reason, and the change that was weighed."""
        _, best = self.search.best(standard or None)
        change = self._change_to(best)
        staying = self._staying(best, standard)
        reason = reason_to_keep(change, has_doubtful_orders=False) if change.choice and staying else None
        if reason is None or staying is None:
            return best, Reason.BEST, change
        return staying, reason, change

    @cached_property
    def advised(self) -> tuple[Intervals, Reason, Change]:
        return self._advised(self.standard)

    def _advice_for(self, member: _Member, interval: float) -> Advice:
        intervals, reason, weighed = self.advised
        (today,), (own_best,) = member.solution.todays, member.solution.best
        if member.job.is_kept:
            return member.alone
        choice = {"interval": interval}
        if member.alone.reason is Reason.NO_BASELINE:
            reason = Reason.NO_BASELINE
        elif interval == today["interval"]:
            choice = today
        elif reason is not Reason.BEST:
            reason, weighed = Reason.ROUNDED, self._change_to(intervals)
        return Advice(choice, reason, replace(weighed, choice=choice, today=today), own_best)

    def _shares_of_stops(self) -> tuple[Array, Array]:
        """Return each member's part of the cost of the stops, today and under the advice."""
        new = np.array(self.advised[0])
        old = np.array(self._today(self.advised[0]))
        of_unchanged, of_today, of_new = self._costs_of_stops(self.advised[0])
        is_changed = new != old

        def shared(amount: float, intervals: Array, among: Array) -> Array:
            frequencies = among / intervals
            return amount * frequencies / frequencies.sum() if frequencies.any() else frequencies

        unchanged = shared(of_unchanged, old, ~is_changed)
        before = shared(of_today - of_unchanged, old, is_changed)
        after = shared(of_new - of_unchanged, new, is_changed)
        return unchanged + before, unchanged + after

    def _rounding_cost(self) -> float:
        """Return what the standard intervals add to the cost of the group."""
        free, _, _ = self._advised(())
        costs = []
        for intervals in (self.advised[0], free):
            of_jobs = sum(
                member.job.mean_cost(interval) for member, interval in zip(self.members, intervals, strict=True)
            )
            costs.append(of_jobs + self._costs_of_stops(intervals)[2])
        return max(costs[0] - costs[1], 0.0)

    def rows(self) -> list[PlannedPart]:
        """Return each member's row, with its share of the stops in its costs and its saving."""
        intervals, _, _ = self.advised
        rounding = {"rounding_cost": self._rounding_cost() / len(self.members)} if self.standard else {}
        planned = []
        for member, interval, before, after in zip(self.members, intervals, *self._shares_of_stops(), strict=True):
            advice = self._advice_for(member, interval)
            ((row, savings),) = planned_parts(member.solution, [advice])
            units = member.job.units
            row["baseline_cost_rate"] += float(before) / units
            row["expected_cost_rate"] += float(after) / units
            if advice.counts_a_saving:
                row["saving"] += float(before - after)
                row["saving_share"] = saving(row["expected_cost_rate"], row["baseline_cost_rate"])
                row["probability_improves"] = advice.best.probability_improves
                savings = SavingDraws(*(draws + before - after for draws in savings or SavingDraws.total([])))
            # Alone, a job would be best at another interval, so its own range would mislead.
            row["near_best_low"] = row["near_best_high"] = interval
            row |= {"stop_group": member.part.costs.stop_group, "setup_cost_rate": float(after), **rounding}
            planned.append(PlannedPart(row, savings))
        return planned


def _setup_cost(parts: Sequence[Part]) -> float:
    name = parts[0].costs.stop_group
    stated = sorted({part.costs.setup_cost for part in parts if part.costs.setup_cost is not None})
    if not stated:
        raise InputError(f"The stop_group {name!r:.60} has no setup_cost. Give the cost of a stop in one of its rows.")
    if len(stated) > 1:
        raise InputError(
            f"The stop_group {name!r:.60} has a setup_cost of both {stated[0]:g} and {stated[1]:g}. Give one cost for "
            "the stop, and put what each job adds into its preventive_cost."
        )
    return stated[0]


@ignore_float_errors
def plan_stop_group(parts: Sequence[Part]) -> list[PlannedPart | str]:
    """Return the row or the error of each part type. One that cannot be solved leaves the others in the group."""
    solved = [outcome_or_error(_Member, part) for part in parts]
    members = [member for member in solved if isinstance(member, _Member)]
    rows = outcome_or_error(lambda: _Group(members, _setup_cost(parts)).rows()) if members else []
    outcomes: Iterator[PlannedPart | str] = repeat(rows) if isinstance(rows, str) else iter(rows)
    return [member if isinstance(member, str) else next(outcomes) for member in solved]
