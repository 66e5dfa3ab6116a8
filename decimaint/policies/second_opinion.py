"""The same policy under the priors for equipment in general, by which a decision's advice is scored again."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Values
from decimaint.decisions.draws import joint_draws
from decimaint.distributions import Weibull, lifetime_family
from decimaint.distributions.base import Distribution
from decimaint.distributions.composites import Averaged, Competing, Composite
from decimaint.distributions.family import Family
from decimaint.distributions.flexible import Flexible
from decimaint.inference.composite_fits import ModeFit
from decimaint.inference.curve_fit import CurveFit, CurvePosterior
from decimaint.inference.engines import Sampling
from decimaint.inference.posterior import Posterior
from decimaint.inference.priors import FORMS, Form, general_prior
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.stack import Stack

_DRAWS = 400


class Shape(NamedTuple):
    """A parameter that sets how a life, or one part of it, wears."""

    name: str
    form: Form
    applies: Values
    """Whether each draw follows this family."""


def shapes_of(lifetime: Distribution | None, prefix: str = "", applies: Values = True) -> Iterator[Shape]:
    """Yield the shape of each family that a life is made of."""
    if isinstance(lifetime, Composite):
        for position, (name, part) in enumerate(lifetime.parts.items()):
            follows = np.equal(lifetime.index, position) if isinstance(lifetime, Averaged) else True
            yield from shapes_of(part, f"{prefix}{name}.", applies & follows)
    elif isinstance(lifetime, Family) and (form := FORMS.get(lifetime.family)):
        yield Shape(prefix + form.name, form, applies)


def has_default_shapes(posterior: Posterior | None, lifetime: Distribution | None) -> bool:
    """Return whether every shape that was fitted has its family's default prior, which expects wear-out."""
    origins = posterior.prior_origins if posterior else {}
    return {origins[shape.name] for shape in shapes_of(lifetime) if shape.name in origins} == {"default"}


def _on_lifetime(solver: IntervalSolver, lifetime: Distribution) -> Stack:
    policy = solver.policy
    draws = joint_draws(lifetime, policy.inputs(), policy.lifetimes(), 0, solver.draws.time_unit)
    return Stack(replace(solver, draws=draws))


def _reweighted(solver: IntervalSolver, posterior: Posterior) -> Stack:
    """Use importance weights, since the default prior on a shape is wider than the general one."""
    log_weights = np.zeros(solver.draws.size)
    for name, form, applies in shapes_of(solver.draws.lifetime):
        if name in posterior.prior_origins:
            shapes = solver.draws[name]
            log_weights += applies * (form.general.log_pdf(shapes) - form.prior.log_pdf(shapes))
    weights = np.exp(log_weights - log_weights.max())
    return Stack(solver, weights=weights / weights.sum())


def second_opinion(solver: IntervalSolver) -> Stack | None:
    """Return the library's view of the records, if they are of lives that a failure ends.

    Competing modes and repairs keep their family, under its prior for equipment in general.
    """
    posterior = solver.draws.posterior
    if posterior is None or not solver.policy.needs_wear:
        return None
    records = posterior.records if posterior.records and posterior.records.oldest else None
    lifetime = solver.draws.lifetimes.get("")
    by_mode = isinstance(lifetime, Competing)
    sampling = Sampling("auto", _DRAWS, 0)
    if records and not by_mode and solver.policy.failure_renews and not posterior.is_repair_process:
        fit = (
            posterior.fit if isinstance(posterior, CurvePosterior) else CurveFit(Flexible, records, {}, sampling, None)
        )
        return _on_lifetime(solver, Flexible(*fit.general_draws(_DRAWS)))
    if has_default_shapes(posterior, lifetime):
        return _reweighted(solver, posterior)
    if records is None or (by_mode and not records.failures_by_mode):
        return None
    family = lifetime_family(posterior.family) if posterior.family in FORMS else Weibull
    kind = ModeFit if by_mode else LifetimeFit
    return _on_lifetime(solver, kind(family, records, general_prior(family.family), sampling, None).lifetime())
