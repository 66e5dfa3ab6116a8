"""The decision of a placement problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, quantile_figures, quiet
from decimaint.core.errors import InputError, check_count
from decimaint.decisions.decision import Decision, saving
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice
from decimaint.placement.problem import MOST_PARETO_POINTS, Placement
from decimaint.placement.solver import Goal, PlacementSolver, Plan
from decimaint.policies.solvers.mean_curve import NEAR_BEST

_CANDIDATE_ASSIGNMENTS = 16


def _choice(problem: Placement, plan: Plan) -> Choice:
    return {"interval": plan.interval, "locations": dict(problem.options.pairs[row] for row in plan.rows)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlacementDecision(Decision):
    """``choice`` holds the ``interval`` and the ``locations``. The score is the total cost, or the weighted objective.

    Each draw's optimum is taken among a pool of good plans, so ``evpi`` is a lower bound.
    """

    _solver: PlacementSolver
    _goal: Goal
    _plan: Plan
    _pool: list[tuple[tuple[int, ...], Array]]

    @property
    def total_cost(self) -> float:
        return float(self._outcome[0].mean())

    @property
    def reliability(self) -> float:
        """Over one interval, from the mean cumulative hazards. The bounds apply to this."""
        return float(np.exp(-self._plan.hazard))

    @cached_property
    def outcomes(self) -> Any:
        """The chosen plan's total cost and reliability under each draw."""
        return self._labelled({"total_cost": self._outcome[0], "reliability": np.exp(-self._outcome[1])})

    @cached_property
    def saving(self) -> float:
        """The share of cost saved against the same locations with no preventive action. Negative where reliability
        has to be paid for."""
        return saving(self._plan.cost, self._solver.price(self._plan.rows, self.problem.horizon, self._goal).cost)

    @cached_property
    def near_best(self) -> tuple[float, float]:
        """The unbroken range of feasible intervals that score within 2% of the choice, at the same locations."""
        plan, solver = self._plan, self._solver
        low, high = solver.interval_range(plan.rows, self._goal) or (plan.interval, plan.interval)
        ends = []
        for limit in (low, high):
            inside, listed = plan.interval, solver.feasible.listed
            steps = np.geomspace(inside, limit, int(abs(np.log(limit / inside)) / 1e-3) + 2)
            if listed:
                steps = np.array(
                    [
                        each
                        for each in listed[:: 1 if limit == high else -1]
                        if min(inside, limit) <= each <= max(inside, limit)
                    ]
                )
            for step in steps.tolist():
                if solver.price(plan.rows, step, self._goal).value > plan.value * (1 + NEAR_BEST):
                    break
                inside = step
            ends.append(inside)
        return ends[0], ends[1]

    def pareto_front(self, points: int = 10) -> pd.DataFrame:
        """Up to ``points`` plans, from the cheapest to the most reliable, each the cheapest at its reliability.

        With no ``max_reliability`` it ends where failures are a hundred times rarer than under the cheapest plan.
        """
        points = check_count(points, "points", at_least=2, at_most=MOST_PARETO_POINTS)
        goal = replace(self._goal, per_hazard=0.0, per_cost=1.0)
        front = self._solver.solve(goal)[:1]
        if front[0].hazard:
            safest = self._solver.solve(replace(goal, per_hazard=1.0, per_cost=0.0))[0].hazard
            for most in np.geomspace(
                front[0].hazard, safest if goal.least else max(safest, front[0].hazard / 100), points
            )[1:]:
                if most < front[-1].hazard * (1 - 1e-9):
                    front += self._solver.solve(replace(goal, most=max(float(most), goal.least)))[:1]
        kept = [plan for index, plan in enumerate(front) if all(plan.cost < later.cost for later in front[index + 1 :])]
        return pd.DataFrame(
            {"total_cost": plan.cost, "reliability": np.exp(-plan.hazard), **_choice(self.problem, plan)}
            for plan in kept
        )

    def summary(self) -> pd.DataFrame:
        """Each component's location, and its reliability over one interval."""
        hazards = self._solver.hazards(self._plan.interval, np.array(self._plan.rows))
        locations = self.choice["locations"]
        table = {"location": list(locations.values()), "reliability": np.exp(-hazards)}
        return pd.DataFrame(table, index=pd.Index(locations, name="component"))

    @cached_property
    def _outcome(self) -> tuple[Array, Array]:
        return self.problem._cost_and_hazard(self._states, self._plan.rows, self._plan.interval)

    @cached_property
    def _front(self) -> pd.DataFrame | None:
        return self.pareto_front(self.problem.pareto_points) if self.problem.pareto_points else None

    def _alternatives(self) -> list[Choice]:
        plans = (replace(self._plan, rows=rows, interval=each) for rows, intervals in self._pool for each in intervals)
        return [_choice(self.problem, plan) for plan in plans]

    @property
    def _score_name(self) -> str:
        return "objective" if self.problem.reliability_weight else "total_cost"

    def _figures(self) -> dict[str, Any]:
        return {
            **super()._figures(),
            "total_cost": self.total_cost,
            "reliability": self.reliability,
            "saving": self.saving,
            "near_best": dict(zip(("low", "high"), self.near_best, strict=True)),
            "optima": {"interval": quantile_figures(self._optima["interval"])},
            "outcomes": {name: quantile_figures(values.to_numpy()) for name, values in self.outcomes.items()},
            **({} if self._front is None else {"pareto_front": self._front.to_dict("records")}),
        }


