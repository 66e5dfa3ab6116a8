"""Prices keeping a part for a while longer, against the long-run cost of its successors.

Successors are replaced at the age T, which is a multiple of the mean gap between stops, and cost g per unit of time. A
part of age a survives a further u with the probability s(u) = exp(H(a) − H(a + u)). Keeping it for u, or until it
fails, has the *relative cost*

    J(u) = cp·s(u) + cf·(1 − s(u)) − g·∫₀ᵘ s

whose last term credits the service that a successor need not give. With the discount rate δ, s takes the factor
exp(−δu), and with L its integral the second term is cf·(1 − s − δL). All is worked out under each draw, then averaged.
"""

import math
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array, blocks, gauss_legendre, ignore_float_errors
from decimaint.decisions.draws import Draws
from decimaint.fleet.schedule.part_types import PartType
from decimaint.policies.mode_costs import priced_modes
from decimaint.renewal.discounting import discounted_tail

_TRIAL_MULTIPLES = 24
_REACH = 4
"""The search for T goes to this multiple of the advised age."""
_HAZARD_PER_PANEL = 1.5
_MOST_PANELS = 16
_ALL_FAILED = 1e-12


class Effort(NamedTuple):
    """How many draws are averaged, and how many nodes each panel of the Gauss–Legendre rule has."""

    most_draws: int
    nodes: int


class Kept(NamedTuple):
    """Means over the draws, as part × time ahead."""

    relative_costs: Array
    failure_probabilities: Array


def age_at_stops(part_type: PartType, gap: float) -> float:
    """Return T: the best multiple of the ``gap`` within the limits, or never. A held interval is only rounded."""
    interval, feasible = part_type.interval, part_type.solver.feasible
    if math.isinf(interval) or not gap:
        return interval
    most = max(np.floor(feasible.high / gap * (1 + 1e-12)), 1)
    fewest = min(max(np.ceil(feasible.low / gap), 1), most)
    if part_type.is_held:
        return float(np.clip(round(interval / gap), fewest, most)) * gap
    multiples = np.geomspace(1, _REACH * max(interval / gap, 1), _TRIAL_MULTIPLES)
    for _ in range(2):  # the second round closes in between the neighbours of the best
        multiples = np.unique(np.clip(np.round(multiples), fewest, most))
        means = part_type.solver.cost_rates({"interval": gap * multiples[:, None]}).mean(axis=1)
        index = int(means.argmin())
        best = gap * float(multiples[index])
        neighbours = multiples[max(index - 1, 0) : index + 2]
        multiples = np.linspace(neighbours[0], neighbours[-1], _TRIAL_MULTIPLES)
    never_is_better = math.isinf(feasible.high) and part_type.solver.mean_loss({"interval": math.inf}) <= means[index]
    return math.inf if never_is_better else best


def evenly_by(values: Array, count: int) -> Array:
    """Return the indices of at most so many draws, at even ranks of their ``values``."""
    count = min(count, len(values))
    return np.argsort(values, kind="stable")[((np.arange(count) + 0.5) * len(values) / count).astype(np.intp)]


