"""Reasons to doubt an interval, as against the inputs that it came from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from decimaint.core.errors import InputError
from decimaint.core.words import percent
from decimaint.policies.cycles import CRITERIA
from decimaint.policies.evidence import MANY_SURVIVE
from decimaint.policies.modes import doubts_about_modes

if TYPE_CHECKING:
    from decimaint.policies.decision import IntervalDecision

_FAR_PAST = 1.25
_DOMINANT = 0.1


def doubts_about(decision: IntervalDecision) -> list[str]:
    of_model = [*_wrong_process(decision), *_endless_lives(decision), *doubts_about_modes(decision)]
    if decision.draws.size == 1:
        return of_model
    return [*of_model, *_extrapolation(decision), *decision.evidence_check.warnings(), *_dominant_draws(decision)]


def _wrong_process(decision: IntervalDecision) -> list[str]:
    if not (decision.posterior and decision.posterior.is_repair_process and decision.problem.failure_renews):
        return []
    return [
        f"This posterior is of a machine that is repaired and goes on, but {decision.problem.title} takes it to be as "
        "good as new after each failure. The advice, and any forecast, count far too few failures. Decide with "
        "MinimalRepair."
    ]


def _endless_lives(decision: IntervalDecision) -> list[str]:
    """With an infinite mean life, the long-run cost of running to failure is 0, however often units fail early."""
    policy = decision.problem
    if policy.discount or not policy.failure_renews or not policy.needs_wear:
        return []
    if decision.criterion == CRITERIA["cost"]:
        share = float(np.mean(decision.loss(decision.never) == 0))
    else:
        share = float(np.mean(np.isinf(decision.draws.lifetime.expected_value())))
    if share < 0.01:
        return []
    where = "" if share == 1 else f" under {percent(share)} of the draws"
    words = (
        f"The life has no finite mean{where}, so no long-run rate exists there for running to failure. Give a "
        "discount_rate, cut the life at an age that no unit outlives with .truncated, or use a family with a lighter "
        "tail, such as weibull."
    )
    if share > 0.5 and decision.choice == decision.never:
        raise InputError(words)
    return [words]


def _extrapolation(decision: IntervalDecision) -> list[str]:
    age = min(decision.choice.values())
    oldest = decision.posterior.evidence.get("oldest", 0) if decision.posterior else 0
    reach = _FAR_PAST * oldest
    if not oldest or age <= reach or decision.choice == decision.current_choice:
        return []
    # It matters only if many units get that old, as all do when failures are merely mended.
    if decision.problem.failure_renews and np.mean(decision.draws.lifetime.survival(reach)) < MANY_SURVIVE:
        return []
    never = decision.problem.never_name.capitalize()
    advice = f"{never} goes far past" if np.isinf(age) else f"The advice is {age / oldest:.1f} times"
    return [
        f"{advice} the age of the oldest unit on record ({oldest:,.6g}). What happens past the oldest record rests on "
        "the lifetime family and the prior, so decide again as the units age."
    ]


def _dominant_draws(decision: IntervalDecision) -> list[str]:
    losses = decision.losses
    few = len(losses) // 100
    costliest = np.partition(losses, -few)[-few:].sum() if few else 0.0
    if costliest <= _DOMINANT * losses.sum():
        return []
    return [
        f"The costliest 1% of the draws make up {costliest / losses.sum():.0%} of the expected cost, so a few draws "
        "dominate the advice. Check the tails of the priors, and try more draws."
    ]
