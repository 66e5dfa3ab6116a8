"""What the advice to replace rests on. It is scored again under the library of life curves, and under a flat tail."""

from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from decimaint.core.arrays import ignore_float_errors
from decimaint.core.result import Json
from decimaint.core.words import percent
from decimaint.decisions.decision import saving
from decimaint.decisions.problem import Choice
from decimaint.distributions.curve_forms import WEIBULL_FORM
from decimaint.distributions.flexible import Flexible
from decimaint.distributions.held_flat import HeldFlat
from decimaint.inference.priors import states_the_life
from decimaint.policies.early_failures import early_failure_figures
from decimaint.policies.second_opinion import SecondOpinion, has_default_shapes, second_opinion
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.solvers.mean_curve import NEAR_BEST
from decimaint.records.nonparametric import late_hazard

Evidence = Literal["records", "prior", "none"]
WORTH_A_CHANGE = 0.01
"""A smaller share of the cost is no reason to change what is done."""
CONVINCING = 0.8
FEWEST_FAILURES = 2
"""One failure has no spread, so it cannot show wear."""
MANY_SURVIVE = 0.25
"""What happens past an age matters if this share of the units gets that old."""
_JUST_PAST = 1.05
_NEGLIGIBLE_TAIL = 0.01
_HIGHEST_LATE_HAZARD = 0.9
"""A flat tail is no higher than this quantile of the hazard that was observed at the greatest ages."""
_RULED_OUT = 0.1


def lacks_evidence(solver: IntervalSolver) -> bool:
    """Return whether there are records with no failure, and nothing else says how long a unit lives."""
    posterior = solver.draws.posterior
    if posterior is None or posterior.evidence.get("failures") != 0:
        return False
    given = [name for name, origin in posterior.prior_origins.items() if origin == "given"]
    return not ("hazard_spread" in posterior.prior_origins or states_the_life(given))


