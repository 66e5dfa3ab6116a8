"""Holds the rules that lead from a part type's best choice to the one that a plan advises.

The *best* choice has the least expected loss. A plan makes no change without a reason, so it keeps today's practice
where the best gains little, where planned work would be moved on weak evidence, and where no failure is on record.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from decimaint.core.words import percent
from decimaint.decisions.evidence import CONVINCING
from decimaint.decisions.losses import saving
from decimaint.decisions.problem import Choice
from decimaint.distributions.flexible.life import Flexible
from decimaint.fleet.figures.part import Part
from decimaint.fleet.figures.solving import Judgement, Solution, SolvedAlone
from decimaint.inference.priors.defaults import origin_of
from decimaint.records import Lifetimes
from decimaint.renewal.events import declared_events
from decimaint.renewal.evidence.case import Case
from decimaint.renewal.evidence.rules import WORTH_A_CHANGE
from decimaint.renewal.policy import IntervalPolicy
from decimaint.renewal.solvers.feasible import Feasible

_STRONG_EVIDENCE = 0.9
"""The probability with which a change must pay, before planned work is moved or dropped."""
_STEP = 1.25
"""A cautious step goes no further past today's interval, or past the oldest unit, than this factor."""
_FEWEST_SURVIVORS = 10
"""A cautious step needs this many units that came within a step of today's interval."""


class Reason(Enum):
    """Why a plan advises what it does."""

    BEST = auto()
    NO_GAIN = auto()
    UNSURE = auto()
    DOUBTFUL_ORDERS = auto()
    WRONG_FAMILY = auto()
    NO_FAILURE = auto()
    LIMITS = auto()
    CAUTIOUS_STEP = auto()
    NO_BASELINE = auto()
    ROUNDED = auto()


_WHY_TODAY_STAYS = {
    Reason.NO_GAIN: "No change would save over 1%.",
    Reason.NO_FAILURE: "No failure is on record.",
    Reason.UNSURE: "The best change would pay with a probability of only {probability}.",
    Reason.DOUBTFUL_ORDERS: "Its orders are too doubtful to change planned work on.",
    Reason.WRONG_FAMILY: "The change that this family suggests would cost more under a flexible life.",
}
_REMARKS = {
    Reason.LIMITS: " No failure is on record, so only the limits set this.",
    Reason.CAUTIOUS_STEP: " No unit has failed, so this is a cautious step longer. Decide again after it.",
    Reason.ROUNDED: " This only puts today's practice on a standard interval.",
}


@dataclass(frozen=True)
class Change:
    """One choice for a part type, beside today's practice."""

    choice: Choice
    today: Choice
    gain: float
    """The share of today's loss, under the policy's own criterion, that the choice avoids."""
    probability_improves: float

    @property
    def moves_planned_work(self) -> bool:
        return math.isfinite(min(self.today.values()))


@dataclass(frozen=True)
class Advice:
    """The choice that a plan advises, which may not be the best."""

    choice: Choice
    reason: Reason
    best: Change
    unconstrained: Choice | None = None
    """What would have been advised without standard intervals or shared stops, if those had a say."""

    @property
    def keeps_today(self) -> bool:
        return self.choice is self.best.today

    @property
    def lacks_evidence(self) -> bool:
        return self.reason in (Reason.NO_FAILURE, Reason.LIMITS, Reason.CAUTIOUS_STEP)

    @property
    def counts_a_saving(self) -> bool:
        """False also where the only ground for a saving would be the default prior on the life.

        Rounding today's practice counts what it costs, but not a gain that was too slight or unsure to act on.
        """
        if self.reason is Reason.ROUNDED:
            return self.best.gain < 0
        return not self.keeps_today and self.reason not in (Reason.LIMITS, Reason.NO_BASELINE)

    def in_words(self, part: Part, case: Case) -> str:
        """Return the advice as a planner reads it."""
        policy, time_unit, interval = case.policy, case.time_unit, self.choice["interval"]
        if self.keeps_today and self.reason in _WHY_TODAY_STAYS:
            is_from_orders = part.circumstances.today.source == "orders"
            digits = 3 if is_from_orders else 6  # an interval that the user stated is repeated in full
            practice = policy.advice_as_clause(self.choice, time_unit, digits)
            why = _WHY_TODAY_STAYS[self.reason].format(probability=percent(self.best.probability_improves))
            return f"Keep today's practice: {practice}. {why}"
        instruction = policy.advice(self.choice, time_unit, case.feasible.figures_for(interval))
        for standard in part.costs.standard_intervals:
            if standard.length == interval:
                as_written = {name: age / interval * standard.amount for name, age in self.choice.items()}
                instruction = policy.advice(as_written, standard.unit, 6 if len(as_written) == 1 else 3)
        if part.costs.stop_group and math.isfinite(interval):
            instruction += f" Do it at the stops of {part.costs.stop_group!r:.60}."
        return instruction + _REMARKS.get(self.reason, "")

    def relevant_warnings(self, judgement: Judgement) -> list[str]:
        """Return the warnings, but none about a fit with no failure: the advice says so, and does not rest on it."""
        check, warnings = judgement
        if self.reason is Reason.ROUNDED:  # the work is today's, so the doubts about a change do not apply
            return [warning for warning in warnings if warning not in check.doubts()]
        if not self.lacks_evidence:
            return list(warnings)
        posterior = check.figures.case.posterior
        assert posterior is not None
        about_the_choice = check.doubts() if self.keeps_today else check.warnings()
        irrelevant = {*about_the_choice, *posterior.warnings}
        for source in posterior.sources:
            irrelevant.difference_update(source.warnings)
        return [warning for warning in warnings if warning not in irrelevant]


