"""What happens in one cycle of a policy, and what that comes to in the long run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.decisions.criteria import AVAILABILITY, COST_RATE, Criterion


@dataclass(frozen=True)
class Cycle:
    """The expected course of things from one renewal to the next. Each figure is a number or an array of draws.

    Parameters
    ----------
    length : float or array
        The expected length, with any ``downtime`` included.
    events : mapping
        The expected count of each kind of event, such as "failure", "preventive" and "inspection". The policy's
        ``price`` says what each costs.
    downtime : float or array
        The expected time out of service, apart from the policy's ``preventive_downtime`` and ``failure_downtime``,
        which are added for it.

    Examples
    --------
    >>> Cycle(length=26.6, events={"failure": 1.0}).downtime
    0.0
    """

    length: Values
    events: Mapping[str, Values]
    downtime: Values = 0.0


@dataclass(frozen=True)
class LongRun:
    """A cycle's figures per unit of time, by the renewal-reward theorem."""

    cycle: Cycle
    price: Callable[[str], Values]
    downtime_cost: Values

    @property
    def cost_rate(self) -> Array:
        cost = self.downtime_cost * self.cycle.downtime
        for event, count in self.cycle.events.items():
            cost = cost + self.price(event) * count
        return np.divide(cost, self.cycle.length)

    @property
    def unavailability(self) -> Array:
        downtime = self.cycle.downtime
        return np.where(downtime > 0, np.divide(downtime, self.cycle.length), 0.0)

    def frequency(self, event: str) -> Array:
        return np.divide(self.cycle.events.get(event, 0.0), self.cycle.length)


Measure = Callable[[LongRun], Array]


class Target(NamedTuple):
    """A cap on the posterior mean of a long-run figure, for a policy's ``targets`` to list.

    Parameters
    ----------
    words : str
        The limit as an error would name it.
    measure : callable
        The figure, as for the ``loss`` of a ``CycleCriterion``.
    most : float
        The cap.
    describe : callable
        Puts a value of the figure in words.

    Examples
    --------
    >>> Target("stops are capped", lambda run: run.frequency("failure"), 0.01, "{:g} stops a day".format).describe(2)
    '2 stops a day'
    """

    words: str
    measure: Measure
    most: float
    describe: Callable[[float], str]


@dataclass(frozen=True)
class CycleCriterion(Criterion):
    """A criterion of your own for an ``IntervalPolicy``: a ``Criterion`` with its loss.

    Parameters
    ----------
    score_name, label, unit, maximises, time_power
        As for ``Criterion``.
    loss : callable
        From an object with the ``cost_rate``, the ``unavailability`` and the ``frequency(event)`` under each draw, to
        a loss that is never negative.

    Examples
    --------
    >>> import decimaint as dm
    >>> stops = CycleCriterion(
    ...     "stops", "rate of stops", "stops per time", time_power=-1,
    ...     loss=lambda run: 4 * run.frequency("failure") + run.frequency("preventive"),
    ... )
    >>> round(dm.decide(dm.AgeReplacement(criterion=stops), dm.Weibull(2, 30)).choice["interval"], 2)
    17.82
    """

    loss: Measure = field(kw_only=True)


def cost_rate(run: LongRun) -> Array:
    return run.cost_rate


def unavailability(run: LongRun) -> Array:
    return run.unavailability


def failure_frequency(run: LongRun) -> Array:
    return run.frequency("failure")


CRITERIA = {
    "cost": CycleCriterion(**vars(COST_RATE), loss=cost_rate),
    "availability": CycleCriterion(**vars(AVAILABILITY), loss=unavailability),
}
