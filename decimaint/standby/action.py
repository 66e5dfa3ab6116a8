"""An action is one way of calling the repair crew, with what it costs."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from decimaint.core.arrays import Values
from decimaint.core.errors import InputError, build
from decimaint.core.units import hours_in
from decimaint.core.words import duration
from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import quantity, rescaled
from decimaint.distributions.calendar import Calendar
from decimaint.distributions.conversion import Uncertain, as_uncertain
from decimaint.distributions.opening_hours import opening_in_words

CalendarLike = Any
"""A ``Calendar`` or a mapping of its arguments, which becomes one."""
UTILITY_COSTS = ("fixed_cost", "repair_cost")
"""The costs of an action that count under a utility."""
MONEY_COSTS = ("standing_cost", "callout_cost")
"""The costs of an action that count when the criterion is the cost a year."""


@dataclass(frozen=True, eq=False)
class Action:
    """A way of calling the crew: after a fixed or random delay, or as a calendar allows.

    Parameters
    ----------
    name : str
        What the answer calls it.
    delay : float or distribution, optional
        From the first failure until the crew starts.
    fixed_cost, repair_cost : float or distribution
        Under a utility, its cost is fixed_cost + λ·MTTR·repair_cost.
    calendar : Calendar or mapping, optional
        The hours at which the crew can be called, in place of a delay.
    standing_cost, callout_cost : float or distribution
        Under the money criterion: its cost a year, and each time the crew comes.
    description : str, optional
        What it is in your words. It is shown beside its name, with its delay or calendar.

    Examples
    --------
    >>> Action("next morning", delay=14, fixed_cost=27).delay
    14.0
    """

    name: str
    delay: Uncertain = quantity("durations", None)
    fixed_cost: Uncertain = quantity("money", 0.0)
    repair_cost: Uncertain = quantity("money", 0.0)
    _: KW_ONLY
    calendar: CalendarLike = None
    standing_cost: Uncertain = quantity("money", 0.0)
    callout_cost: Uncertain = quantity("money", 0.0)
    description: str | None = quantity("text", None)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f'name is {self.name!r}. Give the action a name in quotes, such as "at once".')
        if not isinstance(self.description, str | None):
            raise InputError(f"description is {self.description!r:.60}. Give a few words in quotes.")
        if (self.delay is None) == (self.calendar is None):
            raise InputError(f"Give {self.name!r} either a delay or a calendar.")
        for name in (*UTILITY_COSTS, *MONEY_COSTS):
            object.__setattr__(self, name, as_uncertain(getattr(self, name), name))
        if self.calendar is None:
            object.__setattr__(self, "delay", as_uncertain(self.delay, "delay"))
        else:
            object.__setattr__(self, "calendar", build(Calendar, self.calendar, "calendar"))

    def in_words(self, time_unit: str | None) -> str:
        """Return a phrase that says when the crew comes, with any delay in ``time_unit``."""
        timing = self._timing(time_unit)
        return f"{self.description}: {timing}" if self.description else timing

    def _timing(self, time_unit: str | None) -> str:
        if self.calendar:
            openings = " and ".join(map(opening_in_words, self.calendar.open))
            clauses = [f"only {openings}" if self.calendar.mean_wait_hours else "at any hour"]
            if self.calendar.holidays:
                clauses.append(f"but not on holidays in {self.calendar.holidays}")
            if self.travel_time:
                clauses.append(f"with {duration(self.travel_time, time_unit)} of travel")
            return ", ".join(clauses)
        if not isinstance(self.delay, float):
            return f"after {duration(float(self.delay.expected_value()), time_unit)} on average"
        return f"after {duration(self.delay, time_unit)}" if self.delay else "at once"

    @property
    def travel_time(self) -> float:
        """The time from the call until the crew starts. Only a calendar has one."""
        return float(self.calendar.travel_time) if self.calendar else 0.0

    def called_in_time(self, draws: Draws) -> Values:
        """Return the probability that the spare still runs when the crew is called, under each of the ``draws``."""
        rate = draws["failure_rate"]
        if self.calendar:
            return self.calendar.called_in_time(rate, hours_in(draws.time_unit or "hours", "a calendar"))
        if isinstance(self.delay, float):
            return np.exp(-rate * self.delay)
        return self.delay.laplace_transform(rate)

    def in_time(self, draws: Draws) -> Values:
        """Return the probability that the spare still runs when the crew starts, under each of the ``draws``."""
        return np.exp(-draws["failure_rate"] * self.travel_time) * self.called_in_time(draws)

    def rescaled(self, factor: float) -> Action:
        """Return the same action in a unit of time in which every age is ``factor`` times as large."""
        return rescaled(self, factor)


def instruction_for(action: Action, time_unit: str | None) -> str:
    """Return the sentence that says when to call the crew, with the user's own name for that way."""
    timing = action._timing(time_unit)  # noqa: SLF001
    labels = [label for label in (action.name, action.description) if label and label != timing]
    return f"Call the crew {timing} ({': '.join(labels)})." if labels else f"Call the crew {timing}."
