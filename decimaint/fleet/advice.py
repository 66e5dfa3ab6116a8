"""No change without a reason: the rules that lead from a part type's best choice to the one that a plan advises."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.words import percent
from decimaint.decisions.decide import draws_for, with_warnings
from decimaint.decisions.decision import Request, saving
from decimaint.decisions.problem import Choice
from decimaint.fleet.circumstances import Circumstances
from decimaint.inference.priors import origin_of
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.evidence import CONVINCING, WORTH_A_CHANGE, EvidenceCheck, lacks_evidence
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.solvers.scan import ScanSolver, can_be_scanned
from decimaint.records import Lifetimes

STRONG_EVIDENCE = 0.9
"""The probability with which a change must pay, before planned work is moved or dropped."""
_STEP = 1.25
"""A cautious step goes no further past today's interval, or past the oldest unit, than this."""
_FEWEST_SURVIVORS = 10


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


@dataclass(frozen=True)
class PartFigures:
    """One choice for a part type beside today's practice. The rules read nothing else, whatever solver gave it."""

    choice: Choice
    today: Choice
    today_is_allowed: bool
    gain: float
    """The share of today's loss, under the policy's own criterion, that the choice avoids."""
    probability_improves: float

    @classmethod
    def of(cls, solver: IntervalSolver, choice: Choice, today: Choice) -> "PartFigures":
        losses, todays_losses = solver.loss(choice), solver.loss(today)
        return cls(
            choice=choice,
            today=today,
            today_is_allowed=solver.feasible.holds(today["interval"]),
            gain=saving(float(losses.sum()), float(todays_losses.sum())),
            probability_improves=np.count_nonzero(losses < todays_losses) / len(losses),
        )

    @property
    def changes_planned_work(self) -> bool:
        return math.isfinite(min(self.today.values()))


def reason_for(best: PartFigures, patterns: tuple[str, ...]) -> Reason:
    """Return ``BEST`` if the best choice is to be advised, and otherwise why today's practice stays."""
    if not best.today_is_allowed:
        return Reason.BEST
    if best.gain <= WORTH_A_CHANGE:
        return Reason.BEST if best.choice == best.today else Reason.NO_GAIN
    if best.changes_planned_work and best.probability_improves < STRONG_EVIDENCE:
        return Reason.UNSURE
    if best.changes_planned_work and patterns:
        return Reason.DOUBTFUL_ORDERS
    return Reason.BEST


@dataclass(frozen=True)
class Advice:
    """The choice that a plan advises, which may not be the cheapest."""

    choice: Choice
    reason: Reason
    best: PartFigures
    solver: IntervalSolver
    request: Request
    solved: IntervalDecision | None
    """The policy's own decision, unless a scan stood in for it."""

    @property
    def today(self) -> Choice:
        return self.best.today

    @property
    def lacks_evidence(self) -> bool:
        return self.reason in (Reason.NO_FAILURE, Reason.LIMITS, Reason.CAUTIOUS_STEP)

    def cost_rates(self, choice: Choice) -> Array:
        """Return the cost of a ``choice`` per unit of time under each draw, which is 0 for a policy with no costs."""
        return self.solver.cost_rates(choice) if self.solver.policy.has_costs else np.zeros(self.solver.draws.size)

    @property
    def counts_a_saving(self) -> bool:
        """False also where the only ground for a saving would be the default prior on the life."""
        return self.choice is not self.today and self.reason is not Reason.LIMITS

    def decision(self) -> IntervalDecision:
        """Return the whole decision for the advised choice, with the warnings that apply to it."""
        solved = self.solved or IntervalDecision.by(self.solver)
        decision = replace(solved, choice=self.choice, current_choice=self.today, request=self.request)
        with_warnings(decision, self.solver.policy, self.solver.draws)
        if self.lacks_evidence:  # the advice says so itself, and no reading for a part that wears has any support
            assert decision.posterior is not None
            unfounded = {*decision.evidence_check.warnings(), *decision.posterior.warnings}
            of_records = [warning for source in decision.posterior.sources for warning in source.warnings]
            decision.warnings[:] = [*of_records, *(each for each in decision.warnings if each not in unfounded)]
        return decision

    def in_words(self, decision: IntervalDecision, is_from_orders: bool) -> str:
        """Return the advice as a planner reads it."""
        policy = self.solver.policy
        if self.reason is Reason.BEST:
            return decision.advice()
        if self.reason is Reason.LIMITS:
            return f"{decision.advice()} No failure is on record, so only the limits set this."
        if self.reason is Reason.CAUTIOUS_STEP:
            return f"{decision.advice()} No unit has failed, so this is a cautious step longer. Decide again after it."
        practice = policy.advice_as_clause(self.today, decision.time_unit, 3 if is_from_orders else 6)
        reasons = {
            Reason.NO_GAIN: "No change would save over 1%.",
            Reason.NO_FAILURE: "No failure is on record.",
            Reason.UNSURE: f"The best change would pay with a probability of only {percent(self.best.probability_improves)}.",
            Reason.DOUBTFUL_ORDERS: "Its orders are too doubtful to change planned work on.",
            Reason.WRONG_FAMILY: "The change that this family suggests would cost more under a flexible life.",
        }
        return f"Keep today's practice: {practice}. {reasons[self.reason]}"


