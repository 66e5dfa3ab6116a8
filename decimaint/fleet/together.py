"""The rows of many ordinary part types at once: age replacement under a Weibull with a learned prior.

They are decided on quadrature nodes, by the rules of ``advice``. Whatever is unusual is left to be planned alone.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields
from operator import attrgetter

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.result import Json
from decimaint.distributions import Weibull
from decimaint.fleet.advice import NO_FAILURE, NO_GAIN, keep_practice, may_step_longer
from decimaint.fleet.batch import Batch
from decimaint.fleet.costs import PartCosts
from decimaint.fleet.part import SAVING_DRAWS, Part, input_columns, plan_part
from decimaint.fleet.plant import Method
from decimaint.fleet.workers import Workers
from decimaint.inference.checks import NO_FAILURES, fit_check, no_estimate_warning, threshold_check, why_no_estimate
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.age import AgeReplacement
from decimaint.policies.doubts import DOMINANT, FAR_PAST, MANY_SURVIVE, dominance_warning, extrapolation_warning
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
    ordinary = [part for part in parts if is_ordinary(part) and part.records.oldest]
    for few in (True, False):  # few failures leave a long tail, which needs more nodes
        if alike := [part for part in ordinary if (part.records.failures < _FEW_FAILURES) == few]:
            planned, savings = _plan_together(alike, order=20 if few else 6)
            rows |= {row["part"]: row for row in planned}
            total = total + savings
    for part in parts:
        if part.name not in rows:
            rows[part.name], own = plan_part(part)
            total = total if own is None else total + own
    return [rows[part.name] for part in parts], total


@ignore_float_errors
def _plan_together(parts: Sequence[Part], order: int) -> tuple[list[Json], Array]:
    """The rows of those that prove ordinary, and draws of their total saving."""
    batch = Batch(parts, order)
    rows = [_row(part, figures) for part, figures in zip(parts, batch.figures(), strict=True)]
    return [row for row in rows if row], batch.saving_draws(np.array([row is not None for row in rows]))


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
    records = part.records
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
