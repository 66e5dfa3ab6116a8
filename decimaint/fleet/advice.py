"""No change without a reason: from a part type's best choice to the one that a plan advises."""

from dataclasses import dataclass, replace

import numpy as np

from decimaint.core.arrays import Array
from decimaint.decisions.decide import decide
from decimaint.decisions.decision import saving
from decimaint.decisions.problem import Choice
from decimaint.fleet.costs import PartCosts
from decimaint.inference.priors import origin_of
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.evidence import CONVINCING, WORTH_A_CHANGE, Evidence
from decimaint.policies.policy import IntervalPolicy
from decimaint.records import Lifetimes

_STEP = 1.25
"""A cautious step goes no further past today's interval, or past the oldest unit, than this."""
_FEWEST_SURVIVORS = 10
NO_GAIN = "No change would save over 1%."
NO_FAILURE = "No failure is on record."


@dataclass(frozen=True)
class Advice:
    decision: IntervalDecision
    """Its choice is the one advised, which may not be the cheapest."""
    words: str
    evidence: Evidence
    near_best: tuple[float, float]
    saves: bool = True
    """False where the only ground for a saving would be the default prior on the life."""

    @property
    def saving_by_draw(self) -> Array:
        """In money against today's practice, whatever the criterion: per unit of time for one unit."""
        decision = self.decision
        assert decision.current_choice is not None
        if decision.choice == decision.current_choice or not (self.saves and decision.problem.has_costs):
            return np.zeros(decision.draws.size)
        return decision.cost_rates(decision.current_choice) - decision.cost_rates(decision.choice)

    @property
    def cost_rates(self) -> tuple[float, float]:
        """Of the advice and of today's practice; 0 for a policy with no costs."""
        decision = self.decision
        assert decision.current_choice is not None
        if not decision.problem.has_costs:
            return 0.0, 0.0
        return decision.expected_cost_rate, float(decision.cost_rates(decision.current_choice).mean())


def advise(fit: LifetimeFit, costs: PartCosts) -> Advice:
    best = decide(costs.policy, fit.posterior(), current=costs.current_interval, seed=fit.sampling.seed)
    assert fit.records is not None
    if not fit.records.failures and best.evidence == "none":
        return _without_failures(best, fit, costs)
    assert best.current is not None
    today = best.current["choice"]
    allowed = best.solver.feasible.holds(today["interval"])
    if best.choice == today or not allowed or _gain(best) > WORTH_A_CHANGE:
        return Advice(best, best.advice(), best.evidence, best.near_best)
    kept = best.choosing(today)
    return Advice(kept, keep_practice(costs.policy, today, best.time_unit, NO_GAIN), kept.evidence, best.near_best)


def _gain(decision: IntervalDecision) -> float:
    """The share of today's loss, under the policy's own criterion, that the choice avoids."""
    assert decision.current_choice is not None
    return saving(decision.expected_loss, float(decision.loss(decision.current_choice).mean()))


def keep_practice(policy: IntervalPolicy, today: Choice, time_unit: str | None, reason: str) -> str:
    return f"Keep today's practice: {policy.advice_as_clause(today, time_unit, 6)}. {reason}"


def _without_failures(best: IntervalDecision, fit: LifetimeFit, costs: PartCosts) -> Advice:
    """Nothing says how long this part lives, so only the user's limits or many survivors can move today's interval."""
    feasible = best.solver.feasible
    current = costs.current_interval
    if feasible.holds(current):
        if step := _cautious_step(best, fit, costs):
            return step
        interval = current
    elif feasible.listed:
        interval = min((each for each in feasible.listed if each > current), default=feasible.high)
    else:
        interval = float(feasible.clip(np.array(current)))
    decision = best.choosing(costs.policy.check_choice(interval))
    # The reading for a part that wears would be an interval that nothing supports.
    for warning in decision.evidence_check.warnings():
        decision.warnings.remove(warning)
    words = (
        keep_practice(costs.policy, decision.choice, best.time_unit, NO_FAILURE)
        if interval == current
        else f"{decision.advice()} No failure is on record, so only the limits set this."
    )
    return Advice(decision, words, "none", (interval, interval), saves=False)


def may_step_longer(records: Lifetimes, current: float) -> bool:
    """Whether many units have lived to near today's interval."""
    return bool(records.count[records.lower >= current / _STEP].sum() >= _FEWEST_SURVIVORS)


def _cautious_step(best: IntervalDecision, fit: LifetimeFit, costs: PartCosts) -> Advice | None:
    """A longer interval, if it pays even for a part that wears and whose oldest unit fails tomorrow."""
    records = fit.records
    assert records is not None
    current = costs.current_interval
    feasible = best.solver.feasible
    longest = min(_STEP * min(current, records.oldest), feasible.high)
    step = max((each for each in feasible.listed or [longest] if each <= longest), default=0.0)
    if step <= current or not may_step_longer(records, current):
        return None
    stated = {name: prior for name, prior in fit.given.items() if origin_of(prior) == "given"}
    pessimistic = replace(fit, records=_with_a_failure(records), given=stated).posterior()
    trial = decide(costs.policy, pessimistic, current=current, seed=fit.sampling.seed)
    trial = replace(trial, choice=costs.policy.check_choice(step), warnings=list(records.provenance.warnings))
    assert trial.current is not None
    pays = _gain(trial) > WORTH_A_CHANGE and trial.current["probability_improves"] >= CONVINCING
    if not (pays and trial.solver.feasible.holds(step)):
        return None
    reason = f"None of {records.units:,} units has failed, so this is a cautious step longer. Decide again after it."
    return Advice(trial, f"{trial.advice()} {reason}", "none", (step, step))


def _with_a_failure(records: Lifetimes) -> Lifetimes:
    """One more unit, which failed at the oldest age."""
    return Lifetimes(
        lower=np.append(records.lower, records.oldest),
        upper=np.append(records.upper, records.oldest),
        entry=np.append(records.entry, records.oldest),
        count=np.append(records.count, 1),
    )
