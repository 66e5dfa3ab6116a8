"""Reasons to doubt an interval, as against the inputs that it came from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from decimaint.core.errors import InputError
from decimaint.core.words import percent
from decimaint.distributions.flexible import Flexible
from decimaint.policies.cycles import CRITERIA
from decimaint.policies.modes import doubts_about_modes

if TYPE_CHECKING:
    from decimaint.policies.decision import IntervalDecision


def doubts_about(decision: IntervalDecision) -> list[str]:
    of_model = [
        *_wrong_process(decision),
        *_repairs_on_a_flexible_life(decision),
        *_endless_lives(decision),
        *doubts_about_modes(decision),
    ]
    if decision.draws.size == 1:
        return of_model
    return [*of_model, *decision.evidence_check.doubts()]


def _wrong_process(decision: IntervalDecision) -> list[str]:
    if not (decision.posterior and decision.posterior.is_repair_process and decision.problem.failure_renews):
        return []
    return [
        f"This posterior is of a machine that is repaired and goes on, but {decision.problem.title} takes it to be as "
        "good as new after each failure. The advice, and any forecast, count far too few failures. Decide with "
        "MinimalRepair."
    ]


def _repairs_on_a_flexible_life(decision: IntervalDecision) -> list[str]:
    if decision.problem.failure_renews or not isinstance(decision.draws.lifetimes.get(""), Flexible):
        return []
    return [
        f"Under {decision.problem.title} a unit goes on ageing for ever, and some curves of a flexible life then make "
        "never replacing it look cheap or free. The chance of that and the value of more data are overstated. Fit with "
        'family="weibull", or with fit_recurrent.'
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
