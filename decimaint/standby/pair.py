"""The mathematics of a cold standby pair with one repair crew, for any distribution of repair times.

The crew is called after a wait W, or when the spare fails if that is sooner, and travels for τ. If the spare fails
before the call, the interruption TI is the journey and the whole repair, τ + R. Otherwise, since failures have no
memory, it is max(0, τ + R − T) for a fresh life T. ``in_time`` is E[exp(−λW)], the probability of the second case.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, Values, blocks, ignore_float_errors
from decimaint.distributions import Distribution, Exponential
from decimaint.elicitation.utility import Attribute


@dataclass(frozen=True)
class StandbyPair:
    failure_rate: Values
    repair: Distribution
    travel_time: float = 0.0

    @cached_property
    def mttr(self) -> Values:
        return self.repair.expected_value()

    @cached_property
    def _covered_in_repair(self) -> Callable[[Values], Array]:
        """∫ exp(−λx)·S(t + x) dx: the mean time past t of a repair during which the other unit keeps running."""
        if isinstance(self.repair, Exponential):
            return lambda time: self.repair.survival(time) / (self.failure_rate + 1 / self.mttr)
        return self.repair.discounted_survival(self.failure_rate).tail

    @cached_property
    def _repair_overlap(self) -> Array:
        return self._covered_in_repair(0.0)

    def _covered_on_road(self, journey: Values) -> Array:
        """The mean time for which a unit keeps running during a journey of this length."""
        return journey * special.exprel(-self.failure_rate * journey)

    def _covered(self, time: Values) -> Array:
        """As for a repair, but for the journey and the repair together, with time counted from the call."""
        if not self.travel_time:
            return self._covered_in_repair(time)
        journey = np.maximum(self.travel_time - time, 0)
        in_repair = self._covered_in_repair(np.maximum(time - self.travel_time, 0))
        return self._covered_on_road(journey) + np.exp(-self.failure_rate * journey) * in_repair

    @cached_property
    def _overlap(self) -> Array:
        return self._covered(0.0) if self.travel_time else self._repair_overlap

    def _laplace_transform(self, rate: float) -> Array:
        """Of the journey and the repair together."""
        return np.exp(-rate * self.travel_time) * self.repair.laplace_transform(rate)

    def _restricted_mean(self, time: Array) -> Array:
        """Of the journey and the repair together."""
        journey = np.minimum(time, self.travel_time)
        return journey + self.repair.restricted_mean(time - journey)

    def interruption_survival(self, in_time: Values, time: Values) -> Array:
        """P(TI > time), for the interruption that follows a first failure."""
        covered = self._covered(time) if time else self._overlap
        unfinished = 1.0 if time < self.travel_time else self.repair.survival(time - self.travel_time)
        return (1 - in_time) * unfinished + in_time * self.failure_rate * covered

    def mean_interruption(self, in_time: Values) -> Array:
        return self.travel_time + self.mttr - in_time * self._overlap

    @ignore_float_errors
    def interruption_utilities(self, attribute: Attribute) -> tuple[Array, Array]:
        """The expected utility of TI when the crew is called late, and when it is called in time."""
        if attribute.decay and attribute.worst is None:
            decay = attribute.decay
            rate = self.failure_rate
            late: Array = self._laplace_transform(decay)
            # The formula is 0/0 where the decay equals the failure rate, so there it is taken just beside.
            close = np.abs(rate / decay - 1) < 1e-5
            beside = np.where(close, decay * 1.00003, decay)
            discounted = (1 - np.where(close, self._laplace_transform(decay * 1.00003), late)) / beside
            return late, 1 - decay * rate * (self._overlap - discounted) / (beside - rate)
        # For a curve of straight pieces, the mean follows exactly from E[min(TI, t)] at its knots.
        knots = attribute.knots(self.travel_time + float(np.median(self.mttr)))
        slopes = np.diff(attribute(knots)) / np.diff(knots)
        turns = slopes - np.append(slopes[1:], 0)
        late = attribute(knots[:1])
        gain = 0.0
        for rows in blocks(len(turns), np.size(self._overlap)):
            times = knots[1:][rows, None]
            late = late + turns[rows] @ self._restricted_mean(times)
            gain = gain + turns[rows] @ (self._covered(times) - self._overlap)
        return late, late + gain

    def _counts(self, in_time: Values) -> tuple[Array, Array]:
        """In a cycle: the probability that the crew finds both units down, and the repairs begun with one running."""
        late = 1 - in_time * np.exp(-self.failure_rate * self.travel_time)
        return late, 1 / np.maximum(1 - self.failure_rate * self._repair_overlap, 1e-100)

    def share_that_stop(self, in_time: Values) -> float:
        """The mean rate of stops over that of failures. In a cycle, every failure but the first stops production."""
        late, repairs = self._counts(in_time)
        _, callouts = self.cycle(in_time)
        return float(np.mean((late + repairs - 1) * callouts) / np.mean((late + repairs) * callouts))

    @ignore_float_errors
    def cycle(self, in_time: Values) -> tuple[Array, Array]:
        """The unavailability, and the call-outs per unit of time. The crew stays until both units work."""
        late, repairs = self._counts(in_time)
        stranded = self.travel_time - in_time * self._covered_on_road(self.travel_time)  # both down, and no crew yet
        length = (1 + late) / self.failure_rate + (late + repairs) * self.mttr + stranded
        return (late * self.mttr + repairs * (self.mttr - self._repair_overlap) + stranded) / length, 1 / length
