"""Forecasts what an age-replacement decision means for units already in service, and for the budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack, cast

import numpy as np
import pandas as pd

from decimaint.analyses.futures import Fleet, simulate_futures
from decimaint.analyses.table import TableResult
from decimaint.core.arrays import Array, blocks, credible_interval, ignore_float_errors
from decimaint.core.errors import InputError, check_count, check_number
from decimaint.core.progress import progress
from decimaint.core.result import Json
from decimaint.core.words import counted, number
from decimaint.decisions.decision import Decision, check_decision
from decimaint.decisions.draws import Draws
from decimaint.decisions.evidence import posterior_doubts
from decimaint.policies.age import AgeReplacement
from decimaint.records import Reading, Source
from decimaint.records.readers.lifetimes import read_ages

_FEWEST_SHORTAGES = 5
"""So many futures must run out of spares for the service level to be judged."""
_MOST_EVENTS = 2e9
_MOST_SIMULATIONS = 1_000_000
_MOST_UNITS = 10_000_000
_MOST_PERIODS_IN_ALL = 20_000_000
_MOST_RENEWALS = 1e4
_MOST_ROUNDS = 2e7
"""Each simulation takes a round for each renewal in turn, however few units there are."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(TableResult):
    """The replacements, failures, spend and spares that ``forecast`` predicts for a fleet.

    ``summary()`` has a row for each period, with means, 90% predictive intervals and the spares needed up to its end.

    Attributes
    ----------
    units : DataFrame
        A row for each unit.
    total : dict
        The figures over the whole horizon.
    service_level : float
        The probability with which the spares suffice.
    decision : Decision
        The decision that was analysed.
    warnings : list of str
        Reasons to doubt the result.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30))
    >>> result = dm.forecast(decision, [2, 8, 15], period=12, periods=2, simulations=100)
    >>> result.summary().index.tolist()
    [1, 2]
    """

    kind = "forecast"
    shows_scores = False
    units: pd.DataFrame
    total: dict[str, float]
    service_level: float

    def json_fields(self) -> Json:
        figures = {"total": self.total, "service_level": self.service_level, "units": self.units.to_dict("records")}
        return super().json_fields() | figures

    def sentences(self) -> list[str]:
        total = self.total
        counts = self.units["count"]
        amount = self.decision.money.amount
        return [
            f"Replace {counts[self.units['replace_now']].sum():,} of the {counted(counts.sum(), 'unit')} now.",
            f"Over {counted(len(self.rows), 'period')}, expect {number(total['preventive'])} preventive replacements "
            f"and {number(total['failures'])} failures, costing {amount(total['spend'])} (from "
            f"{amount(total['spend_low'])} to {amount(total['spend_high'])} with 90% probability).",
            f"Stock {counted(total['spares'], 'spare')} to cover them all with a probability of "
            f"{self.service_level:g}.",
        ]


def _checked_policy(decision: Decision) -> AgeReplacement:
    policy = cast(AgeReplacement, check_decision(decision).problem)
    # The simulation is of this one cycle, so a policy that changes it cannot be followed.
    if getattr(type(policy), "cycle", None) is not AgeReplacement.cycle:
        raise InputError(
            f"A forecast follows age replacement, but this decision is {decision.kind}. Decide with AgeReplacement."
        )
    if not policy.has_costs:
        raise InputError("A forecast of spend needs the costs. Give the policy preventive_cost and failure_cost.")
    return policy


def _check_simulations(simulations: int, periods: int, service_level: float) -> None:
    if simulations * periods > _MOST_PERIODS_IN_ALL:
        raise InputError(
            f"{simulations:,} simulations of {periods:,} periods are more than {_MOST_PERIODS_IN_ALL:,} periods in "
            "all. Use fewer periods or simulations."
        )
    if simulations * (1 - service_level) < _FEWEST_SHORTAGES - 1e-9:
        raise InputError(
            f"A service_level of {service_level:g} cannot be judged from {simulations} simulations. Lower it, or "
            "raise simulations."
        )


def _check_workload(decision: Decision, units: int, horizon: float, simulations: int) -> None:
    if units > _MOST_UNITS:
        raise InputError(f"A forecast follows at most {_MOST_UNITS:,} units. Check the counts, or split the fleet.")
    renewals = 1 + horizon * np.mean(1 / decision.draws.lifetime.restricted_mean(decision.choice["interval"]))
    if units * renewals * simulations > _MOST_EVENTS or renewals > min(_MOST_RENEWALS, _MOST_ROUNDS / simulations):
        raise InputError(
            "That is too many replacements to simulate. Check the period's unit, or use fewer periods or simulations."
        )


