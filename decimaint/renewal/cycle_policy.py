"""A policy as the engine sees it: one cycle for each interval, the prices of its events, its limits and its words.

A cycle runs from one renewal to the next. "Never" is the choice of no interval at all, such as running to failure.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import ClassVar, Self

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError, check_known, check_number
from decimaint.core.words import duration, every
from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import quantity
from decimaint.decisions.problem import Choice, DecisionType, Problem, choice_keys
from decimaint.distributions import Uncertain
from decimaint.renewal.cycles import CRITERIA, Cycle, CycleCriterion, CycleOf, Target, failure_frequency, unavailability
from decimaint.renewal.events import (
    USUAL_EVENTS,
    Event,
    cost_field,
    declared_events,
    downtime_field,
    events_declared_by,
)
from decimaint.renewal.limits import IntervalLimits

_SEARCH_HAZARDS = np.concatenate(
    [np.exp([-30.0, -22, -16, -12, -10, -8, -7, -6, -5]), np.exp(np.arange(-4, 2, 0.5)), [7, 10, 14, 20, 30]]
)
"""The cumulative hazards at which each draw's loss is first priced."""


@dataclass(frozen=True, eq=False, repr=False)
class CyclePolicy(IntervalLimits, Problem[DecisionType]):
    """All of an ``IntervalPolicy`` but its solving, which is what the solvers and the evidence read."""

    _: KW_ONLY
    max_failure_probability: float | None = quantity("share", None, uncertain=False, positive=True)
    preventive_downtime: Uncertain = quantity("duration", 0.0)
    failure_downtime: Uncertain = quantity("duration", 0.0)
    downtime_cost: Uncertain = quantity("money per time", 0.0)
    min_availability: float | None = quantity("share", None, uncertain=False, positive=True)
    max_failure_frequency: float | None = quantity("rate", None, uncertain=False, positive=True)
    criterion: str | CycleCriterion = quantity("text", "cost")

    ages_in_choice: ClassVar[tuple[str, ...]] = ("interval",)
    events: ClassVar[Mapping[str, Event]]
    """What each event of its cycle is. Those of its base classes are inherited."""
    verb: ClassVar[str] = "replace"
    """What it does to a part type, as a plant's plan counts them."""
    noun: ClassVar[str] = "interval"
    """What its interval is called."""
    never_advice: ClassVar[str] = "Run to failure."
    """The instruction when no interval pays."""
    never_name: ClassVar[str] = "running to failure"
    """What having no interval is called."""
    activity: ClassVar[str] = "setting an interval"
    """What having one is called."""
    subject: ClassVar[str] = "life"
    """What its lifetime is of. Only policies with the same subject are ranked against each other."""
    counts_from_renewal: ClassVar[bool] = True
    """Whether the interval runs from the unit's last renewal, and not on a fixed calendar."""
    points_per_doubling: ClassVar[int] = 1
    """How finely the mean loss is scanned for separate minima."""
    _never_follows_cycle: ClassVar[bool] = False
    """Whether ``never`` is worked out from ``cycle``, so that a subclass need override only that."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        inherited = not getattr(cls.never, "__isabstractmethod__", False) and "never" not in vars(cls)
        if "cycle" in vars(cls) and inherited and not cls._never_follows_cycle:
            raise TypeError(f"{cls.__name__} has its own cycle, so the inherited never would not match it. Give both.")
        failures = [event for event in events_declared_by(cls).values() if not event.planned]
        if failures and "failure_renews" not in vars(cls):
            cls.failure_renews = all(event.renews for event in failures)
        if failures and not cls.failure_renews and cls.never_advice == CyclePolicy.never_advice:
            cls.never_advice = "Keep repairing, and never replace."

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.criterion, CycleCriterion):
            check_known(self.criterion, CRITERIA, "criterion")

    @abstractmethod
    def cycle(self, draws: Draws) -> CycleOf:
        """Return a function from finite intervals to their ``Cycle`` under the ``draws``, so tables are built once."""

    @abstractmethod
    def never(self, draws: Draws) -> Cycle:
        """Return the ``Cycle`` under the ``draws`` when no interval is set."""

    def price(self, event: str, draws: Draws) -> Values:
        """Return the cost of one ``event`` under the ``draws``: the field that it declares, or ``<event>_cost``."""
        field = cost_field(self, event)
        if field not in draws.values:
            raise InputError(
                f"A cycle of {self.title} counts the event {event!r}, but the policy lacks {field}. Add it, or "
                "override price."
            )
        return draws[field]

    def time_down(self, event: str, draws: Draws) -> Values:
        """Return how long one ``event`` keeps the unit out of service under the ``draws``."""
        field = downtime_field(self, event, draws.values)
        return draws[field] if field else 0.0

    def instruction(self, choice: Choice) -> str:
        """Return the advice for a finite ``choice``, with a place such as ``{interval}`` for each of its ages."""
        planned = [name for name, event in declared_events(self).items() if event.planned and name not in USUAL_EVENTS]
        if not planned:
            return f"Set the {self.noun} for {self.title} to {{interval}}."
        is_by_age = self.counts_from_renewal and self.failure_renews and self.interval_ends_life
        when = "at {interval}, or on failure" if is_by_age else "every {interval}"
        return f"Do the {planned[0].replace('_', ' ')} {when}."

    @abstractmethod
    def failure_probability(self, draws: Draws) -> Callable[[Array], Array]:
        """Return a function from intervals to the probability of a failure within one, under the ``draws``."""

    def search_intervals(self, draws: Draws) -> Array:
        """Return intervals (interval × draw) that part the minima of the loss under each of the ``draws``."""
        return draws.broadcast(draws.lifetime.inverse_cumulative_hazard(_SEARCH_HAZARDS[:, None]))

    def shortest_interval(self) -> float:
        """Return the shortest interval that the policy itself allows."""
        return 0.0

    def targets(self) -> list[Target]:
        """Return the caps on long-run figures that the interval must meet on average."""
        targets = []
        if self.min_availability is not None:
            words = f"min_availability is {self.min_availability:g}"
            most = 1 - self.min_availability
            targets.append(Target(words, unavailability, most, lambda least: f"an availability of {1 - least:.6g}"))
        if self.max_failure_frequency is not None:
            words = f"max_failure_frequency is {self.max_failure_frequency:g}"
            describe = "{:.3g} failures per unit of time".format
            targets.append(Target(words, failure_frequency, self.max_failure_frequency, describe))
        return targets

    @property
    def interval_ends_life(self) -> bool:
        """Whether a unit is renewed when the interval is up, and not merely looked at."""
        planned = (event for event in declared_events(self).values() if event.planned)
        return self.subject == CyclePolicy.subject and all(event.renews for event in planned)

    @property
    def needs_constant_rate(self) -> bool:
        """Whether its model holds only at a constant failure rate, so that a plant fits an exponential life for it."""
        return False

    @property
    def aim(self) -> CycleCriterion:
        """The criterion, looked up if it was named."""
        return self.criterion if isinstance(self.criterion, CycleCriterion) else CRITERIA[self.criterion]

    @property
    def discount(self) -> float:
        """The discount rate. A policy with a ``discount_rate`` field discounts its cycle's length and events."""
        return getattr(self, "discount_rate", 0.0)

    @property
    def has_costs(self) -> bool:
        """Whether every cost was given. Under another criterion than cost they may be left out."""
        return True

    def without_mode(self, mode: str) -> Self:
        """Return the same policy for a part from which this failure ``mode`` has been designed out."""
        return self

    def undiscounted(self) -> Self:
        """Return the same policy with no discounting, for figures such as availability."""
        return self.with_inputs({"discount_rate": 0.0}) if self.discount else self

    def check_choice(self, choice: object) -> Choice:
        given = choice_keys(choice, self.ages_in_choice, self.title)
        if "interval" not in given:
            raise InputError(f"The choice has no interval. Give one, or inf for {self.never_name}.")
        interval = np.inf if given["interval"] is None else given["interval"]
        shortest = self.shortest_interval()
        if shortest:
            return {"interval": check_number(interval, "interval", at_least=shortest, infinite=True)}
        return {"interval": check_number(interval, "interval", above=0, infinite=True)}

    def advice(self, choice: Choice, time_unit: str | None, figures: int = 3) -> str:
        """Return a ``choice`` as an instruction, with its ages in ``time_unit`` and rounded to so many ``figures``."""
        if np.isinf(min(choice.values())):
            return self.never_advice
        ages = {name: duration(age, time_unit, figures) for name, age in choice.items()}
        instruction = self.instruction(choice)
        if "interval" in choice:  # "every year", and not "every 1 year"
            instruction = instruction.replace("every {interval}", "{every_interval}")
            ages["every_interval"] = every(choice["interval"], time_unit, figures)
        return instruction.format(**ages)

    def advice_as_clause(self, choice: Choice, time_unit: str | None, figures: int = 3) -> str:
        """Return the ``advice`` for the same ``choice``, ``time_unit`` and ``figures``, to stand inside a sentence."""
        sentence = self.advice(choice, time_unit, figures)
        if sentence == CyclePolicy.never_advice:
            return "run it to failure"
        clause = sentence[0].lower() + sentence[1:]
        return clause.removesuffix(".").removesuffix(", or on failure")

    def __repr__(self) -> str:
        positional_first = sorted(fields(self), key=lambda field: field.kw_only is True)
        given = [field.name for field in positional_first if getattr(self, field.name) != field.default]
        arguments = ", ".join(f"{name}={getattr(self, name)!r}" for name in given)
        return f"{type(self).__name__}({arguments})"
