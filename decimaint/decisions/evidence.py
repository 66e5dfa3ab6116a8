"""What any decision rests on: the doubts of its posteriors, joined to what its problem says that it needs.

A policy that chooses an interval has a closer check, in ``renewal/evidence/``, with the same limits and words.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from decimaint.core.arrays import Values, ignore_float_errors
from decimaint.core.errors import InputError
from decimaint.core.words import duration, percent
from decimaint.decisions.draws import Draws, first_draws, with_lifetime
from decimaint.decisions.figures import DecisionFigures
from decimaint.decisions.problem import Choice, Problem, is_users_own
from decimaint.distributions.derived.scaled_hazard import ScaledHazard
from decimaint.inference.checks.doubts import (
    DOMINANT_SHARE,
    has_default_shapes,
    left_out_modes,
    log_weights_for_general_equipment,
    share_in_the_top_percent,
    taken_as_renewed,
    wears_out,
)
from decimaint.inference.posterior.posterior import Posterior, lacks_evidence

Evidence = Literal["records", "prior", "none"]
"""What a choice rests on: the user's records, a prior, or neither."""
NEAR_BEST = 0.02
"""A choice whose loss is within this share of the best one's is as good."""
CONVINCING = 0.8
"""The probability with which a choice must beat that for a part with no wear."""
FEWEST_FAILURES = 2
"""One failure has no spread, so it cannot show wear."""
FAR_PAST = 1.25
"""An age is far past the oldest record from this multiple of it."""
MANY_SURVIVE = 0.25
"""What happens past an age matters if this share of the units gets that old."""
NOTICEABLE_SHARE = 0.01
"""A fault that shows under a smaller share of the draws is not warned of."""
_TRIAL_DRAWS = 40
_TRIAL_HAZARDS = (4.0, 0.01)
"""Multiples of the hazard far past the records. If neither matters, nor does the fitted hazard there."""
_MATTERS = 0.1
"""The change in a share of the loss, or in a probability, that is worth a warning."""


class Support(NamedTuple):
    """What a choice rests on, and the warnings that go with that."""

    evidence: Evidence
    warnings: list[str]


def posteriors_of(problem: Problem[Any], draws: Draws) -> dict[str, Posterior]:
    """Return each posterior behind the draws by its name in ``draws.lifetimes``, which for the main one is empty."""
    sources = {"": draws.posterior, **problem.lifetimes()}
    return {name: source for name, source in sources.items() if isinstance(source, Posterior)}


def _about(name: str, warning: str) -> str:
    return f"For {name}: {warning}" if name else warning


def posterior_doubts(problem: Problem[Any], draws: Draws) -> list[str]:
    """Return the warnings that its posteriors bring to a problem, whatever is chosen."""
    warnings = []
    for name, posterior in posteriors_of(problem, draws).items():
        doubts = left_out_modes(posterior)
        if posterior.is_repair_process and problem.failure_renews:
            doubts.append(taken_as_renewed(posterior, problem.title))
        warnings += [_about(name, doubt) for doubt in doubts]
    return warnings


def past_the_records(subject: str, oldest: float, time_unit: str | None) -> str:
    """Return the warning on extrapolation, for a ``subject`` such as "the advice is 2.0 times"."""
    return (
        f"No part has yet run beyond {duration(oldest, time_unit, 4)}, and {subject} that age. Review this when one "
        "does."
    )


def share_infinite(means: Values) -> float:
    """Return the share of the draws under which a mean is infinite."""
    return float(np.mean(np.isinf(means)))


def no_finite_mean(subject: str, share: float) -> str:
    """Return the start of a warning that a ``subject``, such as "The life", has no mean under a share of the draws."""
    if share == 1:
        return f"{subject} has no finite mean"
    return f"{subject} has no finite mean under {percent(share)} of the draws"


def dominant_draws(share: float, label: str = "cost") -> list[str]:
    """Return a warning if this ``share`` of the expected loss, which the worst 1% of the draws hold, is too large."""
    if share <= DOMINANT_SHARE:
        return []
    return [
        f"The costliest 1% of the draws make up {share:.0%} of the expected {label}, so a few draws dominate the "
        "advice. Check the tails of the priors, and try more draws."
    ]


