"""Age replacement that makes use of stops in production."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from decimaint.core.arrays import Array, Values, quiet
from decimaint.core.errors import InputError, check_number
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice, Loss
from decimaint.distributions import Uncertain
from decimaint.policies.age import AgeReplacement
from decimaint.policies.policy import IntervalPolicy, Rate

Cycle = Callable[[Values, Values], tuple[Array, Array, Array, Array]]


def _remembering(function: Callable[[Array], tuple[Array, Array]]) -> Callable[[Array], tuple[Array, Array]]:
    """A search moves one age at a time, so the other's integrals are kept."""
    last: list[Any] = [None, None]

    def remembered(age: Array) -> tuple[Array, Array]:
        if not np.array_equal(age, last[0]):
            last[:] = age.copy(), function(age)
        return last[1]

    return remembered


@dataclass(frozen=True, eq=False, repr=False)
class OpportunisticReplacement(IntervalPolicy):
    """From age t₁ (``opportunity_age``) replace at the first stop; at t₂ (``interval``) replace anyway.

    Stops come as a Poisson process of rate ν. With W = ∫ exp(−ν(x − t₁))·S(x) dx over [t₁, t₂], a cycle ends at a stop
    with probability νW, at t₂ with probability exp(−ν(t₂ − t₁))·S(t₂), and otherwise in failure. The cost rate is the
    expected cost over ∫₀^t₁ S + W. Limits on the interval apply to t₂.
    """

    kind = "opportunistic"
    _title = "opportunistic replacement"
    _noun = "latest age"
    _action_names = ("opportunity_age", "interval")
    preventive_cost: Uncertain
    failure_cost: Uncertain
    opportunistic_cost: Uncertain
    opportunity_rate: Uncertain

    def _cycle(self, states: States) -> Cycle:
        """From t₁ and t₂ to the probabilities of failure, a stop and the planned age, and the mean length."""
        lifetime, rate = states.lifetime, states.values["opportunity_rate"]
        # Without stops W is a difference of restricted means.
        tail = lifetime._discounted_survival(rate).tail if np.any(rate) else lambda age: -lifetime.restricted_mean(age)
        at_start = _remembering(lambda age: (lifetime.restricted_mean(age), tail(age)))
        at_end = _remembering(lambda age: (lifetime.survival(age), tail(age)))

        @quiet
        def cycle(start: Values, end: Values) -> tuple[Array, Array, Array, Array]:
            start, end = np.atleast_1d(start), np.atleast_1d(end)
            (before, from_start), (surviving, from_end) = at_start(start), at_end(end)
            no_stop = np.exp(-rate * np.where(end > start, end - start, 0)) if np.any(rate) else 1.0
            waiting = np.where(end > start, from_start - no_stop * from_end, 0)
            stop, planned = np.where(rate > 0, rate * waiting, 0), no_stop * surviving
            return np.maximum(1 - stop - planned, 0), stop, planned, before + waiting

        return cycle

    def _rate(self, states: States) -> Rate:
        """When no stop is used, t₁ = t₂."""
        return AgeReplacement(self.preventive_cost, self.failure_cost)._rate(states)

    def _loss(self, states: States) -> Loss:
        cycle = self._cycle(states)
        costs = [states.values[f"{name}_cost"] for name in ("failure", "opportunistic", "preventive")]

        @quiet
        def loss(choice: Mapping[str, Any]) -> Array:
            *probabilities, length = cycle(choice["opportunity_age"], choice["interval"])
            cost = sum(each * probability for each, probability in zip(costs, probabilities, strict=True))
            return states.each(np.fmin(cost / length, np.inf))

        return loss

    def _check_choice(self, choice: Any) -> Choice:
        """Without an ``opportunity_age``, no stop is used."""
        interval = super()._check_choice(choice)["interval"]
        start = choice.get("opportunity_age", interval) if isinstance(choice, Mapping) else interval
        start = check_number(np.inf if start is None else start, "opportunity_age", at_least=0, infinite=True)
        if start > interval:
            raise InputError(
                f"opportunity_age {start:g} is above the interval {interval:g}. Give one at most as large."
            )
        return {"opportunity_age": start, "interval": interval}

    def _instruction(self, choice: Choice) -> str:
        if choice["opportunity_age"] == choice["interval"]:
            return "Replace at {interval}, or on failure; using stops in production does not pay."
        start = (
            "Replace at the first stop after {opportunity_age}"
            if choice["opportunity_age"]
            else "Replace at every stop"
        )
        return start + (
            ", at {interval} if none has come, or on failure." if choice["interval"] < np.inf else ", or on failure."
        )

    def _warnings(self, states: States) -> list[str]:
        cheap_stops = np.mean(states.values["opportunistic_cost"]) < np.mean(states.values["failure_cost"])
        return [] if cheap_stops else super()._warnings(states)
