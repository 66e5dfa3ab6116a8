"""The posterior of pooled lifetimes, without PyMC.

Groups differ in ln shape and in ln H, where H is the cumulative hazard at a typical age of failure.
``GroupCoordinates`` converts between those two and the family's own parameters. Given their normal ``Population``, the
groups are independent, so each is integrated out on its ``GroupGrid``, a table of its likelihood over the two.

The population's few parameters are drawn by importance sampling: ``adapt`` fits a Student t proposal to the posterior,
and ``resample`` draws from it. Each group is then drawn given those. The grids are refined until they are accurate.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from decimaint.core.arrays import Array, blocks, ignore_float_errors
from decimaint.distributions import Distribution, Family
from decimaint.distributions.numerics.backend import NUMPY
from decimaint.inference.engines.importance import (
    ONE_SIGMA,
    InaccurateError,
    adapt,
    as_sample,
    prior_proposal,
    resample,
    values_and_log_prior,
)
from decimaint.inference.engines.model import Model
from decimaint.inference.engines.particles import StudentT
from decimaint.inference.engines.sample import Sample, Sampling
from decimaint.inference.likelihood.lifetimes import LifetimeLikelihood
from decimaint.inference.models.groups.coordinates import TYPICAL, GroupCoordinates
from decimaint.inference.models.groups.grid import GroupGrid, Population
from decimaint.inference.priors.defaults import Prior
from decimaint.inference.priors.scale_priors import BLifePrior, DependentPrior
from decimaint.records import Lifetimes

_TOLERANCE = 0.005
"""The largest integration error, in probability, that is accepted."""
_NODES = 48
_MOST_NODES = 384
_MOST_GRID_MOVES = 12
_MOST_ATTEMPTS = 6
_CHECKED_DRAWS = 1000
_DRAWS_PER_BLOCK = 1000
"""So few that their overlaps with a grid stay in the processor's cache."""

# The search starts from a very wide population.
_WIDE_SHAPE_SPREAD = 0.3
_WIDE_HAZARD_SPREAD = 3.0
_FIRST_GRID_SIGMAS = np.array([-4.5, 4.5])
_LOG_HAZARD_CENTRE_AND_WIDTH = (-1.0, 2.0)


def _total_variation(log_ratios: Array) -> float:
    """Return the most that any probability changes if the draws are reweighted by these ratios."""
    ratios = np.exp(log_ratios - log_ratios.max())
    return float(np.nan_to_num(np.abs(ratios / ratios.mean() - 1).mean() / 2, nan=1.0))


