"""What data would be worth, for any decision: EVPPI for one parameter, and EVSI for a study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decimaint.analyses.table import TableResult
from decimaint.core.arrays import Array, blocks, ignore_float_errors
from decimaint.core.errors import InputError, check_count, check_number
from decimaint.core.progress import progress
from decimaint.core.result import Json
from decimaint.core.units import hours_in
from decimaint.core.words import number, percent
from decimaint.decisions.criteria import ANNUAL_COST, COST_RATE, TOTAL_COST
from decimaint.decisions.decision import Decision, check_decision
from decimaint.decisions.draws import Draws
from decimaint.distributions import Distribution
from decimaint.distributions.sampling import monte_carlo_error

_MOST_DRAWS = 8000
_MOST_SIZES = 1000
_LARGEST_STUDY = 10**9
_AGE_BANDS = 48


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

    def sentences(self) -> list[str]:
        largest = self.rows[-1]
        evpi = self.decision.evpi
        if "net_value" not in largest:
            share = percent(largest["evsi"] / evpi) if evpi else "none"
            return [f"A study of {largest['size']:,} brings {share} of the value of knowing everything."]
        best = max(self.rows, key=lambda row: row["net_value"])
        verdict = (
            "The best of these studies is" if best["net_value"] > 0 else "None of these studies pays. The nearest is"
        )
        return [
            f"{verdict} of size {best['size']:,}: it is worth {number(best['value'])} and costs {number(best['cost'])}."
        ]


@ignore_float_errors
def _gains(decision: Decision, used: Array | slice = slice(None)) -> Array:
    """What each alternative (row) gains over the choice under each draw. The first row is the choice itself."""
    chosen = decision.losses[used]
    losses = np.array([chosen, *(decision.loss(each)[used] for each in decision.alternatives())])
    # No alternative counts as better than the draw's optimum, so that nothing here can exceed EVPI.
    return np.clip(chosen - losses, -1e9 * abs(decision.expected_loss), decision.regrets[used])


def evppi(decision: Decision) -> ParameterValues:
    """The expected value of knowing one input exactly, for each uncertain input.

    The gains of the alternatives are smoothed over the input's rank. That gives a rule for acting on the input, whose
    mean gain over the draws is the value; it cannot exceed EVPI.

    Parameters
    ----------
    decision : Decision
        The result of ``decide``.

    Returns
    -------
    ParameterValues
        The value of each uncertain input, the largest first.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, dm.Uniform(10000, 50000)), dm.Weibull(2, 30))
    >>> dm.evppi(decision).rows[0]["input"]
    'failure_cost'
    """
    gains = _gains(check_decision(decision))
    size = decision.draws.size
    rows = []
    for name, values in decision.draws.values.items():
        if np.ndim(values) and np.ptp(values):
            rank = np.argsort(np.argsort(values)) / (size - 1)
            # Knots crowd toward both ends, where the best action changes fastest with rank.
            knots = (1 - np.cos(np.linspace(0, np.pi, int(np.clip(size**0.5 / 2, 2, 24))))) / 2
            basis = np.array([np.interp(rank, knots, own) for own in np.eye(len(knots))]).T
            rule = (basis @ np.linalg.lstsq(basis, gains.T, rcond=None)[0]).argmax(axis=1)
            gained = gains[rule, np.arange(size)]
            value = float(np.clip(gained.mean(), 0, decision.evpi))
            share = value / decision.evpi if decision.evpi else 0.0
            rows.append(
                {"input": name, "evppi": value, "share_of_evpi": share, "monte_carlo_error": monte_carlo_error(gained)}
            )
    if not rows:
        raise InputError("Nothing in this decision is an uncertain parameter, so there is nothing to learn.")
    return ParameterValues(decision, sorted(rows, key=lambda row: -row["evppi"]))


@ignore_float_errors
def _banded(
    lifetime: Distribution, units: int, start: float, end: float, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Units that end in each band of age (draw × band), and the log probabilities of the bands (band × draw)."""
    begun = lifetime.cumulative_hazard(start)
    ended = lifetime.cumulative_hazard(end)
    shares = np.linspace(0, 1, _AGE_BANDS + 1)[1:-1, None] ** 1.5
    ages = np.median(lifetime.inverse_cumulative_hazard(begun - np.log1p(shares * np.expm1(begun - ended))), axis=1)
    edges = np.concatenate([[start], np.clip(np.nan_to_num(ages, nan=start), start, end), [end, np.inf]])
    surviving = np.nan_to_num(np.exp(begun - lifetime.cumulative_hazard(edges[:, None])))
    probabilities = np.maximum(-np.diff(surviving, axis=0), 1e-300)
    probabilities /= probabilities.sum(axis=0)
    return generator.multinomial(units, probabilities.T), np.log(probabilities)


