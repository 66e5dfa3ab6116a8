"""The rules for what advice rests on, and for the warnings that go with it. A decision and a plan share them.

Advice *holds up* if it also pays under the second opinion, which is the posterior from priors that do not expect wear.
For most records that is the *library* of flexible life curves. The *least work* is running to failure, or the longest
interval allowed.
"""

import numpy as np

from decimaint.core.words import percent
from decimaint.decisions.evidence import (
    CONVINCING,
    FAR_PAST,
    FEWEST_FAILURES,
    MANY_SURVIVE,
    NEAR_BEST,
    Evidence,
    dominant_draws,
    past_the_records,
)
from decimaint.decisions.losses import saving
from decimaint.decisions.problem import Choice
from decimaint.distributions.flexible.life import Flexible
from decimaint.inference.checks.fit import remedy_in_the_log
from decimaint.inference.posterior.posterior import lacks_evidence
from decimaint.renewal.evidence.figures import PartFigures
from decimaint.renewal.evidence.opinions import Rival

WORTH_A_CHANGE = 0.01
"""A smaller share of the cost is no reason to change what is done."""
_JUST_PAST = 1.05
"""From this multiple of the oldest record, an age is no longer one that the records have seen."""
_RULED_OUT = 0.1
_UNLIKELY = 0.4
"""The Weibull's shares of the library below which its advice to replace, and its advice to stop, are doubted."""


