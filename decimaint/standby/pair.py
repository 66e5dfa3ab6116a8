"""The mathematics of a cold standby pair with one repair crew, for any distribution of repair times.

If the spare fails before the crew starts, the interruption TI is the whole repair R. Otherwise, since failures have no
memory, it is max(0, R − T) for a fresh life T. ``in_time`` is E[exp(−λD)], the probability of the second case.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decimaint.core.arrays import Array, Values, blocks, ignore_float_errors
from decimaint.distributions import Distribution, Exponential
from decimaint.elicitation.utility import Attribute


@dataclass(frozen=True)
class StandbyPair:
    failure_rate: Values
    repair: Distribution

    @cached_property
    def mttr(self) -> Values:
        return self.repair.expected_value()

    @cached_property
    def _covered(self) -> Callable[[Values], Array]:
        """∫ exp(−λx)·S(t + x) dx: the mean time past t of a repair during which the other unit keeps running."""
        if isinstance(self.repair, Exponential):
            return lambda time: self.repair.survival(time) / (self.failure_rate + 1 / self.mttr)
        return self.repair.discounted_survival(self.failure_rate).tail

    @cached_property
    def _overlap(self) -> Array:
        return self._covered(0.0)

    def interruption_survival(self, in_time: Values, time: Values) -> Array:
        """P(TI > time), for the interruption that follows one failure."""
        covered = self._covered(time) if time else self._overlap
        return (1 - in_time) * self.repair.survival(time) + in_time * self.failure_rate * covered

    def mean_interruption(self, in_time: Values) -> Array:
        return self.mttr - in_time * self._overlap

    @ignore_float_errors
    def interruption_utilities(self, attribute: Attribute) -> tuple[Array, Array]:
        """The expected utility of TI when the crew is late, and when it is in time."""
        if attribute.decay and attribute.worst is None:
            decay = attribute.decay
            rate = self.failure_rate
            late: Array = self.repair.laplace_transform(decay)
            # The formula is 0/0 where the decay equals the failure rate, so there it is taken just beside.
            close = np.abs(rate / decay - 1) < 1e-5
            beside = np.where(close, decay * 1.00003, decay)
            discounted = (1 - np.where(close, self.repair.laplace_transform(decay * 1.00003), late)) / beside
            return late, 1 - decay * rate * (self._overlap - discounted) / (beside - rate)
        # For a curve of straight pieces, the mean follows exactly from E[min(TI, t)] at its knots.
        knots = attribute.knots(float(np.median(self.mttr)))
        slopes = np.diff(attribute(knots)) / np.diff(knots)
        turns = slopes - np.append(slopes[1:], 0)
        late = attribute(knots[:1])
        gain = 0.0
        for rows in blocks(len(turns), np.size(self._overlap)):
            times = knots[1:][rows, None]
            late = late + turns[rows] @ self.repair.restricted_mean(times)
            gain = gain + turns[rows] @ (self._covered(times) - self._overlap)
        return late, late + gain

    @ignore_float_errors
    def cycle(self, in_time: Values) -> tuple[Array, Array]:
        """The unavailability, and the call-outs per unit of time. The crew stays until both units work."""
        late = 1 - in_time
        repairs = 1 / np.maximum(1 - self.failure_rate * self._overlap, 1e-100)
        length = (1 + late) / self.failure_rate + (late + repairs) * self.mttr
        return (late * self.mttr + repairs * (self.mttr - self._overlap)) / length, 1 / length
