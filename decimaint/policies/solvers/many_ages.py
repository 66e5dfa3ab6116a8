"""Age replacement for many Weibull posteriors at once, on their quadrature nodes.

Ages are logarithms, in units of each part type's oldest. A failure costs 1.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import special

from decimaint.core.arrays import Array
from decimaint.distributions.weibull_integral import mean_survival
from decimaint.inference.many_weibulls import LOG_SHAPES, Nodes
from decimaint.policies.age import optimal_log_hazard
from decimaint.policies.solvers.mean_curve import NEAR_BEST

_TABLE_SHAPES = np.linspace(LOG_SHAPES[0] - 0.01, LOG_SHAPES[-1] + 0.01, 200)
_TABLE_HAZARDS = np.linspace(-14, 5, 400)
_SCAN = 12
_TABLE_ERROR = 3e-4


@cache
def _table() -> Array:
    """ln of the mean survival up to an age, by ln shape and ln H. Beyond its ends it goes on in straight lines."""
    inverse = np.exp(-_TABLE_SHAPES)[:, None]
    hazards = np.exp(_TABLE_HAZARDS) + np.zeros_like(inverse)
    return np.log(mean_survival(inverse, hazards)).astype(np.float32)


def _column(values: Array) -> Array:
    return values[:, None, None]


def cost_rates(nodes: Nodes, preventive: Array, log_age: Array) -> Array:
    """At each node, exactly. An infinite age is running to failure."""
    inverse = 1 / nodes.shape
    rates = np.exp(nodes.log_hazard * inverse - special.gammaln(1 + inverse))
    if len(timed := np.flatnonzero(np.isfinite(log_age))):
        hazard = np.exp(np.minimum(nodes.log_hazard[timed] + nodes.shape[timed] * _column(log_age[timed]), 700))
        cost = 1 - _column(1 - preventive[timed]) * np.exp(-hazard)
        replacing = cost * _column(np.exp(-log_age[timed])) / mean_survival(inverse[timed], hazard)
        rates[timed] = np.where(hazard < 100, replacing, rates[timed])
    return rates


class ManyAges:
    """The mean cost curve of each part type. Searches read it from a table, to about one part in ten thousand."""

    def __init__(self, nodes: Nodes, preventive: Array) -> None:
        self._nodes = nodes
        self._preventive = preventive
        self._rows = np.arange(len(preventive))
        step = _TABLE_SHAPES[1] - _TABLE_SHAPES[0]
        position = (np.log(nodes.shape) - _TABLE_SHAPES[0]) / step
        self._table_row = position.astype(np.intp) * len(_TABLE_HAZARDS)
        self._between_rows = (position % 1).astype(np.float32)
        self._single = Nodes(*(each.astype(np.float32) for each in nodes))

    def _mean_cost(self, log_age: Array) -> Array:
        nodes = self._single
        ages = _column(log_age).astype(np.float32)
        log_hazard = np.maximum(nodes.log_hazard + nodes.shape * ages, np.float32(-60))
        position = (log_hazard - float(_TABLE_HAZARDS[0])) / float(_TABLE_HAZARDS[1] - _TABLE_HAZARDS[0])
        column = np.floor(np.clip(position, 0, len(_TABLE_HAZARDS) - 2))
        index = column.astype(np.intp) + self._table_row
        along = position - column
        table = _table().ravel()
        sides = []
        for start in (0, len(_TABLE_HAZARDS)):
            left = table[start:].take(index)
            sides.append(left + along * (table[start + 1 :].take(index) - left))
        log_length = sides[0] + self._between_rows * (sides[1] - sides[0]) + ages
        hazard = np.exp(np.minimum(log_hazard, np.float32(4)))
        failed = np.where(hazard < 1e-3, hazard, 1 - np.exp(-hazard))
        preventive = _column(self._preventive).astype(np.float32)
        return nodes.mean((preventive + (1 - preventive) * failed) * np.exp(-log_length)).astype(float)

    @cached_property
    def never(self) -> Array:
        """The mean cost of running to failure."""
        return self._nodes.mean(self._never_rates)

    @cached_property
    def _never_rates(self) -> Array:
        return cost_rates(self._nodes, self._preventive, np.full(len(self._rows), np.inf))

    @property
    def rests_on_a_far_tail(self) -> Array:
        """Whether shapes too rare to be drawn carry the cost of running to failure, as they can after late entry."""
        weights = self._nodes.weights
        rare = np.cumsum(weights.sum(axis=2, keepdims=True), axis=1) < 5e-4
        return self._nodes.mean(self._never_rates * rare) > 0.01 * self.never

    def optimal_rates(self) -> Array:
        """The cost at each node if that node were known to be true."""
        shape = self._nodes.shape
        preventive = np.broadcast_to(_column(self._preventive), shape.shape)
        wears = shape > 1.001
        log_hazard = np.zeros(shape.shape)
        log_hazard[wears] = optimal_log_hazard(shape[wears], (preventive / (1 - preventive))[wears])
        rates = (1 - preventive) * shape * np.exp(log_hazard * (1 - 1 / shape) + self._nodes.log_hazard / shape)
        return np.where(wears, np.minimum(rates, self._never_rates), self._never_rates)

    @cached_property
    def _scan(self) -> tuple[Array, Array]:
        """Ages from where replacing alone costs more than running to failure, to where few units are left."""
        nodes = self._nodes
        low = np.log(self._preventive / self.never / (1 + 2 * NEAR_BEST))
        lives = (1 - nodes.log_hazard) / nodes.shape
        typical = nodes.mean(lives)
        high = typical + np.minimum(np.sqrt(nodes.mean((lives - _column(typical)) ** 2)), 2)
        high = np.clip(high, low + 1, low - np.log(self._preventive) + 5)
        ages = np.linspace(low, high, _SCAN)
        return ages, np.array([self._mean_cost(each) for each in ages])

    @cached_property
    def best(self) -> tuple[Array, Array]:
        """The best age, which is infinite for running to failure, and its mean cost."""
        ages, costs = self._scan
        step = ages[1] - ages[0]
        index = costs.argmin(axis=0)
        age = ages[index, self._rows]
        least = costs[index, self._rows]
        for shrink in (2, 2, 3):  # a parabola through three points, each time closer together
            step = step / shrink
            below = self._mean_cost(age - step)
            above = self._mean_cost(age + step)
            curvature = np.maximum(below + above - 2 * least, 1e-7 * least)
            trial = age + step * np.clip((below - above) / (2 * curvature), -1.5, 1.5)
            options = np.array([least, below, above, self._mean_cost(trial)])
            winner = (options * np.array([[1], [1], [1], [1 - 2e-5]])).argmin(axis=0)
            age = np.array([age, age - step, age + step, trial])[winner, self._rows]
            least = options[winner, self._rows]
        pays = least < self.never * (1 - _TABLE_ERROR)
        return np.where(pays, age, np.inf), np.where(pays, least, self.never)

    def near_best(self) -> tuple[Array, Array]:
        """The range of ages around the best that costs within 2% of it."""
        ages, costs = self._scan
        best, least = self.best
        ceiling = least * (1 + NEAR_BEST)
        dear = costs > ceiling
        step = ages[1] - ages[0]
        outside = np.where(dear & (ages < best), ages, ages[0]).max(axis=0)
        inside = np.minimum(best, np.where(outside < ages[-1], outside + step, outside + 12))
        low = _crossing(self._mean_cost, ceiling, inside, outside)
        outside = np.where(dear & (ages > best), ages, np.inf).min(axis=0)
        endless = np.isinf(outside) & (self.never <= ceiling)
        inside = np.where(endless, ages[0], np.maximum(best, np.minimum(outside - step, ages[-1])))
        high = _crossing(self._mean_cost, ceiling, inside, np.where(np.isinf(outside), inside + 12, outside))
        return low, np.where(endless, np.inf, high)


def _crossing(cost: Callable[[Array], Array], ceiling: Array, inside: Array, outside: Array) -> Array:
    """Where the cost reaches the ceiling: a few bisections, and then a straight line."""
    under = np.full(len(ceiling), np.nan)
    over = np.full(len(ceiling), np.nan)
    for _ in range(7):
        middle = (inside + outside) / 2
        excess = cost(middle) - ceiling
        dear = excess > 0
        inside, under = np.where(dear, inside, middle), np.where(dear, under, excess)
        outside, over = np.where(dear, middle, outside), np.where(dear, excess, over)
    return inside + (outside - inside) * np.nan_to_num(under / (under - over), nan=0.5)
