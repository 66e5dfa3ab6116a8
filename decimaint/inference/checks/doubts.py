"""Finds the doubts that a posterior carries into every decision made on it.

The chief doubt is that wear comes from the prior and not from the records: the default prior on a shape expects
wear-out, whereas that for equipment in general does not. All is worked out from what the posterior holds, so a saved
one keeps its doubts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array, Values, ignore_float_errors
from decimaint.core.words import counted
from decimaint.distributions import Weibull, Weibull3
from decimaint.distributions.base import Distribution
from decimaint.distributions.derived.composites import Averaged, Composite
from decimaint.distributions.derived.scaled_hazard import ScaledHazard
from decimaint.distributions.families.family import Family
from decimaint.inference.posterior.posterior import Posterior
from decimaint.inference.priors.shape_parameters import SHAPE_PARAMETERS, ShapeParameter

DOMINANT_SHARE = 0.1
"""A few draws decide a mean if the largest 1% of them make up more than this share of it."""


class _Component(NamedTuple):
    """One of the families that a life is made of."""

    prefix: str
    """The prefix of its parameters, such as "wear."."""
    life: Family
    applies: Values
    """Whether each draw follows it."""


class _Shape(NamedTuple):
    """The shape of one component."""

    parameter: ShapeParameter
    origin: str
    draws: Values
    applies: Values


def _components(lifetime: Distribution | None, prefix: str = "", applies: Values = True) -> Iterator[_Component]:
    """Yield each family in a life, whether it is alone, a mode or one of several that are averaged."""
    if isinstance(lifetime, Composite):
        for position, (name, part) in enumerate(lifetime.parts.items()):
            follows = np.equal(lifetime.index, position) if isinstance(lifetime, Averaged) else True
            yield from _components(part, f"{prefix}{name}.", applies & follows)
    elif isinstance(lifetime, ScaledHazard):
        yield from _components(lifetime.base, prefix, applies)
    elif isinstance(lifetime, Family):
        yield _Component(prefix, lifetime, applies)


def _shapes(posterior: Posterior, lifetime: Distribution | None) -> Iterator[_Shape]:
    """Yield the shape of each family in a life, where it has one that was given a prior."""
    for prefix, life, applies in _components(lifetime):
        family = Weibull.family if isinstance(life, Weibull3) else life.family
        parameter = SHAPE_PARAMETERS.get(family)
        if parameter and prefix + parameter.name in posterior.prior_origins:
            origin = posterior.prior_origins[prefix + parameter.name]
            yield _Shape(parameter, origin, life.parameters[parameter.name], applies)


def _default_shapes(posterior: Posterior, lifetime: Distribution) -> list[_Shape]:
    """Return the shapes that have a default prior. One that several modes share comes once."""
    shapes: list[_Shape] = []
    for shape in _shapes(posterior, lifetime):
        if shape.origin == "default" and not any(np.array_equal(shape.draws, other.draws) for other in shapes):
            shapes.append(shape)
    return shapes


def has_default_shapes(posterior: Posterior | None, lifetime: Distribution | None) -> bool:
    """Return whether every shape that was fitted has its family's default prior, which expects wear-out."""
    if posterior is None:
        return False
    return {shape.origin for shape in _shapes(posterior, lifetime)} == {"default"}


def has_wear_built_in(posterior: Posterior | None, lifetime: Distribution | None) -> bool:
    """Return whether records were fitted with a family that can only wear out, and no prior of the user's."""
    if posterior is None or "failures" not in posterior.evidence or "given" in posterior.prior_origins.values():
        return False
    return any(component.life.family in ("normal", "uniform") for component in _components(lifetime))


def log_weights_for_general_equipment(posterior: Posterior, lifetime: Distribution) -> Array:
    """Return importance weights from the default prior on each shape to that for equipment in general.

    They are stable because the default is the wider of the two.
    """
    log_weights = np.zeros(lifetime.batch_shape)
    for parameter, _, draws, applies in _default_shapes(posterior, lifetime):
        log_weights += applies * (parameter.general.log_pdf(draws) - parameter.prior.log_pdf(draws))
    return log_weights


def wears_out(posterior: Posterior, lifetime: Distribution) -> Array:
    """Return for each draw whether any shape with a default prior is one that counts as wearing out."""
    wears = np.zeros(lifetime.batch_shape, bool)
    for parameter, _, draws, applies in _default_shapes(posterior, lifetime):
        low, high = parameter.wear_out_range
        wears |= applies & (low < draws) & (draws < high)
    return wears


def left_out_modes(posterior: Posterior) -> list[str]:
    """Return a warning if the fit counts the failures of some modes as survivors."""
    others = posterior.evidence.get("other_failures")
    if not others:
        return []
    return [
        f"This fit leaves out {counted(others, 'failure')} of other modes, and so does every figure here: the part "
        "fails more often, uses more spares and saves less. Fit with by_mode=True (--by-mode) instead of modes."
    ]


def taken_as_renewed(process: Posterior, title: str) -> str:
    """Return the warning for a repair process in the problem with this ``title``, whose failures renew the unit."""
    error = "faster as it ages, so this counts far too few failures"
    if np.median(process.arrays["shape"]) < 1:
        error = "slower as it ages, so this counts too many failures"
    return (
        f"This posterior is of a machine that is repaired and goes on, but {title} takes it to be as good as new "
        f"after each failure. Its failures come {error}. Decide with MinimalRepair, or on its present failure rate."
    )


@ignore_float_errors
def share_in_the_top_percent(values: Array) -> Array:
    """Return the share of the sum over the draws (last axis) that the largest 1% of them make up."""
    few = values.shape[-1] // 100
    if not few:
        return np.zeros(values.shape[:-1])
    largest = np.partition(values, -few, axis=-1)[..., -few:]
    return np.nan_to_num(largest.sum(axis=-1) / values.sum(axis=-1))
