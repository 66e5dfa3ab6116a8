"""A part type's row in the plan, and draws of its saving. This is what a worker runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array, ignore_float_errors
from decimaint.core.result import Json
from decimaint.decisions.criteria import COST_RATE
from decimaint.decisions.decision import saving
from decimaint.fleet.advice import Advice
from decimaint.fleet.part import SCANNED_DRAWS, Part, outcome_or_error, part_generator
from decimaint.fleet.stock import stock_columns, stock_row
from decimaint.fleet.workers import Workers
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.early_failures import early_failure_sentences
from decimaint.records.order_patterns import SHORT_GAPS

SAVING_DRAWS = SCANNED_DRAWS
"""For the range of the plant's total."""
DOUBTFUL_ORDERS = "doubtful orders"
PAST_THE_RECORDS = "ages past the records"
PRIORS = "priors"
_SCANNED_IN_A_BATCH = 100
_OTHERS_IN_A_BATCH = 5


class SavingDraws(NamedTuple):
    """Draws of a saving in money per unit of time, over all the units in service."""

    expected: Array
    cautious: Array
    """With the hazard held flat past the oldest record, and with no saving where the orders are in doubt."""

    @classmethod
    def total(cls, parts: Sequence["SavingDraws"]) -> "SavingDraws":
        return cls(*np.sum([np.zeros((2, SAVING_DRAWS)), *parts], axis=0))


class PlannedPart(NamedTuple):
    row: Json
    savings: SavingDraws | None = None


def in_batches(parts: Sequence[Part]) -> list[Sequence[Part]]:
    """Return batches of about equal work. They do not depend on the workers, and so neither does the plan."""
    batches: list[Sequence[Part]] = []
    for is_scanned, size in ((False, _OTHERS_IN_A_BATCH), (True, _SCANNED_IN_A_BATCH)):
        alike = [part for part in parts if part.is_scanned == is_scanned]
        batches += [alike[start : start + size] for start in range(0, len(alike), size)]
    return batches


def plan_parts(parts: Sequence[Part], workers: Workers) -> tuple[list[Json], SavingDraws]:
    """Return a row for each part type, and draws of their total saving."""
    planned = workers.map_batches(_plan_batch, in_batches(parts), "Planning part types")
    return [row for rows, _ in planned for row in rows], SavingDraws.total([savings for _, savings in planned])


def _plan_batch(parts: Sequence[Part]) -> tuple[list[Json], SavingDraws]:
    planned = [plan_part(part) for part in parts]
    return [each.row for each in planned], SavingDraws.total([each.savings for each in planned if each.savings])


def plan_part(part: Part) -> PlannedPart:
    outcome = outcome_or_error(lambda: _stock_alone(part) if part.costs.only_stock else _advised(part))
    return PlannedPart({"part": part.name, "error": outcome}) if isinstance(outcome, str) else outcome


def _stock_alone(part: Part) -> PlannedPart:
    costs = part.costs
    assert costs.stock is not None
    stock = costs.stock.decide(part.fit.posterior(), costs.units_in_service, part.fit.sampling.seed, None)
    row, savings = stock_row(stock, costs.units_in_service, part.records.failures)
    row |= {**_inputs(part), "warnings": [*costs.warnings, *row["warnings"]]}
    row["set_apart"] = PRIORS if row["saving"] and row["evidence"] != "records" else ""
    draws = savings[_evenly_drawn(part, savings)] * costs.units_in_service
    return PlannedPart(row, SavingDraws(draws, draws) if row["saving"] else None)


@ignore_float_errors
def _advised(part: Part) -> PlannedPart:
    advice = part.advice()
    decision = advice.decision()
    row = {**_inputs(part), **_figures(part, advice, decision), **_words(part, advice, decision)}
    if stock_rule := part.costs.stock:
        assert decision.posterior is not None
        units = part.costs.units_in_service
        stock = stock_rule.decide(decision.posterior, units, part.fit.sampling.seed, decision)
        columns = stock_columns(stock, units, decision.posterior.evidence["failures"])
        of_stock = [each for each in columns["warnings"] if each not in decision.posterior.warnings]
        row |= {**columns, "warnings": [*row["warnings"], *of_stock]}
    return PlannedPart(row, _saving_draws(part, advice, decision) if row["saving"] else None)


def _inputs(part: Part) -> Json:
    """Return what the row repeats of its records and costs."""
    costs = part.costs
    circumstances = part.circumstances
    first_orders = getattr(part.fit, "first_orders", None)
    optional = {
        "family_of_parts": costs.family_of_parts or None,
        "recorded_cost_rate": circumstances.recorded_cost_rate,
        "share_on_condition": circumstances.caught_share or None,
        "first_failures": len(first_orders.waits) if first_orders else None,
    }
    return {
        "part": part.name,
        "current_interval": circumstances.today.interval,
        "current_from": circumstances.today.source,
        "units_in_service": costs.units_in_service,
        "lives": part.records.units,
        "failures": part.records.failures,
        **{name: value for name, value in optional.items() if value is not None},
    }


