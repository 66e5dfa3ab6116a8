"""The mathematics of a cold standby pair with one repair crew."""

from dataclasses import dataclass

import numpy as np

from decimaint.arrays import Array, Values
from decimaint.elicitation.utility import Attribute


@dataclass(frozen=True)
class StandbyPair:
    """One unit runs and one waits. ``in_time`` is E[exp(−λD)], the probability that the spare outlasts the delay D."""

    failure_rate: Values
    mttr: Values

    def interruption_survival(self, in_time: Values, time: Values) -> Array:
        """P(TI > time), for the interruption that follows one failure."""
        return (1 - in_time / (1 + self.failure_rate * self.mttr)) * np.exp(-time / self.mttr)

    def mean_interruption(self, in_time: Values) -> Array:
        return self.interruption_survival(in_time, 0.0) * self.mttr

    def interruption_utility(self, in_time: Values, attribute: Attribute) -> Array:
        interrupted = self.interruption_survival(in_time, 0.0)
        return 1 - interrupted + interrupted / (1 + attribute.decay * self.mttr)

    def unavailability(self, in_time: Values) -> Array:
        load, late = self.failure_rate * self.mttr, 1 - in_time
        return load * (load + late) / (1 + late + load * (1 + late + load))
