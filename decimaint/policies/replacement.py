"""What the policies that replace a worn unit share."""

from dataclasses import dataclass, fields
from typing import ClassVar, TypeVar

import numpy as np

from decimaint.core.errors import InputError
from decimaint.decisions.draws import Draws
from decimaint.decisions.problem import Choice
from decimaint.policies.cycles import Cycle
from decimaint.policies.policy import IntervalPolicy

Other = TypeVar("Other", bound=IntervalPolicy)


@dataclass(frozen=True, eq=False, repr=False)
class Replacement(IntervalPolicy):
    """Its costs must be above 0: with free replacement the best interval would be zero."""

    activity = "replacing"
    _cost_names: ClassVar[tuple[str, ...]] = ("preventive_cost", "failure_cost")

    def __post_init__(self) -> None:
        super().__post_init__()
        missing = [name for name in self._cost_names if getattr(self, name) is None]
        if missing and (self.criterion == "cost" or len(missing) < len(self._cost_names)):
            raise InputError(f"The policy lacks {' and '.join(missing)}. Add {'it' if len(missing) == 1 else 'them'}.")
        takes_time = any(amount != 0 for name, amount in self.inputs().items() if name in _DURATIONS)
        uses = {
            'criterion="availability"': self.criterion == "availability",
            "min_availability": self.min_availability is not None,
            "downtime_cost": self.downtime_cost != 0,
        }
        own_cycle = not type(self).cycle.__module__.startswith("decimaint.")
        if not (takes_time or own_cycle) and (used := [name for name, given in uses.items() if given]):
            raise InputError(f"{used[0]} needs the time that the work takes. Give {' and '.join(_DURATIONS)}.")

    @property
    def title(self) -> str:
        name = super().title
        return name if " " in name else f"{name} replacement"

    @property
    def has_costs(self) -> bool:
        return getattr(self, self._cost_names[0]) is not None

    def instruction(self, choice: Choice) -> str:
        return "Replace at {interval}, or on failure."

    def warnings(self, draws: Draws) -> list[str]:
        def burden(event: str) -> float:
            if self.criterion == "availability":
                return float(np.mean(self.time_down(event, draws)))
            return float(np.mean(self.price(event, draws) + draws["downtime_cost"] * self.time_down(event, draws)))

        if not isinstance(self.criterion, str) or burden("preventive") < burden("failure"):
            return []
        if self.criterion == "availability":
            return ["The preventive downtime is not below the failure downtime, so replacing early cannot help."]
        return [
            "The preventive cost is not below the failure cost, so replacing early cannot pay. Check that the "
            "failure cost includes the replacement itself, and that the two are not swapped."
        ]

    def _as_policy(self, kind: type[Other], **changes: object) -> Other:
        """Another policy with all the settings that the two share."""
        shared = {each.name: getattr(self, each.name) for each in fields(kind) if hasattr(self, each.name)}
        return kind(**(shared | changes))


_DURATIONS = ("preventive_downtime", "failure_downtime")


def run_to_failure(draws: Draws, discount: float = 0.0) -> Cycle:
    """The cycle of a unit that is replaced only when it fails."""
    if not discount:
        return Cycle(draws.lifetime.expected_value(), {"failure": 1.0})
    length = draws.lifetime.discounted_survival(discount).head(np.inf)
    return Cycle(length, {"failure": np.maximum(1 - discount * length, 0)})
