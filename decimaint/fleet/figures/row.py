"""Fills the plan's row of a part type that has a policy: its inputs, its figures, its advice and its warnings.

A row is a mapping from column to value. Its ``evidence`` is "records", "prior" or "none", and a saving that the records
alone do not support is *set apart*, under one of the three reasons below.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import quantile_figures
from decimaint.core.result import Json
from decimaint.decisions.criteria import COST_RATE
from decimaint.decisions.losses import evpi_share, regrets_of, saving
from decimaint.decisions.problem import Choice
from decimaint.decisions.unused_inputs import unused_input_warnings
from decimaint.fleet.advice import Advice, Reason
from decimaint.fleet.figures.part import Part
from decimaint.fleet.figures.savings import SavingDraws, saving_draws
from decimaint.fleet.figures.solving import Judgement, Solution, SolvedAlone
from decimaint.inference.posterior.life_figures import USUAL_B_LIFE, b10_is_rough
from decimaint.records.orders.patterns import SHORT_GAPS
from decimaint.renewal.cycles import failure_frequency, unavailability
from decimaint.renewal.events import takes_time
from decimaint.spares.decision import SparesDecision

DOUBTFUL_ORDERS = "doubtful orders"
PAST_THE_RECORDS = "ages past the records"
PRIORS = "priors"


class PlannedPart(NamedTuple):
    """A part type's row, with draws of its saving if it has one."""

    row: Json
    savings: SavingDraws | None


def planned_parts(solution: Solution, advised: Sequence[Advice]) -> list[PlannedPart]:
    """Return the row of each part type in the solution, under its advice."""
    choices = [advice.choice for advice in advised]
    figures = _figure_columns(solution, advised, choices)
    savings = solution.stack.cost_rates(solution.todays) - solution.stack.cost_rates(choices)
    lives = _life_figures(solution)
    planned = []
    for index, judgement in enumerate(solution.judge(choices)):
        part, policy, posterior = solution.parts[index], solution.policies[index], solution.posteriors[index]
        advice = advised[index]
        row = {**input_columns(part), **figures[index], **_advice_columns(part, advice, judgement)}
        row["life"] = None if advice.lacks_evidence or not part.records.failures else lives[index]
        if isinstance(solution, SolvedAlone):
            decision = solution.decision(advice.choice)
            row |= {name: getattr(decision, name) for name in decision.plan_columns}
            if decision.modes:
                row["driving_mode"] = decision.driving_mode or ""
            row["warnings"] += unused_input_warnings(policy, decision.draws)
        if part.costs.stock:
            units = part.costs.units_in_service
            spares = part.costs.stock.decide(
                posterior, units, part.fit.sampling.seed, policy, advice.choice["interval"]
            )
            columns = stock_columns(spares, units, posterior.evidence["failures"])
            known = {*row["warnings"], *posterior.warnings}
            row["warnings"] += [warning for warning in columns.pop("warnings") if warning not in known]
            row |= columns
        draws = saving_draws(part, posterior, advice, judgement.check, savings[index]) if row["saving"] else None
        planned.append(PlannedPart(row, draws))
    return planned


def _life_figures(solution: Solution) -> list[Json]:
    """Return each part type's B10 life and mean life with their ranges, on the draws that decided it."""
    stack = solution.stack
    b10_lives = stack.by_part(stack.lifetime.quantile(USUAL_B_LIFE / 100))
    means = stack.by_part(stack.lifetime.expected_value())
    return [
        {"b10": quantile_figures(b10), "mean": quantile_figures(mean), "b10_is_rough": b10_is_rough(posterior.weights)}
        for b10, mean, posterior in zip(b10_lives, means, solution.posteriors, strict=True)
    ]


def input_columns(part: Part) -> Json:
    """Return what the row repeats of the part type's records and costs."""
    circumstances = part.circumstances
    columns = {
        "part": part.name,
        "current_interval": circumstances.today.interval,
        "current_from": circumstances.today.source,
        "units_in_service": part.costs.units_in_service,
        "lives": part.records.units,
        "failures": part.records.failures,
    }
    if part.costs.family_of_parts:
        columns["family_of_parts"] = part.costs.family_of_parts
    if circumstances.recorded_cost_rate is not None:
        columns["recorded_cost_rate"] = circumstances.recorded_cost_rate
    if circumstances.caught_share:
        columns["share_on_condition"] = circumstances.caught_share
    if first_orders := getattr(part.fit, "first_orders", None):
        columns["first_failures"] = len(first_orders.waits)
    return columns


def stock_columns(decision: SparesDecision, units: int, failures: int) -> Json:
    """Return the stock to hold, its fill rate and its warnings."""
    if not units:
        return {"stock": 0, "warnings": []}
    warnings = list(decision.warnings)
    if not failures:
        warnings.insert(0, "With no failure on record, the stock rests on the prior.")
    return {**decision.choice, "fill_rate": decision.fill_rate, "warnings": warnings}


