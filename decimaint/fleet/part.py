"""A part type's row in the plan. This is what a worker runs."""

from typing import Any, NamedTuple

from decimaint.decisions.decide import decide
from decimaint.errors import InputError
from decimaint.fleet.costs import PartCosts
from decimaint.inference.lifetimes import LifetimeFit
from decimaint.progress import silenced
from decimaint.result import sentences


class Part(NamedTuple):
    name: str
    fit: LifetimeFit
    costs: PartCosts


def plan_part(part: Part) -> dict[str, Any]:
    try:
        with silenced():
            return _row(part)
    except InputError as error:
        return {"part": part.name, "error": str(error)}
    except (ArithmeticError, ValueError, IndexError, Warning) as error:  # one odd part must not cost the whole plan
        return {
            "part": part.name,
            "error": f"The calculation failed ({type(error).__name__}: {error}). Check its records and costs for "
            "extreme values; if there are none, report this as a fault in decimaint.",
        }


def _row(part: Part) -> dict[str, Any]:
    life, costs = part.fit.posterior(), part.costs
    decision = decide(costs.policy, life, current=costs.current_interval, seed=part.fit.sampling.seed)
    today = decision.current
    cost, baseline = decision.expected_cost_rate, today["expected_cost_rate"]
    low, high = decision.near_best
    return {
        "part": part.name,
        "advice": sentences(decision)[0],
        **decision.choice,
        "near_best_low": low,
        "near_best_high": high,
        "saving": (baseline - cost) * costs.units_in_service if costs.units_in_service else 0.0,
        "saving_share": today["saving"],
        "probability_improves": today["probability_improves"],
        "expected_cost_rate": cost,
        "baseline_cost_rate": baseline,
        "evpi": decision.evpi,
        "evpi_share": decision.evpi / cost if decision.evpi else 0.0,
        "probability_run_to_failure": decision.probability_run_to_failure,
        "policy": decision.kind,
        "current_interval": costs.current_interval,
        "units_in_service": costs.units_in_service,
        "lives": life.evidence["units"],
        "failures": life.evidence["failures"],
        "warnings": [*costs.warnings, *decision.warnings],
    }
