"""When to call the repair crew for a standby pair."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError, build, check_known
from decimaint.core.units import hours_in
from decimaint.decisions.draws import States, as_lifetime_input
from decimaint.decisions.problem import Choice, Loss, Problem
from decimaint.distributions import Distribution, Exponential, Uncertain, as_uncertain
from decimaint.distributions.calendar import Calendar
from decimaint.elicitation.utility import Utility
from decimaint.inference.posterior import Posterior
from decimaint.standby.pair import StandbyPair

_UTILITY_COSTS, _MONEY_COSTS = ("fixed_cost", "repair_cost"), ("standing_cost", "callout_cost")
_FLAT = 1e-5

Outcome = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Action:
    """A way of calling the crew: after a fixed or random ``delay``, or as a ``calendar`` allows.

    Under a utility its cost is fixed_cost + λ·MTTR·repair_cost. Under the money criterion it has a ``standing_cost`` a
    year and a ``callout_cost`` each time the crew comes.
    """

    name: str
    delay: Uncertain = None
    fixed_cost: Uncertain = 0.0
    repair_cost: Uncertain = 0.0
    _: KW_ONLY
    calendar: Any = None
    standing_cost: Uncertain = 0.0
    callout_cost: Uncertain = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f'name is {self.name!r}. Give the action a name in quotes, such as "at once".')
        if (self.delay is None) == (self.calendar is None):
            raise InputError(f"Give {self.name!r} either a delay or a calendar.")
        for name in (*_UTILITY_COSTS, *_MONEY_COSTS, *(["delay"] if self.calendar is None else [])):
            object.__setattr__(self, name, as_uncertain(getattr(self, name), name))
        if self.calendar is not None:
            object.__setattr__(self, "calendar", build(Calendar, self.calendar, "calendar"))

    def _in_time(self, states: States) -> Values:
        """The probability that the spare is still running when the crew starts."""
        rate = states.values["failure_rate"]
        if self.calendar:
            return self.calendar._in_time(rate, hours_in(states.time_unit or "hours", "a calendar"))
        return np.exp(-rate * self.delay) if isinstance(self.delay, float) else self.delay.laplace_transform(rate)


@dataclass(frozen=True, eq=False, repr=False)
class RepairCall(Problem):
    """Choose how soon to call the crew when the running unit of a cold standby pair fails.

    The crew starts after the action's delay D, or at once if the spare fails first, at T₁. Production stops for
    TI = max(0, min(D + TTR − T₁, TTR)). The best action has the highest expected ``utility`` of TI and cost or, given a
    ``downtime_cost`` per unit of time instead, the lowest cost a year. ``repair_time`` is a distribution or a
    posterior, to use in place of exponential repairs.

    Actions and the utility may be given as mappings with the keys of ``Action`` and ``Utility``.
    """

    kind = "repair_call"
    actions: Sequence[Any]
    utility: Any = None
    _: KW_ONLY
    downtime_cost: Uncertain = None
    repair_time: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.actions, list | tuple) or not self.actions:
            raise InputError(f"actions is {self.actions!r:.60}. Give a list of at least one action.")
        actions = tuple(build(Action, each, f"action {number}") for number, each in enumerate(self.actions, 1))
        names = [action.name for action in actions]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two actions are named {repeated[0]!r}. Give each its own name.")
        object.__setattr__(self, "actions", actions)
        if (self.utility is None) == (self.downtime_cost is None):
            raise InputError("Give either a utility, or a downtime_cost to decide by money.")
        if self.utility is None:
            object.__setattr__(self, "downtime_cost", as_uncertain(self.downtime_cost, "downtime_cost"))
        else:
            object.__setattr__(self, "utility", build(Utility, self.utility, "utility"))
        for name in _MONEY_COSTS if self.utility else _UTILITY_COSTS:
            if any(getattr(action, name) != 0 for action in actions):
                raise InputError(f"{name} does not count under this criterion. Use {' and '.join(self._cost_names)}.")
        if self.repair_time is not None:
            object.__setattr__(self, "repair_time", as_lifetime_input(self.repair_time, "repair_time"))

    @property
    def _cost_names(self) -> tuple[str, str]:
        return _UTILITY_COSTS if self.utility else _MONEY_COSTS

    def _inputs(self) -> dict[str, float | Distribution]:
        costs = {f"{action.name}.{name}": getattr(action, name) for action in self.actions for name in self._cost_names}
        return costs if self.utility else {**costs, "downtime_cost": self.downtime_cost}

    def _lifetimes(self) -> dict[str, Posterior | Distribution]:
        return {} if self.repair_time is None else {"repair_time": self.repair_time}

    def _pair(self, states: States) -> StandbyPair:
        for name in ("failure_rate", "mttr")[: 1 if self._lifetimes() else 2]:
            if name not in states.values:
                raise InputError(
                    f"A repair call needs {name}. Pass the result of fit_rates, with a prior or evidence for it."
                )
        pair = StandbyPair(
            states.values["failure_rate"], states.lifetimes.get("repair_time") or Exponential(states.values["mttr"])
        )
        if not np.isfinite(pair.mttr).all():
            raise InputError("The repair time has no finite mean under some draws. Use a family with a lighter tail.")
        return pair

    def _costs(self, states: States, action: Action) -> list[Values]:
        return [states.values[f"{action.name}.{name}"] for name in self._cost_names]

    def _outcome(self, states: States) -> Callable[..., Outcome]:
        """From the probability of being in time and the two costs, to what follows under each draw."""
        pair, utility = self._pair(states), self.utility
        if utility:
            late, prompt = pair.interruption_utilities(utility.interruption)
        else:
            year = hours_in("year", "") / hours_in(states.time_unit or "hours", "a cost a year")

        def outcome(in_time: Values, steady_cost: Values, cost_each: Values) -> Outcome:
            unavailability, callouts = pair.cycle(in_time)
            if utility:
                cost, calm = steady_cost + pair.failure_rate * pair.mttr * cost_each, late + in_time * (prompt - late)
                figures = {
                    "utility": utility._combine(calm, utility.cost(cost)),
                    "interruption_utility": calm,
                    "cost": cost,
                }
            else:
                figures = {
                    "cost": steady_cost
                    + year * (callouts * cost_each + unavailability * states.values["downtime_cost"])
                }
            figures |= {
                "interruption_probability": pair.interruption_survival(in_time, 0.0),
                "interruption_time": pair.mean_interruption(in_time),
                "availability": 1 - unavailability,
            }
            return {name: states.each(values) for name, values in figures.items()}

        return outcome

    def _outcomes(self, states: States) -> dict[str, Outcome]:
        outcome = self._outcome(states)
        return {action.name: outcome(action._in_time(states), *self._costs(states, action)) for action in self.actions}

    def _loss_of(self, outcome: Outcome) -> Array:
        return -outcome["utility"] if self.utility else outcome["cost"]

    def _loss(self, states: States) -> Loss:
        return self._loss_among(self._outcomes(states))

    def _loss_among(self, outcomes: Mapping[str, Outcome]) -> Loss:
        return lambda choice: self._loss_of(outcomes[choice["action"]])

    def _check_choice(self, choice: Any) -> Choice:
        given = dict(choice) if isinstance(choice, Mapping) else {"action": choice}
        for key in given:
            check_known(key, ["action"], "key in a choice for a repair call:")
        check_known(given.get("action"), [action.name for action in self.actions], "action")
        return given

    def _warnings(self, states: States) -> list[str]:
        warnings = self._flat_attributes(states) if self.utility else []
        if states.time_unit is None and (not self.utility or any(action.calendar for action in self.actions)):
            warnings.append("No time_unit was given, so times and rates are taken to be in hours.")
        if self._lifetimes() and "mttr" in states.values:
            warnings.append("repair_time takes the place of mttr, so what the rates say of repairs is not used.")
        return warnings

    def _flat_attributes(self, states: States) -> list[str]:
        outcomes, warnings = self._outcomes(states).values(), []
        attributes = {
            "cost": [(each["cost"].mean(), self.utility.cost(each["cost"]).mean()) for each in outcomes],
            "interruption": [
                (each["interruption_time"].mean(), each["interruption_utility"].mean()) for each in outcomes
            ],
        }
        for name, pairs in attributes.items():
            values, utilities = np.transpose(pairs)
            lost = any(abs(a[0] - b[0]) > 0.1 * a[0] and max(a[1], b[1]) < _FLAT for a, b in combinations(pairs, 2))
            if lost or utilities.max() < _FLAT or (np.ptp(utilities) < _FLAT and np.ptp(values) > 0.1 * values.max()):
                warnings.append(
                    f"The utility of {name} is flat: it cannot tell apart actions whose {name} differs, up to "
                    f"{values.max():.3g}. Check that its curve is in the right unit."
                )
        return warnings

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(repr(action.name) for action in self.actions)})"