def _figure_columns(solution: Solution, advised: Sequence[Advice], choices: Sequence[Choice]) -> list[Json]:
    """Return the columns of numbers. They are computed as arrays over all the part types, and then dealt to rows."""
    stack = solution.stack
    losses = stack.losses(choices)
    optima = solution.optima()
    # What rounding or a shared stop costs is no part of the value of information.
    unconstrained = [advice.unconstrained or advice.choice for advice in advised]
    by_draw = {
        "expected_cost_rate": stack.cost_rates(choices),
        "baseline_cost_rate": stack.cost_rates(solution.todays),
        "probability_improves": losses < stack.losses(solution.todays),
        "probability_run_to_failure": optima.runs_to_failure,
        # A single draw means a life that is known, and then more records are worth nothing.
        "evpi": regrets_of(stack.losses(unconstrained), optima.losses) * (stack.draws_each > 1),
    }
    means = {name: stack.mean(values).tolist() for name, values in by_draw.items()}
    expected_losses = stack.mean(losses).tolist()
    unconstrained_costs = stack.mean(stack.cost_rates(unconstrained)).tolist()
    near_best = solution.near_best()
    downtimes = _downtime_columns(solution, choices)
    curves = _cost_curves(solution, choices)
    rows = []
    for index, (part, policy, advice) in enumerate(zip(solution.parts, solution.policies, advised, strict=True)):
        row = {**advice.choice, **{name: values[index] for name, values in means.items()}}
        cost, baseline, evpi = row["expected_cost_rate"], row["baseline_cost_rate"], row["evpi"]
        row["near_best_low"], row["near_best_high"] = near_best[index]
        if advice.lacks_evidence:
            row["near_best_low"] = row["near_best_high"] = advice.choice["interval"]
        units = part.costs.units_in_service
        row["saving"] = row["saving_share"] = 0.0
        if advice.counts_a_saving:
            row["saving"] = (baseline - cost) * units if units else 0.0  # the baseline may be infinite
            row["saving_share"] = saving(cost, baseline)
        if part.costs.standard_intervals:
            counted = max(cost, baseline) if advice.reason is Reason.ROUNDED else cost
            extra = counted - unconstrained_costs[index] if counted > unconstrained_costs[index] else 0.0
            row["rounding_cost"] = extra * units if units else 0.0
        if advice.keeps_today:
            row["probability_improves"] = 0.0
        if policy.aim.unit != COST_RATE.unit:
            row["evpi"] = None
        row["evpi_share"] = evpi_share(evpi, expected_losses[index])
        rows.append({**row, "policy": policy.kind, "cost_curve": curves[index], **downtimes.get(index, {})})
    return rows


def _cost_curves(solution: Solution, choices: Sequence[Choice]) -> list[Json | None]:
    """Return one unit's mean cost against its interval, with points for the advice and for running to failure."""
    stack = solution.stack
    if not stack.solver.policy.has_costs:
        return [None] * stack.count
    curves = solution.cost_curves(choices)
    # Today's practice is priced with its lateness. As a plain dict it is priced for work on time, like the curve.
    on_time = [dict(choice) for choice in choices]
    never = [{**choice, "interval": np.inf} for choice in choices]
    for points in (on_time, never):
        costs = stack.mean(stack.cost_rates(points)).tolist()
        for curve, point, cost in zip(curves, points, costs, strict=True):
            curve[point["interval"]] = cost
    return list(map(_curve_as_columns, curves))


def _curve_as_columns(curve: dict[float, float]) -> Json:
    ages = sorted(curve)
    return {"interval": ages, "expected_cost_rate": [curve[age] for age in ages]}


def _downtime_columns(solution: Solution, choices: Sequence[Choice]) -> dict[int, Json]:
    """Return by index the columns that matter only where work takes time, or where failures are capped."""
    stack, policies = solution.stack, solution.policies
    indices = [index for index, policy in enumerate(policies) if policy.max_failure_frequency or takes_time(policy)]
    if not indices:
        return {}
    shares_down = stack.mean(stack.long_run(unavailability, choices)).tolist()
    event_rates = stack.mean(stack.long_run(failure_frequency, choices)).tolist()
    return {
        index: {
            "criterion": policies[index].aim.label,
            "availability": 1 - shares_down[index],
            "failure_frequency": event_rates[index] * (1 - solution.parts[index].circumstances.caught_share),
        }
        for index in indices
    }


def _advice_columns(part: Part, advice: Advice, judgement: Judgement) -> Json:
    """Return the advice in words, what it rests on, and its warnings."""
    check, circumstances = judgement.check, part.circumstances
    today = circumstances.today
    # What the orders leave unclear about today's practice matters only if the plan would change it.
    doubts = [today.doubt] if today.doubt and (today.source == "costs" or advice.counts_a_saving) else []
    has_doubtful_orders = bool(doubts or circumstances.patterns)
    if advice.lacks_evidence:
        evidence = "none"
    elif has_doubtful_orders:
        evidence = "prior"
    else:
        evidence = check.evidence

    if evidence == "records" or not advice.counts_a_saving:
        set_apart = ""
    elif has_doubtful_orders:
        set_apart = DOUBTFUL_ORDERS
    else:
        set_apart = PAST_THE_RECORDS if check.rests_on_the_tail() else PRIORS

    words = advice.in_words(part, check.figures.case)
    columns: Json = {"advice": words, "evidence": evidence, "set_apart": set_apart}
    # Follow-up orders would pass for early failures.
    may_show_early_failures = not advice.lacks_evidence and SHORT_GAPS not in circumstances.patterns
    if may_show_early_failures and check.figures.early_failures:
        early = check.figures.early_failures
        columns["advice"] += f" {early.in_words()}"
        columns |= {"early_failure_share": early.share, "early_failure_saving": early.saving}
    doubts += _off_the_list(part, advice)
    columns["warnings"] = [*part.costs.warnings, *doubts, *circumstances.warnings, *advice.relevant_warnings(judgement)]
    return columns


def _off_the_list(part: Part, advice: Advice) -> list[str]:
    """Return a warning if the limits kept an interval from being rounded."""
    standard = [interval.length for interval in part.costs.standard_intervals]
    if not standard or advice.reason is Reason.NO_FAILURE or advice.choice["interval"] in (*standard, np.inf):
        return []
    return ["No standard interval is within its limits, so its interval is not rounded. Add one that is."]
