"""A part type's row in the plan. This is what a worker runs."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.money import Money
from decimaint.core.progress import silenced
from decimaint.core.result import Json
from decimaint.decisions.criteria import COST_RATE
from decimaint.decisions.decision import Decision, saving
from decimaint.fleet.advice import Advice, advise
from decimaint.fleet.costs import PartCosts
from decimaint.fleet.stock import stock_columns, stock_row
from decimaint.inference.learning import Learning
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.decision import IntervalDecision
from decimaint.records import Lifetimes

Outcome = TypeVar("Outcome")
SAVING_DRAWS = 400
"""For the range of the plant's total."""


class Part(NamedTuple):
    name: str
    fit: LifetimeFit
    costs: PartCosts
    learning: Learning | None

    @property
    def records(self) -> Lifetimes:
        assert self.fit.records is not None
        return self.fit.records


def part_generator(name: str, seed: int) -> np.random.Generator:
    """Random numbers that differ between part types, and do not depend on where they are planned."""
    return np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])


def outcome_or_error(work: Callable[[], Outcome]) -> Outcome | str:
    """One odd part type must not cost the whole plant its plan."""
    try:
        with silenced():
            return work()
    except InputError as error:
        return str(error)
    except (ArithmeticError, ValueError, IndexError, Warning) as error:
        return (
            f"The calculation failed ({type(error).__name__}: {error}). Check its records and costs for "
            "extreme values; if there are none, report this as a fault in decimaint."
        )


def plan_part(part: Part) -> tuple[Json, Array | None]:
    """The row, and draws of its saving if it has one."""
    outcome = outcome_or_error(lambda: _planned(part))
    return ({"part": part.name, "error": outcome}, None) if isinstance(outcome, str) else outcome


def _planned(part: Part) -> tuple[Json, Array | None]:
    costs = part.costs
    counts = costs.units_in_service, part.records.failures
    seed = part.fit.sampling.seed
    if costs.stock and costs.stock.alone:
        stock = costs.stock.decide(part.fit.posterior(), costs.units_in_service, seed, None)
        row, savings = stock_row(stock, *counts)
        row |= {**input_columns(part), "warnings": [*costs.warnings, *row["warnings"]]}
        return row, _evenly_drawn(part, savings * costs.units_in_service) if row["saving"] else None
    advice = advise(part.fit, costs)
    row = _row(part, advice)
    if costs.stock:
        assert advice.decision.posterior is not None
        stock = costs.stock.decide(advice.decision.posterior, costs.units_in_service, seed, advice.decision)
        columns = stock_columns(stock, *counts)
        row |= {**columns, "warnings": list(dict.fromkeys([*row["warnings"], *columns["warnings"]]))}
    return row, _saving_draws(part, advice) if row["saving"] else None


def decision_behind(part: Part, row: Json, money: Money) -> Decision:
    """Decided again on draws, with the choice of its ``row``."""
    costs = part.costs
    if costs.stock and costs.stock.alone:
        decision: Decision = costs.stock.decide(
            part.fit.posterior(), costs.units_in_service, part.fit.sampling.seed, None
        )
    else:
        decision = advise(part.fit, costs).decision
        choice = {name: row[name] for name in decision.choice}
        decision = decision if choice == decision.choice else decision.choosing(choice)
    request = decision.request._replace(
        currency=money.currency, usage_per_year=money.usage_per_year, by_meter=money.by_meter
    )
    return replace(decision, request=request)


def input_columns(part: Part) -> Json:
    """What the row repeats of its records and costs."""
    costs = part.costs
    records = part.records
    return {
        "part": part.name,
        "current_interval": costs.current_interval,
        "units_in_service": costs.units_in_service,
        "lives": records.units,
        "failures": records.failures,
        **({"family_of_parts": costs.family_of_parts} if costs.family_of_parts else {}),
    }


def _evenly_drawn(part: Part, savings: Array) -> Array:
    generator = part_generator(part.name, part.fit.sampling.seed)
    ranks = (generator.permutation(SAVING_DRAWS) + generator.random()) / SAVING_DRAWS
    return np.sort(savings)[(ranks * len(savings)).astype(int)]


@ignore_float_errors
def _saving_draws(part: Part, advice: Advice) -> Array:
    """Independent between part types, but for the doubt about the learned prior, which they share."""
    savings = advice.saving_by_draw * part.costs.units_in_service
    draws = _evenly_drawn(part, savings)
    if part.learning and advice.evidence != "none" and part.learning.prior.parameter in advice.decision.draws.values:
        shapes = advice.decision.draws[part.learning.prior.parameter][:SAVING_DRAWS]
        means = part.learning.importance(shapes) @ savings[:SAVING_DRAWS]
        draws = draws + np.resize(np.nan_to_num(means - means.mean(), posinf=0, neginf=0), SAVING_DRAWS)
    return draws


@ignore_float_errors
def _row(part: Part, advice: Advice) -> Json:
    costs = part.costs
    decision = advice.decision
    today = decision.current
    assert today is not None
    cost, baseline = advice.cost_rates
    in_money = decision.criterion.unit == COST_RATE.unit
    units = costs.units_in_service
    return {
        **input_columns(part),
        "advice": advice.words,
        **decision.choice,
        "near_best_low": advice.near_best[0],
        "near_best_high": advice.near_best[1],
        "saving": float(advice.saving_by_draw.mean()) * units if units else 0.0,
        "saving_share": saving(cost, baseline) if advice.saves else 0.0,
        "probability_improves": today["probability_improves"],
        "expected_cost_rate": cost,
        "baseline_cost_rate": baseline,
        "evpi": decision.evpi if in_money else None,
        "evpi_share": decision.evpi / decision.expected_loss if decision.evpi else 0.0,
        "probability_run_to_failure": decision.probability_run_to_failure,
        "policy": decision.kind,
        "evidence": advice.evidence,
        **_downtime(decision),
        **{name: getattr(decision, name) for name in decision.plan_columns},
        **({"driving_mode": decision.driving_mode or ""} if decision.modes else {}),
        "warnings": [*costs.warnings, *decision.warnings],
    }


def _downtime(decision: IntervalDecision) -> Json:
    """The columns that matter only where work takes time, or a target was set."""
    policy = decision.problem
    if not (policy.preventive_downtime or policy.failure_downtime or policy.max_failure_frequency):
        return {}
    return {
        "criterion": decision.criterion.label,
        "availability": decision.availability,
        "failure_frequency": decision.failure_frequency,
    }
