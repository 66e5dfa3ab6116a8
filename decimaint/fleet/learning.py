"""Gives each part type the prior that its plant, or its family of parts, has taught."""

from collections import defaultdict
from dataclasses import replace

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.fleet.part import Part
from decimaint.fleet.plant import Method, Plant
from decimaint.fleet.workers import Workers
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.learning import Learning, learn_shapes, shape_likelihood
from decimaint.inference.lifetimes import LifetimeFit
from decimaint.inference.priors import Prior


def _likelihood(fit: LifetimeFit) -> Array | None:
    try:
        return shape_likelihood(fit)
    except InputError:  # its own fit will report this, in its own row
        return None


def learn_from(plant: Plant, method: Method, workers: Workers) -> tuple[Learning, dict[str, Learning]]:
    """What the whole plant teaches, and what each family of parts does."""
    fits = [method.fit(records) for records in plant.lives.values()]
    found = workers.map(_likelihood, fits, "Learning from part types")
    likelihoods = {name: each for name, each in zip(plant.lives, found, strict=True) if each is not None}

    def learn(names: list[str], parent: Learning | None) -> Learning:
        failures = sum(plant.lives[name].failures for name in names)
        chosen = [likelihoods[name] for name in names]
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
    parts = []
    for name, costs in plant.costs.items():
        fit = method.fit(plant.lives[name])
        given = {key: _for_family(prior, costs.family_of_parts) for key, prior in fit.given.items()}
        if learning := families.get(costs.family_of_parts, whole):
            given[learning.prior.parameter] = learning.prior
        parts.append(Part(name, replace(fit, given=given), costs, learning))
    return parts, whole.with_families(families) if whole else None


def _for_family(prior: Prior, family_of_parts: str) -> Prior:
    """A saved prior may hold one for each family of parts."""
    return prior.families_of_parts.get(family_of_parts, prior) if isinstance(prior, LearnedPrior) else prior