def _figures(part: Part, advice: Advice, decision: IntervalDecision) -> Json:
    cost, baseline = (float(advice.cost_rates(choice).mean()) for choice in (advice.choice, advice.today))
    units = part.costs.units_in_service
    near_best = (
        (advice.choice["interval"],) * 2 if advice.lacks_evidence else advice.solver.near_best(advice.best.choice)
    )
    assert decision.current is not None
    return {
        **decision.choice,
        "near_best_low": near_best[0],
        "near_best_high": near_best[1],
        "saving": (baseline - cost) * units if advice.counts_a_saving and units else 0.0,
        "saving_share": saving(cost, baseline) if advice.counts_a_saving else 0.0,
        "probability_improves": decision.current["probability_improves"],
        "expected_cost_rate": cost,
        "baseline_cost_rate": baseline,
        "evpi": decision.evpi if decision.criterion.unit == COST_RATE.unit else None,
        "evpi_share": decision.evpi / decision.expected_loss if decision.evpi else 0.0,
        "probability_run_to_failure": decision.probability_run_to_failure,
        "policy": decision.kind,
        "cost_curve": _cost_curve(advice, decision),
        **_downtime(decision, part.circumstances.caught_share),
        **{name: getattr(decision, name) for name in decision.plan_columns},
        **({"driving_mode": decision.driving_mode or ""} if decision.modes else {}),
    }


def _cost_curve(advice: Advice, decision: IntervalDecision) -> Json | None:
    """Return the mean cost of one unit against its interval, at the advice among others, and last with no interval."""
    if not decision.problem.has_costs:
        return None
    curve = advice.solver.cost_curve(advice.choice)
    intervals = sorted(curve)
    return {"interval": intervals, "expected_cost_rate": [curve[interval] for interval in intervals]}


def _downtime(decision: IntervalDecision, caught_share: float) -> Json:
    """Return the columns that matter only where work takes time, or a target was set."""
    policy = decision.problem
    if not (policy.preventive_downtime or policy.failure_downtime or policy.max_failure_frequency):
        return {}
    breakdowns = 1 - caught_share if policy.interval_ends_life and policy.failure_renews else 1.0
    return {
        "criterion": decision.criterion.label,
        "availability": decision.availability,
        "failure_frequency": decision.failure_frequency * breakdowns,
    }


def _words(part: Part, advice: Advice, decision: IntervalDecision) -> Json:
    """Return the advice, what it rests on, and its warnings."""
    circumstances = part.circumstances
    today = circumstances.today
    # An interval that the log cannot show matters only if the plan would replace something.
    doubts = [today.doubt] if today.doubt and (today.source == "costs" or advice.counts_a_saving) else []
    is_doubtful = bool(doubts or circumstances.patterns)
    evidence = "none" if advice.lacks_evidence else "prior" if is_doubtful else decision.evidence
    set_apart = ""
    if advice.counts_a_saving and evidence != "records":
        is_past = decision.evidence_check.rests_on_the_tail
        set_apart = DOUBTFUL_ORDERS if is_doubtful else PAST_THE_RECORDS if is_past else PRIORS
    early = None if advice.lacks_evidence else decision.early_failures
    return {
        "advice": " ".join([advice.in_words(decision, today.source == "orders"), *early_failure_sentences(early)]),
        "evidence": evidence,
        "set_apart": set_apart,
        **{f"early_failure_{name}": share for name, share in (early or {}).items()},
        "warnings": [*part.costs.warnings, *doubts, *circumstances.warnings, *decision.warnings],
    }


def _evenly_drawn(part: Part, savings: Array) -> Array:
    """Return the indices of draws that are evenly spread in their saving, in an order of the part type's own."""
    generator = part_generator(part.name, part.fit.sampling.seed)
    ranks = (generator.permutation(SAVING_DRAWS) + generator.random()) / SAVING_DRAWS
    return np.argsort(savings)[(ranks * len(savings)).astype(int)]


def _saving_draws(part: Part, advice: Advice, decision: IntervalDecision) -> SavingDraws:
    """Return draws that are independent between part types, but for the doubt about the prior that they share."""
    savings = advice.cost_rates(advice.today) - advice.cost_rates(advice.choice)
    chosen = _evenly_drawn(part, savings)
    expected = cautious = savings[chosen]
    if flat_tail := decision.evidence_check.flat_tail:
        cautious = (flat_tail.cost_rates(advice.today) - flat_tail.cost_rates(advice.choice))[chosen]
    # Follow-up orders make a saving look too small. The other patterns may have made it up.
    if set(part.circumstances.patterns) - {SHORT_GAPS}:
        cautious = np.minimum(cautious, 0)
    shared = np.zeros(SAVING_DRAWS)
    importance = part.learning.importance(decision.draws.lifetime) if part.learning else None
    if importance is not None and not advice.lacks_evidence:
        means = importance @ savings
        shared = np.resize(np.nan_to_num(means - means.mean(), posinf=0, neginf=0), SAVING_DRAWS)
    units = part.costs.units_in_service
    return SavingDraws((expected + shared) * units, (cautious + shared) * units)