class Keeping:
    """The relative costs of one part type, whose stops come a mean ``gap`` of its age apart."""

    @ignore_float_errors
    def __init__(self, part_type: PartType, gap: float, effort: Effort) -> None:
        solver = part_type.solver
        self.part_type = part_type
        self.gap = gap
        self.age = age_at_stops(part_type, gap)
        self.cost_rates = solver.cost_rates({"interval": self.age})
        """g, under all the draws."""
        self.price = float(np.mean(solver.draws["preventive_cost"]))
        """What one job takes from the budget."""
        self._nodes = effort.nodes
        self._chosen = evenly_by(self.cost_rates, effort.most_draws)
        self._draws = solver.draws.subset(self._chosen)

    def event_cost(self, event: str, draws: Draws) -> Array:
        """Return the cost of a "preventive" replacement or of a "failure", with that of its downtime."""
        policy = self.part_type.solver.policy
        return draws.broadcast(policy.price(event, draws) + draws["downtime_cost"] * policy.time_down(event, draws))

    @ignore_float_errors
    def mean_extra_by_mode(self) -> Array:
        """Return by draw what the modes with their own cost add to the mean failure, in a life that ends by T."""
        solver = self.part_type.solver
        counts = dict(solver.plain_outcomes.long_run({"interval": self.age}).cycle.events)
        failures = counts.pop("failure")
        counts.pop("preventive", None)
        extra = sum(solver.policy.price(event, solver.draws) * count / failures for event, count in counts.items())
        return solver.draws.broadcast(np.nan_to_num(extra))

    def _running_cost(self, ages: Array) -> Array:
        """Return the cost per unit of time, at these ages, of the modes with their own cost beyond the usual one."""
        policy = self.part_type.solver.policy
        lifetime, modes = priced_modes(getattr(policy, "failure_cost_by_mode", None), self._draws)
        rates = [policy.price(event, self._draws) * lifetime.parts[mode].hazard(ages) for event, mode in modes.items()]
        return np.nan_to_num(sum(rates), posinf=0.0, neginf=0.0)

    @ignore_float_errors
    def until(self, ages: Array, ahead: Array) -> Kept:
        """Return the figures of parts of these ages for rising times ``ahead``, of which the last may be infinite."""
        figures = np.empty((2, *ahead.shape))
        for rows in blocks(len(ages), self._draws.size * self._nodes, budget=100_000):
            figures[:, rows] = self._until(ages[rows, None], ahead[rows])
        return Kept(*figures)

    def _until(self, ages: Array, ahead: Array) -> Array:
        policy, draws = self.part_type.solver.policy, self._draws
        rate = self.cost_rates[self._chosen]
        # A successor would not have served during the downtime either.
        planned, failure = (
            self.event_cost(event, draws) - rate * policy.time_down(event, draws) for event in ("preventive", "failure")
        )
        survived = draws.broadcast(draws.lifetime.cumulative_hazard(ages))
        start = np.zeros_like(ages)
        surviving = np.ones_like(survived)
        length = np.zeros_like(survived)
        by_mode = np.zeros_like(survived)
        figures = []
        for end in ahead.T[..., None]:
            if np.isinf(end).all():
                left = surviving * np.exp(-policy.discount * start)
                length += left * self._mean_life_left(ages + start)
                by_mode += left * self.mean_extra_by_mode()[self._chosen]
                surviving, end = np.zeros_like(surviving), start
            elif (end > start).any() and surviving.max() > _ALL_FAILED:
                before, surviving = surviving, np.where(end > 0, self._survival(ages + end, survived), 1.0)
                for time, weight in self._rule(start, end, before, surviving):
                    served = weight * np.exp(-policy.discount * time) * self._survival(ages + time, survived)
                    length += served
                    if getattr(policy, "failure_cost_by_mode", None):
                        by_mode += served * self._running_cost(ages + time)
            kept = surviving * np.exp(-policy.discount * end)
            costs = planned * kept + failure * (1 - kept - policy.discount * length) + by_mode - rate * length
            figures.append([costs.mean(axis=1), 1 - surviving.mean(axis=1)])
            start = end
        return np.transpose(figures, (1, 2, 0))

    def _survival(self, ages: Array, survived: Array) -> Array:
        # Past the longest life both hazards are infinite, and fmax turns their difference into certain failure.
        return np.fmax(np.exp(survived - self._draws.lifetime.cumulative_hazard(ages)), 0.0)

    def _rule(self, start: Array, end: Array, before: Array, after: Array) -> list[tuple[Array, Array]]:
        """Return the times and weights of a composite rule, with more panels the faster survival falls."""
        fall = np.log(np.maximum(before, _ALL_FAILED) / np.maximum(after, _ALL_FAILED))
        fall += self.part_type.solver.policy.discount * (end - start)
        panels = int(np.clip(np.ceil((before * fall).mean(axis=1).max() / _HAZARD_PER_PANEL), 1, _MOST_PANELS))
        width = (end - start) / panels
        rule = list(zip(*gauss_legendre(self._nodes), strict=True))
        return [(start + (panel + node) * width, weight * width) for panel in range(panels) for node, weight in rule]

    def _mean_life_left(self, ages: Array) -> Array:
        """Return the discounted mean residual life at these ages."""
        lifetime = self._draws.lifetime
        tail = discounted_tail(lifetime, self.part_type.solver.policy.discount)(ages)
        return np.nan_to_num(tail / lifetime.survival(ages), posinf=0.0)
