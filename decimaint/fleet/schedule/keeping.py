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

_TRIAL_MULTIPLES = 16
_MOST_ROUNDS = 4
_REACH = 4
"""The search for T goes to this multiple of the advised age."""
_HAZARD_PER_PANEL = 2.0
_MOST_PANELS = 16
_ALL_FAILED = 1e-12


class Effort(NamedTuple):
    """How many draws are averaged, and how many nodes each panel of the Gauss–Legendre rule has."""

    most_draws: int
    nodes: int


ROUGH = Effort(most_draws=48, nodes=3)


class Kept(NamedTuple):
    """Means over the draws, as part × time ahead."""

    relative_costs: Array
    failure_probabilities: Array


@ignore_float_errors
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
    for _ in range(_MOST_ROUNDS):  # each round closes in between the neighbours of the best
        multiples = np.unique(np.clip(np.round(multiples), fewest, most))
        means = part_type.solver.cost_rates({"interval": gap * multiples[:, None]}).mean(axis=1)
        index = int(means.argmin())
        best = gap * float(multiples[index])
        neighbours = multiples[max(index - 1, 0) : index + 2]
        if neighbours[-1] - neighbours[0] < len(neighbours):
            break
        multiples = np.linspace(neighbours[0], neighbours[-1], _TRIAL_MULTIPLES)
    never_is_better = math.isinf(feasible.high) and part_type.solver.mean_loss({"interval": math.inf}) <= means[index]
    return math.inf if never_is_better else best


def evenly_by(values: Array, count: int) -> Array:
    """Return the indices of at most so many draws, at even ranks of their ``values``."""
    count = min(count, len(values))
    return np.argsort(values, kind="stable")[((np.arange(count) + 0.5) * len(values) / count).astype(np.intp)]


class Keeping:
    """The relative costs of one part type, with stops a mean ``gap`` apart and successors that go at ``age``."""

    @ignore_float_errors
    def __init__(self, part_type: PartType, gap: float, age: float, effort: Effort) -> None:
        solver = part_type.solver
        self.part_type = part_type
        self.gap = gap
        self.age = age
        self.cost_rates = solver.cost_rates({"interval": self.age})
        """g, under all the draws."""
        self.price = float(np.mean(solver.policy.price("preventive", solver.draws)))
        """What one job takes from the budget."""
        self._costs_by_mode = getattr(solver.policy, "failure_cost_by_mode", None)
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
        if not self._costs_by_mode:
            return np.zeros(solver.draws.size)
        counts = dict(solver.plain_outcomes.long_run({"interval": self.age}).cycle.events)
        failures = counts.pop("failure")
        counts.pop("preventive", None)
        extra = sum(solver.policy.price(event, solver.draws) * count / failures for event, count in counts.items())
        return solver.draws.broadcast(np.nan_to_num(extra))

    def _running_cost(self, ages: Array) -> Array:
        """Return the cost per unit of time, at these ages, of the modes with their own cost beyond the usual one."""
        policy = self.part_type.solver.policy
        lifetime, modes = priced_modes(self._costs_by_mode, self._draws)
        rates = [policy.price(event, self._draws) * lifetime.parts[mode].hazard(ages) for event, mode in modes.items()]
        return np.nan_to_num(sum(rates), posinf=0.0, neginf=0.0)

    @ignore_float_errors
    def until(self, ages: Array, ahead: Array) -> Kept:
        """Return the figures of parts of these ages for rising times ``ahead``, of which the last may be infinite."""
        figures = np.empty((2, *ahead.shape))
        for rows in blocks(len(ages), self._draws.size * self._nodes * ahead.shape[1]):
            figures[:, rows] = self._until(ages[rows, None], ahead[rows].T[..., None])
        return Kept(*figures)

    def _until(self, ages: Array, ends: Array) -> Array:
        """Return both figures for a few parts. The arrays here are time × part × draw."""
        policy, draws = self.part_type.solver.policy, self._draws
        discount, rate = policy.discount, self.cost_rates[self._chosen]
        is_endless = np.isinf(ends[-1]).all()
        if is_endless:
            ends = np.concatenate([ends[:-1], ends[-2:-1]])
        survived = draws.broadcast(draws.lifetime.cumulative_hazard(ages))
        surviving = np.where(ends > 0, self._survival(ages + ends, survived), 1.0)
        kept = surviving * np.exp(-discount * ends)

        times, weights, counts_toward = self._rule(ends, kept.mean(axis=-1, keepdims=True))
        served = weights * np.exp(-discount * times) * self._survival(ages + times, survived)
        length = np.tensordot(counts_toward, served, 1)
        by_mode = np.zeros_like(length)
        if self._costs_by_mode:
            by_mode += np.tensordot(counts_toward, served * self._running_cost(ages + times), 1)
        if is_endless:
            length[-1] += kept[-1] * self._mean_life_left(ages + ends[-1])
            by_mode[-1] += kept[-1] * self.mean_extra_by_mode()[self._chosen]
            kept[-1] = surviving[-1] = 0.0

        # A successor would not have served during the downtime either.
        planned, failure = (
            self.event_cost(event, draws) - rate * policy.time_down(event, draws) for event in ("preventive", "failure")
        )
        costs = planned * kept + failure * (1 - kept - discount * length) + by_mode - rate * length
        return np.array([costs.mean(axis=-1).T, 1 - surviving.mean(axis=-1).T])

    def _survival(self, ages: Array, survived: Array) -> Array:
        # Past the longest life both hazards are infinite, and fmax turns their difference into certain failure.
        return np.fmax(np.exp(survived - self._draws.lifetime.cumulative_hazard(ages)), 0.0)

    def _rule(self, ends: Array, kept: Array) -> tuple[Array, Array, Array]:
        """Return the times and weights of a composite rule, and which of them lie before each of the ``ends``.

        The stretch up to each end has more panels the faster the mean discounted survival, ``kept``, falls in it.
        """
        widths = np.diff(ends, axis=0, prepend=0.0)
        log_kept = np.log(np.maximum(kept, _ALL_FAILED))
        falls = -np.diff(log_kept, axis=0, prepend=0.0)
        steepest = np.max(np.exp(log_kept + falls) * falls, axis=(1, 2))
        panels = np.clip(np.ceil(steepest / _HAZARD_PER_PANEL), widths.any(axis=(1, 2)), _MOST_PANELS).astype(np.intp)
        nodes, weights = gauss_legendre(self._nodes)
        stretch = np.repeat(np.arange(len(ends)), panels * self._nodes)
        panel, node = np.divmod(np.arange(len(stretch)) - np.searchsorted(stretch, stretch), self._nodes)
        panel_widths = widths[stretch] / panels[stretch, None, None]
        times = (ends - widths)[stretch] + (panel + nodes[node])[:, None, None] * panel_widths
        counts_toward = stretch <= np.arange(len(ends))[:, None]
        return times, weights[node, None, None] * panel_widths, counts_toward.astype(float)

    def _mean_life_left(self, ages: Array) -> Array:
        """Return the discounted mean residual life at these ages."""
        lifetime = self._draws.lifetime
        tail = discounted_tail(lifetime, self.part_type.solver.policy.discount)(ages)
        return np.nan_to_num(tail / lifetime.survival(ages), posinf=0.0)
