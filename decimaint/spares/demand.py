"""How fast one unit uses spares, and whether that is near a Poisson process."""

from dataclasses import dataclass

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.words import duration, number, percent
from decimaint.decisions.draws import Draws
from decimaint.decisions.problem import Choice
from decimaint.distributions import Distribution, Exponential
from decimaint.policies.cycles import LongRun
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.solvers.outcomes import Outcomes

PLANNED_EVENTS = ("preventive", "opportunistic")
_NEAR = 1.3
"""A ratio within this factor of 1 raises no warning."""
_SAMPLE = 15
_STEPS = 24
_MOST_CYCLES = 4
"""By so many cycles the variance of a renewal count has all but settled to its limit."""


@dataclass(frozen=True)
class Usage:
    """The spares that one unit uses per unit of time in the long run, under each draw."""

    rate: Array
    planned_rate: Array
    schedule: Choice | None = None
    """The ages of planned replacement, if there are any."""
    policy: IntervalPolicy | None = None
    policy_decision: IntervalDecision | None = None
    """Where the policy had to be decided."""
    uncounted: tuple[str, ...] = ()
    """The events of a policy that names no planned replacement."""

    @property
    def planned_share(self) -> float:
        total = self.rate.sum()
        return float(self.planned_rate.sum() / total) if total else 0.0

    @property
    def failure_renews(self) -> bool:
        return self.policy is None or self.policy.failure_renews

    @property
    def on_calendar(self) -> bool:
        return bool(self.policy and not self.policy.counts_from_renewal and self.policy.needs_wear and self.schedule)

    @property
    def oldest_age(self) -> float:
        """The age at which a unit that has not failed is replaced."""
        by_age = self.policy is None or self.policy.needs_wear
        return self.schedule["interval"] if self.schedule and by_age else np.inf


@ignore_float_errors
def usage_of(draws: Draws, policy: IntervalPolicy | None, interval: float | None) -> Usage:
    if policy is not None:
        return _under_policy(draws, policy, interval)
    lifetime = draws.lifetime
    if interval is None or np.isinf(interval):
        return Usage(draws.broadcast(np.divide(1, lifetime.expected_value())), np.zeros(draws.size))
    failed, length = lifetime.cdf_and_restricted_mean(interval)
    return Usage(draws.broadcast(1 / length), draws.broadcast((1 - failed) / length), {"interval": interval})


def _under_policy(draws: Draws, policy: IntervalPolicy, interval: float | None) -> Usage:
    if interval is not None and len(policy.ages_in_choice) == 1:
        decision = None
        schedule = policy.check_choice(interval)
    else:
        decision = policy.solve(draws)
        schedule = decision.choice
        if interval is not None:
            schedule = {name: min(age, interval) for name, age in schedule.items()} | {"interval": interval}
    planned = bool(np.isfinite(min(schedule.values())))
    if not (planned or policy.failure_renews):
        return Usage(np.zeros(draws.size), np.zeros(draws.size), None, policy, decision)
    runs: list[LongRun] = []

    def failures(run: LongRun) -> Array:
        runs.append(run)  # the planned events are read from the same cycle, which can be slow to work out
        return run.frequency("failure")

    failure_rate = Outcomes(policy.undiscounted(), draws).of(failures)(schedule)
    (run,) = runs
    planned_rate = draws.broadcast(sum(run.frequency(event) for event in PLANNED_EVENTS))
    rate = planned_rate + failure_rate if policy.failure_renews else planned_rate
    events = run.cycle.events
    named = not (planned and policy.needs_wear) or any(event in events for event in PLANNED_EVENTS)
    uncounted = () if named else tuple(event for event in events if event != "failure")
    return Usage(rate, planned_rate, schedule if planned else None, policy, decision, uncounted)


@ignore_float_errors
def dispersion(lifetime: Distribution, oldest_age: float, lead_time: float) -> float:
    """The variance of the demand in a lead time over its mean, under the median draw. It is 1 for a Poisson process.

    For a renewal process in steady state, with renewal function M and mean cycle μ, it is 1 − ℓ/μ + (2/ℓ)·∫₀^ℓ M. It is
    the same for any number of independent units. M is solved on a lattice that keeps the mean.
    """
    cycle = np.atleast_1d(lifetime.expected_value() if np.isinf(oldest_age) else lifetime.restricted_mean(oldest_age))
    horizon = np.minimum(lead_time, _MOST_CYCLES * cycle)
    ages = np.minimum(np.outer(np.arange(1, _STEPS + 1) / _STEPS, horizon), oldest_age)
    surviving = np.diff(lifetime.restricted_mean(ages), axis=0, prepend=0) * _STEPS / horizon
    renewals = np.zeros(surviving.shape)
    for step in range(_STEPS):
        renewals[step] = (1 - (renewals[:step] * surviving[step:0:-1]).sum(axis=0)) / surviving[0]
    ratios = 1 - horizon / cycle + 2 * (renewals.cumsum(axis=0) - 1).mean(axis=0)
    return max(float(np.median(np.nan_to_num(ratios, nan=1.0))), 0.0)


