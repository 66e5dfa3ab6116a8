"""The long-run figures of any choice of a policy, under each draw."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from decimaint.core.arrays import Array, Values, ignore_float_errors
from decimaint.decisions.draws import Draws
from decimaint.decisions.problem import Choice, Loss
from decimaint.policies.cycles import Cycle, LongRun, Measure
from decimaint.policies.practice import Practice, identity_of

if TYPE_CHECKING:
    from decimaint.policies.policy import CycleOf, IntervalPolicy

_ROUNDING = 1e-6
_REMEMBERED = 6


class Outcomes:
    def __init__(self, policy: IntervalPolicy, draws: Draws) -> None:
        self._policy = policy
        self._draws = draws
        self._downtimes: dict[str, Array | None] = {}

    @cached_property
    @ignore_float_errors
    def cycle(self) -> CycleOf:
        return self._policy.cycle(self._draws)

    @cached_property
    @ignore_float_errors
    def _never(self) -> Cycle:
        return self._policy.never(self._draws)

    def _mixed(self, practice: Practice) -> Cycle:
        """Return the mean cycle when each new unit's interval is drawn from a practice."""
        timed = self.cycle(practice.ages)
        never_due = 1 - practice.shares.sum(axis=0)

        def mean(when_timed: Values, when_never: Values) -> Array:
            return (practice.shares * when_timed).sum(axis=0) + np.where(
                never_due > _ROUNDING, never_due * when_never, 0
            )

        never = self._never
        events = {event: mean(count, never.events.get(event, 0.0)) for event, count in timed.events.items()}
        return Cycle(mean(timed.length, never.length), events, mean(timed.downtime, never.downtime))

    def _time_down(self, event: str) -> Array | None:
        """Discounted to its start, as the cycle's length is. None if the event takes no time."""
        if event not in self._downtimes:
            time = self._policy.time_down(event, self._draws)
            discount = self._policy.discount
            discounted = -np.expm1(-discount * time) / discount if discount else time
            self._downtimes[event] = discounted if np.count_nonzero(time) else None
        return self._downtimes[event]

    def _long_run(self, cycle: Cycle) -> LongRun:
        stops = [count * time for event, count in cycle.events.items() if (time := self._time_down(event)) is not None]
        if stops:
            cycle = Cycle(cycle.length + sum(stops), cycle.events, cycle.downtime + sum(stops))
        return LongRun(cycle, lambda event: self._policy.price(event, self._draws), self._draws["downtime_cost"])

    def of(self, measure: Measure) -> Loss:
        """A function from choices, whose ages may be arrays, to this figure."""
        names = self._policy.ages_in_choice[::-1]
        draws = self._draws

        @ignore_float_errors
        def figure(choice: Choice) -> Array:
            ages = [np.asarray(choice[name], float) for name in names]
            finite = np.isfinite(ages[-1])
            if isinstance(choice, Practice):
                values = measure(self._long_run(self._mixed(choice)))
            elif len(ages) > 1 or finite.all():
                values = measure(self._long_run(self.cycle(*ages)))
            elif finite.any():
                some = measure(self._long_run(self.cycle(np.where(finite, ages[0], ages[0][finite].max()))))
                values = np.where(finite, some, measure(self._long_run(self._never)))
            else:
                values = measure(self._long_run(self._never)) + np.zeros(finite.shape)
            # 0/0 and ∞/∞ come only from intervals too extreme to be chosen.
            return draws.broadcast(np.fmin(values, np.inf))

        return figure


def remembering(loss: Loss) -> Loss:
    """Return a loss that keeps its last few results, since a choice is priced again for each figure reported."""
    kept: dict[object, Array] = {}

    def remembered(choice: Choice) -> Array:
        if not all(isinstance(age, float) for age in choice.values()):
            return loss(choice)
        key = identity_of(choice)
        kept[key] = losses = kept.pop(key) if key in kept else loss(choice)
        if len(kept) > _REMEMBERED:
            del kept[next(iter(kept))]
        return losses

    return remembered