@ignore_float_errors
def _failure_probabilities(draws: Draws, ages: Array, period: float) -> Array:
    """Return the probability that a unit of each age fails within one period, if it is left in service."""
    hazard = draws.lifetime.cumulative_hazard
    distinct, position = np.unique(ages, return_inverse=True)
    probabilities = np.empty(len(distinct))
    for rows in blocks(len(distinct), draws.size):
        failing = -np.expm1(hazard(distinct[rows, None]) - hazard(distinct[rows, None] + period))
        probabilities[rows] = np.fmin(failing, 1).mean(axis=1)  # past the longest life, failure is certain
    return probabilities[position]


def predictive_figures(outcomes: dict[str, Array], periods: slice) -> dict[str, float]:
    """Return the mean and the 90% interval of the total of each outcome (future × period) over these periods."""
    figures: dict[str, float] = {}
    for name, values in outcomes.items():
        totals = values[:, periods].sum(axis=1)
        low, _, high = credible_interval(totals)
        figures |= {name: float(totals.mean()), f"{name}_low": low, f"{name}_high": high}
    return figures


@progress("Simulating the fleet")
def forecast(
    decision: Decision,
    ages: Source | Sequence[float],
    *,
    period: float,
    periods: int = 1,
    service_level: float = 0.95,
    simulations: int = 1000,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> Forecast:
    """Follow an age-replacement decision for ``periods`` of length ``period``, from the units' present ages.

    ``ages`` is a list, a table of ages, or records whose survivors are the units. Units at or past the chosen age are
    replaced at once. A unit neither ages nor fails while it is down. Spend includes the cost of downtime, and is not
    discounted.

    The method is posterior predictive simulation of each unit's renewal process. A unit of age a fails at the age t
    where H(t) = H(a) + E, for the cumulative hazard H and a standard exponential E, unless it is replaced first. Each
    simulation takes one draw for the whole fleet, so intervals carry both parameter uncertainty and chance.

    Parameters
    ----------
    decision : Decision
        That of an ``AgeReplacement`` with costs.
    ages : list of float, path or DataFrame
        The present ages of the units.
    period : float
        The length of one period, in the decision's unit of time.
    periods : int
        How many periods to follow.
    service_level : float
        The probability with which the spares must suffice.
    simulations : int
        How many futures to simulate, at least 20.
    seed : int
        Fixes the random draws.
    **reading
        How to read the table: see ``records.Reading``.

    Returns
    -------
    Forecast
        Figures for each period, for each unit and in total.

    References
    ----------
    Barlow, R. E. and Hunter, L. C. (1960). Optimum preventive maintenance policies. Operations Research 8(1), 90-100.

    Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30))
    >>> result = dm.forecast(decision, [2, 8, 15], period=12, periods=2, simulations=100)
    >>> result.units["replace_now"].tolist()
    [False, False, True]
    """
    policy = _checked_policy(decision)
    period = check_number(period, "period", above=0)
    periods = check_count(periods, "periods", at_least=1, at_most=10_000)
    service_level = check_number(service_level, "service_level", above=0, at_most=1)
    simulations = check_count(simulations, "simulations", at_least=20, at_most=_MOST_SIMULATIONS)
    _check_simulations(simulations, periods, service_level)
    units, provenance = read_ages(ages, decision.time_unit, **reading)
    _check_workload(decision, units["count"].sum(), period * periods, simulations)
    generator = np.random.default_rng(check_count(seed, "seed"))

    fleet = Fleet(np.repeat(units["age"].to_numpy(), units["count"]), decision.choice["interval"], period, periods)
    outcomes = simulate_futures(fleet, policy, decision.draws, simulations, generator)
    used_so_far = (outcomes["preventive"] + outcomes["failures"]).cumsum(axis=1)
    spares = np.quantile(used_so_far, service_level, axis=0, method="higher").astype(int).tolist()
    rows = [
        {"period": index + 1, **predictive_figures(outcomes, slice(index, index + 1)), "spares": spares[index]}
        for index in range(periods)
    ]
    total = predictive_figures(outcomes, slice(None)) | {"spares": spares[-1]}

    units["failure_probability"] = _failure_probabilities(decision.draws, units["age"].to_numpy(), period)
    units["replace_now"] = units["age"] >= fleet.interval
    units["replace_in"] = np.maximum(fleet.interval - units["age"], 0)
    warnings = [*provenance.warnings, *posterior_doubts(policy, decision.draws)]
    return Forecast(decision, rows, warnings, units=units, total=total, service_level=service_level)
