"""The decision of a placement problem gives the best plan, its cost and reliability, and what lies near it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, credible_interval, quantile_figures
from decimaint.core.deferred import xr
from decimaint.core.errors import check_count
from decimaint.core.result import Json
from decimaint.core.words import duration, every, number
from decimaint.decisions.decision import Decision
from decimaint.decisions.evidence import NEAR_BEST
from decimaint.decisions.losses import saving
from decimaint.decisions.problem import Choice
from decimaint.decisions.words import change, near_best_range
from decimaint.placement.inputs import MOST_PARETO_POINTS, PlacementInputs
from decimaint.placement.plans import Goal, Plan
from decimaint.placement.pool import Pool
from decimaint.placement.solver import PlacementSolver

_NEAR_BEST_STEP = 1e-3
"""The range of near-best intervals is found to this share of an interval."""
_FRONT_REACH = 100
"""With no upper bound on reliability, the Pareto front ends where failures are so many times rarer."""
_SAME_HAZARD = 1e-9
_MOST_PLACES_IN_A_SENTENCE = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlacementDecision(Decision):
    """``choice`` holds the ``interval`` and the ``locations``. The score is the total cost, or the weighted objective.

    Each draw's optimum is taken among a pool of good plans, so ``evpi`` is a lower bound.

    Examples
    --------
    >>> import decimaint as dm
    >>> options = {"component": ["pump"], "location": ["north"], "shape": [3], "scale": [400]}
    >>> options |= {"placement_cost": [12], "repair_cost": [50], "preventive_cost": [5]}
    >>> round(dm.decide(dm.Placement(options, horizon=1000)).total_cost, 1)
    57.9
    """

    problem: PlacementInputs[PlacementDecision]
    solver: PlacementSolver
    _goal: Goal
    _plan: Plan
    _pool: Pool

    @cached_property
    def _outcomes(self) -> dict[str, Array]:
        cost, hazard = self.problem.cost_and_hazard(self.draws, self._plan.rows, self._plan.interval)
        return {"total_cost": cost, "reliability": np.exp(-hazard)}

    @cached_property
    def outcomes(self) -> xr.Dataset:
        """The chosen plan's total cost and reliability under each draw."""
        return self._labelled(self._outcomes)

    @property
    def total_cost(self) -> float:
        """The posterior mean cost over the horizon."""
        return float(self._outcomes["total_cost"].mean())

    @property
    def reliability(self) -> float:
        """The reliability over one interval, from the mean cumulative hazards. The bounds apply to this."""
        return float(np.exp(-self._plan.hazard))

    @cached_property
    def saving(self) -> float:
        """The share of cost saved against the same locations with no preventive action. It is negative where
        reliability has to be paid for."""
        return saving(self._plan.cost, self.solver.price(self._plan.rows, self.problem.horizon, self._goal).cost)

    @cached_property
    def near_best(self) -> tuple[float, float]:
        """The unbroken range of feasible intervals that score within 2% of the choice, at the same locations."""
        plan = self._plan
        low, high = self.solver.interval_range(plan.rows, self._goal) or (plan.interval, plan.interval)
        return self._near_best_toward(low), self._near_best_toward(high)

    def _near_best_toward(self, limit: float) -> float:
        """Return the last interval that is near the best, in steps from the chosen one to a limit."""
        plan = self._plan
        if listed := self.solver.feasible.listed:
            low, high = sorted((plan.interval, limit))
            steps = sorted((interval for interval in listed if low <= interval <= high), reverse=limit < plan.interval)
        else:
            count = int(abs(np.log(limit / plan.interval)) / _NEAR_BEST_STEP) + 2
            steps = np.geomspace(plan.interval, limit, count).tolist()
        reached = plan.interval
        for interval in steps:
            if self.solver.price(plan.rows, interval, self._goal).value > plan.value * (1 + NEAR_BEST):
                break
            reached = interval
        return reached

    def pareto_front(self, points: int = 10) -> pd.DataFrame:
        """Return up to ``points`` plans, from the cheapest to the most reliable, each the cheapest at its reliability.

        With no ``max_reliability`` it ends where failures are a hundred times rarer than under the cheapest plan.
        """
        points = check_count(points, "points", at_least=2, at_most=MOST_PARETO_POINTS)
        plans = self._ever_safer_plans(points)
        rows = []
        for index, plan in enumerate(plans):
            if all(plan.cost < safer.cost for safer in plans[index + 1 :]):
                choice = self.solver.as_choice(plan.rows, plan.interval)
                rows.append({"total_cost": plan.cost, "reliability": np.exp(-plan.hazard), **choice})
        return pd.DataFrame(rows)

    def _ever_safer_plans(self, points: int) -> list[Plan]:
        """Return the cheapest plans under ever lower caps on the hazard, which is the ε-constraint method."""
        goal = Goal(self._goal.min_hazard, self._goal.max_hazard)
        cheapest = self.solver.solve(goal)[0]
        plans = [cheapest]
        if not cheapest.hazard:
            return plans
        lowest_cap = self.solver.safest(goal).hazard
        if not goal.min_hazard:
            lowest_cap = max(lowest_cap, cheapest.hazard / _FRONT_REACH)
        for cap in np.geomspace(cheapest.hazard, lowest_cap, points)[1:].tolist():
            if cap < plans[-1].hazard * (1 - _SAME_HAZARD):
                plans += self.solver.solve(goal.capped_at(cap))[:1]
        return plans

    @cached_property
    def front(self) -> pd.DataFrame | None:
        """The Pareto front, if the problem asked for one."""
        return self.pareto_front(self.problem.pareto_points) if self.problem.pareto_points else None

    def summary(self) -> pd.DataFrame:
        """Return a table of each component's location, and its reliability over one interval."""
        hazards = self.solver.hazards(self._plan.interval, np.array(self._plan.rows))
        locations = self.choice["locations"]
        table = {"location": list(locations.values()), "reliability": np.exp(-hazards)}
        return pd.DataFrame(table, index=pd.Index(locations, name="component"))

    def alternatives(self) -> list[Choice]:
        choices = []
        for rows, intervals in self._pool.items():
            choices += [self.solver.as_choice(rows, interval) for interval in intervals]
        return choices

    def _ages_relied_on(self) -> dict[str, float]:
        ages = {}
        for row in self.problem.plan_rows(self.choice):
            # The posterior that was given to decide is the lifetime without a name.
            name = "" if row in self.problem.rows_without_lifetime else self.problem.cell_name(row)
            ages[name] = float(self.choice["interval"])
        return ages

    def json_fields(self) -> Json:
        low, high = self.near_best
        fields = {
            **super().json_fields(),
            "total_cost": self.total_cost,
            "reliability": self.reliability,
            "saving": self.saving,
            "near_best": {"low": low, "high": high},
            "optima": {"interval": quantile_figures(self.best_by_draw["interval"])},
            "outcomes": {name: quantile_figures(values) for name, values in self._outcomes.items()},
        }
        if self.front is not None:
            fields["pareto_front"] = self.front.to_dict("records")
        return fields

    def choice_in_brief(self) -> str:
        return ", ".join(f"{component} at {location}" for component, location in self.choice["locations"].items())

    def sentences(self) -> list[str]:
        lines = [
            *self._plan_sentences(),
            f"Reliability over one interval is {self.reliability:.5f}.",
            *near_best_range(*self.near_best, self.time_unit, figures=5),
        ]
        if self.current:
            lines.append(f"The plan scores {change(self.current['saving'])} today's, where less is better.")
        if self.draws.size > 1:
            lines += self._uncertainty_sentences()
        if self.front is not None:
            points = (f"{plan.reliability:.5f} for {number(plan.total_cost, 4)}" for plan in self.front.itertuples())
            lines.append(f"The least that each reliability costs: {'; '.join(points)}.")
        return lines

    def _plan_sentences(self) -> list[str]:
        places = self.choice_in_brief()
        if len(self.choice["locations"]) > _MOST_PLACES_IN_A_SENTENCE:
            places = "the components as in the table"
        cost = f"Total cost {number(self.total_cost, 4)} over {duration(self.problem.horizon, self.time_unit, 6)}"
        if self.choice["interval"] >= self.problem.horizon:
            return [f"Place {places}, and do no preventive work.", f"{cost}."]
        return [
            f"Place {places}, and renew all {every(self.choice['interval'], self.time_unit, 6)}.",
            f"{cost}, {change(self.saving)} with no preventive work.",
        ]

    def _uncertainty_sentences(self) -> list[str]:
        low_cost, _, high_cost = credible_interval(self._outcomes["total_cost"])
        low_reliability, _, high_reliability = credible_interval(self._outcomes["reliability"])
        return [
            f"With 90% probability the true cost is from {number(low_cost, 4)} to {number(high_cost, 4)}, and the "
            f"reliability from {low_reliability:.5f} to {high_reliability:.5f}.",
            *self.value_of_knowing(),
            "That saving is a lower bound, taken over a pool of good plans.",
        ]
