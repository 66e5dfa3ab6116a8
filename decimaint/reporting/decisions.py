"""Sentences about decisions: what to do, what it costs, how sure that is, and whether more data would pay."""

import math

from decimaint.analyses.comparison import Comparison
from decimaint.analyses.families import FamilyComparison
from decimaint.core.arrays import credible_interval
from decimaint.core.result import sentences
from decimaint.core.units import singular
from decimaint.core.words import duration, number, percent
from decimaint.decisions.decision import Decision, saving
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.policy_decisions import OpportunisticDecision, UnpunctualDecision
from decimaint.reporting.fits import what_was_taken
from decimaint.standby.decision import RepairCallDecision, RepairDecision
from decimaint.standby.delay_decision import RepairDelayDecision


def information_value(share: float) -> str:
    verdict = (
        "will hardly pay, unless the fleet is large"
        if share < 0.02
        else "may pay"
        if share < 0.05
        else "could well pay"
    )
    amount = "next to nothing" if share < 0.001 else f"a further {percent(share)}"
    return f"Knowing every uncertain input exactly would save {amount}: more data {verdict}."


def near_best_range(low: float, high: float, unit: str | None, noun: str = "interval", figures: int = 3) -> list[str]:
    if number(low, figures) == number(high, figures):
        return []
    span = (
        f"from {duration(low, unit)} up"
        if math.isinf(high)
        else f"from {number(low, figures)} to {duration(high, unit, figures)}"
    )
    return [f"Any {noun} {span} costs within 2% of that."]


def change(share: float) -> str:
    if abs(share) < 0.001:
        return "about the same as"
    return f"{percent(share)} less than" if share > 0 else f"{percent(-share)} more than"


def _instruction(decision: IntervalDecision) -> str:
    policy, choice = decision.problem, decision.choice
    # An interval set by a limit is shown in full: rounding could carry it past the limit.
    feasible = decision._solver.feasible
    figures = 6 if feasible.listed or choice["interval"] in (feasible.low, feasible.high) else 3
    return policy._advice(choice, decision.time_unit, figures)


def _certainty(decision: IntervalDecision) -> list[str]:
    low, _, high = credible_interval(decision._losses)
    shortest, _, longest = credible_interval(decision._optima["interval"])
    lines = [f"With 90% probability the true cost is from {number(low)} to {number(high)}."]
    if math.isfinite(shortest) and shortest < longest:
        beyond = "never" if math.isinf(longest) else duration(longest, decision.time_unit)
        lines[0] = f"{lines[0][:-1]}, and the best {decision.problem._noun} from {number(shortest)} to {beyond}."
    if decision.probability_run_to_failure >= 0.005:
        lines.append(
            f"The probability that running to failure is best is {percent(decision.probability_run_to_failure)}."
        )
    lines.append(information_value(decision.evpi / decision.expected_cost_rate if decision.evpi else 0.0))
    if decision.problem.max_failure_probability is not None and decision.limit_cost:
        lines.append("That holds the limits where they are; more data could also move the interval that meets the cap.")
    return lines


@sentences.register
def _interval(decision: IntervalDecision) -> list[str]:
    unit, current = decision.time_unit, decision.current
    cost = f"Expected cost {number(decision.expected_cost_rate)} per {singular(unit)}"
    if decision.problem._discount_rate:
        cost += " (discounted)"
    if math.isinf(decision.run_to_failure_cost_rate):
        cost += "; without replacement the cost would grow without limit"
    elif decision.choice != decision._never:
        cost += f", {change(decision.saving)} running to failure"
    lines = [_instruction(decision), f"{cost}.", *near_best_range(*decision.near_best, unit, decision.problem._noun)]
    if current:
        lines.append(
            f"The advice costs {change(current['saving'])} today's practice "
            f"({number(current['expected_cost_rate'])} per {singular(unit)})."
        )
    lines += _particulars(decision)
    lines += _certainty(decision) if decision._states.size > 1 else []
    return lines + inputs_taken(decision)


def inputs_taken(decision: Decision) -> list[str]:
    posterior = decision._states.posterior
    return what_was_taken(posterior.sources) if posterior else []