def advise(solution: Solution) -> list[Advice]:
    """Return the advice for each part type, before any cautious step."""
    lacks_evidence = solution.lacks_evidence()
    advised = []
    for index, best in enumerate(changes_to(solution.best, solution)):
        part, policy, feasible = solution.parts[index], solution.policies[index], solution.feasible[index]
        is_untested = lacks_evidence[index] and _hides_its_failures(policy) and not best.moves_planned_work
        if part.lacks_a_practice or is_untested:
            advised.append(Advice(best.choice, Reason.NO_BASELINE, best))
        elif lacks_evidence[index]:
            advised.append(_without_failures(best, feasible, policy))
        else:
            advised.append(with_failures(best, feasible, has_doubtful_orders=bool(part.circumstances.patterns)))

    suspects = [index for index, part in enumerate(solution.parts) if _may_rest_on_a_misfit(advised[index], part)]
    if suspects:
        judgements = solution.judge([advice.choice for advice in advised])
        for index in suspects:
            rival = judgements[index].check.better_under_the_library()
            if rival and rival.choice is solution.todays[index]:
                advised[index] = replace(advised[index], choice=rival.choice, reason=Reason.WRONG_FAMILY)
    return advised


def changes_to(choices: Sequence[Choice], solution: Solution) -> list[Change]:
    """Return what a choice for each part type would bring."""
    stack = solution.stack
    losses, todays_losses = stack.losses(choices), stack.losses(solution.todays)
    gains = map(saving, stack.mean(losses).tolist(), stack.mean(todays_losses).tolist())
    probabilities = stack.mean(losses < todays_losses).tolist()
    return list(map(Change, choices, solution.todays, gains, probabilities))


def with_failures(best: Change, feasible: Feasible, has_doubtful_orders: bool) -> Advice:
    """Return the advice for a part type with failures on record, whose ``best`` change is known."""
    if not feasible.holds(best.today["interval"]):
        return Advice(best.choice, Reason.BEST, best)
    if best.choice == best.today:  # also where a few stray planned orders are all that differs
        return Advice(best.today, Reason.BEST, best)
    if reason := reason_to_keep(best, has_doubtful_orders):
        return Advice(best.today, reason, best)
    return Advice(best.choice, Reason.BEST, best)


def reason_to_keep(change: Change, has_doubtful_orders: bool) -> Reason | None:
    """Return why today's practice should stay in place of a change, if it should."""
    if change.gain <= WORTH_A_CHANGE:
        return Reason.NO_GAIN
    if change.moves_planned_work and change.probability_improves < _STRONG_EVIDENCE:
        return Reason.UNSURE
    if change.moves_planned_work and has_doubtful_orders:
        return Reason.DOUBTFUL_ORDERS
    return None


def _without_failures(best: Change, feasible: Feasible, policy: IntervalPolicy) -> Advice:
    """Keep today's interval unless the user's limits rule it out, since nothing says how long the part lives."""
    current = best.today["interval"]
    if feasible.holds(current):
        return Advice(best.today, Reason.NO_FAILURE, best)
    if feasible.listed:
        interval = min((listed for listed in feasible.listed if listed > current), default=feasible.high)
    else:
        interval = feasible.nearest(current)
    return Advice(policy.check_choice(interval), Reason.LIMITS, best)


def _hides_its_failures(policy: IntervalPolicy) -> bool:
    """Return whether only a test shows a failure, so that a lack of failures is no reason to go on without tests."""
    return any(event.found and not event.planned for event in declared_events(policy).values())


def _may_rest_on_a_misfit(advice: Advice, part: Part) -> bool:
    """Return whether planned work would be moved on the word of one family, which the user has not vouched for."""
    is_vouched_for = part.fit.family.family == Flexible.family or "given" in map(origin_of, part.fit.given.values())
    return advice.counts_a_saving and advice.best.moves_planned_work and not is_vouched_for


def cautious_step(part: Part, advice: Advice, feasible: Feasible) -> tuple[SolvedAlone, Advice] | None:
    """Return a longer interval for a part type with many survivors and no failure, with the solution behind it.

    The step must pay even for a part that wears, and whose oldest unit fails tomorrow.
    """
    if advice.reason is not Reason.NO_FAILURE:
        return None
    records = part.records
    current = advice.choice["interval"]
    longest = min(_STEP * min(current, records.oldest), feasible.high)
    candidates = feasible.listed or [standard.length for standard in part.costs.standard_intervals] or [longest]
    interval = max((candidate for candidate in candidates if candidate <= longest), default=0.0)
    if interval <= current or records.count[records.lower >= current / _STEP].sum() < _FEWEST_SURVIVORS:
        return None
    pessimistic = SolvedAlone(replace(part, fit=part.fit.expecting_wear(_with_a_failure(records))))
    (change,) = changes_to([pessimistic.policy.check_choice(interval)], pessimistic)
    pays = change.gain > WORTH_A_CHANGE and change.probability_improves >= CONVINCING
    if not (pays and pessimistic.feasible[0].holds(interval)):
        return None
    pessimistic.parts = [part]  # its row repeats the true records
    return pessimistic, Advice(change.choice, Reason.CAUTIOUS_STEP, change)


def _with_a_failure(records: Lifetimes) -> Lifetimes:
    """Return the records with one more unit, which failed at the oldest age."""
    return Lifetimes(
        lower=np.append(records.lower, records.oldest),
        upper=np.append(records.upper, records.oldest),
        entry=np.append(records.entry, records.oldest),
        count=np.append(records.count, 1),
        provenance=records.provenance,
    )
