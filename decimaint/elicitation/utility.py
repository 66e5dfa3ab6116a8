"""Utility over interruption time and cost."""

from dataclasses import dataclass

import numpy as np

from decimaint.arrays import Array, Values
from decimaint.errors import InputError, build, check_number


@dataclass(frozen=True)
class Attribute:
    """One attribute's weight, and its utility exp(−decay·x)."""

    weight: float
    decay: float

    def __post_init__(self) -> None:
        check_number(self.weight, "weight", at_least=0, at_most=1)
        check_number(self.decay, "decay", above=0)

    def __call__(self, value: Values) -> Array:
        return np.exp(-self.decay * np.asarray(value))


@dataclass(frozen=True)
class Utility:
    """w₁·u₁(interruption) + w₂·u₂(cost)."""

    interruption: Attribute
    cost: Attribute

    def __post_init__(self) -> None:
        for name in ("interruption", "cost"):
            object.__setattr__(self, name, build(Attribute, getattr(self, name), f"utility.{name}"))
        total = self.interruption.weight + self.cost.weight
        if abs(total - 1) > 1e-6:
            raise InputError(f"The utility's weights add up to {total:g}. Scale them to add up to 1.")

    def combine(self, interruption: Array, cost: Array) -> Array:
        """The utility, from each attribute's own."""
        return self.interruption.weight * interruption + self.cost.weight * cost
