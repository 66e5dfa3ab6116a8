"""Makes a schedule: finds the advice and the parts in service, prices their options, assigns them, and forecasts."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from decimaint.analyses.forecast import predictive_figures
from decimaint.core.errors import InputError, check_count, error_context
from decimaint.core.money import Money
from decimaint.core.progress import progress
from decimaint.core.units import same_unit
from decimaint.decisions.decision import Decision
from decimaint.fleet.plan import plan_fleet
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.schedule import doubts, figures
from decimaint.fleet.schedule.assignment import assign
from decimaint.fleet.schedule.futures import simulate, usual_futures
from decimaint.fleet.schedule.limits import Limit, Limits, read_limits
from decimaint.fleet.schedule.options import options_of
from decimaint.fleet.schedule.part_types import Advised, from_decisions, from_plan
from decimaint.fleet.schedule.result import Schedule
from decimaint.fleet.schedule.stops import Stop, Stops, read_stops
from decimaint.fleet.schedule.units import units_to_schedule, warnings_about_those_missing
from decimaint.records import Reading, Source, read_table
from decimaint.records.orders.result import ONE_PART
from decimaint.records.parsing.currencies import is_same_currency
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.parsing.names import SEPARATOR
from decimaint.records.readers.register import InService, read_register
from decimaint.records.table.dates import hours_of_date

_MOST_SIMULATIONS = 200_000
_MONEY_OPTIONS = ("time_unit", "currency", "usage_per_year")


def schedule(
    plan: FleetPlan | Decision | Mapping[str, Decision] | Source,
    *,
    stops: Sequence[Stop] | str,
    budget: Limit = None,
    crew_hours: Limit = None,
    units: Source | None = None,
    unit_reading: Reading | None = None,
    as_of: str | datetime.date | None = None,
    simulations: int | None = None,
    seed: int = 0,
    **planning: Any,
) -> Schedule:
    """Choose the stop at which to replace each part in service, within a budget and the crew's hours.

    A part of age a survives a further u with the probability s(u) = S(a + u)/S(a). Keeping it that long has the
    relative cost

        J(u) = preventive_cost·s(u) + failure_cost·(1 − s(u)) − g·∫₀ᵘ s

    where g is the long-run cost rate of its successors. Its rise is the penalty for deferring the job
    (Dekker 1993). Each part takes one stop, or waits until after the last, so that the sum of the posterior means of J
    is least within the limits. That is a generalised assignment problem, which HiGHS solves. Failures and spend are
    forecast by simulation, with failures replaced at once and outside the budget.

    A limit on a part's age or on its risk forces it in, even past the budget. A part type that is to run to failure is
    never listed, and one with no failures on record keeps today's practice.

    Parameters
    ----------
    plan : FleetPlan, Decision, mapping, path or table
        The result of ``plan_fleet``; or the decision of an ``AgeReplacement``, or a mapping from each part type to one;
        or work orders or lives, from which a plan is made first.
    stops : list of dates or of float
        The dates of the stops, or how far ahead each is in the unit of the ages. The last only ends the schedule.
    budget : float, str or list, optional
        What planned replacements may cost at each stop, or a list with one amount for each stop but the last. Text may
        name the currency, as in "50000 EUR".
    crew_hours : float or list, optional
        The same for hours. Each job's are in a column ``preventive_hours`` of the costs or of the units.
    units : path or table, optional
        The parts in service, with the columns ``part`` and ``age`` or ``installed_at``, and any of ``unit``,
        ``position``, ``count``, ``preventive_hours`` and ``usage_per_year``. By default they are the plan's.
    unit_reading : mapping, optional
        Reading options for the units, such as their ``columns``, ``sheet`` and ``as_of``.
    as_of : str or date, optional
        The date of the ages. By default it is where the plan's records end, or else the first stop.
    simulations : int, optional
        How many futures to simulate. By default there are from 200 for a large plant to 50,000 for a few parts.
    seed : int
        The same seed gives the same forecast.
    **planning
        With records, the arguments of ``plan_fleet``, such as ``costs`` and ``failed``. Otherwise only ``time_unit``,
        ``currency`` and ``usage_per_year``.

    Returns
    -------
    Schedule
        With the stop of each of its ``units``, and the forecast for its ``periods``.

    References
    ----------
    Dekker, R. (1993). A unifying approach to prioritisation and optimisation of maintenance. Operations Research
    Proceedings 1992, 131. Springer.

    Examples
    --------
    >>> import decimaint as dm
    >>> decisions = {"seal": dm.decide(dm.AgeReplacement(300, 1500), dm.Weibull(2, 20))}
    >>> result = dm.schedule(decisions, units={"age": [2, 14, 25]}, stops=[0, 6, 12], budget=300)
    >>> result.units["stop"].tolist()
    [<NA>, 1, 0]
    """
    checked_stops = read_stops(stops)
    read_limits(budget, crew_hours, checked_stops.count, None)  # a slip is reported before the long work
    seed = check_count(seed, "seed")
    if simulations is not None:
        simulations = check_count(simulations, "simulations", at_least=20, at_most=_MOST_SIMULATIONS)
    if isinstance(plan, Decision):
        plan = {ONE_PART: plan}
    source: FleetPlan | None = None
    if isinstance(plan, Mapping) and any(isinstance(entry, Decision) for entry in plan.values()):
        advised = _with_money(from_decisions(plan), planning)
    elif isinstance(plan, FleetPlan):
        source, advised = plan, _with_money(from_plan(plan), planning)
    else:
        source = _plan_from(plan, seed, planning | ({} if as_of is None else {"as_of": as_of}))
        advised, as_of = from_plan(source), None
    limits, currency = read_limits(budget, crew_hours, checked_stops.count, advised.money.currency)
    advised = advised._replace(money=replace(advised.money, currency=currency))
    in_service = _in_service(source, advised, checked_stops, units, dict(unit_reading or {}), as_of)
    with progress("Scheduling"):
        return _scheduled(source, advised, in_service, checked_stops, limits, simulations, seed)


def _plan_from(records: Source, seed: int, planning: dict[str, Any]) -> FleetPlan:
    try:
        return plan_fleet(records, seed=seed, **planning)
    except InputError:
        if not _is_a_saved_plan(records):
            raise
    raise InputError(
        "That is a saved plan, which holds the intervals but not the lives behind them. Give the records and the costs "
        "that it was made from."
    )


def _is_a_saved_plan(records: Source) -> bool:
    if isinstance(records, str | os.PathLike):
        with suppress(InputError):
            return bool(read_table(records, text=["advice", "evidence"], keep_bad_rows=True))
    return False


def _with_money(advised: Advised, given: Mapping[str, Any]) -> Advised:
    """Return the advice with any unit, currency and usage that it did not state itself."""
    if others := [name for name in given if name not in _MONEY_OPTIONS]:
        raise InputError(f"The advice is already made, so {', '.join(others)} cannot apply. Leave that out.")
    money = advised.money
    time_unit, currency, usage = map(given.get, _MONEY_OPTIONS)
    Money(time_unit, currency)  # refuses what is no name
    if time_unit and money.time_unit and not same_unit(time_unit, money.time_unit):
        raise InputError(f"time_unit is {time_unit!r}, but the advice is in {money.time_unit}. Leave it out.")
    if currency and money.currency and not is_same_currency(currency, money.currency):
        raise InputError(f"currency is {currency!r}, but the costs are in {money.currency}. Nothing is converted.")
    usage = money.usage_per_year if usage is None else usage
    time_unit, currency = money.time_unit or time_unit, money.currency or currency
    return advised._replace(money=Money(time_unit, currency, usage, money.by_meter))


def _in_service(
    plan: FleetPlan | None,
    advised: Advised,
    stops: Stops,
    units: Source | None,
    reading: dict[str, Any],
    as_of: str | datetime.date | None,
) -> InService:
    """Return the parts in service, and the date of their ages."""
    as_of = reading.pop("as_of", as_of)
    date = None if as_of is None else hours_of_date(as_of, "as_of")
    running = plan.in_service if plan else None
    of_plan = running.as_of if running else None
    if units is None:
        if running is None:
            raise InputError("Decisions do not say which parts are in service. Give units, with each part and its age.")
        if reading:
            raise InputError("unit_reading applies only to a table of units. Give one, or leave it out.")
        if None not in (date, of_plan) and date != of_plan:
            raise InputError(f"as_of is {as_of}, but the plan's ages are those of another date. Leave it out.")
        in_service = running._replace(as_of=of_plan if date is None else date)
    else:
        first_stop = float(stops.moments[0]) if stops.are_dates else None
        known_on = next((moment for moment in (date, of_plan, first_stop) if moment is not None), None)
        names = [*advised.part_types, *advised.left_out]
        by = plan.by.split(SEPARATOR) if plan else []
        with error_context("In the units"):
            in_service = read_register(units, names, by, advised.money, known_on, reading)
        if not stops.are_dates and in_service.units["usage_per_year"].notna().any():
            raise InputError("The units give usage_per_year, which needs stops that are dates. Give dates, or drop it.")
    return in_service


def _assumptions(in_service: InService, stops: Stops, money: Money) -> list[str]:
    """Return sentences on the date of the ages, and on how the time until each stop is turned into age."""
    if not stops.are_dates:
        return [] if in_service.as_of is None else [f"The stops count from {date_text(in_service.as_of)}."]
    date = date_text(stops.moments[0] if in_service.as_of is None else in_service.as_of)
    lines = [f"The ages are taken to be those of {date}."]
    has_own_usage = in_service.units["usage_per_year"].notna()
    if has_own_usage.any():
        lines.append("Each unit ages by its own usage a year, where that is known.")
    return lines if has_own_usage.all() else [*lines, *money.assumption()]


def _scheduled(
    plan: FleetPlan | None,
    advised: Advised,
    in_service: InService,
    stops: Stops,
    limits: Limits,
    simulations: int | None,
    seed: int,
) -> Schedule:
    money = advised.money
    times = stops.times(in_service.as_of)
    needs_hours = bool(np.isfinite(limits.crew_hours).any())
    units = units_to_schedule(in_service.units, advised, stops, needs_hours)
    options = options_of(advised.part_types, units, times, limits)
    listed, gap = assign(options.costs, options.uses, np.array(limits), options.sizes)
    simulations = simulations or usual_futures(len(units), stops.count)
    futures = simulate(units, options, listed, times, limits, simulations, seed)
    periods = figures.periods_table(options, listed, stops, limits, futures)
    worth = figures.worth_of(options, listed)

    is_from_the_plan = plan is not None and in_service.source is None
    in_costs = {row["part"]: row["units_in_service"] for row in plan.planned} if plan and is_from_the_plan else {}
    warnings = [
        *doubts.overruns(options, listed, limits, stops, money),
        *doubts.overruns_by_successors(periods, futures, stops, money),
        *doubts.stops_too_far_apart(units, options.keepings, times, money),
        *in_service.warnings,
        *doubts.odd_ages(units, options.keepings, money.time_unit),
        *doubts.stale_ages(futures, stops, money.time_unit),
        *warnings_about_those_missing(in_service.units, advised, in_costs),
        *doubts.of_part_types(units, advised, options.uses[0] * (listed < stops.count)),
        *advised.warnings,
    ]
    return Schedule(
        units=figures.units_table(units, options, listed, stops, float(times[0])),
        periods=periods,
        total=predictive_figures(futures.outcomes, slice(None)),
        backlog=figures.backlog_of(options, listed),
        _find_next_tenth=partial(figures.next_tenth_of, options._replace(keepings={}), listed, limits),
        worth=worth,
        cost_of_limits=max(figures.worth_of(options, options.costs.argmin(axis=1)) - worth, 0.0),
        gap=gap,
        left_out=advised.left_out,
        plan=plan,
        simulations=simulations,
        seed=seed,
        sources=(*(plan.sources if plan else ()), *filter(None, [in_service.source])),
        warnings=list(dict.fromkeys(warnings)),
        money=money,
        stops=stops,
        assumptions=_assumptions(in_service, stops, money),
    )
