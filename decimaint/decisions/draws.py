"""Joint draws of everything that a problem is unsure of.

The draws of the main posterior are paired with independent draws of each uncertain cost and of each other lifetime.
The main lifetime has the empty name, and the parameters of another are named as in "delay.shape".
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError, check_known
from decimaint.core.seeds import generator_for
from decimaint.distributions import Distribution, Exponential, as_positive
from decimaint.distributions.derived.composites import Averaged
from decimaint.distributions.derived.mixture import Mixture
from decimaint.distributions.numerics.sampling import spread_indices, spread_probabilities
from decimaint.inference.posterior.posterior import Posterior

_DEFAULT_SHAPE = (4, 1000)
"""The chains and draws to take where no posterior sets them."""
_KNOWN_SHAPE = (1, 1)
OF_POSTERIOR = "posterior."
"""Starts the name of a parameter of the posterior, where the problem has an input of the same name."""


@dataclass(frozen=True)
class Draws:
    """Joint draws of everything that a problem is unsure of. ``decide`` hands them to the problem.

    ``draws[name]`` is one of the problem's inputs or of the lifetime's parameters: a number if it is known, and
    otherwise a flat array of ``size`` draws. If the two have a name in common, such as ``scale``, it is the input's,
    and the parameter is "posterior.scale".

    Attributes
    ----------
    lifetime : Distribution
        With one set of parameters for each draw. From a posterior of rates it is exponential.
    lifetimes : dict
        The problem's own distributions, by name.
    posterior : Posterior or None
        Where the draws came from.
    time_unit : str or None
        The unit of the ages.

    Examples
    --------
    >>> import decimaint as dm
    >>> draws = dm.decide(dm.AgeReplacement(1, 10), dm.Weibull([2, 3], 30)).draws
    >>> draws["shape"], draws.broadcast(draws["failure_cost"])
    (array([2., 3.]), array([10., 10.]))
    """

    shape: tuple[int, int]
    values: dict[str, Values]
    lifetimes: dict[str, Distribution]
    """The problem's own lifetime is under the empty name."""
    posterior: Posterior | None
    time_unit: str | None

    def __getitem__(self, name: str) -> Values:
        return self.values[name]

    @property
    def size(self) -> int:
        """The number of draws."""
        return math.prod(self.shape)

    @property
    def lifetime(self) -> Distribution:
        """The main lifetime, with one set of parameters for each draw."""
        if "" not in self.lifetimes and "failure_rate" in self.values:
            return Exponential(1 / np.maximum(self[key_of_parameter(self, "failure_rate")], 1e-300))
        self.check_has_lifetime()
        return self.lifetimes[""]

    def check_has_lifetime(self) -> None:
        """Raise an error if there is only a failure rate, for a problem that a constant rate does not serve."""
        if "" not in self.lifetimes:
            got = "a posterior of rates" if self.posterior else "none"
            raise InputError(
                f"This problem needs a lifetime, but was given {got}. Pass the result of fit_lifetimes, or a "
                "distribution such as Weibull(shape=2, scale=30)."
            )

    def broadcast(self, values: Values) -> Array:
        """Return the ``values`` with a last axis that has one entry for each draw."""
        shape = np.shape(values)
        if shape[-1:] == (self.size,):
            return values
        return np.broadcast_to(values, (*shape[:-1], self.size))

    def subset(self, chosen: Array) -> Draws:
        """Return the draws at the ``chosen`` indices."""
        values = {name: _taken(value, chosen) for name, value in self.values.items()}
        lifetimes = {name: life.map_draws(operator.itemgetter(chosen)) for name, life in self.lifetimes.items()}
        return Draws((1, len(chosen)), values, lifetimes, self.posterior, self.time_unit)

    def for_problem(self, field: str, lifetime: str | None = None) -> Draws:
        """Return the draws on which to solve the problem that another holds in a ``field``.

        ``lifetime`` names one of the outer problem's own lifetimes, to take the place of the main one.
        """
        values = _within(field, self.values)
        lifetimes = _within(field, self.lifetimes)
        if not values:
            raise InputError(f'The problem has no field {field!r} that holds a problem. Declare it as a "problem".')
        posterior = self.posterior
        if lifetime is not None:
            check_known(lifetime, [name for name in self.lifetimes if name], "lifetime")
            posterior = None
        if lifetime is None and "" not in self.lifetimes:
            keys = {name: key_of_parameter(self, name) for name in ("failure_rate", "mttr")}
            parameters = {name: self[key] for name, key in keys.items() if key in self.values}
        else:
            lifetimes[""] = self.lifetimes[lifetime or ""]
            parameters = lifetimes[""].parameters
        return Draws(self.shape, _side_by_side(parameters, values), lifetimes, posterior, self.time_unit)

    def centred(self, medians: Mapping[str, float]) -> Draws:
        """Return the draws with some values multiplied so as to have these ``medians``."""
        changed = {name: self[name] * (median / np.median(self[name])) for name, median in medians.items()}
        lifetimes = {}
        for owner, life in self.lifetimes.items():
            names = {key_of_parameter(self, _full_name(owner, parameter)): parameter for parameter in life.parameters}
            parameters = {names[name]: values for name, values in changed.items() if name in names}
            lifetimes[owner] = life.with_parameters(parameters) if parameters else life
        return replace(self, values=self.values | changed, lifetimes=lifetimes)


def first_draws(draws: Draws, count: int) -> Draws:
    """Return at most so many of the draws, for a quick trial."""
    return draws.subset(np.arange(min(draws.size, count)))


def with_values(draws: Draws, changes: Mapping[str, Values]) -> Draws:
    """Return the draws with other values for some inputs."""
    return replace(draws, values={**draws.values, **changes})