def _unreachable(solver: PlacementSolver, goal: Goal) -> InputError:
    safest = solver.solve(Goal(1.0, 0.0, 0.0, np.inf))[0]
    hazards = solver.hazards(solver.feasible.high, np.arange(len(solver.problem.options.pairs)))
    riskiest = hazards[solver.assignments.cheapest(-hazards)].sum()
    nearest = solver.solve(Goal(1.0, 0.0, goal.least, np.inf)) if safest.hazard < goal.least else []
    between = f", and the nearest below the bounds is {np.exp(-nearest[0].hazard):.6g}" if nearest else ""
    return InputError(
        f"No plan has a reliability from {np.exp(-goal.most):.6g} to {np.exp(-goal.least):.6g}. With the intervals "
        f"allowed it can be from {np.exp(-riskiest):.6g} to {np.exp(-safest.hazard):.6g}{between}. Move the bounds, or "
        "allow other intervals."
    )


def _weighted(solver: PlacementSolver, goal: Goal, cheapest: Plan) -> tuple[Goal, list[Plan]]:
    weight = solver.problem.reliability_weight
    safest = solver.solve(replace(goal, per_hazard=1.0, per_cost=0.0))[0]
    if not safest.hazard or not cheapest.cost:
        raise InputError(
            "Some plan never fails or costs nothing, so the weighted objective has no scale. Set "
            "reliability_weight to 0."
        )
    weighted = replace(goal, per_hazard=weight / safest.hazard, per_cost=(1 - weight) / cheapest.cost)
    # With all the weight on reliability many plans tie, and the cheapest of them is wanted.
    plans = solver.solve(weighted if weight < 1 else replace(goal, most=max(safest.hazard, goal.least)))
    return weighted, [solver.price(plan.rows, plan.interval, weighted) for plan in plans]


def _pool(
    solver: PlacementSolver, states: States, goal: Goal, plans: list[Plan]
) -> list[tuple[tuple[int, ...], Array]]:
    """Assignments that are best overall or for some draw, each with feasible intervals around the best."""
    problem, best = solver.problem, plans[0]
    sample = states.subset(np.arange(0, states.size, -(-states.size // 32)))
    cells = (problem._cost_and_hazard(sample, [row], best.interval) for row in range(len(problem.options.pairs)))
    scores = np.array(
        [goal.per_cost * np.minimum(cost, 1e30) + goal.per_hazard * np.minimum(hazard, 1e30) for cost, hazard in cells]
    )
    by_draw = [tuple(solver.assignments.cheapest(column).tolist()) for column in scores.T]
    pool = []
    for rows in list(dict.fromkeys([*(plan.rows for plan in plans[:6]), *by_draw]))[:_CANDIDATE_ASSIGNMENTS]:
        if ends := solver.interval_range(rows, goal):
            counts = np.maximum(np.round(problem.horizon / best.interval * np.geomspace(1 / 3, 3, 15)), 1)
            intervals = np.unique(solver.feasible.listed or [*ends, *(problem.horizon / counts)])
            pool.append((rows, intervals[(intervals >= ends[0]) & (intervals <= ends[1])]))
    return pool


@quiet
def solve_placement(problem: Placement, states: States, **common: Any) -> PlacementDecision:
    if (states.posterior or "" in states.lifetimes) and not problem._rows_without_lifetime:
        raise InputError(
            "Every pair in the options has its own lifetime, so the posterior would not be used. Leave it out."
        )
    solver = PlacementSolver(problem, states)
    goal = Goal(0.0, 1.0, abs(np.log(problem.max_reliability or 1.0)), abs(np.log(problem.min_reliability or 0.0)))
    if not (plans := solver.solve(goal)):
        raise _unreachable(solver, goal)
    if problem.reliability_weight:
        goal, plans = _weighted(solver, goal, plans[0])

    def score(rows: Any, interval: Any) -> Array:
        cost, hazard = problem._cost_and_hazard(states, rows, interval)
        return goal.per_cost * cost + (goal.per_hazard * hazard if goal.per_hazard else 0)

    best = plans[0]
    least, intervals = score(best.rows, best.interval), np.full(states.size, best.interval)
    assigned = np.tile(best.rows, (states.size, 1))
    pool = _pool(solver, states, goal, plans) if states.size > 1 else []
    for rows, candidates in pool:
        for interval, values in zip(candidates, score(rows, candidates[:, None]), strict=True):
            better = values < least * (1 - 1e-12)
            least[better], intervals[better], assigned[better] = values[better], interval, rows
    places = np.array([location for _, location in problem.options.pairs])[assigned]
    choice = _choice(problem, best)
    return PlacementDecision(
        problem=problem,
        choice=choice,
        _states=states,
        _loss=lambda choice: score(problem._plan_rows(choice), choice["interval"]),
        _optima={
            "interval": intervals,
            **{f"location of {name}": each for name, each in zip(choice["locations"], places.T, strict=True)},
        },
        _optimal_losses=least,
        _solver=solver,
        _goal=goal,
        _plan=best,
        _pool=pool,
        **common,
    )