def demand_warnings(usage: Usage, draws: Draws, units: int, lead_time: float) -> list[str]:
    """Where demand departs from a steady Poisson process, and which way the advice then errs."""
    uncounted = []
    if usage.uncounted:
        uncounted.append(
            f"The policy counts {' and '.join(map(repr, usage.uncounted))}, but only the events 'failure', "
            "'preventive' and 'opportunistic' use a spare. If another does, the stock is too low: rename that event."
        )
    if not usage.failure_renews:
        return [*uncounted, *_all_planned(usage)]
    sample = draws.subset(np.linspace(0, draws.size - 1, min(draws.size, _SAMPLE)).astype(int)).lifetime
    if draws.posterior and draws.posterior.is_repair_process:
        return [*uncounted, _repair_process(sample)]
    spacing = _lumps(usage, draws, units) or _regularity(usage, sample, lead_time)
    return [*uncounted, *_endless_lives(usage, draws), *spacing, *_young_fleet(usage, draws, sample)]


def _all_planned(usage: Usage) -> list[str]:
    if not usage.schedule:
        return []
    return [
        "Demand is not near Poisson: repairs use no spare, so all of it is planned. Ordering each spare one lead time "
        "ahead needs no stock at all, so this stock is too high, unless many units are replaced together unannounced."
    ]


def _repair_process(lifetime: Distribution) -> str:
    early, late = (lifetime.inverse_cumulative_hazard(hazard) for hazard in (1.0, 2.0))
    worsens = np.median(late / early) < 2
    error = "faster as it ages, so the stock is too low" if worsens else "slower as it ages, so the stock is too high"
    return (
        "This posterior is of a machine that is repaired and goes on, but demand is worked out as if each failure "
        f"made it new. Its failures come {error}. Decide on its present failure rate instead."
    )


def _lumps(usage: Usage, draws: Draws, units: int) -> list[str]:
    if not (usage.on_calendar and usage.schedule and units > 1):
        return []
    return [
        f"Demand is not near Poisson if the units are replaced together: {units:,} spares then go at once every "
        f"{duration(usage.schedule['interval'], draws.time_unit)}. The stock is too low to cover such a batch, and too "
        "high if the batch is ordered ahead."
    ]


def _regularity(usage: Usage, lifetime: Distribution, lead_time: float) -> list[str]:
    if isinstance(lifetime, Exponential) and np.isinf(usage.oldest_age):
        return []
    ratio = dispersion(lifetime, usage.oldest_age, lead_time)
    if ratio < 1 / _NEAR:
        return [
            "Demand is not near Poisson: each unit is replaced at fairly regular ages, and the lead time is a large "
            f"part of its life. Demand in a lead time has about {percent(max(round(ratio, 2), 0.01))} of the variance "
            "assumed, so the stock errs on the high side and shortages are overstated, provided the units "
            "are of mixed ages."
        ]
    if ratio > _NEAR:
        return [
            "Demand is not near Poisson: new units often fail early, so demands come in bursts. Demand in a lead time "
            f"has about {number(ratio, 2)} times the variance assumed, so the stock errs on the low side and shortages "
            "are understated."
        ]
    return []


def _endless_lives(usage: Usage, draws: Draws) -> list[str]:
    if usage.rate.all():
        return []
    share = float(np.mean((usage.rate == 0) & np.isinf(draws.lifetime.expected_value())))
    if share < 0.01:
        return []
    where = "" if share == 1 else f" under {percent(share)} of the draws"
    cause = f"The life has no finite mean{where}, so long-run demand counts as 0 and the stock is too low."
    remedy = "Cut the life with .truncated, or use a family with a lighter tail, such as weibull."
    if share > 0.5:
        raise InputError(f"{cause} {remedy}")
    return [f"{cause} {remedy}"]


@ignore_float_errors
def _young_fleet(usage: Usage, draws: Draws, lifetime: Distribution) -> list[str]:
    oldest = draws.posterior.evidence.get("oldest", 0) if draws.posterior else 0
    steady = float(np.median(usage.rate))
    if not 0 < oldest * steady < 1:
        return []
    failed, length = lifetime.cdf_and_restricted_mean(oldest)
    ratio = float(np.median(failed / length)) / steady
    if 1 / _NEAR < ratio < _NEAR:
        return []
    error = (
        "demand will be lower and the stock too high. Units installed together then fall due together, and it may be "
        "too low"
        if ratio < 1
        else "early failures will keep demand higher, and the stock is too low"
    )
    return [
        f"The stock is for a fleet in steady state, but the oldest unit on record ({duration(oldest, draws.time_unit)})"
        f" is younger than the mean age at replacement ({duration(1 / steady, draws.time_unit)}). While the fleet is "
        f"young, {error}."
    ]
