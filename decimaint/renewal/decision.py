"""The decision of a policy that chooses an interval: its figures, with their warnings, sentences and JSON."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from decimaint.core.arrays import credible_interval, quantile_figures
from decimaint.core.result import Json
from decimaint.core.words import how_often, number
from decimaint.decisions.criteria import AVAILABILITY
from decimaint.decisions.evidence import Evidence, extrapolation
from decimaint.decisions.losses import check_losses
from decimaint.decisions.problem import is_users_own
from decimaint.decisions.words import information_value
from decimaint.renewal.cycles import CRITERIA
from decimaint.renewal.events import takes_time
from decimaint.renewal.evidence.doubts import doubts_about
from decimaint.renewal.figures import IntervalFigures
from decimaint.renewal.own_policies import check_own_policy, starts_each_interval_as_new
from decimaint.renewal.solvers.interval import IntervalSolver
from decimaint.renewal.words import (
    certainty_sentences,
    loss_name,
    mode_sentences,
    near_best_sentences,
    outcome_sentences,
    search_sentences,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntervalDecision(IntervalFigures):
    """The decision of an ``IntervalPolicy``. ``choice["interval"]`` is ``math.inf`` for running to failure.

    Savings are shares: 0.6 is 60% less.

    Attributes
    ----------
    search : dict or None
        From the genetic solver: its ``settings``, its ``history``, and its ``gap`` to the default solver as a share.

    Examples
    --------
    >>> import decimaint as dm
    >>> policy = dm.AgeReplacement(3800, 30000, preventive_downtime=0.5, failure_downtime=2)
    >>> decision = dm.decide(policy, dm.Weibull(2, 30))
    >>> round(decision.saving, 2), round(decision.availability, 3)
    (0.4, 0.939)
    """

    @classmethod
    def by(cls, solver: IntervalSolver) -> Self:
        """Return the decision that a ``solver`` comes to, as a policy's ``solve`` must."""
        check_own_policy(solver.policy, solver.draws)
        check_losses(solver.loss(dict.fromkeys(solver.policy.ages_in_choice, solver.lives.typical)), solver.policy)
        best = solver.best()
        check_losses(solver.loss(best), solver.policy)
        if solver.draws.size > 1:
            optima, losses = solver.optima()
        else:
            optima = {name: np.array([age]) for name, age in best.items()}
            losses = solver.loss(best)
        return cls(
            problem=solver.policy,
            choice=best,
            criterion=solver.policy.aim,
            draws=solver.draws,
            loss=solver.loss,
            best_by_draw=optima,
            optimal_losses=losses,
            solver=solver,
        )

    @cached_property
    def evidence(self) -> Evidence:
        """What the advice rests on: "records" if it holds up under the library of life curves and within the ages on
        record, "none" if there are no failures and no prior on the life, and otherwise "prior"."""
        evidence = self.evidence_check.evidence
        return "prior" if evidence == "records" and self._ageing_past_the_records else evidence

    def summary(self) -> pd.DataFrame:
        """Return the advice beside running to failure and today's practice, with 5% and 95% quantiles of the score."""
        never = self.problem.never_advice.lower().removesuffix(".") if self.problem.failure_renews else "run to failure"
        choices = {"advice": self.choice, never: self.never, "current": self.current_choice}
        rows = {name: {**choice, **self.scored(choice)} for name, choice in choices.items() if choice is not None}
        return pd.DataFrame.from_dict(rows, orient="index")

    def choice_in_brief(self) -> str:
        if self.choice == self.never:
            return self.problem.never_name
        if self.problem.allowed_intervals:
            return f"{self.problem.activity} at {self.choice['interval']:g}"
        return self.problem.activity

    @cached_property
    def doubts(self) -> list[str]:
        return [*doubts_about(self), *self._ageing_past_the_records]

    @cached_property
    def _ageing_past_the_records(self) -> list[str]:
        """The warning on extrapolation for a user's policy whose interval is not the age that its units reach."""
        policy = self.problem
        if not is_users_own(policy) or self.choice == self.current_choice or self.evidence_check.extrapolation():
            return []
        is_plain = starts_each_interval_as_new(policy, self.draws) and not policy.lifetimes()
        return [] if is_plain else extrapolation(self, {})

    def json_fields(self) -> Json:
        fields = super().json_fields()
        if self.problem.has_costs:
            fields |= self._cost_fields()
        fields |= {
            "availability": self.availability,
            "failure_frequency": self.failure_frequency,
            "near_best": dict(zip(("low", "high"), self.near_best, strict=True)),
            "optima": {name: quantile_figures(values) for name, values in self.best_by_draw.items()},
            "probability_run_to_failure": self.probability_run_to_failure,
            "failure_probability": self.failure_probability,
        }
        for name in ("limit_cost", "local_minimum", "search", "modes", "driving_mode", "early_failures"):
            if getattr(self, name):
                fields[name] = getattr(self, name)
        return fields

    def _cost_fields(self) -> Json:
        low, _, high = credible_interval(self.cost_rates(self.choice))
        return {
            "expected_cost_rate": self.expected_cost_rate,
            "cost_rate": {"low": low, "high": high},
            "run_to_failure": {"expected_cost_rate": self.run_to_failure_cost_rate},
            "saving": self.saving,
        }

    @property
    def figures(self) -> int:
        """The significant figures of the advice. An interval set by a limit is in full, lest rounding carry it past."""
        return self.solver.feasible.figures_for(self.choice["interval"])

    def advice(self) -> str:
        """Return the choice as an instruction."""
        return self.problem.advice(self.choice, self.time_unit, self.figures)

    def sentences(self) -> list[str]:
        lines = [
            self.advice(),
            *outcome_sentences(self),
            *self._service_sentences(),
            *near_best_sentences(self, self.near_best, self.problem.noun),
            *self.against_today(),
            *self.particulars(),
        ]
        if self.draws.size > 1:
            lines += [*certainty_sentences(self), *self.value_of_knowing()]
        return [*lines, *self.inputs_taken()]

    def _service_sentences(self) -> list[str]:
        """Return those on the availability and on the failures, where work takes time or failures are capped."""
        policy = self.problem
        lines = []
        may_stop = takes_time(policy) or (is_users_own(policy) and self.availability < 1)
        if may_stop and self.criterion.score_name != AVAILABILITY.score_name:
            lines.append(f"The unit is in service {number(100 * self.availability, 5)}% of the time.")
        if policy.max_failure_frequency is not None and self.failure_frequency is not None:
            lines.append(f"Expect a unit to fail {how_often([self.failure_frequency], self.time_unit)}.")
        return lines

    def particulars(self) -> list[str]:
        """Return the further sentences, to which a policy's own decision may add."""
        lines = mode_sentences(self)
        early = self.evidence_check.figures.early_failures
        if early:
            lines.append(early.in_words())
        return [*lines, *search_sentences(self)]

    def value_of_knowing(self) -> list[str]:
        of_what = "" if self.criterion == CRITERIA["cost"] else f" of the {loss_name(self.criterion)}"
        lines = [information_value(self._evpi_share, of_what)]
        if self.is_set_by_a_target:
            lines.append(
                "That holds the limits where they are; more data could also move the interval that meets them."
            )
        return lines