def _particulars(decision: IntervalDecision) -> list[str]:
    unit, lines = decision.time_unit, []
    if isinstance(decision, OpportunisticDecision) and decision.choice != decision._never:
        ends = {name: percent(share) for name, share in decision.outcome_probabilities.items()}
        lines += near_best_range(*decision.near_best_opportunity_age, unit, "age for starting to use stops")
        lines.append(
            f"Of all replacements, {ends['opportunity']} fall at a stop, {ends['planned']} at the latest "
            f"age and {ends['failure']} on failure."
        )
    if isinstance(decision, UnpunctualDecision):
        lines.append(f"That is {decision.unpunctuality_ratio:.4f} times the cost of punctual replacement.")
    if local := decision.local_minimum:
        lines.append(
            "Running to failure beats every finite interval: the cost dips at "
            f"{duration(local['choice']['interval'], unit)}, "
            f"but only to {number(local['expected_cost_rate'])}."
        )
    if limit := decision.limit_cost:
        free = limit["choice"]["interval"]
        advice = (
            f"the best {decision.problem._noun} would be {duration(free, unit)}"
            if math.isfinite(free)
            else "no interval would be set"
        )
        lines.append(
            f"The limits add {percent(limit['extra'])} to the cost: without them {advice}, at "
            f"{number(limit['expected_cost_rate'])}."
        )
    if search := decision.search:
        generations = search["settings"]["generations"]
        lines.append(
            f"Found by genetic search in {generations} generations, at a cost {search['gap']:+.4%} from "
            "the default solver's."
        )
    return lines


@sentences.register
def _comparison(comparison: Comparison) -> list[str]:
    first, second = comparison._ranking[:2]
    margin = change(saving(first["expected_cost_rate"], second["expected_cost_rate"]))
    lines = [f"The cheapest policy is {first['policy']}, which costs {margin} {second['policy']}."]
    if any(decision._states.size > 1 for decision in comparison.decisions.values()):
        lines.append(f"The probability that it is the cheapest is {percent(first['probability_cheapest'])}.")
    return lines


def _score_text(decision: RepairDecision, score: float) -> str:
    return f"{score:.6f}" if decision._maximises else f"{number(score, 4)} a year"


def _repair_score(decision: RepairDecision) -> str:
    return (
        f"Expected {'utility' if decision._maximises else 'cost'} "
        f"{_score_text(decision, decision._sign * decision._expected_loss)}"
    )


def _repair_closing(decision: RepairDecision) -> list[str]:
    lines, current = [], decision.current
    if current and decision._maximises:
        lines.append(f"That gains {number(current['gain'])} in utility over today's practice.")
    elif current:
        lines.append(f"The advice costs {change(current['saving'])} today's practice.")
    if decision._states.size > 1 and decision._maximises:
        gain = (
            "next to nothing: more data will hardly pay"
            if decision.evpi < 1e-4
            else f"{number(decision.evpi, 2)} to the expected utility"
        )
        lines.append(f"Knowing every uncertain input exactly would add {gain}.")
    elif decision._states.size > 1:
        lines.append(information_value(decision.evpi / decision._expected_loss if decision.evpi else 0.0))
    return lines + inputs_taken(decision)


@sentences.register
def _repair_call(decision: RepairCallDecision) -> list[str]:
    name, score = decision.choice["action"], _repair_score(decision)
    figures = decision.actions[name]
    if len(decision.actions) > 1:
        second = decision.summary().drop(name).index[0]
        score += f", against {_score_text(decision, decision.actions[second][decision._score_name])} for {second}"
    if decision._states.size > 1:
        score += f"; the probability that {name} is best is {percent(figures['probability_best'])}"
    stops, cost = (
        figures["interruption"],
        f" The expected cost is {number(figures['cost']['mean'])}." if decision._maximises else "",
    )
    return [
        f"Call the crew by strategy {name}.",
        f"{score}.",
        f"Of all failures, {percent(stops['probability'])} stop production, typically for "
        f"{duration(stops['median_if_any'], decision.time_unit, 2)}.{cost}",
        *_repair_closing(decision),
    ]


@sentences.register
def _repair_delay(decision: RepairDelayDecision) -> list[str]:
    delay = decision.choice["delay"]
    when = f"after {duration(delay, decision.time_unit)}" if delay else "at once"
    return [f"Call the crew {when}.", f"{_repair_score(decision)}.", *_repair_closing(decision)]


@sentences.register
def _families(comparison: FamilyComparison) -> list[str]:
    others = [row["family"] for row in comparison._rows[1:] if row["plausible"]]
    lines = [
        f"The {comparison.best} family predicts the records best"
        + (f", but they do not rule out {', '.join(others)}." if others else ", clearly.")
    ]
    if comparison.decisions and not comparison.decision_changes:
        lines.append(
            "The decision does not depend on the family: its advice is within 2% of the best under each plausible one."
        )
    return lines
