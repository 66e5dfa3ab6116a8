"""Joint draws of everything a problem is unsure of."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError
from decimaint.distributions import Distribution, Family, Truncated, as_positive
from decimaint.distributions.sampling import spread_probabilities
from decimaint.inference.posterior import Posterior

_DEFAULT_SHAPE = (4, 1000)


@dataclass(frozen=True)
class States:
    """Each value is a number if it is known, and otherwise a flat array of ``size`` draws."""

    shape: tuple[int, int]
    values: dict[str, Values]
    lifetimes: dict[str, Distribution]
    """The problem's own lifetime is under the empty name."""
    posterior: Posterior | None
    time_unit: str | None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def lifetime(self) -> Distribution:
        if "" not in self.lifetimes:
            got = "a posterior of rates" if self.posterior else "none"
            raise InputError(
                f"This problem needs a lifetime, but was given {got}. Pass the result of fit_lifetimes, or a "
                "distribution such as Weibull(shape=2, scale=30)."
            )
        return self.lifetimes[""]

    def each(self, values: Values) -> Array:
        """With a last axis that has one entry for each draw."""
        shape = np.shape(values)
        return values if shape[-1:] == (self.size,) else np.broadcast_to(values, (*shape[:-1], self.size))

    def subset(self, draws: Array) -> "States":
        values = {name: value[draws] if np.ndim(value) else value for name, value in self.values.items()}
        lifetimes = {name: life._map_draws(lambda each: each[draws]) for name, life in self.lifetimes.items()}
        return States((1, len(draws)), values, lifetimes, self.posterior, self.time_unit)


def as_lifetime_input(given: object, name: str) -> Posterior | Distribution:
    """A posterior, or a distribution with its arrays of parameters made flat."""
    if isinstance(given, Posterior):
        return given
    lifetime = as_positive(given, name)
    return lifetime._map_draws(lambda values: np.broadcast_to(values, lifetime.batch_shape).ravel())


def draw_states(
    main: Posterior | Distribution | None,
    inputs: Mapping[str, float | Distribution],
    other_lifetimes: Mapping[str, Posterior | Distribution],
    seed: int,
    time_unit: str | None,
) -> States:
    """Pair the main posterior's draws with independent draws of the other inputs."""
    sources = dict(other_lifetimes) if main is None else {"": main, **other_lifetimes}
    shapes = [shape for shape in map(_shape_of, sources.values()) if shape != (1, 1)]
    uncertain = any(isinstance(value, Distribution) for value in inputs.values())
    shape = shapes[0] if shapes else _DEFAULT_SHAPE if uncertain else (1, 1)
    size = math.prod(shape)

    def generator(name: str) -> np.random.Generator:
        # Seeded by name, so that problems compared on one posterior share their draws of a cost.
        return np.random.default_rng([seed, zlib.crc32(name.encode())])

    values: dict[str, Values] = {}
    lifetimes: dict[str, Distribution] = {}
    orders: dict[int, Array] = {}
    for name, source in sources.items():
        own = math.prod(_shape_of(source))
        # A posterior used in several places is one unknown; different ones are independent.
        order = orders.setdefault(
            id(source), np.resize(generator(name).permutation(own), size) if orders else np.arange(size)
        )
        for parameter, value in _parameters_of(source).items():
            values[f"{name}.{parameter}".lstrip(".")] = value[order] if np.ndim(value) else value
        if name or not isinstance(source, Posterior) or source.family:
            lifetime = source.lifetime if isinstance(source, Posterior) else source
            lifetimes[name] = lifetime._map_draws(lambda each, order=order: each[order])  # type: ignore[misc]
    for name, given in inputs.items():
        values[name] = (
            given.quantile(spread_probabilities(size, generator(name))[0]) if isinstance(given, Distribution) else given
        )
    return States(shape, values, lifetimes, main if isinstance(main, Posterior) else None, time_unit)


def _shape_of(source: Posterior | Distribution) -> tuple[int, int]:
    if isinstance(source, Distribution):
        return 1, math.prod(source.batch_shape)
    return source._shape if any(map(np.ndim, source._flat.values())) else (1, 1)


def _parameters_of(source: Any) -> dict[str, Values]:
    if isinstance(source, Posterior):
        return source.lifetime.parameters if source.family else source._flat
    if isinstance(source, Truncated):
        return _parameters_of(source.base)
    return source.parameters if isinstance(source, Family) else {}
