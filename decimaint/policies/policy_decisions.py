"""Solves a replacement policy, and adds the figures that only some policies have."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from decimaint.core.errors import InputError
from decimaint.decisions.draws import States
from decimaint.policies.age import AgeReplacement
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.solvers.genetic import GeneticSearch, genetic_search
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.solvers.pair import PairSolver


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpportunisticDecision(IntervalDecision):
    """An infinite ``interval`` beside a finite ``opportunity_age`` means waiting for a stop however long it takes."""

    _solver: PairSolver

    @cached_property
    def outcome_probabilities(self) -> dict[str, float]:
        """How a cycle ends: in "failure", at an "opportunity", or at the "planned" age."""
        return self._solver.outcome_probabilities(self.choice)

    @cached_property
    def near_best_opportunity_age(self) -> tuple[float, float]:
        """The range that costs within 2% of the choice, with the interval held."""
        return self._solver.near_best_start(self.choice)

    def _figures(self) -> dict[str, Any]:
        near_best = dict(zip(("low", "high"), self.near_best_opportunity_age, strict=True))
        return {
            **super()._figures(),
            "outcome_probabilities": self.outcome_probabilities,
            "near_best_opportunity_age": near_best,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnpunctualDecision(IntervalDecision):
    @cached_property
    def unpunctuality_ratio(self) -> float:
        """The expected cost over that of the best punctual age replacement, under the same limits."""
        policy = self.problem
        limits = {**policy._limits, "max_failure_probability": policy.max_failure_probability}
        solver = IntervalSolver(AgeReplacement(policy.preventive_cost, policy.failure_cost, **limits), self._states)
        try:
            best = solver.best()
        except InputError:  # only early work met the cap
            best = solver.best(limited=False)
        cost = float(solver.loss(best).mean())
        return self.expected_cost_rate / cost if cost else 1.0

    def _figures(self) -> dict[str, Any]:
        return {**super()._figures(), "unpunctuality_ratio": self.unpunctuality_ratio}


_SPECIAL: dict[str, tuple[Any, Any]] = {
    "opportunistic": (PairSolver, OpportunisticDecision),
    "unpunctual": (IntervalSolver, UnpunctualDecision),
}


def solve_policy(
    policy: IntervalPolicy, states: States, genetic: GeneticSearch | None, seed: int, **common: Any
) -> IntervalDecision:
    solver_type, decision_type = _SPECIAL.get(policy.kind, (IntervalSolver, IntervalDecision))
    solver = solver_type(policy, states)
    best = solver.best()
    optima, optimal_rates = (
        solver.optima()
        if states.size > 1
        else ({name: np.array([age]) for name, age in best.items()}, solver.loss(best))
    )
    choice, search = genetic_search(solver, genetic, seed) if genetic else (best, None)
    return decision_type(
        problem=policy,
        choice=choice,
        search=search,
        _states=states,
        _loss=solver.loss,
        _optima=optima,
        _optimal_losses=optimal_rates,
        _solver=solver,
        **common,
    )
