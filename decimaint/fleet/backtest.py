"""Plans on part of a plant's records, and scores the plan on the rest.

The held-out saving of a group of lives is its jackknife pseudo-value: with g groups, g times the saving under the
non-parametric estimate from all of them, less g − 1 times that without the group. A group alone is often too small for
an estimate of its own, and the jackknife also takes out the bias of a ratio from few failures.
"""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.words import percent
from decimaint.decisions.draws import Draws
from decimaint.decisions.problem import Choice
from decimaint.distributions import Distribution, Weibull
from decimaint.fleet.backtest_result import COLUMNS, FEWEST_LIVES, Backtest
from decimaint.fleet.costs import PartCosts, Policies, default_costs
from decimaint.fleet.holding_out import Lives, Split, hold_out
from decimaint.fleet.learning import learn_from, parts_to_plan
from decimaint.fleet.part import outcome_or_error
from decimaint.fleet.plant import Method, Plant, check_method, read_plant
from decimaint.fleet.together import plan_parts
from decimaint.fleet.workers import Pool, Workers, open_workers
from decimaint.inference.learning import grid_weights
from decimaint.inference.observed_life import TAIL_DRAWS, TAILS, at_midpoints, observed_life
from decimaint.policies.cycles import cost_rate
from decimaint.policies.evidence import WORTH_A_CHANGE
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.solvers.outcomes import Outcomes
from decimaint.records import Lifetimes, Reading, Source


class _Promise(NamedTuple):
    choice: Choice
    saving: float
    baseline: float


class _Trial(NamedTuple):
    """All that is needed to score one part type."""

    costs: PartCosts
    choices: list[Choice]
    samples: list[tuple[Lifetimes, Array]]
    """The lives to score on, and then those without each group, each with the plant's trend of the hazard."""


def _cost_rates(policy: IntervalPolicy, choices: list[Choice], records: Lifetimes, trend: Array) -> Array:
    """For each choice (row), under each of the tails."""
    costs = {
        name: float(each.expected_value()) if isinstance(each, Distribution) else each
        for name, each in policy.inputs().items()
    }
    draws = Draws((1, len(TAILS) * TAIL_DRAWS), costs, {"": observed_life(records, trend)}, None, None)
    loss = Outcomes(policy, draws).of(cost_rate)
    return np.array([loss(choice).reshape(-1, TAIL_DRAWS).mean(axis=1) for choice in choices])


def _score(trial: _Trial) -> Array | str:
    """Pseudo-values by group, then today's cost and the advice's, then tail."""

    @ignore_float_errors
    def score() -> Array:
        policy = trial.costs.policy
        today = policy.check_choice(trial.costs.current_interval)
        groups = len(trial.choices)
        whole = _cost_rates(policy, [today, *trial.choices], *trial.samples[0])
        values = [
            groups * whole[[0, group]] - (groups - 1) * _cost_rates(policy, [today, choice], *trial.samples[group])
            for group, choice in enumerate(trial.choices, 1)
        ]
        return np.array(values) * trial.costs.units_in_service

    return outcome_or_error(score)


def _trends(plant: Plant, lives: Lives, method: Method) -> dict[str, Array]:
    """How the hazard goes on with age, learned from these lives alone whatever the plan assumed."""
    exact = replace(plant, lives={name: at_midpoints(records) for name, records in lives.items()})
    whole, families = learn_from(exact, replace(method, family=Weibull, given={}, by_mode=False), Workers())
    weights = {family: grid_weights(learning) for family, learning in {"": whole, **families}.items()}
    return {name: weights[costs.family_of_parts] for name, costs in plant.costs.items()}


def _promises(plant: Plant, lives: Lives, method: Method, workers: Workers) -> dict[str, _Promise]:
    costs = {name: replace(each, stock=None) for name, each in plant.costs.items() if name in lives and _replaces(each)}
    parts = parts_to_plan(replace(plant, lives=lives, costs=costs), method, workers)[0]
    return {
        row["part"]: _Promise(
            {name: row[name] for name in costs[row["part"]].policy.ages_in_choice},
            row["saving_share"] * row["baseline_cost_rate"],
            row["baseline_cost_rate"],
        )
        for row in plan_parts(parts, workers, "Planning without the held-out lives")[0]
        if "error" not in row
    }


def _replaces(costs: PartCosts) -> bool:
    return not costs.only_stock and costs.policy.subject == IntervalPolicy.subject


