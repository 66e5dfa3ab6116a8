"""The rows of many ordinary part types at once: age replacement under a Weibull with a learned prior.

They are decided on quadrature nodes, by the rules of ``advice``. Whatever is unusual is left to be planned alone.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from operator import attrgetter

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.result import Json
from decimaint.distributions import Weibull
from decimaint.fleet.advice import NO_FAILURE, NO_GAIN, keep_practice, may_step_longer
from decimaint.fleet.costs import PartCosts
from decimaint.fleet.part import SAVING_DRAWS, Part, input_columns, part_generator, plan_part
from decimaint.fleet.plant import Method
from decimaint.fleet.workers import Workers
from decimaint.inference.checks import NO_FAILURES, fit_check, no_estimate_warning, threshold_check, why_no_estimate
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.many_weibulls import LOG_SHAPES, ManyPosteriors, ManyRecords, Nodes
from decimaint.inference.priors import FORMS, HAZARD_SPREAD
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.age import AgeReplacement
from decimaint.policies.doubts import DOMINANT, FAR_PAST, MANY_SURVIVE, dominance_warning, extrapolation_warning
from decimaint.policies.evidence import CONVINCING, FEWEST_FAILURES, WORTH_A_CHANGE
from decimaint.policies.solvers.many_ages import ManyAges, cost_rates
from decimaint.policies.solvers.mean_curve import NEAR_BEST
from decimaint.records import Lifetimes

_ALONE_IN_A_BATCH = 5
_TOGETHER_IN_A_BATCH = 200
_SHARE_OF_ALONE = 0.04
_FEW_FAILURES = 4
_NEARLY_A_CONFLICT = 9.5
"""Just short of the χ² at which a prior and the records are said to conflict."""
_other_settings = attrgetter(
    *(each.name for each in fields(AgeReplacement) if each.name not in ("preventive_cost", "failure_cost"))
)
_USUAL_SETTINGS = _other_settings(AgeReplacement(1, 2))
_FINE_SHAPES = np.linspace(LOG_SHAPES[0], LOG_SHAPES[-1], 2000)


def _has_ordinary_costs(costs: PartCosts) -> bool:
    policy = costs.policy
    if type(policy) is not AgeReplacement or costs.stock or _other_settings(policy) != _USUAL_SETTINGS:
        return False
    preventive, failure = policy.preventive_cost, policy.failure_cost
    return isinstance(preventive, float) and isinstance(failure, float) and 1e-6 * failure < preventive < failure


def is_ordinary(part: Part) -> bool:
    fit = part.fit
    learned = list(fit.given) == ["shape"] and isinstance(fit.given["shape"], LearnedPrior)
    return type(fit) is LifetimeFit and fit.family is Weibull and learned and _has_ordinary_costs(part.costs)


def plan_parts(parts: Sequence[Part], workers: Workers, description: str) -> tuple[list[Json], Array]:
    """A row for each part type, in their order, and draws of their total saving."""
    kinds = [is_ordinary(part) for part in parts]
    # The batches do not depend on the workers, and so neither does the plan.
    batches = [
        alike[start : start + size]
        for ordinary, size in ((False, _ALONE_IN_A_BATCH), (True, _TOGETHER_IN_A_BATCH))
        for alike in [[part for part, kind in zip(parts, kinds, strict=True) if kind == ordinary]]
        for start in range(0, len(alike), size)
    ]
    planned = workers.map_batches(_plan_batch, batches, description)
    rows = {row["part"]: row for batch, _ in planned for row in batch}
    return [rows[part.name] for part in parts], sum((savings for _, savings in planned), np.zeros(SAVING_DRAWS))


def effort(costs: Iterable[PartCosts], method: Method) -> int:
    """Roughly how many part types planned alone would take as long as these."""
    learned = method.learns or isinstance(method.given.get("shape"), LearnedPrior)
    together = learned and method.family is Weibull and not method.by_mode
    return math.ceil(sum(_SHARE_OF_ALONE if together and _has_ordinary_costs(each) else 1 for each in costs))


def _plan_batch(parts: Sequence[Part]) -> tuple[list[Json], Array]:
    rows: dict[str, Json] = {}
    total = np.zeros(SAVING_DRAWS)
    ordinary = [part for part in parts if is_ordinary(part) and _records(part).oldest]
    for few in (True, False):  # few failures leave a long tail, which needs more nodes
        if alike := [part for part in ordinary if (_records(part).failures < _FEW_FAILURES) == few]:
            planned, savings = _Batch(alike, order=20 if few else 6).plan()
            rows |= {row["part"]: row for row in planned}
            total = total + savings
    for part in parts:
        if part.name not in rows:
            rows[part.name], own = plan_part(part)
            total = total if own is None else total + own
    return [rows[part.name] for part in parts], total


def _records(part: Part) -> Lifetimes:
    assert part.fit.records is not None
    return part.fit.records


@lru_cache(maxsize=64)
def _prior_tables(prior: LearnedPrior) -> Array:
    """The log density of ln shape, and its normal score, at each of ``_FINE_SHAPES``."""
    shapes = np.exp(_FINE_SHAPES)
    return np.array([prior.log_pdf(shapes) + _FINE_SHAPES, special.ndtri(np.clip(prior.cdf(shapes), 1e-15, 1 - 1e-15))])


def _quantiles(values: Array, weights: Array, shares: Array) -> Array:
    order = np.argsort(values)
    return values[order][np.minimum(np.searchsorted(np.cumsum(weights[order]), shares), len(values) - 1)]


@dataclass(frozen=True)
class _Batch:
    """As in ``ManyAges``, ages are logarithms in units of the oldest, and a failure costs 1."""

    parts: Sequence[Part]
    order: int

    @cached_property
    def records(self) -> ManyRecords:
        return ManyRecords([_records(part) for part in self.parts])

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

    def _figures(self) -> Iterator[Json]:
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

    @ignore_float_errors
    def plan(self) -> tuple[list[Json], Array]:
        """The rows of those that prove ordinary, and draws of their total saving."""
        rows = [_row(part, figures) for part, figures in zip(self.parts, self._figures(), strict=True)]
        return [row for row in rows if row], self._saving_draws(np.array([row is not None for row in rows]))

    def _saving_draws(self, planned: Array) -> Array:
        """Independent between part types, but for the doubt about the learned prior, which they share."""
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


def _doubts(records: Lifetimes, figures: Json, interval: float) -> list[str] | None:
    """None where the fit needs a closer look."""
    warnings = list(records.provenance.warnings)
    if obstacle := why_no_estimate(records, 2):
        if obstacle == NO_FAILURES and figures["conflict"] > _NEARLY_A_CONFLICT:
            return None
        warnings.append(no_estimate_warning(obstacle))
    elif not (0 < figures["scale"] < math.inf and figures["conflict"] <= _NEARLY_A_CONFLICT):
        return None
    else:
        fitted = Weibull(figures["shape"], figures["scale"])
        warnings += [*fit_check(records, fitted, "weibull"), *threshold_check(records, fitted)]
    if interval > FAR_PAST * records.oldest and figures["survivors"] >= MANY_SURVIVE:
        warnings.append(extrapolation_warning(AgeReplacement.never_name, interval, records.oldest))
    if figures["costliest"] > DOMINANT:
        warnings.append(dominance_warning(figures["costliest"]))
    return warnings


def _row(part: Part, figures: Json) -> Json | None:
    costs = part.costs
    records = _records(part)
    cost, baseline = figures["cost"], figures["baseline"]
    usable = figures["held"] and 0 < cost < math.inf and baseline < math.inf and figures["near_best_low"] >= 0
    if not usable or (not records.failures and may_step_longer(records, costs.current_interval)):
        return None
    interval = figures["best"] if figures["changes"] else costs.current_interval
    if (doubts := _doubts(records, figures, interval)) is None:
        return None
    choice = {"interval": interval}
    time_unit = part.fit.time_unit
    if not records.failures:
        advice = keep_practice(costs.policy, choice, time_unit, NO_FAILURE)
    elif interval == figures["best"]:
        advice = costs.policy.advice(choice, time_unit)
    else:
        advice = keep_practice(costs.policy, choice, time_unit, NO_GAIN)
    return {
        **input_columns(part),
        "advice": advice,
        "interval": interval,
        **{name: figures[name] if records.failures else interval for name in ("near_best_low", "near_best_high")},
        "saving": (baseline - cost) * costs.units_in_service,
        "saving_share": 1 - cost / baseline,
        "expected_cost_rate": cost,
        "baseline_cost_rate": baseline,
        "evpi_share": figures["evpi"] / cost,
        **{name: figures[name] for name in ("evpi", "probability_improves", "probability_run_to_failure")},
        "policy": AgeReplacement.kind,
        "evidence": "none" if not records.failures else "records" if figures["holds_up"] else "prior",
        "warnings": [*costs.warnings, *dict.fromkeys(doubts)],
    }
