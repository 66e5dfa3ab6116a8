"""The delay before calling the crew, as a continuous choice."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_number
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice, Loss
from decimaint.standby.repair_call import RepairCall


@dataclass(frozen=True, eq=False, repr=False)
class RepairDelay(RepairCall):
    """Like ``RepairCall``, but the actions are quoted prices: any fixed delay between theirs may be chosen, at costs
    on the straight line between its neighbours."""

    kind = "repair_delay"

    def __post_init__(self) -> None:
        super().__post_init__()
        fixed = all(isinstance(action.delay, float) for action in self.actions)
        if not fixed or len(self.actions) < 2 or np.any(np.diff(self._delays) <= 0):
            raise InputError("Give at least two actions with fixed delays, from the shortest to the longest.")

    @property
    def _delays(self) -> list[float]:
        return [action.delay for action in self.actions]

    def _loss(self, states: States) -> Loss:
        outcome, prices = self._outcome(states), [self._costs(states, action) for action in self.actions]

        def loss(choice: Mapping[str, Any]) -> Array:
            shares = [np.interp(choice["delay"], self._delays, own) for own in np.eye(len(prices))]
            costs = (
                sum(share * cost for share, cost in zip(shares, each, strict=True))
                for each in zip(*prices, strict=True)
            )
            return self._loss_of(outcome(np.exp(-states.values["failure_rate"] * choice["delay"]), *costs))

        return loss

    def _check_choice(self, choice: Any) -> Choice:
        delay = choice["delay"] if isinstance(choice, Mapping) and set(choice) == {"delay"} else choice
        return {"delay": check_number(delay, "delay", at_least=self._delays[0], at_most=self._delays[-1])}