class _Hierarchy:
    """The population's priors and a grid for each group. A point holds the coordinates of one population."""

    def __init__(self, family: type[Family], records: Lifetimes, priors: Mapping[str, Prior]) -> None:
        self._coordinates = GroupCoordinates(family, records)
        self._shape = self._coordinates.shape_name
        self._scale = self._coordinates.scale_name
        self._model = Model(dict(priors), None)
        # Records fix ln H almost apart from the shape, so it is the better coordinate unless a prior holds the scale.
        scale_prior = priors[self._scale]
        self._samples_hazard = isinstance(scale_prior, DependentPrior) and not isinstance(scale_prior, BLifePrior)
        groups = [records.select(records.group == index) for index in range(len(records.groups))]
        self._grids = [self._first_grid(LifetimeLikelihood(family, group)) for group in groups]

    def _log_likelihood(self, likelihood: LifetimeLikelihood, log_shape: Array, log_hazard: Array) -> Array:
        shape = np.exp(log_shape)
        values = {self._shape: shape, self._scale: self._coordinates.scale(NUMPY, shape, log_hazard)}
        parameters = [values[name] for name in likelihood.family.parameter_names()]
        return likelihood(NUMPY, *parameters).reshape(np.broadcast_shapes(log_shape.shape, log_hazard.shape))

    def _first_grid(self, likelihood: LifetimeLikelihood) -> GroupGrid:
        """Return a grid around the group's posterior in a very wide population."""
        prior = self._model.priors.get(self._shape, 1.0)
        shapes = prior.quantile(ONE_SIGMA) if isinstance(prior, Distribution) else np.full(2, prior)
        low, high = np.log(shapes)
        shape_spread = (high - low) / 2
        if "shape_spread" in self._model.priors:
            shape_spread += _WIDE_SHAPE_SPREAD
        wide = Population(np.array([[(low + high) / 2], [0.0]]), np.array([[shape_spread], [_WIDE_HAZARD_SPREAD]]))
        bounds = wide.means + wide.spreads * _FIRST_GRID_SIGMAS
        grid = GroupGrid(partial(self._log_likelihood, likelihood), bounds, _NODES)
        for _ in range(_MOST_GRID_MOVES):
            moved = grid.fitted_to(wide, np.ones(1))
            if moved is grid:
                break
            grid = moved
        return grid

    def first_proposal(self) -> StudentT:
        overrides = {self._scale: _LOG_HAZARD_CENTRE_AND_WIDTH} if self._samples_hazard else {}
        return prior_proposal(self._model, overrides)

    def values_and_log_prior(self, points: Array) -> tuple[dict[str, Array], Array]:
        """Return the population's parameters at these points, and the log prior density of the points."""
        if not self._samples_hazard:
            return values_and_log_prior(self._model, points)
        names = list(self._model.axes)
        shape = self._model.axes[self._shape].value(points[:, names.index(self._shape)])
        column = names.index(self._scale)
        with_log_scale = points.copy()
        with_log_scale[:, column] = np.log(self._coordinates.scale(NUMPY, shape, points[:, column]))
        values, log_prior = values_and_log_prior(self._model, with_log_scale)
        log_jacobian = np.log(self._coordinates.slope(NUMPY, shape))
        return values, log_prior + log_jacobian

    def _population(self, values: Mapping[str, Array]) -> Population:
        scale = values[self._scale]
        shape = values.get(self._shape, np.ones_like(scale))
        shape_spread = values.get("shape_spread", np.zeros_like(scale))
        means = np.stack([np.log(shape), self._coordinates.log_hazard(NUMPY, shape, scale)])
        return Population(means, np.stack([shape_spread, values["hazard_spread"]]))

    def log_posterior(self, points: Array) -> Array:
        values, total = self.values_and_log_prior(points)
        population = self._population(values)
        for block in blocks(len(points), 1, _DRAWS_PER_BLOCK):
            total[block] += sum(grid.log_marginal(population.select(block)) for grid in self._grids)
        return total

    def settle(self, proposal: StudentT, generator: np.random.Generator) -> StudentT:
        """Fit the proposal to the grids and the grids to the posterior in turn, and return the last proposal."""
        for _ in range(_MOST_GRID_MOVES):
            proposal, pilot = adapt(proposal, self.log_posterior, generator)
            weights = pilot.weights()
            likely = weights > 1e-12
            values, _log_prior = self.values_and_log_prior(pilot.points[likely])
            population = self._population(values)
            grids = [grid.fitted_to(population, weights[likely]) for grid in self._grids]
            moved = sum(new is not old for new, old in zip(grids, self._grids, strict=True))
            self._grids = grids
            # Among many grids, chance alone moves a few.
            if moved <= len(grids) // 8:
                break
        return proposal

    def draw_groups(self, values: Mapping[str, Array], generator: np.random.Generator) -> Array:
        """Return a draw of every group for each draw of the population, as group × (ln shape, ln H) × draw."""
        population = self._population(values)
        parts = [population.select(block) for block in blocks(len(values[self._scale]), 1, _DRAWS_PER_BLOCK)]
        groups = []
        for grid in self._grids:
            groups.append(np.hstack([grid.draw(part, generator) for part in parts]))
        return np.array(groups)

    def errors(self, groups: Array) -> tuple[float, Array]:
        """Return the error of the joint posterior against the exact likelihood, and the error of each group."""
        log_errors = []
        cut_off = 0.0
        for grid, draws in zip(self._grids, groups, strict=True):
            log_errors.append(grid.log_errors(draws[:, :_CHECKED_DRAWS]))
            cut_off = max(cut_off, grid.edge_share(draws))
        by_group = np.array([_total_variation(of_group) for of_group in log_errors])
        return _total_variation(np.sum(log_errors, axis=0)) + cut_off, by_group

    def refine(self, errors: Array) -> None:
        """Double the nodes of the worst grids, and of any other that exceeds its share of the tolerance."""
        if self._grids[errors.argmax()].count >= _MOST_NODES:
            raise InaccurateError
        allowed = min(errors.max(), _TOLERANCE / np.sqrt(len(errors))) / 2
        for index, grid in enumerate(self._grids):
            if errors[index] > allowed and grid.count < _MOST_NODES:
                self._grids[index] = grid.refined()

    def named_draws(self, values: Mapping[str, Array], groups: Array) -> dict[str, Array]:
        """Return the draws of the groups and of the population, under the names of the PyMC model's variables."""
        log_shapes, log_hazards = groups.transpose(1, 2, 0)
        shapes = np.exp(log_shapes)
        draws = {self._scale: self._coordinates.scale(NUMPY, shapes, log_hazards)}
        if "shape_spread" in values:
            draws[self._shape] = shapes
        for name in self._model.axes:
            label = TYPICAL + name if name in draws else name
            draws[label] = values[name]
        return draws


@ignore_float_errors
def sample_lifetimes(
    family: type[Family], records: Lifetimes, priors: Mapping[str, Prior], sampling: Sampling
) -> Sample:
    """Return draws of the population and of each group. Raise ``InaccurateError`` rather than give doubtful ones."""
    generator = np.random.default_rng([sampling.seed, 1])
    hierarchy = _Hierarchy(family, records, priors)
    proposal = hierarchy.first_proposal()
    for _ in range(_MOST_ATTEMPTS):
        proposal = hierarchy.settle(proposal, generator)
        points, effective = resample(proposal, hierarchy.log_posterior, sampling, generator)
        values, _log_prior = hierarchy.values_and_log_prior(points)
        groups = hierarchy.draw_groups(values, generator)
        error, group_errors = hierarchy.errors(groups)
        if error <= _TOLERANCE:
            return as_sample(hierarchy.named_draws(values, groups), points, effective, error, sampling.seed)
        hierarchy.refine(group_errors)
    raise InaccurateError
