"""What ``decide`` needs of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from decimaint.core.arrays import Array
from decimaint.decisions.draws import States
from decimaint.distributions import Distribution
from decimaint.inference.posterior import Posterior

Choice = dict[str, Any]
Loss = Callable[[Mapping[str, Any]], Array]
"""The loss of a choice under each draw. Lower is better, so a utility is negated."""


class Problem(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def _loss(self, states: States) -> Loss: ...

    @abstractmethod
    def _check_choice(self, choice: Any) -> Choice:
        """A user's choice, such as today's practice, in the form of ``Decision.choice``."""

    @abstractmethod
    def _inputs(self) -> Mapping[str, float | Distribution]:
        """The inputs that may be distributions. Their draws are in ``states.values``."""

    def _lifetimes(self) -> Mapping[str, Posterior | Distribution]:
        """Lifetimes that the problem brings itself. Their draws are in ``states.lifetimes``."""
        return {}

    def _warnings(self, states: States) -> list[str]:
        return []