class EvidenceCheck:
    """Judges one choice of a policy from its figures."""

    def __init__(self, figures: PartFigures) -> None:
        self.figures = figures
        self._case = figures.case
        self._replaces = self._case.choice != self._case.least_work
        posterior = self._case.posterior
        self._origins = posterior.prior_origins if posterior else {}
        self._family = posterior.family if posterior else None

    @property
    def evidence(self) -> Evidence:
        """What the advice rests on: "records", "prior" or "none"."""
        case = self._case
        if not case.failures:
            return "none" if lacks_evidence(case.posterior) else "prior"
        if not case.policy.needs_wear:
            return "records" if case.failures >= FEWEST_FAILURES else "prior"
        return "records" if self._holds_up() and not self.rests_on_the_tail() else "prior"

    def doubts(self) -> list[str]:
        """Return every warning about the choice that its figures give."""
        dominance = dominant_draws(self.figures.costliest_share)
        return [*self.extrapolation(), *self.warnings(), *self._strict_cap(), *dominance]

    def warnings(self) -> list[str]:
        """Return what to know if the priors for equipment in general do not bear out a change."""
        if not self._case.policy.needs_wear or self._case.choice == self._case.current:
            return []
        if rival := self.better_under_the_library():
            return [self._wrong_family(rival)]
        if self._family == "weibull" and self._replaces and self._may_misfit():
            return [self._wrong_family(None)]
        if self._wear_is_assumed() and self._replaces and not self._holds_up():
            return [self._both_readings()]
        return []

    def rests_on_the_tail(self) -> bool:
        """Return whether the advice, or over half of its saving, lies at ages past the oldest record."""
        flat_tail = self.figures.flat_tail
        if flat_tail is not None and flat_tail.share_kept < 0.5:
            return True
        return self._case.policy.needs_wear and self._goes_past(_JUST_PAST, self.figures.surviving)

    def better_under_the_library(self) -> Rival | None:
        """Return a choice that the library of curves prefers, where a single family's advice comes from its misfit."""
        opinion = self.figures.opinion
        if opinion is None or not self._may_misfit():
            return None
        # Today's practice has the benefit of the doubt.
        rivals = [(opinion.today, 0.5)] if self._today_is_allowed() else []
        for rival, certainty in (*rivals, (opinion.least_work, CONVINCING), (opinion.find_best().rival, CONVINCING)):
            if opinion.loss > (1 + NEAR_BEST) * rival.loss and rival.probability_cheaper >= certainty:
                return rival
        return None

    def _may_misfit(self) -> bool:
        """Return whether the library does not bear out a single family's advice, and not only for its other prior."""
        opinion = self.figures.opinion
        if opinion is None or opinion.weibull_share is None or self._family == Flexible.family:
            return False
        # A prior that expects wear can explain advice to replace, but not advice to stop.
        least_share = _RULED_OUT if self._replaces else _UNLIKELY
        is_unlikely = opinion.weibull_share < least_share
        return bool(self._case.failures) and (is_unlikely or self._family != "weibull") and not self._holds_up()

    def _today_is_allowed(self) -> bool:
        return self._case.current is not None and self._case.feasible.holds(self._case.current["interval"])

    def _wear_is_assumed(self) -> bool:
        """Return whether wear-out comes from a default prior or from the family, and not from the user."""
        by_library = self._family == Flexible.family and self._origins.get("shape") == "default"
        return self.figures.expects_wear or by_library or self.figures.has_wear_built_in

    def _holds_up(self) -> bool:
        """Return whether the records support the advice under the priors for equipment in general."""
        opinion = self.figures.opinion
        failures = self._case.failures
        if opinion is None or (self._replaces and failures is not None and failures < FEWEST_FAILURES):
            return False
        if not self._replaces:
            pays_not_even_with_wear = self.figures.expects_wear and opinion.weibull_share is None
            return pays_not_even_with_wear or opinion.loss <= (1 + NEAR_BEST) * opinion.find_best().rival.loss
        is_dearer_than_today = self._today_is_allowed() and opinion.loss > (1 + WORTH_A_CHANGE) * opinion.today.loss
        return opinion.least_work.probability_dearer >= CONVINCING and not is_dearer_than_today

    def _goes_past(self, multiple: float, surviving: float) -> bool:
        """Return whether the advice lets many units grow older than a multiple of the oldest record."""
        case = self._case
        # All units get that old when failures are merely mended.
        matters = surviving >= MANY_SURVIVE or not case.policy.failure_renews
        return bool(case.oldest) and min(case.choice.values()) > multiple * case.oldest and matters

    def extrapolation(self) -> list[str]:
        """Return a warning if the interval lets many units run far past the oldest record."""
        case = self._case
        if case.choice == case.current or not self._goes_past(FAR_PAST, self.figures.surviving_far):
            return []
        age = min(case.choice.values())
        if np.isinf(age):
            return [past_the_records(f"{case.policy.never_name} goes far past", case.oldest, case.time_unit)]
        return [past_the_records(f"the advice is {age / case.oldest:.1f} times", case.oldest, case.time_unit)]

    def _strict_cap(self) -> list[str]:
        if not self.figures.is_capped_by_early_failures:
            return []
        return [
            "The interval is this short only because max_failure_probability must also cover early and random "
            "failures, which these records do not rule out. Replacing does not prevent those. Raise the limit, or give "
            'family="weibull" if you know that there are none.'
        ]

    def _wrong_family(self, rival: Rival | None) -> str:
        """Return the warning that the advice comes from a misfit, naming the library's better choice if it has one."""
        opinion = self.figures.opinion
        assert opinion is not None
        outcome = "is not sure to pay"
        if rival:
            outcome = f"costs {percent(-saving(opinion.loss, rival.loss))} more than to {self._in_words(rival.choice)}"
        posterior = self._case.posterior
        assert posterior is not None
        remedy = remedy_in_the_log(posterior.records) or 'Fit with family="flexible".'
        return (
            f"The advice rests on a misfit of the {self._family} family. Under a library of life curves, to "
            f"{self._in_words(self._case.choice)} {outcome}. {remedy}"
        )

    def _both_readings(self) -> str:
        """Return the warning with one piece of advice for a part that wears, and another for one that does not."""
        case = self._case
        assert case.posterior is not None
        subject = "These records do not yet show" if case.failures is not None else "Nothing that was given shows"
        falling = ""
        if self._family == "weibull":
            shape = case.posterior.mle.get("shape")
            if shape and shape <= 1:
                falling = f" (their best-fitting shape is {shape:.2f}: no wear-out at all)"
        return (
            f"{subject} wear-out{falling}. If you know that this part wears, {self._in_words(case.choice)}; "
            f"otherwise {self._in_words(case.least_work)}.{self._gamble()}"
        )

    def _gamble(self) -> str:
        """Return what replacing risks, where it still pays on average for equipment in general."""
        opinion = self.figures.opinion
        if opinion is None or not self._case.failures:
            return ""
        best, fails_to_pay = opinion.find_best()
        saved = saving(best.loss, opinion.least_work.loss)
        if not WORTH_A_CHANGE < saved < 1:
            return ""
        return (
            f" (For equipment in general, to {self._in_words(best.choice)} saves {percent(saved)} on average, "
            f"but costs more with a probability of {percent(fails_to_pay)}.)"
        )

    def _in_words(self, choice: Choice) -> str:
        return self._case.policy.advice_as_clause(choice, self._case.time_unit)
