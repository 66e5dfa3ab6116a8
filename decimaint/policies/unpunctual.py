"""Age replacement that is done earlier or later than planned."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from decimaint.core.arrays import Array, quiet
from decimaint.core.errors import InputError
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice
from decimaint.distributions import Uncertain, as_distribution, check_single
from decimaint.policies.policy import IntervalPolicy, Rate


@dataclass(frozen=True, eq=False, repr=False)
class UnpunctualReplacement(IntervalPolicy):
    """Plan to replace at age T, knowing that it will happen at T + Y, with Y drawn from ``deviation``.

    The cost rate is E[failure_cost·F(T + Y) + preventive_cost·S(T + Y)] / E[∫₀^(T+Y) S], and T + Y must stay positive.
    """

    kind = "unpunctual"
    _title = "unpunctual replacement"
    _noun = "planned age"
    preventive_cost: Uncertain
    failure_cost: Uncertain
    deviation: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        deviation = check_single(as_distribution(self.deviation, "deviation"), "deviation")
        if np.isinf(deviation.support[0]):
            raise InputError(
                f"deviation is {deviation!r}, which has no lower bound, so a replacement could fall before the unit "
                "goes in. Cut it with .truncated(low, high), or with bounds in a study file."
            )
        object.__setattr__(self, "deviation", deviation)

    def _shortest_interval(self) -> float:
        # Where work is never early any plan will do, but the search needs a positive end.
        low, high = self.deviation.quantile([0, 0.9])
        return float(max(-low, 1e-9 * (high - low)))

    @quiet
    def _averaged(self, states: States, function: Rate) -> Rate:
        """The mean of a function of the true age, with as many nodes as a sample of the draws needs."""
        sample = states.subset(np.arange(0, states.size, -(-states.size // 16)))
        plans, known = self._search_intervals(sample), states.size == 1

        def failed(offsets: Array, weights: Array) -> Array:
            return np.tensordot(weights, sample.lifetime.cdf(plans + offsets[:, None, None]), 1)

        finest = failed(*self.deviation._expectation_rule(512 if known else 128))
        for count in (16, 64, 512) if known else (4, 6, 8, 12, 16, 24, 32, 48, 64):
            offsets, weights = self.deviation._expectation_rule(count)
            # Only the mean over draws has to be this accurate.
            if np.abs(failed(offsets, weights) - finest).mean(axis=1).max() < (1e-10 if known else 1e-5):
                break
        return lambda plan: np.tensordot(weights, function(np.add.outer(offsets, plan)), 1)

    def _rate(self, states: States) -> Rate:
        preventive, failure = states.values["preventive_cost"], states.values["failure_cost"]
        failed, length = self._failure_probability(states), self._averaged(states, states.lifetime.restricted_mean)
        return lambda plan: (
            (preventive + (failure - preventive) * failed(np.atleast_1d(plan))) / length(np.atleast_1d(plan))
        )

    def _failure_probability(self, states: States) -> Rate:
        return self._averaged(states, states.lifetime.cdf)

    def _search_intervals(self, states: States) -> Array:
        ages = super()._search_intervals(states)[4:]
        early, typical = self.deviation.quantile([0, 0.5])
        return np.maximum(np.vstack([ages - typical, ages[-6:] - early]), self._shortest_interval())

    def _instruction(self, choice: Choice) -> str:
        if self.deviation.support[0] >= 0 and choice["interval"] <= self._shortest_interval() * 1e3:
            return "Order each replacement as soon as the unit goes in: the delay alone is long enough."
        return "Plan to replace at {interval}, or on failure."
