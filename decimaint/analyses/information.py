"""Says what more information would be worth, for any decision.

EVPI is the expected value of perfect information on everything, EVPPI that of perfect information on one input, and
EVSI that of the sample information from a study.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decimaint.analyses.gains import averaged_over_unobserved, gained_by_knowing, gained_by_study, gains_of
from decimaint.analyses.studies import StudyDesign, observed_names, simulate
from decimaint.analyses.table import TableResult
from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_count, check_number
from decimaint.core.progress import progress
from decimaint.core.result import Json
from decimaint.core.units import HOURS_A_YEAR, hours_in
from decimaint.core.words import number, percent
from decimaint.decisions.criteria import ANNUAL_COST, COST_RATE, TOTAL_COST
from decimaint.decisions.decision import Decision, check_decision
from decimaint.distributions.numerics.sampling import monte_carlo_error

_MOST_DRAWS = 8000
"""EVSI uses no more, since its work grows with their square."""
_MOST_SIZES = 1000
_LARGEST_STUDY = 10**9
_FEWEST_EFFECTIVE_DRAWS = 10
_ONLY_THE_TARGET = "No figure can be put on more data here: its worth lies in meeting the target."


@dataclass(frozen=True, eq=False, repr=False)
class ParameterValues(TableResult):
    """The EVPPI of each uncertain input, the largest first, in the units of the decision's score.

    Attributes
    ----------
    rows : list of dict
        For each ``input``: its ``evppi``, ``share_of_evpi`` and ``monte_carlo_error``.
    decision : Decision
        The decision that was analysed.
    warnings : list of str
        Reasons to doubt the result.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, dm.Uniform(10000, 50000)), dm.Weibull(2, 30))
    >>> list(dm.evppi(decision).summary())
    ['evppi', 'share_of_evpi', 'monte_carlo_error']
    """

    kind = "evppi"

    def sentences(self) -> list[str]:
        first = self.rows[0]
        if not first["evppi"] and self.decision.is_set_by_a_target:
            return [_ONLY_THE_TARGET]
        if not first["evppi"]:
            return ["No single input is worth learning: knowing it would not change the advice."]
        return [
            f"The input most worth learning is {first['input']}: knowing it alone brings "
            f"{percent(first['share_of_evpi'])} of the value of knowing everything."
        ]


@dataclass(frozen=True, eq=False, repr=False)
class StudyValues(TableResult):
    """The EVSI of each study size in the units of the decision's score, and in money where that is asked for.

    Attributes
    ----------
    rows : list of dict
        For each ``size``: its ``evsi`` and ``monte_carlo_error`` and, in money, its ``value``, ``cost`` and
        ``net_value``.
    ceiling : float
        The value of knowing exactly all that the study observes, which no size can exceed.
    decision : Decision
        The decision that was analysed.
    warnings : list of str
        Reasons to doubt the result.

    Examples
    --------
    >>> import decimaint as dm
    >>> posterior = dm.fit_lifetimes({"time": [12, 19, 23, 28, 31, 40]}, draws=400)
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), posterior)
    >>> list(dm.evsi(decision, [5, 20]).summary())
    ['evsi', 'monte_carlo_error']
    """

    kind = "evsi"
    ceiling: float = 0.0

    def json_fields(self) -> Json:
        return {**super().json_fields(), "ceiling": self.ceiling}

    def sentences(self) -> list[str]:
        largest = self.rows[-1]
        evpi = self.decision.evpi
        if not largest["evsi"] and self.decision.is_set_by_a_target:
            return [_ONLY_THE_TARGET]
        if "net_value" not in largest:
            share = percent(largest["evsi"] / evpi) if evpi else "none"
            return [f"A study of {largest['size']:,} brings {share} of the value of knowing everything."]
        best = max(self.rows, key=lambda row: row["net_value"])
        amount = self.decision.money.amount
        figures = f"of size {best['size']:,}: it is worth {amount(best['value'])} and costs {amount(best['cost'])}."
        if best["net_value"] > 0:
            return [f"The best of these studies is {figures}"]
        return [f"None of these studies pays. The nearest is {figures}"]


def _target_warnings(decision: Decision) -> list[str]:
    if not decision.is_set_by_a_target:
        return []
    return [
        "A target sets this choice, and these values hold it where it is. They leave out that more data could move the "
        "choice that meets the target, and show whether it is truly met."
    ]


def _evppi_row(decision: Decision, gains: Array, name: str) -> Json:
    gained = gained_by_knowing(gains, decision.draws[name])
    value = float(np.clip(gained.mean(), 0, decision.evpi))
    share = value / decision.evpi if decision.evpi else 0.0
    return {"input": name, "evppi": value, "share_of_evpi": share, "monte_carlo_error": monte_carlo_error(gained)}


def evppi(decision: Decision) -> ParameterValues:
    """Return the expected value of knowing one input exactly, for each uncertain input.

    For an input φ, a choice a and the loss L, EVPPI = min_a E[L(a)] − E[min_a E[L(a) | φ]]. The inner expectation is
    estimated by nonparametric regression: what each alternative gains is smoothed over the input's rank. That gives a
    rule for acting on the input, whose mean gain over the draws is the value; it cannot exceed EVPI.

    Parameters
    ----------
    decision : Decision
        The result of ``decide``.

    Returns
    -------
    ParameterValues
        The value of each uncertain input, the largest first.

    References
    ----------
    Strong, M., Oakley, J. E. and Brennan, A. (2014). Estimating multiparameter partial expected value of perfect
    information from a probabilistic sensitivity analysis sample: a nonparametric regression approach. Medical Decision
    Making 34(3), 311-326.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, dm.Uniform(10000, 50000)), dm.Weibull(2, 30))
    >>> dm.evppi(decision).rows[0]["input"]
    'failure_cost'
    """
    gains = gains_of([check_decision(decision)])
    uncertain = [name for name, values in decision.draws.values.items() if np.ndim(values) and np.ptp(values)]
    if not uncertain:
        raise InputError("Nothing in this decision is an uncertain parameter, so there is nothing to learn.")
    rows = [_evppi_row(decision, gains, name) for name in uncertain]
    rows.sort(key=lambda row: -row["evppi"])
    return ParameterValues(decision, rows, _target_warnings(decision))


def _checked_sizes(sizes: Sequence[int]) -> list[int]:
    if np.ndim(sizes) != 1 or not len(sizes):
        raise InputError(f"sizes is {sizes!r}. Give a list, such as [10, 30, 100].")
    if len(sizes) > _MOST_SIZES:
        raise InputError(f"There are {len(sizes):,} sizes. Give at most {_MOST_SIZES:,}, such as [10, 30, 100].")
    return sorted({check_count(size, "A size", at_least=1, at_most=_LARGEST_STUDY) for size in sizes})


def _checked_ages(decision: Decision, start_age: float, duration: float | None) -> tuple[float, float]:
    """Return the ages at which a study starts and ends."""
    is_timed_call = duration is not None and "lifetime" not in decision.problem.needs
    if "failure_rate" in decision.draws.values and (is_timed_call or start_age):
        raise InputError("For a repair call, a size is a number of failures logged. Leave out duration and start_age.")
    start = check_number(start_age, "start_age", at_least=0)
    if duration is None:
        return start, np.inf
    return start, start + check_number(duration, "duration", above=0)


def _money_per_score(decision: Decision, fleet_size: int, horizon: float | None) -> float:
    """Return what it is worth to the fleet, over the horizon, to improve the decision's score by 1."""
    fleet_size = check_count(fleet_size, "fleet_size", at_least=1)
    unit = decision.criterion.unit
    if unit == TOTAL_COST.unit and horizon is None:
        return fleet_size
    if unit not in (COST_RATE.unit, ANNUAL_COST.unit):
        raise InputError(
            "This decision's score is not a cost per unit of time. Leave out horizon and, for a utility or an "
            "availability, the fleet and costs."
        )
    span = check_number(horizon, "horizon", above=0)
    if unit == ANNUAL_COST.unit:
        return fleet_size * span * hours_in(decision.time_unit or "hours", "a cost a year") / HOURS_A_YEAR
    if discount := getattr(decision.problem, "discount", 0):
        span = -np.expm1(-discount * span) / discount
    return fleet_size * span


