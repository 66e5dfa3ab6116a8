"""The figures of many ordinary part types, each as one array over them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter

import numpy as np
from scipy import special

from decimaint.core.arrays import Array
from decimaint.core.result import Json
from decimaint.fleet.part import SAVING_DRAWS, Part, part_generator
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.many_weibulls import LOG_SHAPES, ManyPosteriors, ManyRecords, Nodes
from decimaint.inference.priors import FORMS, HAZARD_SPREAD
from decimaint.policies.doubts import FAR_PAST
from decimaint.policies.evidence import CONVINCING, FEWEST_FAILURES, WORTH_A_CHANGE
from decimaint.policies.solvers.many_ages import ManyAges, cost_rates
from decimaint.policies.solvers.mean_curve import NEAR_BEST

_FINE_SHAPES = np.linspace(LOG_SHAPES[0], LOG_SHAPES[-1], 2000)


@lru_cache(maxsize=64)
def _prior_tables(prior: LearnedPrior) -> Array:
    """The log density of ln shape, and its normal score, at each of ``_FINE_SHAPES``."""
    shapes = np.exp(_FINE_SHAPES)
    return np.array([prior.log_pdf(shapes) + _FINE_SHAPES, special.ndtri(np.clip(prior.cdf(shapes), 1e-15, 1 - 1e-15))])


def _quantiles(values: Array, weights: Array, shares: Array) -> Array:
    order = np.argsort(values)
    return values[order][np.minimum(np.searchsorted(np.cumsum(weights[order]), shares), len(values) - 1)]


@dataclass(frozen=True)
class Batch:
    """As in ``ManyAges``, ages are logarithms in units of the oldest, and a failure costs 1."""

    parts: Sequence[Part]
    order: int

    @cached_property
    def records(self) -> ManyRecords:
        return ManyRecords([part.records for part in self.parts])

    @cached_property
    def failure_cost(self) -> Array:
        return np.array([attrgetter("costs.policy.failure_cost")(part) for part in self.parts])

    @cached_property
    def preventive(self) -> Array:
        return np.array([attrgetter("costs.policy.preventive_cost")(part) for part in self.parts]) / self.failure_cost

    @cached_property
    def today(self) -> Array:
        return np.log(np.array([part.costs.current_interval for part in self.parts]) / self.records.oldest)

    def _of_prior(self, figure: int, log_shapes: Array) -> Array:
        tables = (_prior_tables(part.fit.given["shape"])[figure] for part in self.parts)
        return np.array([np.interp(own, _FINE_SHAPES, table) for own, table in zip(log_shapes, tables, strict=True)])

    @cached_property
    def posteriors(self) -> ManyPosteriors:
        records = self.records
        return ManyPosteriors.under(
            lambda log_shapes: self._of_prior(0, log_shapes), records.tables, records.oldest_failed, self.order
        )

    @cached_property
    def curves(self) -> ManyAges:
        return ManyAges(self.posteriors.nodes, self.preventive)

    @cached_property
    def today_rates(self) -> Array:
        return cost_rates(self.posteriors.nodes, self.preventive, self.today)

    @cached_property
    def changes(self) -> Array:
        gain = 1 - self.curves.best[1] / self.posteriors.nodes.mean(self.today_rates)
        return (gain > WORTH_A_CHANGE) & (self.records.tables.failures > 0)

    @cached_property
    def advised(self) -> Array:
        return np.where(self.changes, self.curves.best[0], self.today)

    @cached_property
    def rates(self) -> Array:
        return cost_rates(self.posteriors.nodes, self.preventive, self.advised)

    def _on(self, nodes: Nodes, chosen: Array, ages: Array) -> Array:
        return cost_rates(nodes, self.preventive[chosen], ages[chosen])

    @cached_property
    def _changed(self) -> tuple[Array, Array, Nodes]:
        """Which part types change, and what that saves at each point of their lattices."""
        chosen = np.flatnonzero(self.changes)
        lattice = self.posteriors.of(chosen).lattice(987)
        return chosen, self._on(lattice, chosen, self.today) - self._on(lattice, chosen, self.advised), lattice

    def _probability_improves(self) -> Array:
        chosen, savings, lattice = self._changed
        probability = np.zeros(len(self.parts))
        probability[chosen] = np.minimum(lattice.mean(savings > 0), 1)
        return probability

    def _holds_up(self) -> Array:
        """Under the prior for equipment in general, as ``EvidenceCheck`` judges it."""
        records = self.records
        replaces = np.isfinite(self.advised)
        prior = FORMS["weibull"].general
        general = ManyPosteriors.under(
            lambda log_shapes: (
                -(((log_shapes - np.log(prior.median)) / prior.sigma) ** 2) / 2
                - (replaces & records.oldest_failed)[:, None] * log_shapes
            ),
            records.tables,
            np.zeros(len(replaces), bool),
            self.order,
        )
        holds = np.zeros(len(replaces), bool)
        if len(chosen := np.flatnonzero(~replaces & (records.tables.failures > 0))):
            curves = ManyAges(general.of(chosen).nodes, self.preventive[chosen])
            holds[chosen] = curves.never <= (1 + NEAR_BEST) * curves.best[1]
        if len(chosen := np.flatnonzero(replaces & (records.tables.failures >= FEWEST_FAILURES))):
            lattice = general.of(chosen).lattice(233)
            rates = self._on(lattice, chosen, self.advised)
            convincing = lattice.mean(rates < self._on(lattice, chosen, np.full(len(holds), np.inf))) >= CONVINCING
            ceiling = (1 + WORTH_A_CHANGE) * lattice.mean(self._on(lattice, chosen, self.today))
            holds[chosen] = convincing & (lattice.mean(rates) <= ceiling)
        return holds

    def _costliest_share(self) -> Array:
        """Of the expected cost, in the costliest 1% of the posterior. It is 0 where the costs vary too little to
        matter."""
        nodes = self.posteriors.nodes
        shares = np.zeros(len(self.parts))
        chosen = np.flatnonzero(nodes.mean(self.rates**2) > 1.8 * nodes.mean(self.rates) ** 2)
        lattice = self.posteriors.of(chosen).lattice(2584)
        costs = self._on(lattice, chosen, self.advised)
        for index, cost, weights in zip(chosen, costs[..., 0], lattice.weights[..., 0], strict=True):
            order = np.argsort(-cost)
            shares[index] = np.interp(0.01, np.cumsum(weights[order]), np.cumsum((cost * weights)[order])) / (
                cost @ weights
            )
        return shares

    def _conflict(self, best_shape: Array, best_log_exposure: Array, estimated: Array) -> Array:
        """The distance between the prior and the records that ``prior_checks`` tests."""
        tables = self.records.tables
        marginal = self.posteriors.marginal
        middle = (np.cumsum(marginal, axis=1) < 0.5).sum(axis=1, keepdims=True)
        log_shape = np.take_along_axis(self.posteriors.log_shapes, np.minimum(middle, marginal.shape[1] - 1), axis=1)
        nodes = self.posteriors.nodes
        log_scales = (-nodes.log_hazard / nodes.shape).reshape(len(marginal), -1)
        weights = nodes.weights.reshape(log_scales.shape)
        log_scale = np.array([_quantiles(*own, np.array([0.5])) for own in zip(log_scales, weights, strict=True)])
        log_hazard = -np.exp(log_shape) * log_scale
        failures = tables.failures[:, None]
        at_medians = tables.log_profile(log_shape, -log_hazard) - np.exp(log_hazard + tables.log_exposure_at(log_shape))
        peak = tables.log_profile(np.log(best_shape)[:, None], best_log_exposure[:, None])
        peak += special.xlogy(failures, failures) - failures
        strain = 2 * (np.where(failures > 0, peak, 0) - at_medians)[:, 0]
        scale_score = np.where(self.records.oldest_failed, log_scale[:, 0], log_hazard[:, 0]) / HAZARD_SPREAD
        distance = np.maximum(strain, 0) + self._of_prior(1, log_shape)[:, 0] ** 2 + scale_score**2
        return np.where((estimated | (tables.failures == 0)) & (strain > 1.5), distance, 0)

    def figures(self) -> Iterator[Json]:
        """Of each part type, in its own money and time."""
        nodes = self.posteriors.nodes
        records = self.records
        money = self.failure_cost / records.oldest
        shape, log_exposure = records.estimates()
        near_best = np.exp(self.curves.near_best()) * records.oldest
        reach = np.exp(-np.exp(nodes.log_hazard + nodes.shape * np.log(FAR_PAST)))
        columns = {
            "best": np.exp(self.curves.best[0]) * records.oldest,
            "changes": self.changes,
            "near_best_low": near_best[0],
            "near_best_high": near_best[1],
            "cost": nodes.mean(self.rates) * money,
            "baseline": nodes.mean(self.today_rates) * money,
            "evpi": nodes.mean(np.maximum(self.rates - self.curves.optimal_rates(), 0)) * money,
            "probability_improves": self._probability_improves(),
            "probability_run_to_failure": self.posteriors.probability_below(0.0),
            "holds_up": self._holds_up(),
            "survivors": nodes.mean(reach),
            "costliest": self._costliest_share(),
            "shape": shape,
            "scale": records.oldest * np.exp((log_exposure - np.log(records.tables.failures)) / shape),
            "conflict": self._conflict(shape, log_exposure, np.isfinite(shape)),
            "held": self.posteriors.is_held & ~records.inspected & ~self.curves.rests_on_a_far_tail,
        }
        return (
            dict(zip(columns, row, strict=True))
            for row in zip(*(each.tolist() for each in columns.values()), strict=True)
        )

    def saving_draws(self, planned: Array) -> Array:
        """Of the total of those ``planned``: independent between part types, but for the doubt about the learned
        prior, which they share."""
        nodes = self.posteriors.nodes
        weights = nodes.weights.sum(axis=2)
        by_shape = ((self.today_rates - self.rates) * nodes.weights).sum(axis=2) / np.maximum(weights, 1e-300)
        generator = part_generator(self.parts[0].name, self.parts[0].fit.sampling.seed)
        total = np.zeros(SAVING_DRAWS)
        chosen, savings, lattice = self._changed
        for index, own, own_weights in zip(chosen, savings[..., 0], lattice.weights[..., 0], strict=True):
            if not planned[index]:
                continue
            part = self.parts[index]
            draws = generator.permutation(
                _quantiles(own, own_weights, (np.arange(SAVING_DRAWS) + generator.random()) / SAVING_DRAWS)
            )
            if part.learning:
                means = part.learning.importance(nodes.shape[index, :, 0], weights[index]) @ by_shape[index]
                draws += np.tile(means - means.mean(), SAVING_DRAWS // len(means))
            total += draws * (part.costs.units_in_service * self.failure_cost[index] / self.records.oldest[index])
        return total
