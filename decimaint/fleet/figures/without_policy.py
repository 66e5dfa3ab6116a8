"""Fills the plan's row of a part type that decides only its stock, or another problem such as a choice of supplier."""

import math
from dataclasses import replace

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.result import Json
from decimaint.core.units import HOURS_A_YEAR, hours_in
from decimaint.decisions.criteria import ANNUAL_COST, COST_RATE
from decimaint.decisions.decision import Decision
from decimaint.decisions.losses import evpi_share, saving
from decimaint.fleet.figures.part import Part
from decimaint.fleet.figures.row import PRIORS, PlannedPart, input_columns, stock_columns
from decimaint.fleet.figures.savings import plain_saving_draws
from decimaint.inference.posterior.life_figures import b10_is_rough
from decimaint.inference.posterior.posterior import Posterior
from decimaint.spares.decision import SparesDecision


def decide_without_a_policy(part: Part) -> Decision:
    """Return the decision on the part type's other problem, or else on its stock."""
    costs, seed = part.costs, part.fit.sampling.seed
    life = replace(part.fit).posterior()  # on a copy, so that the part does not keep the fit's grid
    if costs.other_problem:
        return costs.other_problem.decide(life, seed)
    assert costs.stock is not None
    return costs.stock.decide(life, costs.units_in_service, seed)


def plan_without_a_policy(part: Part) -> PlannedPart:
    """Return the part type's row, and draws of its saving."""
    decision = decide_without_a_policy(part)
    life, units = decision.posterior, part.costs.units_in_service
    if isinstance(decision, SparesDecision) and part.costs.only_stock:
        columns, costs, baselines = _of_stock(decision, units, part.records.failures)
    else:
        columns, costs, baselines = _of_other_problem(decision)
    row = {
        **input_columns(part),
        "policy": decision.kind,
        "saving": float((baselines - costs).mean()) * units,
        "saving_share": saving(float(costs.mean()), float(baselines.mean())),
        "probability_improves": float(np.mean(costs < baselines)),
        "expected_cost_rate": float(costs.mean()),
        "baseline_cost_rate": float(baselines.mean()),
        "evpi_share": evpi_share(decision.evpi, decision.expected_loss),
        "evidence": decision.evidence,
        "life": _life_figures(life) if life and part.records.failures else None,
        **columns,
        "warnings": [*part.costs.warnings, *columns["warnings"]],
    }
    if not row["saving"]:
        return PlannedPart({**row, "set_apart": ""}, None)
    row["set_apart"] = "" if row["evidence"] == "records" else PRIORS
    return PlannedPart(row, plain_saving_draws(part, baselines - costs))


def _life_figures(life: Posterior) -> Json:
    return {"b10": life.b_life(), "mean": life.mean_life(), "b10_is_rough": b10_is_rough(life.weights)}


def _of_stock(decision: SparesDecision, units: int, failures: int) -> tuple[Json, Array, Array]:
    """Return the columns of a stock, and one unit's cost rate by draw under the advice and under today's stock."""
    columns = {**stock_columns(decision, units, failures), "interval": math.inf, "evpi": None}
    costs = baselines = np.zeros(decision.draws.size)
    if not units:
        return {**columns, "advice": "Hold no spares: no unit is in service."}, costs, baselines
    if decision.problem.has_costs:
        costs = baselines = decision.cost_rates(decision.choice) / units
        if decision.current_choice is not None and failures:
            baselines = decision.cost_rates(decision.current_choice) / units
    if decision.criterion.unit == COST_RATE.unit:
        columns["evpi"] = decision.evpi / units
    return {**columns, "advice": decision.sentences()[0]}, costs, baselines


def _of_other_problem(decision: Decision) -> tuple[Json, Array, Array]:
    """Return the columns of another problem, and one unit's cost rate by draw under the advice and under today's."""
    today = decision.current_choice
    columns = {
        "advice": decision.problem.advice(decision.choice, decision.time_unit),
        "choice": decision.choice,
        "interval": decision.choice.get("interval", math.inf),
        "evpi": None,
        "current_from": "none" if today is None else "costs",
        "current_interval": (today or {}).get("interval", math.inf),
        "warnings": list(decision.warnings),
    }
    costs = baselines = np.zeros(decision.draws.size)
    if factor := _factor_to_cost_rate(decision):
        columns["evpi"] = decision.evpi * factor
        costs = baselines = factor * decision.losses
        if today is not None and decision.evidence != "none":
            baselines = factor * decision.loss(today)
    elif today is not None:
        note = f"Its {decision.criterion.label} is not a cost per unit of time, so no saving is counted."
        columns["warnings"] = [*decision.warnings, note]
    return columns | {name: getattr(decision, name) for name in decision.plan_columns}, costs, baselines


def _factor_to_cost_rate(decision: Decision) -> float | None:
    """Return the factor from a decision's loss to money per unit of time, if its loss is a running cost."""
    if decision.criterion.unit == ANNUAL_COST.unit:
        return hours_in(decision.time_unit or "hours", "a cost a year") / HOURS_A_YEAR
    return 1.0 if decision.criterion.unit == COST_RATE.unit else None
