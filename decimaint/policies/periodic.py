"""The cost rate of policies that replace on a fixed period and pay for each failure in between."""

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.decisions.draws import States
from decimaint.distributions.integrals import RunningIntegral
from decimaint.policies.policy import Rate

HORIZON = 60.0
"""Past this many discounting times, nothing counts."""


def discounted_count(count: Rate, states: States, discount: float) -> Rate:
    """∫₀ᵀ exp(−δt) dN(t), for the expected count N. By parts, that needs only N itself."""
    ages = states.each(
        states.lifetime.inverse_cumulative_hazard(np.exp([-14.0, -9, -6, -4, -3, -2, -1, 0, 1, 2])[:, None])
    )
    end = HORIZON / discount
    typical = np.minimum(ages[-3], end)
    edges = [
        ages,
        np.outer([0, 1.25, 1.5, 1.75, 2, 2.5, 3], typical),
        np.geomspace(typical, end, 8),
        states.each(np.array([1, 2, 4, 7, 11, 16, 25, 40])[:, None] / discount),
    ]
    nodes = 5 if states.size > 1 else 24
    integral = RunningIntegral(count, np.sort(np.minimum(np.vstack(edges), end), axis=0), discount, nodes)
    return lambda time: np.exp(-discount * time) * count(time) + discount * integral.head(time)


def periodic_rate(count: Rate, cost_each: Values, states: States, discount: float) -> Rate:
    preventive = states.values["preventive_cost"]
    if not discount:
        return lambda period: (cost_each * count(period) + preventive) / period
    discounted = discounted_count(count, states, discount)

    def rate(period: Array) -> Array:
        cycle = cost_each * discounted(period) + preventive * np.exp(-discount * period)
        return discount * cycle / -np.expm1(-discount * period)

    return rate
