"""When to call the repair crew for a standby pair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decimaint.arrays import Array, Values
from decimaint.distributions import Distribution, Uncertain, as_uncertain
from decimaint.elicitation.utility import Utility
from decimaint.errors import InputError, build, check_known
from decimaint.problems.problem import Choice, Loss, Problem
from decimaint.problems.standby import StandbyPair
from decimaint.problems.states import States

_COSTS = ("fixed_cost", "repair_cost")


@dataclass(frozen=True, eq=False)
class Action:
    """A way of calling the crew: after a fixed or random ``delay``, at a cost of fixed_cost + λ·MTTR·repair_cost."""

    name: str
    delay: Uncertain
    fixed_cost: Uncertain = 0.0
    repair_cost: Uncertain = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f'name is {self.name!r}. Give the action a name in quotes, such as "at once".')
        for name in ("delay", *_COSTS):
            object.__setattr__(self, name, as_uncertain(getattr(self, name), name))

    def _in_time(self, states: States) -> Values:
        """The probability that the spare is still running when the crew starts."""
        rate = states.values["failure_rate"]
        return np.exp(-rate * self.delay) if isinstance(self.delay, float) else self.delay.laplace_transform(rate)


@dataclass(frozen=True, eq=False, repr=False)
class RepairCall(Problem):
    """Choose how soon to call the crew when the running unit of a cold standby pair fails.

    The crew starts after the action's delay D, or at once if the spare fails first, at T₁. Production stops for
    TI = max(0, min(D + TTR − T₁, TTR)). The best action has the highest expected utility of TI and cost.

    Actions and the utility may be given as mappings with the keys of ``Action`` and ``Utility``.
    """

    kind = "repair_call"
    actions: Sequence[Any]
    utility: Any

    def __post_init__(self) -> None:
        if not isinstance(self.actions, list | tuple) or not self.actions:
            raise InputError(f"actions is {self.actions!r:.60}. Give a list of at least one action.")
        actions = tuple(build(Action, each, f"action {number}") for number, each in enumerate(self.actions, 1))
        names = [action.name for action in actions]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two actions are named {repeated[0]!r}. Give each its own name.")
        object.__setattr__(self, "actions", actions)
        object.__setattr__(self, "utility", build(Utility, self.utility, "utility"))

    def _inputs(self) -> dict[str, float | Distribution]:
        return {f"{action.name}.{name}": getattr(action, name) for action in self.actions for name in _COSTS}

    def _pair(self, states: States) -> StandbyPair:
        for name in ("failure_rate", "mttr"):
            if name not in states.values:
                raise InputError(
                    f"A repair call needs {name}. Pass the result of fit_rates, with a prior or evidence for it."
                )
        return StandbyPair(states.values["failure_rate"], states.values["mttr"])

    def _outcomes(self, states: States) -> dict[str, dict[str, Array]]:
        """For each action, what follows from it under each draw."""
        pair, outcomes = self._pair(states), {}
        for action in self.actions:
            in_time = action._in_time(states)
            fixed_cost, repair_cost = (states.values[f"{action.name}.{name}"] for name in _COSTS)
            cost = fixed_cost + pair.failure_rate * pair.mttr * repair_cost
            interruption = pair.interruption_utility(in_time, self.utility.interruption)
            outcome = {
                "utility": self.utility.combine(interruption, self.utility.cost(cost)),
                "cost": cost,
                "interruption_probability": pair.interruption_survival(in_time, 0.0),
                "interruption_time": pair.mean_interruption(in_time),
                "availability": 1 - pair.unavailability(in_time),
            }
            outcomes[action.name] = {name: states.each(values) for name, values in outcome.items()}
        return outcomes

    def _loss(self, states: States) -> Loss:
        outcomes = self._outcomes(states)
        return lambda choice: -outcomes[choice["action"]]["utility"]

    def _check_choice(self, choice: Any) -> Choice:
        given = dict(choice) if isinstance(choice, Mapping) else {"action": choice}
        for key in given:
            check_known(key, ["action"], "key in a choice for a repair call:")
        check_known(given.get("action"), [action.name for action in self.actions], "action")
        return given

    def __repr__(self) -> str:
        return f"RepairCall({', '.join(repr(action.name) for action in self.actions)})"