@ignore_float_errors
def _turns_on_ages_past(decision: DecisionFigures, name: str, age: float) -> bool:
    """Return whether the choice or its loss changes with the hazard of one lifetime past an age.

    Nothing else can tell which ages a user's ``solve`` looks at, so it is solved again with that hazard changed.
    """
    problem = decision.problem
    few = first_draws(decision.draws, _TRIAL_DRAWS)

    def loss_and_excess(draws: Draws) -> tuple[float, float]:
        solved = problem.solve(draws)
        loss = float(solved.loss(decision.choice).mean())
        return loss, loss - solved.expected_loss

    try:
        loss, excess = loss_and_excess(few)
        for factor in _TRIAL_HAZARDS:
            changed = ScaledHazard(few.lifetimes[name], factor, age)
            new_loss, new_excess = loss_and_excess(with_lifetime(few, changed, name))
            if abs(new_loss - loss) > _MATTERS * loss or new_excess - excess > _MATTERS * loss:
                return True
    except InputError:  # its limits can no longer be met
        return True
    except (AttributeError, TypeError, LookupError):  # it needs its own family, or has no such choice on these draws
        return False
    return False


def extrapolation(decision: DecisionFigures, ages: Mapping[str, float]) -> list[str]:
    """Return a warning for each lifetime that the choice follows far past its oldest record.

    ``ages`` has the oldest age that the choice is known to rely on, by the name of the lifetime.
    """
    problem, unit = decision.problem, decision.draws.time_unit
    warnings = []
    for name, posterior in posteriors_of(problem, decision.draws).items():
        oldest = posterior.evidence.get("oldest")
        if not oldest or name in problem.unobserved or name not in decision.draws.lifetimes:
            continue
        far = FAR_PAST * oldest
        # All units get that old when failures are merely mended.
        if problem.failure_renews and np.mean(decision.draws.lifetimes[name].survival(far)) < MANY_SURVIVE:
            continue
        age = ages.get(name, 0.0)
        if far < age < np.inf:
            warnings.append(_about(name, past_the_records(f"the advice is {age / oldest:.1f} times", oldest, unit)))
        elif age > far or (is_users_own(problem) and _turns_on_ages_past(decision, name, far)):
            warnings.append(_about(name, past_the_records("the advice turns on what happens far past", oldest, unit)))
    return warnings


@ignore_float_errors
def _assumed_wear(decision: DecisionFigures, name: str, posterior: Posterior) -> list[str]:
    """Return a warning if the choice for a part with little wear may well be better, but for the default prior."""
    lifetime = decision.draws.lifetimes.get(name)
    if not (lifetime and decision.problem.needs_wear and has_default_shapes(posterior, lifetime)):
        return []
    # Importance weights turn the default prior, which expects wear, into one for equipment in general.
    weights = special.softmax(decision.draws.broadcast(log_weights_for_general_equipment(posterior, lifetime)))
    has_little_wear = decision.draws.broadcast(~wears_out(posterior, lifetime))
    if weights[has_little_wear].sum() <= 1 - CONVINCING:
        return []

    def loss_with_little_wear(choice: Choice) -> float:
        return float(decision.loss(choice)[has_little_wear] @ weights[has_little_wear])

    rival = min([decision.choice, *decision.alternatives()], key=loss_with_little_wear)
    is_better = decision.losses > (1 + NEAR_BEST) * decision.loss(rival)
    if weights @ is_better <= max(1 - CONVINCING, is_better.mean() + _MATTERS):
        return []
    otherwise = decision.problem.advice(rival, decision.time_unit)
    warning = (
        "The records do not yet show wear-out, which the default prior expects. If you know that this part wears, "
        f"follow the advice. Otherwise: {otherwise}"
    )
    return [_about(name, warning)]


def support_for(decision: DecisionFigures, ages: Mapping[str, float]) -> Support:
    """Return the evidence for a choice that relies on these ``ages``, and the warnings about it."""
    problem = decision.problem
    posteriors = posteriors_of(problem, decision.draws)
    from_the_prior = extrapolation(decision, ages)
    for name, posterior in posteriors.items():
        from_the_prior += _assumed_wear(decision, name, posterior)
    observed = [posterior for name, posterior in posteriors.items() if name not in problem.unobserved]
    failures = min((posterior.evidence.get("failures", 0) for posterior in observed), default=0)
    if any(map(lacks_evidence, observed)):
        return Support("none", from_the_prior)
    if from_the_prior or failures < FEWEST_FAILURES:
        return Support("prior", from_the_prior)
    return Support("records", [])


def dominant_losses(decision: DecisionFigures) -> list[str]:
    """Return a warning if a few draws decide the expected loss."""
    if decision.criterion.maximises:  # a shortfall from a utility or an availability is bounded
        return []
    return dominant_draws(float(share_in_the_top_percent(decision.losses)), decision.criterion.label)