def _best(fit: LifetimeFit, policy: IntervalPolicy, today: Choice, scans: bool) -> Advice:
    request = Request(fit.posterior(), seed=fit.sampling.seed)
    draws = draws_for(policy, request)
    solved = None if scans and can_be_scanned(policy, draws) else policy.solve(draws)
    solver = solved.solver if solved else ScanSolver(policy, draws)
    choice = solved.choice if solved else solver.best()
    return Advice(choice, Reason.BEST, PartFigures.of(solver, choice, today), solver, request, solved)


def advise(fit: LifetimeFit, policy: IntervalPolicy, circumstances: Circumstances, scans: bool) -> Advice:
    """Return the advice for one part type. With ``scans``, plain age replacement takes the quick solver."""
    today = circumstances.today.choice(policy)
    advice = _best(fit, policy, today, scans)
    if lacks_evidence(advice.solver):
        return _without_failures(advice, fit)
    reason = reason_for(advice.best, circumstances.patterns)
    moves_planned_work = reason is Reason.BEST and advice.best.changes_planned_work and advice.choice != today
    is_on_defaults = all(origin_of(prior) != "given" for prior in fit.given.values())
    if moves_planned_work and is_on_defaults and _library_prefers_today(advice):
        reason = Reason.WRONG_FAMILY
    is_kept = reason is not Reason.BEST or (advice.choice == today and advice.best.gain <= WORTH_A_CHANGE)
    return replace(advice, choice=today, reason=reason) if is_kept else advice


def _library_prefers_today(advice: Advice) -> bool:
    return EvidenceCheck(advice.solver, advice.choice, advice.today).better_under_the_library is advice.today


def _without_failures(advice: Advice, fit: LifetimeFit) -> Advice:
    """Nothing says how long this part lives, so only the user's limits or many survivors can move today's interval."""
    if advice.best.today_is_allowed:
        return _cautious_step(advice, fit) or replace(advice, choice=advice.today, reason=Reason.NO_FAILURE)
    feasible = advice.solver.feasible
    current = advice.today["interval"]
    if feasible.listed:
        interval = min((each for each in feasible.listed if each > current), default=feasible.high)
    else:
        interval = float(feasible.clip(np.array(current)))
    return replace(advice, choice=advice.solver.policy.check_choice(interval), reason=Reason.LIMITS)


def _cautious_step(advice: Advice, fit: LifetimeFit) -> Advice | None:
    """Return a longer interval, if it pays even for a part that wears and whose oldest unit fails tomorrow."""
    records = fit.records
    assert records is not None
    current = advice.today["interval"]
    feasible = advice.solver.feasible
    longest = min(_STEP * min(current, records.oldest), feasible.high)
    step = max((each for each in feasible.listed or [longest] if each <= longest), default=0.0)
    if step <= current or records.count[records.lower >= current / _STEP].sum() < _FEWEST_SURVIVORS:
        return None
    policy = advice.solver.policy
    trial = _best(fit.expecting_wear(_with_a_failure(records)), policy, advice.today, scans=False)
    figures = PartFigures.of(trial.solver, policy.check_choice(step), advice.today)
    pays = figures.gain > WORTH_A_CHANGE and figures.probability_improves >= CONVINCING
    if not (pays and trial.solver.feasible.holds(step)):
        return None
    return replace(trial, choice=figures.choice, reason=Reason.CAUTIOUS_STEP)


def _with_a_failure(records: Lifetimes) -> Lifetimes:
    """Return the records with one more unit, which failed at the oldest age."""
    return Lifetimes(
        lower=np.append(records.lower, records.oldest),
        upper=np.append(records.upper, records.oldest),
        entry=np.append(records.entry, records.oldest),
        count=np.append(records.count, 1),
        provenance=records.provenance,
    )