def _simulate(draws: Draws, size: int, start: float, end: float, generator: np.random.Generator) -> tuple[Array, Array]:
    """A study under each draw, as statistics whose product with the second array is its log-likelihood."""
    parts = [(np.zeros((draws.size, 1)), np.zeros((1, draws.size)))]
    rates = [draws.values.get("failure_rate", 0.0), 1 / draws.values.get("mttr", 1.0)]
    for rate in filter(np.ndim, rates):
        statistics = np.column_stack([np.full(draws.size, size), generator.gamma(size, 1 / rate)])
        parts.append((statistics, np.array([np.log(rate), -rate])))
    parts += [_banded(life, size, start, end, generator) for life in draws.lifetimes.values() if life.batch_shape]
    return np.hstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])


def _money_per_score(decision: Decision, fleet_size: int, horizon: float | None) -> float:
    fleet = check_count(fleet_size, "fleet_size", at_least=1)
    unit = decision.criterion.unit
    if unit == TOTAL_COST.unit and horizon is None:
        return fleet
    if unit not in (COST_RATE.unit, ANNUAL_COST.unit):
        raise InputError(
            "This decision's score is not a cost per unit of time. Leave out horizon and, for a utility or an "
            "availability, the fleet and costs."
        )
    span = check_number(horizon, "horizon", above=0)
    discount = getattr(decision.problem, "discount", 0)
    if unit == ANNUAL_COST.unit:
        return fleet * span * hours_in(decision.time_unit or "hours", "a cost a year") / hours_in("year", "")
    return fleet * (-np.expm1(-discount * span) / discount if discount else span)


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
    """The expected value of a study, for each of its ``sizes``.

    For a lifetime, a size is a number of units watched from ``start_age`` for a ``duration`` (by default until they
    fail). For a repair call it is a number of further failures logged, each with its repair time. Given the ``horizon``
    over which ``fleet_size`` units gain from the result, the value is also put in money, net of the study's costs.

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

    Examples
    --------
    >>> import decimaint as dm
    >>> posterior = dm.fit_lifetimes({"time": [12, 19, 23, 28, 31, 40]}, draws=400)
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), posterior)
    >>> values = dm.evsi(decision, [5, 20], duration=24)
    >>> 0 < values.rows[-1]["evsi"] <= decision.evpi
    True
    """
    draws = check_decision(decision).draws
    seed = check_count(seed, "seed")
    if np.ndim(sizes) != 1 or not len(sizes):
        raise InputError(f"sizes is {sizes!r}. Give a list, such as [10, 30, 100].")
    if len(sizes) > _MOST_SIZES:
        raise InputError(f"There are {len(sizes):,} sizes. Give at most {_MOST_SIZES:,}, such as [10, 30, 100].")
    counts = sorted({check_count(each, "A size", at_least=1, at_most=_LARGEST_STUDY) for each in sizes})
    if "failure_rate" in draws.values and (duration is not None or start_age):
        raise InputError("For a repair call, a size is a number of failures logged. Leave out duration and start_age.")
    start = check_number(start_age, "start_age", at_least=0)
    end = start + (np.inf if duration is None else check_number(duration, "duration", above=0))
    unit_cost = check_number(cost_per_unit, "cost_per_unit", at_least=0)
    setup = check_number(fixed_cost, "fixed_cost", at_least=0)
    priced = horizon is not None or fleet_size != 1 or unit_cost or setup
    money = _money_per_score(decision, fleet_size, horizon) if priced else None
    used = np.arange(min(draws.size, _MOST_DRAWS))
    gains = _gains(decision, used)
    draws = draws.subset(used)
    rows = []
    warnings = []
    for size in counts:
        statistics, terms = _simulate(draws, size, start, end, np.random.default_rng(seed))
        gained, effective = np.empty((2, draws.size))
        for part in blocks(draws.size, draws.size, budget=1_000_000):
            weights = statistics[part] @ terms
            weights = np.exp(np.maximum(weights - weights.max(axis=1, keepdims=True), -100))
            total = weights.sum(axis=1)
            gained[part] = (weights @ gains.T).max(axis=1) / total
            effective[part] = total**2 / (weights**2).sum(axis=1)
        value = float(np.clip(gained.mean(), 0, decision.evpi))
        row: Json = {"size": size, "evsi": value, "monte_carlo_error": monte_carlo_error(gained)}
        if money is not None:
            cost = setup + unit_cost * size
            row |= {"value": value * money, "cost": cost, "net_value": value * money - cost}
        if draws.size > 1 and np.median(effective) < 10:
            warnings.append(
                f"A study of {size:,} is so informative that the draws barely resolve it, and its value "
                "may be overstated. Fit with more draws."
            )
        rows.append(row)
    return StudyValues(decision, rows, warnings)
