"""Plans on part of a plant's records, scores the plan on the rest, and says whether it kept its promise."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.words import percent
from decimaint.fleet.backtest.holding_out import Split, hold_out
from decimaint.fleet.backtest.promises import Promise, promises_by_group
from decimaint.fleet.backtest.result import FEWEST_LIVES, Backtest
from decimaint.fleet.backtest.scoring import Realised, Trial, pseudo_values
from decimaint.fleet.execution.workers import Pool, Workers, open_workers
from decimaint.fleet.figures.part import effort, outcome_or_error
from decimaint.fleet.inputs.costs import Policies
from decimaint.fleet.inputs.matching import read_plant
from decimaint.fleet.inputs.plant import Plant, check_method
from decimaint.inference.models.observed_life import TAILS, learn_trends
from decimaint.records import Reading, Source
from decimaint.renewal.evidence.rules import WORTH_A_CHANGE

_TREND, _ONSET = TAILS.index("trend"), TAILS.index("onset")
"""Two of the tails past the oldest age: the one of the headline saving, and the one where wear-out sets in there."""
_MOST_TRENDS = 600
"""More part types hardly move what is learned about the late trend of the hazard."""
_WIDEST = 2.0
"""An interval for the share saved that is wider than this says nothing."""


class TooFewLivesError(InputError):
    """The held-out lives cannot test the plan."""


def backtest(
    records: Source,
    *,
    by: str | Sequence[str] = "part",
    costs: Source | Policies | None = None,
    preventive_cost: float | None = None,
    failure_cost: float | None = None,
    cut: str | datetime.date | None = None,
    folds: int | None = None,
    family: str | None = None,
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

    The score uses the Kaplan–Meier or Turnbull estimate of the held-out lives, not the plan's family or priors, and is
    against today's practice. The held-out lives are dealt into g groups, and the cost of a choice on group i is its
    jackknife pseudo-value (Miller 1974; Andersen and Pohar Perme 2010):

        g · C(all held-out lives) − (g − 1) · C(all but group i)

    where C is the long-run cost rate under that estimate. The spread of these values gives the interval, which is
    widened to span three assumptions about the hazard past the oldest age.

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

    References
    ----------
    Andersen, P. K. and Pohar Perme, M. (2010). Pseudo-observations in survival analysis. Statistical Methods in
    Medical Research 19(1), 71-99.

    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations. Journal of the American
    Statistical Association 53(282), 457-481.

    Miller, R. G. (1974). The jackknife - a review. Biometrika 61(1), 1-15.

    Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored and truncated data.
    Journal of the Royal Statistical Society, Series B 38(3), 290-295.

    Examples
    --------
    >>> records = {"part": ["fan"] * 8, "time": [80, 88, 93, 97, 101, 106, 112, 120], "event": [1] * 8}
    >>> costs = {"part": ["fan"], "preventive_cost": [1], "failure_cost": [10]}
    >>> backtest(records, by="part", costs=costs).realised > 0.5
    True
    """
    method = check_method(family, priors, learn, draws, seed, time_unit, by_mode)
    plant = read_plant(method, records, by, costs, preventive_cost, failure_cost, cost_reading, reading)
    split = hold_out(plant, cut, folds)
    plans = len(split.planning)
    with open_workers(executor, workers, scheduler, len(plant.costs) * plans, effort(plant) * plans) as pool:
        return run_backtest(plant, split, pool)