def with_lifetime(draws: Draws, lifetime: Distribution, name: str = "") -> Draws:
    """Return the draws with another lifetime under a name, by default in place of the main one."""
    return replace(draws, lifetimes={**draws.lifetimes, name: lifetime})


def _taken(value: Values, indices: Array | None) -> Values:
    """Return the draws of a value at some indices. A known value stays a number."""
    if indices is None or not np.ndim(value):
        return value
    return value[indices]


def _within(field: str, named: Mapping[str, Values]) -> dict[str, Values]:
    """Return the entries named as "field.name", under their names without the field."""
    prefix = f"{field}."
    return {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}


def _full_name(owner: str, parameter: str) -> str:
    return f"{owner}.{parameter}" if owner else parameter


def key_of_parameter(draws: Draws, parameter: str) -> str:
    """Return the name under which the draws hold a parameter of the posterior."""
    return OF_POSTERIOR + parameter if OF_POSTERIOR + parameter in draws.values else parameter


def _side_by_side(parameters: Mapping[str, Values], inputs: Mapping[str, Values]) -> dict[str, Values]:
    """Return the posterior's parameters and the problem's inputs, under names that differ."""
    renamed = {(OF_POSTERIOR + name if name in inputs else name): values for name, values in parameters.items()}
    return {**renamed, **inputs}


def draws_of_inputs(inputs: Mapping[str, float | Distribution], size: int, seed: int) -> dict[str, Values]:
    """Return each input as it is if it is known, and otherwise as so many evenly spread draws."""
    values: dict[str, Values] = dict(inputs)
    for name, given in inputs.items():
        if isinstance(given, Distribution):
            # Seeded by name, so that problems compared on one posterior share their draws of a cost.
            values[name] = given.quantile(spread_probabilities(size, generator_for(name, seed))[0])
    return values


def as_lifetime_input(given: object, name: str) -> Posterior | Distribution:
    """Return a posterior, or a distribution with its arrays of parameters made flat."""
    if isinstance(given, Posterior):
        return given
    lifetime = as_positive(given, name)
    if isinstance(lifetime, Mixture):  # experts disagree about all the units alike, and only one can be right
        index = spread_indices(np.array(lifetime.weights), math.prod(_DEFAULT_SHAPE), np.random.default_rng(0))
        experts = Averaged({f"expert {number}": part for number, part in enumerate(lifetime.parts, 1)}, index, "expert")
        return replace(Posterior.of(experts, time_unit=lifetime.time_unit), warnings=lifetime.warnings)
    return lifetime.map_draws(lambda values: np.broadcast_to(values, lifetime.batch_shape).ravel())


def joint_draws(
    main: Posterior | Distribution | None,
    inputs: Mapping[str, float | Distribution],
    other_lifetimes: Mapping[str, Posterior | Distribution],
    seed: int,
    time_unit: str | None,
) -> Draws:
    """Return the main posterior's draws, paired with independent draws of the other inputs."""
    sources = dict(other_lifetimes) if main is None else {"": main, **other_lifetimes}
    shape = _joint_shape(sources, inputs, has_main=main is not None)
    size = math.prod(shape)

    values: dict[str, Values] = {}
    lifetimes: dict[str, Distribution] = {}
    # A posterior used in several places is one unknown. Each after the first is shuffled, to be independent.
    orders: dict[int, Array | None] = {}
    for name, source in sources.items():
        if not orders and _count_of_draws(source) in (1, size):
            orders[id(source)] = None
        elif id(source) not in orders:
            orders[id(source)] = np.resize(generator_for(name, seed).permutation(_count_of_draws(source)), size)
        order = orders[id(source)]
        for parameter, value in _parameters_of(source).items():
            values[_full_name(name, parameter)] = _taken(value, order)
        if name or not isinstance(source, Posterior) or source.family:  # the main posterior may be of rates
            lifetime = source.lifetime if isinstance(source, Posterior) else source
            lifetimes[name] = lifetime if order is None else lifetime.map_draws(operator.itemgetter(order))
    values = _side_by_side(values, draws_of_inputs(inputs, size, seed))
    posterior = main if isinstance(main, Posterior) else None
    return Draws(shape, values, lifetimes, posterior, time_unit)


def _joint_shape(
    sources: Mapping[str, Posterior | Distribution], inputs: Mapping[str, float | Distribution], has_main: bool
) -> tuple[int, int]:
    """Return the chains and draws of the first source that has any, or the default if only an input is uncertain.

    Without a main source, none of the others may lose any, nor weigh a few of its own unevenly.
    """
    shapes = [shape for shape in map(_shape_of, sources.values()) if shape != _KNOWN_SHAPE]
    if not shapes:
        is_uncertain = any(isinstance(value, Distribution) for value in inputs.values())
        return _DEFAULT_SHAPE if is_uncertain else _KNOWN_SHAPE
    if has_main:
        return shapes[0]
    largest = max(shapes, key=math.prod)
    common = math.lcm(*map(math.prod, shapes))
    return (1, common) if math.prod(largest) < common <= math.prod(_DEFAULT_SHAPE) else largest


def _count_of_draws(source: Posterior | Distribution) -> int:
    """Return how many draws a posterior or a distribution has, which is 1 if it is known."""
    return math.prod(_shape_of(source))


def _shape_of(source: Posterior | Distribution) -> tuple[int, int]:
    if isinstance(source, Distribution):
        return 1, math.prod(source.batch_shape)
    return source.draws_shape if any(map(np.ndim, source.flat_draws.values())) else _KNOWN_SHAPE


def _parameters_of(source: Posterior | Distribution) -> dict[str, Values]:
    if isinstance(source, Posterior):
        return source.lifetime.parameters if source.family else source.flat_draws
    return source.parameters