def _ceiling(decision: Decision, gains: Array) -> float:
    """Return the value of knowing exactly all that a study bears on."""
    ceiling = min(float(gains.max(axis=0).mean()), decision.evpi)
    names = observed_names(decision)
    if len(names) == 1:
        return min(ceiling, _evppi_row(decision, gains_of([decision]), names[0])["evppi"])
    return ceiling


@progress("Simulating studies")
def evsi(
    decision: Decision,
    sizes: Sequence[int],
    *,
    duration: float | None = None,
    start_age: float = 0.0,
    fleet_size: int = 1,
    horizon: float | None = None,
    cost_per_unit: float = 0.0,
    fixed_cost: float = 0.0,
    seed: int = 0,
) -> StudyValues:
    """Return the expected value of a study, for each of its ``sizes``.

    For a lifetime, a size is a number of units watched from ``start_age`` for a ``duration`` (by default until they
    fail). For a repair call it is a number of further failures logged, each with its repair time. Given the ``horizon``
    over which ``fleet_size`` units gain from the result, the value is also put in money, net of the study's costs.

    For a study's data X, a choice a and the loss L, EVSI = min_a E[L(a)] − E[min_a E[L(a) | X]]. One study is simulated
    under each draw. The inner expectation is estimated by importance sampling: the draws are weighted by the study's
    likelihood, so nothing is fitted again.

    Parameters
    ----------
    decision : Decision
        The result of ``decide``.
    sizes : list of int
        The sizes of study to value.
    duration : float, optional
        How long each unit is watched. Not for a repair call.
    start_age : float
        The age of the units when the study starts. Not for a repair call.
    fleet_size : int
        How many units gain from the result.
    horizon : float, optional
        For how long they gain, in the decision's unit of time.
    cost_per_unit, fixed_cost : float
        The study costs fixed_cost + size·cost_per_unit.
    seed : int
        Fixes the random draws.

    Returns
    -------
    StudyValues
        The value of each size, the smallest size first.

    References
    ----------
    Menzies, N. A. (2016). An efficient estimator for the expected value of sample information. Medical Decision Making
    36(3), 308-320.

    Examples
    --------
    >>> import decimaint as dm
    >>> posterior = dm.fit_lifetimes({"time": [12, 19, 23, 28, 31, 40]}, draws=400)
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), posterior)
    >>> values = dm.evsi(decision, [5, 20], duration=24)
    >>> 0 < values.rows[-1]["evsi"] <= decision.evpi
    True
    """
    check_decision(decision)
    seed = check_count(seed, "seed")
    sizes = _checked_sizes(sizes)
    start, end = _checked_ages(decision, start_age, duration)
    cost_per_unit = check_number(cost_per_unit, "cost_per_unit", at_least=0)
    fixed_cost = check_number(fixed_cost, "fixed_cost", at_least=0)
    is_priced = horizon is not None or fleet_size != 1 or cost_per_unit or fixed_cost
    money = _money_per_score(decision, fleet_size, horizon) if is_priced else None
    warnings = _target_warnings(decision)
    if decision.posterior and decision.posterior.is_repair_process and duration is None:
        end = start + decision.posterior.evidence["oldest"]
        warnings.append(
            f"Each machine is taken to be watched for {number(end - start)}, as the oldest was. Give a duration."
        )

    used = np.arange(min(decision.draws.size, _MOST_DRAWS))
    draws = decision.draws.subset(used)
    gains = gains_of(averaged_over_unobserved(decision), used)
    ceiling = _ceiling(decision, gains)
    rows = []
    for size in sizes:
        design = StudyDesign.under(decision, size, start, end)
        study = simulate(decision, draws, design, np.random.default_rng(seed))
        gained, effective_sizes = gained_by_study(gains, study, design.reveals_all(draws.lifetimes.get("")))
        value = float(np.clip(gained.mean(), 0, ceiling))
        row: Json = {"size": size, "evsi": value, "monte_carlo_error": monte_carlo_error(gained)}
        if money is not None:
            cost = fixed_cost + cost_per_unit * size
            row |= {"value": value * money, "cost": cost, "net_value": value * money - cost}
        if observed_names(decision) and np.median(effective_sizes) < _FEWEST_EFFECTIVE_DRAWS:
            warnings.append(
                f"A study of {size:,} is so informative that the draws barely resolve it, and its value "
                "is rough. Fit with more draws."
            )
        rows.append(row)
    return StudyValues(decision, rows, warnings, ceiling)