def run_backtest(plant: Plant, split: Split, workers: Workers) -> Backtest:
    """Return the backtest of a plant whose lives are already split, or raise ``TooFewLivesError``."""
    untested = plant.errors | _unfit_to_score(plant, split)
    names = [name for name in plant.costs if name not in untested]
    promises = promises_by_group(split, names, workers)
    untested |= {name: "It could not be planned without the held-out lives." for name in names if name not in promises}
    stride = len(split.scoring) // _MOST_TRENDS + 1
    trend = learn_trends(list(split.scoring.values())[::stride])
    trials = [_trial(name, plant, split, promises[name], trend) for name in promises]
    outcomes = workers.map(partial(outcome_or_error, pseudo_values), trials, "Scoring part types")

    rows: list[Json] = []
    scores = []
    promised_baseline = 0.0
    for name, trial, score in zip(promises, trials, outcomes, strict=True):
        saving = sum(promise.saving for promise in promises[name]) / split.groups * trial.units
        baseline = sum(promise.baseline for promise in promises[name]) / split.groups * trial.units
        if isinstance(score, str):
            untested[name] = score
        elif not np.isfinite(score.sum() + saving + baseline):
            untested[name] = "Its costs have no finite long-run rate."
        else:
            rows.append(_row(name, saving, trial, score))
            scores.append(score)
            promised_baseline += baseline

    remedy = "Give another cut, or test by folds." if split.cut else "Gather more records, or leave the backtest out."
    if not promised_baseline:
        raise TooFewLivesError(
            f"No part type has {FEWEST_LIVES} held-out lives and a plan from the others, so there are too few lives to "
            f"test. {remedy}"
        )
    realised = Realised.of(np.array(scores))
    share, width = realised.share[_TREND], realised.high[_TREND] - realised.low[_TREND]
    if not width < _WIDEST * max(1.0, -share):  # a loss of several times today's cost shows even in a wide interval
        raise TooFewLivesError(f"There are too few lives to test: those held out allow almost any saving. {remedy}")
    promised = float(sum(row["promised_saving"] for row in rows) / promised_baseline)
    rows.sort(key=lambda row: -row["promised_saving"])
    return Backtest(
        promised=promised,
        realised=float(share),
        interval=(float(realised.low.min()), float(realised.high.max())),
        tested=len(rows),
        untested=len(untested),
        cut=split.cut,
        folds=None if split.cut else split.groups,
        warnings=plant.reading_warnings + _broken_promise_warnings(promised, realised),
        rows=rows + [{"part": name, "untested": why} for name, why in sorted(untested.items())],
    )


def _unfit_to_score(plant: Plant, split: Split) -> dict[str, str]:
    """Return the part types that cannot be scored, each with the reason."""
    reasons = {}
    for name, costs in plant.costs.items():
        if not costs.replaces:
            reasons[name] = "Only policies for replacement can be scored on lives."
        elif costs.stop_group:
            reasons[name] = "It shares its stops with other part types, so it cannot be scored by itself."
        elif name not in split.scoring or split.scoring[name].units < FEWEST_LIVES:
            reasons[name] = f"It has under {FEWEST_LIVES} held-out lives."
    return reasons


def _trial(name: str, plant: Plant, split: Split, promises: Sequence[Promise], trend: Array) -> Trial:
    costs, circumstances = plant.costs[name], plant.circumstances[name]
    policy = circumstances.priced(costs.policy)
    today = circumstances.today.choice(policy)
    choices = [promise.choice or today for promise in promises]
    return Trial(policy, costs.units_in_service, today, choices, split.scoring[name], split.without_group[name], trend)


def _row(name: str, promised_saving: float, trial: Trial, score: Array) -> Json:
    todays_cost, advised_cost = score[..., _TREND].mean(axis=0).tolist()
    return {
        "part": name,
        "promised_saving": promised_saving,
        "realised_saving": todays_cost - advised_cost,
        "baseline_cost_rate": todays_cost,
        "lives": trial.lives.units,
        "failures": trial.lives.failures,
    }


def _broken_promise_warnings(promised: float, realised: Realised) -> list[str]:
    """Return a warning if nothing that was observed supports the promise."""
    high = float(np.delete(realised.high, _ONSET).max())
    if promised <= high + WORTH_A_CHANGE:
        return []
    outcome = f"saved at most {percent(high)}" if high > 0 else "saved nothing or cost more"
    unless = ", unless wear-out sets in just past the records" if promised <= realised.high[_ONSET] else ""
    return [
        f"The backtest does not bear the plan out: it promised {percent(promised)}, but on held-out lives it "
        f"{outcome}{unless}. Check the priors and the family before you act on it."
    ]