class EvidenceCheck:
    """Judges one choice of a replacement policy."""

    def __init__(self, solver: IntervalSolver, choice: Choice, current: Choice | None) -> None:
        self.solver = solver
        self._choice = choice
        self.current_choice = current
        self._posterior = solver.draws.posterior
        self._origins = self._posterior.prior_origins if self._posterior else {}
        self._failures = self._posterior.evidence.get("failures") if self._posterior else None
        self._oldest = self._posterior.evidence.get("oldest", 0) if self._posterior else 0
        self._family = (self._posterior and self._posterior.family) or ""

    @cached_property
    def evidence(self) -> Evidence:
        if not self._failures:
            return "none" if lacks_evidence(self.solver) else "prior"
        if not self.solver.policy.needs_wear:
            return "records" if self._failures >= FEWEST_FAILURES else "prior"
        return "records" if not self.rests_on_the_tail and self._holds_up else "prior"

    def warnings(self) -> list[str]:
        """Return what to know if the library of curves does not bear the advice out."""
        if not self.solver.policy.needs_wear or self._choice == self.current_choice:
            return []
        if self.better_under_the_library:
            return [self._wrong_family(self.better_under_the_library)]
        if self._wear_is_assumed and self._choice != self._least_work and not self._holds_up:
            return [self._both_readings()]
        return []

    @cached_property
    def _least_work(self) -> Choice:
        """What suits a part that does not wear: running to failure, or the longest interval allowed."""
        return dict.fromkeys(self._choice, self.solver.feasible.high)

    @property
    def _allowed_today(self) -> Choice | None:
        today = self.current_choice
        return today if today is not None and self.solver.feasible.holds(today["interval"]) else None

    @cached_property
    @ignore_float_errors
    def _opinion(self) -> SecondOpinion | None:
        return second_opinion(self.solver)

    @cached_property
    def _expects_wear(self) -> bool:
        return has_default_shapes(self._posterior, self.solver.draws.lifetimes.get(""))

    @property
    def _wear_is_assumed(self) -> bool:
        by_family = self._family in ("normal", "uniform") and "given" not in self._origins.values()
        by_library = self._family == Flexible.family and self._origins.get("shape") == "default"
        return self._expects_wear or by_library or (by_family and self._failures is not None)

    @cached_property
    @ignore_float_errors
    def _holds_up(self) -> bool:
        """Whether the records support the advice under the priors for equipment in general."""
        replaces = self._choice != self._least_work
        if replaces and self._failures is not None and self._failures < FEWEST_FAILURES:
            return False
        if (opinion := self._opinion) is None:
            return False
        loss = opinion.mean_loss(self._choice)
        if not replaces:
            if self._expects_wear and not opinion.is_from_the_library:  # it does not pay even if wear is expected
                return True
            return loss <= (1 + NEAR_BEST) * opinion.mean_loss(self._best_allowed(opinion))
        if opinion.probability_cheaper(self._choice, self._least_work) < CONVINCING:
            return False
        today = self._allowed_today
        return today is None or not loss > (1 + WORTH_A_CHANGE) * opinion.mean_loss(today)

    def _best_allowed(self, opinion: SecondOpinion) -> Choice:
        feasible = self.solver.feasible
        if feasible.listed:
            return min((dict.fromkeys(self._choice, age) for age in feasible.listed), key=opinion.mean_loss)
        return {name: min(max(age, feasible.low), feasible.high) for name, age in opinion.best.items()}

    @cached_property
    @ignore_float_errors
    def better_under_the_library(self) -> Choice | None:
        """A choice that the library prefers, where the advice of a single family comes from its misfit."""
        if self._family == Flexible.family or not self._failures or not self.solver.policy.needs_wear:
            return None
        opinion = self._opinion
        if opinion is None or not opinion.is_from_the_library or self._holds_up:
            return None
        if np.mean(opinion.solver.draws["form"] == WEIBULL_FORM) > _RULED_OUT and self._family == "weibull":
            return None
        loss = opinion.mean_loss(self._choice)
        today = self._allowed_today
        # Today's practice has the benefit of the doubt.
        rivals = [(today, 0.5)] if today else []
        for rival, certainty in [*rivals, (self._best_allowed(opinion), CONVINCING)]:
            is_dearer = loss > (1 + NEAR_BEST) * opinion.mean_loss(rival)
            if is_dearer and opinion.probability_cheaper(rival, self._choice) >= certainty:
                return rival
        return None

    @cached_property
    @ignore_float_errors
    def flat_tail(self) -> IntervalSolver | None:
        """A solver for the same draws with the hazard held from the oldest record on, if many units get that old."""
        policy = self.solver.policy
        records = self._posterior.records if self._posterior else None
        if records is None or not (self._failures and policy.needs_wear and policy.failure_renews):
            return None
        draws = self.solver.draws
        if getattr(policy, "failure_cost_by_mode", None) or self._surviving < _NEGLIGIBLE_TAIL:
            return None
        reached = draws.lifetime.cumulative_hazard(self._oldest * np.array([[0.999], [1.0]]))
        level = draws.broadcast((reached[1] - reached[0]) / (0.001 * self._oldest))
        if (late := late_hazard(records)).exposure:
            level = np.fmin(level, special.gammaincinv(late.failures + 1, _HIGHEST_LATE_HAZARD) / late.exposure)
        held = HeldFlat(draws.lifetime, self._oldest, np.maximum(level, 1e-9 / self._oldest))
        return replace(self.solver, draws=replace(draws, lifetimes={**draws.lifetimes, "": held}))

    @cached_property
    def _surviving(self) -> float:
        """The share of units that outlive the oldest record."""
        return float(np.mean(self.solver.draws.lifetime.survival(self._oldest)))

    @cached_property
    @ignore_float_errors
    def rests_on_the_tail(self) -> bool:
        """Whether the advice, or over half of its saving, lies at ages past the oldest record."""
        if not (self._oldest and self.solver.policy.needs_wear):
            return False
        is_past = min(self._choice.values()) > _JUST_PAST * self._oldest
        if is_past and (self._surviving >= MANY_SURVIVE or not self.solver.policy.failure_renews):
            return True
        baseline = self.current_choice or self._least_work
        if self._choice == baseline or self.flat_tail is None:
            return False
        promised, held = (
            np.mean(each.loss(baseline) - each.loss(self._choice)) for each in (self.solver, self.flat_tail)
        )
        return bool(promised > 0 and held < promised / 2)

    @cached_property
    def early_failures(self) -> Json | None:
        """As ``early_failure_figures`` gives them, from the library if the life is of a single family."""
        if not (self.solver.policy.needs_wear and self.solver.policy.failure_renews):
            return None
        if self._family == Flexible.family:
            return early_failure_figures(self.solver, self._choice)
        return early_failure_figures(self._opinion.solver, self._choice) if self._failures and self._opinion else None

    def _wrong_family(self, rival: Choice) -> str:
        assert self._opinion is not None
        extra = -saving(self._opinion.mean_loss(self._choice), self._opinion.mean_loss(rival))
        return (
            f"The advice comes from a misfit of the {self._family} family. Under a library of life curves, to "
            f"{self._in_words(self._choice)} costs {percent(extra)} more than to {self._in_words(rival)}. Fit with "
            'family="flexible".'
        )

    def _both_readings(self) -> str:
        assert self._posterior is not None
        subject = "These records do not yet show" if self._failures is not None else "Nothing that was given shows"
        shape = self._posterior.mle.get("shape") if self._family == "weibull" else None
        falling = f" (their best-fitting shape is {shape:.2f}: no wear-out at all)" if shape and shape <= 1 else ""
        return (
            f"{subject} wear-out{falling}. If you know that this part wears, {self._in_words(self._choice)}; "
            f"otherwise {self._in_words(self._least_work)}.{self._gamble()}"
        )

    @ignore_float_errors
    def _gamble(self) -> str:
        """Return what replacing risks, where it still pays on average for equipment in general."""
        if (opinion := self._opinion) is None or not self._failures:
            return ""
        best = opinion.best
        saved = saving(opinion.mean_loss(best), opinion.mean_loss(self._least_work))
        if not (WORTH_A_CHANGE < saved < 1 and self.solver.feasible.holds(best["interval"])):
            return ""
        return (
            f" (For equipment in general, to {self._in_words(best)} saves {percent(saved)} on average, but costs more "
            f"with a probability of {percent(opinion.probability_cheaper(self._least_work, best))}.)"
        )

    def _in_words(self, choice: Choice) -> str:
        return self.solver.policy.advice_as_clause(choice, self.solver.draws.time_unit)
