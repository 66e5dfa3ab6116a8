"""Plans a plant: reads it, learns a prior from it, decides for each part type, and sums up."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from decimaint.core.errors import InputError
from decimaint.core.money import LONGEST_CURRENCY, Money
from decimaint.core.words import counted
from decimaint.fleet.backtest.holding_out import hold_out
from decimaint.fleet.backtest.running import TooFewLivesError, run_backtest
from decimaint.fleet.due import add_what_is_due
from decimaint.fleet.execution.workers import Pool, open_workers
from decimaint.fleet.figures.part import effort
from decimaint.fleet.figures.planning import plan_parts
from decimaint.fleet.inputs.costs import Policies
from decimaint.fleet.inputs.matching import read_plant
from decimaint.fleet.inputs.plant import Plant, check_method
from decimaint.fleet.inputs.standard_intervals import read_standard_intervals
from decimaint.fleet.learning import learn_from, parts_to_plan
from decimaint.fleet.result import FleetPlan
from decimaint.inference.priors.defaults import prior_warnings
from decimaint.inference.priors.learned_prior import LearnedPrior
from decimaint.records import Reading, Source
from decimaint.records.orders.result import repair_log_of, warnings_for_a_plan
from decimaint.records.parsing.currencies import parse_currency
from decimaint.records.parsing.names import SEPARATOR, headers_in


def plan_fleet(
    records: Source,
    *,
    by: str | Sequence[str] = "part",
    costs: Source | Policies | None = None,
    preventive_cost: float | None = None,
    failure_cost: float | None = None,
    family: str | None = None,
    priors: Mapping[str, Any] | None = None,
    learn: bool = True,
    by_mode: bool = False,
    intervals: str | Sequence[str | float] | None = None,
    backtest: bool = False,
    cut: str | datetime.date | None = None,
    folds: int | None = None,
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    currency: str | None = None,
    usage_per_year: float | None = None,
    executor: Pool = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cost_reading: Reading | None = None,
    **reading: Unpack[Reading],
) -> FleetPlan:
    """Decide for each part type of a plant, and rank them by saving.

    Each life is averaged over a library of curves, whose prior weights are learned from the whole plant by empirical
    Bayes (Robbins 1964; Efron 2016). The usual policy is age replacement (Barlow and Hunter 1960), whose best age T
    minimises the posterior mean of the long-run cost rate:

        (preventive_cost · S(T) + failure_cost · (1 − S(T))) / ∫₀ᵀ S(t) dt

    where S is the survival function.

    Savings are against today's practice, as the costs state it or the planned orders show it. The plan keeps that
    practice where it is within 1% of the best, moves planned work only if that pays with a probability of 0.9, and
    never advises a new or shorter interval for a part type with no failures. One that cannot be planned gets an error
    in its row.

    Parameters
    ----------
    records : path or table
        Lives or work orders, with a column that names the part type unless there is only one.
    by : str or list of str
        The header of that column, in the records and the costs. With several, such as a component and a site, each
        combination is a part type, and a row of costs that leaves the later ones out serves them all.
    costs : path, table or mapping
        A table with ``preventive_cost`` and ``failure_cost`` for each part type, or a mapping to policies or other
        problems. Each of those may be paired with today's choice, as in ``(policy, 9000)``.
    preventive_cost, failure_cost : float, optional
        For the part types that ``costs`` leaves out.
    family : str, optional
        The lifetime family. By default it is "flexible", or "weibull" if you give ``by_mode`` or priors of your own.
    priors : mapping, optional
        Priors for every part type, as in ``fit_lifetimes``. One on the shape is used in place of a learned one.
    learn : bool
        Whether to learn how the part types wear from them all. If not, each is fitted alone.
    by_mode : bool
        Whether to fit each failure mode in the records' ``mode`` column, and let them compete.
    intervals : str or list, optional
        Standard intervals to round the advice to, such as "1m,3m,6m,1y,2y". Bare numbers are in the unit of the ages.
    backtest : bool
        Whether to add a ``backtest`` of the plan.
    cut, folds : optional
        How the backtest holds records back, as in ``backtest``.
    draws : int
        The number of posterior draws for ``decision`` and for a small plant. In a large one, most rows use fewer.
    seed : int
        The same seed gives the same plan.
    time_unit : str, optional
        The unit of the ages, such as "hours".
    currency : str, optional
        Shown with each amount of money, such as "EUR" or "$". By default it is that in the costs' own column.
    usage_per_year : float, optional
        How much one unit ages in a year, such as its km or running hours, so that money is shown a year. Calendar time
        needs none.
    executor : concurrent.futures.Executor or Dask client, optional
        Where to do the work. It is left open.
    workers : int, optional
        Or the number of local processes; by default up to one for each core.
    scheduler : str, optional
        Or the address of a Dask scheduler.
    cost_reading : mapping, optional
        Reading options for the costs, such as their ``columns`` and ``sheet``.
    **reading
        Reading options for the records. ``decimaint.records.Reading`` describes each of them.

        - The layout of a file: ``columns``, ``sheet``, ``encoding``, ``delimiter``, ``decimal``, ``date_order``.
        - What the events mean: ``failed``, ``preventive``, ``on_condition``, ``ignore``, ``dead_on_arrival``.
        - Which records count: ``where``, ``exclude``, ``modes``.
        - The period observed: ``observed_from``, ``as_of``.
        - The units observed: ``fleet_size``, ``assets``, ``asset_reading``.
        - Several files of work orders: ``file_reading``, ``uneven_logs``.
        - Flaws in work orders: ``merge_within``, ``relabelled``, ``silent_units``.

    Returns
    -------
    FleetPlan
        ``summary()`` has a row for each part type, and ``save`` writes it.

    References
    ----------
    Barlow, R. E. and Hunter, L. C. (1960). Optimum preventive maintenance policies. Operations Research 8(1), 90-100.

    Efron, B. (2016). Empirical Bayes deconvolution estimates. Biometrika 103(1), 1-20.

    Robbins, H. (1964). The empirical Bayes approach to statistical decision problems. The Annals of Mathematical
    Statistics 35(1), 1-20.

    Examples
    --------
    >>> records = {"part": list("aaab"), "time": [31, 42, 55, -1], "event": [1, 1, 0, 1]}
    >>> costs = {"part": ["a", "b"], "preventive_cost": [1, 1], "failure_cost": [10, 10]}
    >>> list(plan_fleet(records, by="part", costs=costs).errors)
    ['b']
    """
    if not backtest and (cut is not None or folds is not None):
        raise InputError("cut and folds say how to backtest. Ask for a backtest too, or leave them out.")
    method = check_method(family, priors, learn, draws, seed, time_unit, by_mode)
    plant = read_plant(method, records, by, costs, preventive_cost, failure_cost, cost_reading, reading)
    method = plant.method  # now in the records' unit of time
    by_meter = plant.orders is not None and plant.orders.by_meter
    money = Money(method.time_unit, _currency(currency, plant.currency), usage_per_year, by_meter)
    standard = read_standard_intervals(intervals, money)
    if standard:
        with_list = {name: replace(costs, standard_intervals=standard) for name, costs in plant.costs.items()}
        plant = replace(plant, costs=with_list)
    split = hold_out(plant, cut, folds) if backtest else None  # before the long work, since it may refuse the cut
    warnings = _warnings(plant)
    tested = None
    with open_workers(executor, workers, scheduler, len(plant.costs), effort(plant)) as pool:
        lessons = learn_from(plant, pool)
        parts = parts_to_plan(plant, lessons)
        rows, savings = plan_parts(parts, pool)
        if split:
            try:
                tested = run_backtest(plant, split, pool)
                warnings += tested.warnings
            except TooFewLivesError as error:  # the plan stands without it
                warnings.append(f"The plan was not backtested. {error}")
    due = add_what_is_due(rows, plant)
    rows += [{"part": name, "error": error} for name, error in plant.errors.items()]
    return FleetPlan(
        by=SEPARATOR.join(headers_in(by)),
        family=method.family.family,
        time_unit=method.time_unit,
        money=money,
        inputs={part.name: part for part in parts},
        draws=method.sampling.draws,
        seed=method.sampling.seed,
        priors={name: repr(prior) for name, prior in method.given.items()},
        learned_prior=lessons.as_one_prior() if lessons else None,
        saving_range=savings.span(),
        backtest=tested,
        due=due,
        in_service=plant.in_service,
        amounts_in=plant.currency or plant.amounts_in,
        intervals=tuple(interval.length for interval in standard),
        sources=plant.sources,
        account=plant.orders.account if plant.orders else [],
        warnings=list(dict.fromkeys(warnings)),
        rows=rows,
        _repair_log=repair_log_of(plant.orders) if plant.orders else None,
    )


def _currency(given: str | None, of_costs: str | None) -> str | None:
    """Return the currency to show. Nothing is converted, so one that the costs contradict is refused."""
    if given is None:
        return of_costs if len(of_costs or "") <= LONGEST_CURRENCY else None
    if isinstance(given, str) and of_costs is not None:
        shown, stated = parse_currency(given), parse_currency(of_costs)
        if shown and stated and (shown.codes.isdisjoint(stated.codes) or shown.multiple != stated.multiple):
            raise InputError(f"currency is {given!r}, but the costs are in {of_costs}. Convert them, or leave it out.")
    return given


def _warnings(plant: Plant) -> list[str]:
    """Return the warnings about the plan's inputs as a whole."""
    method = plant.method
    warnings = list(warnings_for_a_plan(plant.orders)) if plant.orders else []
    warnings += plant.reading_warnings
    warnings += prior_warnings(method.given)

    unstated = sum(costs.replaces and costs.current_interval is None for costs in plant.costs.values())
    if unstated and not plant.orders:
        warnings.append(
            "A table of lives cannot show today's practice, and the costs give no current_interval for "
            f"{counted(unstated, 'part type')}. Those are measured against running to failure, which overstates the "
            "saving if they are already replaced on age. Give current_interval (inf if there is none), or plan from "
            "work orders."
        )
    todays = {name: plant.circumstances[name].today for name in plant.costs}
    contradicted = [name for name, today in todays.items() if today.source == "costs" and today.doubt]
    if contradicted:
        warnings.append(
            f"The orders disagree with the current_interval of {counted(len(contradicted), 'part type')}. For "
            f"{contradicted[0]!r:.60}: {todays[contradicted[0]].doubt}"
        )

    families = {costs.family_of_parts for costs in plant.costs.values()} - {""}
    has_saved_families = any(
        isinstance(prior, LearnedPrior) and prior.families_of_parts for prior in method.given.values()
    )
    if families and not (method.learns or has_saved_families):
        warnings.append("family_of_parts changes nothing here, since no prior is learned from the plant.")
    elif len(set(map(str.casefold, families))) < len(families):
        warnings.append("Some values of family_of_parts differ only in letter case, and count as separate families.")
    return warnings
