"""The one-for-one stock model: the number of spares on order is Poisson."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, Values

_SMALLEST_TAIL = 1e-300


def poisson_tail(count: Values, mean: Array) -> Array:
    """P(X > count)."""
    return special.gammainc(count + 1, mean)


def least_count(suffices: Callable[[int], bool], guess: int) -> int:
    """The least count that suffices, if every larger one does too. The work grows as the log of the guess's error."""
    step = 1
    if suffices(guess):
        high = guess
        while (low := high - step) >= 0 and suffices(low):
            high = low
            step *= 2
        low = max(low, -1)
    else:
        low = guess
        while not suffices(high := low + step):
            low = high
            step *= 2
    while high - low > 1:
        middle = (low + high) // 2
        if suffices(middle):
            high = middle
        else:
            low = middle
    return high


def _approximate_quantile(mean: Values, tail: Values) -> Array:
    """The Cornish–Fisher expansion."""
    score = -special.ndtri(tail)
    return np.maximum(np.ceil(mean + score * np.sqrt(mean) + (score**2 - 4) / 6), 0)


def poisson_quantile(mean: Array, tail: Values) -> Array:
    """For each mean, the least count with P(X > count) ≤ tail. This is ``least_count`` for all of them at once."""
    tail = np.broadcast_to(np.clip(tail, _SMALLEST_TAIL, 1), mean.shape)
    low = np.full(mean.shape, -1.0)
    high = np.where((tail == 1) | (mean == 0), 0, np.inf)
    active = np.flatnonzero(high)
    trial = _approximate_quantile(mean[active], tail[active])
    step = 1.0
    while len(active):
        suffices = poisson_tail(trial, mean[active]) <= tail[active]
        high[active[suffices]] = trial[suffices]
        low[active[~suffices]] = trial[~suffices]
        active = active[high[active] - low[active] > 1]
        below = low[active]
        above = high[active]
        downward = np.maximum(above - step, np.floor((below + above) / 2))
        trial = np.where(np.isinf(above), below + step, downward)
        step *= 2
    return high.astype(np.int64)


@dataclass(frozen=True)
class StockModel:
    """Each array has one entry for each draw. A cost that was not given is 0."""

    demand_rate: Array
    on_order: Array
    """The mean number on order: the demand in one lead time."""
    holding_cost: Values
    shortage_cost: Values

    @cached_property
    def weights(self) -> Array:
        """Each draw's demand relative to the mean."""
        mean = self.demand_rate.mean()
        return self.demand_rate / mean if mean else np.ones(len(self.demand_rate))

    def fill_rates(self, stock: Values) -> Array:
        """P(X ≤ stock − 1) under each draw. Where there is no demand, none goes unmet."""
        return np.where(self.on_order > 0, special.gammaincc(stock, self.on_order), 1.0)

    def fill_rate(self, stock: int) -> float:
        """The share of all demands that are met from the shelf."""
        return float(np.average(self.fill_rates(stock), weights=self.weights))

    def backorders(self, stock: Values) -> Array:
        """E[max(X − stock, 0)] under each draw."""
        mean = self.on_order
        empty = np.where(stock > 0, special.gammainc(stock, mean), 1.0)
        return np.maximum(mean * empty - stock * poisson_tail(stock, mean), 0)

    def cost_rates(self, stock: Values) -> Array:
        shortages = self.backorders(stock) if np.any(self.shortage_cost) else np.zeros(len(self.on_order))
        return self.holding_cost * stock + self.shortage_cost * shortages

    def cheapest(self, guess: int) -> int:
        """The mean cost is convex, so it is least where one more spare first saves no more than it costs."""
        holding = np.mean(self.holding_cost)
        return least_count(
            lambda stock: bool(np.mean(self.shortage_cost * poisson_tail(stock, self.on_order)) <= holding), guess
        )

    def cheapest_by_draw(self) -> Array:
        return poisson_quantile(self.on_order, self.holding_cost / np.maximum(self.shortage_cost, _SMALLEST_TAIL))

    def least_meeting(self, level: float) -> int:
        """The least stock whose fill rate over all the draws reaches the level."""
        mean = np.average(self.on_order, weights=self.weights)
        variance = np.average((self.on_order - mean) ** 2, weights=self.weights)
        guess = mean + special.ndtri(level) * np.sqrt(mean + variance) + 1
        return least_count(lambda stock: self.fill_rate(stock) >= level, max(round(guess), 0))

    def least_meeting_by_draw(self, level: float) -> Array:
        return poisson_quantile(self.on_order, 1 - level) + (self.on_order > 0)
