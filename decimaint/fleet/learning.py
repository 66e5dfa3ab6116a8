"""Gives each part type the prior that its plant, or its family of parts, has taught."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.distributions import Exponential, Weibull
from decimaint.fleet.part import Part
from decimaint.fleet.plant import Method, Plant
from decimaint.fleet.workers import Workers
from decimaint.inference.composite_fits import ModeFit, check_has_modes
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.learning import Learning, learn_shapes, mixture_likelihoods, shape_likelihood
from decimaint.inference.many_weibulls import ManyRecords
from decimaint.inference.priors import Prior, states_the_life
from decimaint.inference.single_fit import LifetimeFit
from decimaint.records.headers import normalised

_BATCH = 200


def _general_likelihood(fit: LifetimeFit) -> Array | None:
    try:
        return shape_likelihood(fit)
    except InputError:  # its own fit will report this, in its own row
        return None


def _teachers(fit: LifetimeFit) -> list[LifetimeFit]:
    """Fitted by mode, each mode teaches as a part type would."""
    try:
        return list(fit.mode_fits().values()) if isinstance(fit, ModeFit) else [fit]
    except InputError:
        return []


@ignore_float_errors
def _likelihoods(fits: Sequence[LifetimeFit], method: Method, workers: Workers) -> list[Array | None]:
    """Weibull lives with exact ages have a closed form, which takes less time than sending them to a worker."""
    found: dict[int, Array | None] = {}
    if method.family is Weibull and not states_the_life(method.given):
        for start in range(0, len(fits), _BATCH):
            records = ManyRecords([fit.records for fit in fits[start : start + _BATCH] if fit.records])
            likelihoods = mixture_likelihoods(records.log_likelihoods())
            teaches = (records.tables.failures > 0) & np.isfinite(likelihoods).all(axis=1)
            for index in np.flatnonzero(~records.inspected).tolist():
                found[start + index] = likelihoods[index] if teaches[index] else None
    rest = [index for index in range(len(fits)) if index not in found]
    found.update(
        zip(
            rest,
            workers.map(_general_likelihood, [fits[index] for index in rest], "Learning from part types"),
            strict=True,
        )
    )
    return [found[index] for index in range(len(fits))]


def learn_from(plant: Plant, method: Method, workers: Workers) -> tuple[Learning, dict[str, Learning]]:
    """What the whole plant teaches, and what each family of parts does."""
    fits = [(name, fit) for name, records in plant.lives.items() for fit in _teachers(method.fit(records))]
    likelihoods: dict[str, list[Array]] = {}
    for (name, _), found in zip(fits, _likelihoods([fit for _, fit in fits], method, workers), strict=True):
        if found is not None:
            likelihoods.setdefault(name, []).append(found)

    def learn(names: list[str], parent: Learning | None) -> Learning:
        failures = sum(plant.lives[name].failures for name in names)
        chosen = [each for name in names for each in likelihoods[name]]
        return learn_shapes(method.family.family, chosen, failures, method.sampling.seed, parent)

    members: dict[str, list[str]] = defaultdict(list)
    for name, costs in plant.costs.items():
        if costs.family_of_parts:
            members[costs.family_of_parts] += [name] if name in likelihoods else []
    whole = learn(list(likelihoods), None)
    return whole, {family: learn(members[family], whole) for family in sorted(members)}


def parts_to_plan(plant: Plant, method: Method, workers: Workers) -> tuple[list[Part], LearnedPrior | None]:
    """Each part type with its prior, and the prior that was learned, if any was."""
    whole, families = learn_from(plant, method, workers) if method.learns else (None, {})
    if method.by_mode and all(records.mode is None for records in plant.lives.values()):
        check_has_modes(None)
    parts = []
    for name, costs in plant.costs.items():
        fit = method.fit(plant.lives[name])
        given = {key: _for_family(prior, costs.family_of_parts) for key, prior in fit.given.items()}
        if learning := families.get(costs.family_of_parts, whole):
            given[learning.prior.parameter] = learning.prior
        if method.by_mode:  # a mode that has not been seen here has no lifetime to price
            seen = set(map(normalised, plant.lives[name].failures_by_mode))
            for mode in getattr(costs.policy, "failure_cost_by_mode", None) or ():
                if normalised(mode) not in seen:
                    note = f"It has no failure of the mode {mode!r:.60}, so that mode's cost is not used."
                    costs = replace(costs, policy=costs.policy.without_mode(mode), warnings=(*costs.warnings, note))
        if costs.policy.needs_constant_rate and method.family is not Exponential:
            note = "Its policy needs a constant failure rate, so it is fitted as exponential, under the default prior."
            fit = LifetimeFit(Exponential, fit.records, {}, fit.sampling, fit.time_unit)
            parts.append(Part(name, fit, replace(costs, warnings=(*costs.warnings, note)), None))
            continue
        parts.append(Part(name, replace(fit, given=given), costs, learning))
    return parts, whole.with_families(families) if whole else None


def _for_family(prior: Prior, family_of_parts: str) -> Prior:
    """A saved prior may hold one for each family of parts."""
    return prior.families_of_parts.get(family_of_parts, prior) if isinstance(prior, LearnedPrior) else prior