def run_backtest(plant: Plant, method: Method, split: Split, workers: Workers) -> Backtest:
    plans = [_promises(plant, lives, method, workers) for lives in split.planning]
    plans *= len(split.without_group) // len(plans)
    samples = [(lives, _trends(plant, lives, method)) for lives in (split.scoring, *split.without_group)]
    untested = dict(plant.errors)
    trials = {}
    for name, costs in plant.costs.items():
        if not _replaces(costs):
            untested[name] = "Only policies for replacement can be scored on lives."
        elif not all(name in lives for lives, _ in samples) or split.scoring[name].units < FEWEST_LIVES:
            untested[name] = f"It has under {FEWEST_LIVES} held-out lives."
        elif not all(name in plan for plan in plans):
            untested[name] = "It could not be planned without the held-out lives."
        else:
            own = [(lives[name], trends[name]) for lives, trends in samples]
            trials[name] = _Trial(costs, [plan[name].choice for plan in plans], own)

    rows: list[Json] = []
    scores = []
    promised_cost = 0.0
    for name, score in zip(trials, workers.map(_score, list(trials.values()), "Scoring part types"), strict=True):
        promises = [(plan[name].saving, plan[name].baseline) for plan in plans]
        if isinstance(score, str) or not (np.isfinite(score).all() and np.isfinite(promises).all()):
            untested[name] = score if isinstance(score, str) else "Its costs have no finite long-run rate."
            continue
        saving, baseline = np.mean(promises, axis=0) * plant.costs[name].units_in_service
        today, advised = score[..., 0].mean(axis=0)
        records = split.scoring[name]
        figures = (name, float(saving), float(today - advised), float(today), records.units, records.failures)
        rows.append(dict(zip(COLUMNS, figures, strict=False)))
        scores.append(score)
        promised_cost += baseline
    if not promised_cost:
        raise InputError(
            f"No part type has {FEWEST_LIVES} held-out lives and a plan from the others, so none can be tested. "
            + (
                "Give another cut, or test by folds."
                if split.cut
                else "Gather more records, or leave the backtest out."
            )
        )
    promised = float(sum(row["promised_saving"] for row in rows) / promised_cost)
    realised, low, high = _realised(np.array(scores))
    rows.sort(key=lambda row: -row["promised_saving"])
    return Backtest(
        promised=promised,
        realised=realised,
        interval=(low, high),
        tested=len(rows),
        untested=len(untested),
        cut=split.cut,
        folds=None if split.cut else len(plans),
        warnings=[*(each for source in plant.sources for each in source.warnings), *_verdict(promised, high)],
        rows=[*rows, *({"part": name, "untested": why} for name, why in sorted(untested.items()))],
    )


def _realised(scores: Array) -> tuple[float, float, float]:
    """The saving where the hazard follows its trend, and a 90% interval that spans all the tails."""
    groups = scores.shape[1]
    today = scores[:, :, 0]
    savings = today - scores[:, :, 1]
    total = np.maximum(today.sum(axis=0).mean(axis=0), 1e-300)
    share = savings.sum(axis=0).mean(axis=0) / total
    residuals = (savings - share * today) / total
    by_part = residuals.var(axis=1, ddof=1) / groups
    # The totals of the groups also show the error that the part types share, through what was learned.
    variance = np.maximum(by_part.sum(axis=0), residuals.sum(axis=0).var(axis=0, ddof=1) / groups)
    # Satterthwaite's degrees of freedom: a few part types may carry most of the money.
    freedom = (groups - 1) * np.maximum(by_part.sum(axis=0) ** 2 / np.maximum((by_part**2).sum(axis=0), 1e-300), 1)
    margin = special.stdtrit(freedom, 0.95) * np.sqrt(variance)
    return min(float(share[0]), 1.0), min(float(np.min(share - margin)), 1.0), min(float(np.max(share + margin)), 1.0)


def _verdict(promised: float, high: float) -> list[str]:
    if promised <= high + WORTH_A_CHANGE:
        return []
    outcome = f"saved at most {percent(high)}" if high > 0 else "saved nothing or cost more"
    return [
        f"The backtest does not bear the plan out: it promised {percent(promised)}, but on held-out lives it "
        f"{outcome}. Check the priors and the family before you act on it."
    ]


def backtest(
    records: Source,
    *,
    by: str = "part",
    costs: Source | Policies | None = None,
    preventive_cost: float | None = None,
    failure_cost: float | None = None,
    cut: str | datetime.date | None = None,
    folds: int | None = None,
    family: str = "weibull",
    priors: Mapping[str, Any] | None = None,
    learn: bool = True,
    by_mode: bool = False,
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    executor: Pool = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cost_reading: Reading | None = None,
    **reading: Unpack[Reading],
) -> Backtest:
    """Plan on part of a plant's records, and score the plan on the rest.

    The score uses the Kaplan–Meier or Turnbull estimate of the held-out lives, not the plan's family or priors.

    Parameters
    ----------
    records, by, costs, preventive_cost, failure_cost
        As in ``plan_fleet``.
    cut : str or date, optional
        Plan on what was known on this date, and score on what followed. Dated records are by default cut where two
        thirds of their failures had happened.
    folds : int, optional
        Deal the lives into this many folds, and score each under a plan from the others. Records without dates get 5.
    family, priors, learn, by_mode, draws, seed, time_unit, executor, workers, scheduler, cost_reading, **reading
        As in ``plan_fleet``.

    Returns
    -------
    Backtest
        With the ``promised`` and the ``realised`` saving, and an ``interval`` for the latter.

    Examples
    --------
    >>> records = {"part": ["fan"] * 8, "time": [80, 88, 93, 97, 101, 106, 112, 120], "event": [1] * 8}
    >>> costs = {"part": ["fan"], "preventive_cost": [1], "failure_cost": [10]}
    >>> backtest(records, by="part", costs=costs).realised > 0.5
    True
    """
    method = check_method(family, priors, learn, draws, seed, time_unit, by_mode)
    costs_for_all = default_costs(preventive_cost, failure_cost)
    plant = read_plant(records, by, costs, costs_for_all, time_unit, cost_reading or {}, reading)
    method = method.in_unit(plant.time_unit)
    split = hold_out(plant, cut, folds, method.sampling.seed)
    with open_workers(executor, workers, scheduler, len(plant.costs) * len(split.planning), len(plant.costs)) as pool:
        return run_backtest(plant, method, split, pool)
