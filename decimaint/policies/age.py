"""Age replacement."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, quiet
from decimaint.decisions.draws import States
from decimaint.distributions import Uncertain, Weibull
from decimaint.distributions.weibull_integral import mean_survival
from decimaint.policies.policy import IntervalPolicy, Rate


@dataclass(frozen=True, eq=False, repr=False)
class AgeReplacement(IntervalPolicy):
    """Replace a unit at age T, or on failure if that comes first.

    The cost rate is (failure_cost·F(T) + preventive_cost·S(T)) / ∫₀ᵀ S. With a ``discount_rate`` δ per unit of time it
    is δ·E[cost·exp(−δX)] / (1 − E[exp(−δX)]), with X = min(life, T): the steady spend of equal present value.
    """

    kind = "age"
    _title = "age replacement"
    _noun = "age"
    preventive_cost: Uncertain
    failure_cost: Uncertain
    discount_rate: float = 0.0

    def _rate(self, states: States) -> Rate:
        lifetime, discount = states.lifetime, self.discount_rate
        preventive, failure = states.values["preventive_cost"], states.values["failure_cost"]

        def undiscounted(age: Array) -> Array:
            failed, length = lifetime._cdf_and_restricted_mean(age)
            return (preventive + (failure - preventive) * failed) / length

        if not discount:
            return undiscounted
        survival = lifetime._discounted_survival(discount)

        def discounted(age: Array) -> Array:
            length, hazard = survival.head(age), lifetime.cumulative_hazard(age) + discount * age
            failed = np.maximum(-np.expm1(-hazard) - discount * length, 0)
            return (failure * failed + preventive * np.exp(-hazard)) / length

        return discounted

    @quiet
    def _exact_optima(self, states: States) -> tuple[Array, Array] | None:
        lifetime = states.lifetime
        if self.discount_rate or not isinstance(lifetime, Weibull):
            return None
        shape, scale = states.each(lifetime.shape), states.each(lifetime.scale)
        preventive = states.each(states.values["preventive_cost"])
        extra = states.values["failure_cost"] - preventive
        ages, rates = np.full(states.size, np.inf), states.each(self._run_to_failure(states)).copy()
        wears = (shape > 1) & (extra > 0)
        shape, scale, extra = shape[wears], scale[wears], extra[wears]
        log_hazard = _optimal_log_hazard(shape, preventive[wears] / extra)
        ages[wears] = scale * np.exp(log_hazard / shape)
        # At the optimum the cost rate equals the marginal cost, (cf − cp)·h(T).
        rates[wears] = extra * shape / scale * np.exp(log_hazard * (1 - 1 / shape))
        return ages, rates


def _optimal_log_hazard(shape: Array, ratio: Array) -> Array:
    """ln H at the root of h·∫S − F = ratio, for Weibull shapes above 1.

    In logarithms the left side is concave, which suits Halley's method. It starts from the root's series in
    ratio/(shape − 1). Far in the tail ∫S is the mean, and the root has a closed form.
    """
    inverse = 1 / shape
    root = (np.log1p(ratio) - np.log(special.gamma(inverse))) / (1 - inverse)
    active = np.flatnonzero(root < 3.5)
    first = ratio[active] / (shape[active] - 1)
    root[active] = np.log(first) + np.minimum(first, 3) / (2 * shape[active] + 2)
    for _ in range(50):
        hazard, power = np.exp(root[active]), 1 - inverse[active]
        product, failed = shape[active] * hazard * mean_survival(inverse[active], hazard), -np.expm1(-hazard)
        slope = power * product / (product - failed)
        step = np.log(ratio[active] / (product - failed)) / slope
        bend = power + hazard * (1 - failed) / product - slope
        root[active] += step / (1 + np.clip(step * bend / 2, -0.5, 0.5))
        active = active[np.abs(step) > 5e-4]  # convergence is cubic, so what is left is below 1e-10
        if not len(active):
            break
    return root
