"""Finds the best choice of some part types: many at once by a scan, or one alone by its policy's own solver.

Either way gives a ``Solution``, so the rules of advice and the columns of a row are written once for both. Its
``Stack`` prices one choice for each of its part types under all their draws, as an array of part type × draw.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from decimaint.core.arrays import ignore_float_errors
from decimaint.decisions.decide import draws_for, with_warnings
from decimaint.decisions.draws import Draws
from decimaint.decisions.figures import Request
from decimaint.decisions.problem import Choice
from decimaint.distributions import Distribution
from decimaint.distributions.flexible.life import Flexible
from decimaint.fleet.figures.part import Part, outcome_or_error
from decimaint.fleet.figures.scan import AgeScan, BestByDraw
from decimaint.inference.engines.sample import Sampling
from decimaint.inference.models.flexible import FOR_MEANS, ROUGH, SMOOTH, CurveFit, Resolution
from decimaint.inference.posterior.posterior import Posterior, lacks_evidence
from decimaint.renewal.decision import IntervalDecision
from decimaint.renewal.evidence.case import Case
from decimaint.renewal.evidence.figures import measure
from decimaint.renewal.evidence.rules import EvidenceCheck
from decimaint.renewal.evidence.stack import Stack
from decimaint.renewal.policy import IntervalPolicy
from decimaint.renewal.solvers.feasible import Feasible

Outcome = TypeVar("Outcome")


class Precision(NamedTuple):
    """How finely part types are scanned. Draws are spread evenly, and are worth several times as many random ones."""

    draws: int
    draws_for_tails: int
    """For few failures, which leave a long tail, and for a cap on a mean, which sets the interval directly."""
    resolution: Resolution


_FOR_A_LARGE_PLAN = Precision(draws=240, draws_for_tails=480, resolution=FOR_MEANS)
FOR_A_BACKTEST = Precision(draws=80, draws_for_tails=80, resolution=ROUGH)
_FEW_FAILURES = 6
_GENERAL_DRAWS = 120
"""The draws for a second opinion, under the library of curves with its general weights."""
_MOST_DRAWS_IN_ALL = 100_000


def precision_of_plan(parts: Sequence[Part]) -> Precision:
    """Return all the draws for a plant that can afford them, so that each row agrees with the decision behind it."""
    draws = max((part.fit.sampling.draws for part in parts), default=0)
    if _FOR_A_LARGE_PLAN.draws_for_tails <= draws <= _MOST_DRAWS_IN_ALL / max(len(parts), 1):
        return Precision(draws, draws, SMOOTH)
    return _FOR_A_LARGE_PLAN


class Judgement(NamedTuple):
    """The evidence for one part type's choice, and all the warnings that go with it."""

    check: EvidenceCheck
    warnings: list[str]


class Solution(ABC):
    """Some part types with their draws, their limits and their best choices. Every list has an item for each."""

    parts: Sequence[Part]
    stack: Stack
    feasible: Sequence[Feasible]
    best: Sequence[Choice]

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.policies = [part.circumstances.priced(part.costs.policy) for part in parts]
        self.todays = [
            part.circumstances.today.choice(policy) for part, policy in zip(parts, self.policies, strict=True)
        ]

    @property
    @abstractmethod
    def posteriors(self) -> Sequence[Posterior]: ...

    @abstractmethod
    def lacks_evidence(self) -> list[bool]:
        """Return for each part type whether it has no failure, and nothing else says how long it lives."""

    @abstractmethod
    def judge(self, choices: Sequence[Choice]) -> list[Judgement]:
        """Return the evidence and warnings for a choice of each part type."""

    @abstractmethod
    def optima(self) -> BestByDraw:
        """Return each draw's least loss and whether running to failure gives it."""

    @abstractmethod
    def near_best(self) -> list[tuple[float, float]]:
        """Return the range of intervals around each best choice whose mean loss is within 2% of it."""

    @abstractmethod
    def cost_curves(self, choices: Sequence[Choice]) -> list[dict[float, float]]:
        """Return each part type's mean cost against its interval, with any other age as in its choice."""


class SolvedAlone(Solution):
    """One part type, decided as ``decide`` would."""

    def __init__(self, part: Part) -> None:
        super().__init__([part])
        (self.policy,) = self.policies
        life = replace(part.fit).posterior()  # on a copy, so that the part does not keep the fit's grid
        self._request = Request(life, seed=part.fit.sampling.seed)
        self._draws = draws_for(self.policy, self._request)
        self._solved = self.policy.solve(self._draws)
        self._decision: IntervalDecision | None = None
        self.stack = Stack(self._solved.solver)
        self.feasible = [self._solved.solver.feasible]
        self.best = [self._solved.choice]
        self._current: Choice | None = self.todays[0]
        if part.lacks_a_practice:  # the advice is then its own baseline
            self._current, self.todays = None, [self._solved.choice]

    @property
    def posteriors(self) -> Sequence[Posterior]:
        assert self._draws.posterior is not None
        return [self._draws.posterior]

    def lacks_evidence(self) -> list[bool]:
        return list(map(lacks_evidence, self.posteriors))

    def decision(self, choice: Choice) -> IntervalDecision:
        """Return the whole decision for a ``choice``, with the warnings that apply to it. The last one is kept."""
        if self._decision is None or self._decision.choice is not choice:
            solved = self._solved
            decision = replace(
                solved, choice=choice, current_choice=self._current, request=self._request, warnings=[*solved.warnings]
            )
            self._decision = with_warnings(decision, self.policy, self._draws)
        return self._decision

    def judge(self, choices: Sequence[Choice]) -> list[Judgement]:
        decision = self.decision(*choices)
        return [Judgement(decision.evidence_check, decision.warnings)]

    def optima(self) -> BestByDraw:
        ages = np.min(list(self._solved.best_by_draw.values()), axis=0)
        return BestByDraw(self.stack.by_part(self._solved.optimal_losses), self.stack.by_part(np.isinf(ages)))

    def near_best(self) -> list[tuple[float, float]]:
        return [self._solved.near_best]

    def cost_curves(self, choices: Sequence[Choice]) -> list[dict[float, float]]:
        return [self._solved.solver.cost_curve(*choices)]


class Scanned(Solution):
    """Part types of one family and criterion, each with a few draws from its grid."""

    def __init__(self, parts: Sequence[Part], fits: Sequence[CurveFit]) -> None:
        super().__init__(parts)
        self._fits = fits
        self.stack = Stack.of(self.policies, fits[0].lifetime_of([fit.draws for fit in fits]))
        self.scan = AgeScan(self.stack, self.policies)
        self.feasible = self.scan.feasible
        self.best = self.scan.best

    @cached_property
    def posteriors(self) -> Sequence[Posterior]:
        return [fit.posterior() for fit in self._fits]

    def lacks_evidence(self) -> list[bool]:
        # Most have failures, and a backtest then needs no posterior of them.
        return [not fit.records.failures and lacks_evidence(fit.posterior()) for fit in self._fits if fit.records]

    @cached_property
    def _under_general_weights(self) -> Stack:
        draws = [fit.general_draws(_GENERAL_DRAWS) for fit in self._fits]
        return Stack.of(self.policies, Flexible(*np.concatenate(draws, axis=1)))

    def judge(self, choices: Sequence[Choice]) -> list[Judgement]:
        time_units = [fit.time_unit for fit in self._fits]
        cases = list(map(Case, self.policies, self.posteriors, self.feasible, choices, self.todays, time_units))
        checks = map(EvidenceCheck, measure(self.stack, cases, self._under_general_weights))
        return [
            Judgement(check, [*posterior.warnings, *_warnings_of(policy), *check.doubts()])
            for check, posterior, policy in zip(checks, self.posteriors, self.policies, strict=True)
        ]

    def optima(self) -> BestByDraw:
        return self.scan.optima()

    def near_best(self) -> list[tuple[float, float]]:
        return self.scan.near_best()

    def cost_curves(self, choices: Sequence[Choice]) -> list[dict[float, float]]:
        return self.scan.cost_curves()


def _warnings_of(policy: IntervalPolicy) -> list[str]:
    """Return the warnings about a policy whose amounts are all known."""
    return policy.warnings(Draws((1, 1), dict(policy.inputs()), {}, None, None))


def _on_a_grid(part: Part, precision: Precision) -> CurveFit:
    """Return the part type's fit on a grid, with its few draws already made."""
    fit = part.fit
    policy = part.costs.policy
    needs_more = 0 < part.records.failures < _FEW_FAILURES or policy.targets() or policy.max_failure_probability
    draws = precision.draws_for_tails if needs_more else precision.draws
    sampling = _with_draws(fit.sampling, draws)
    first_orders = fit.first_orders if isinstance(fit, CurveFit) else None
    on_a_grid = CurveFit(
        fit.family, fit.records, fit.given, sampling, fit.time_unit, first_orders, precision.resolution
    )
    _ = on_a_grid.draws  # any error is met here, where it is this part type's alone
    return on_a_grid


def lifetime_in_plan(part: Part, precision: Precision) -> Distribution:
    """Return the draws of a part type's life that a plan of this ``precision`` decides on."""
    if part.can_be_scanned:
        return _on_a_grid(part, precision).lifetime()
    return replace(part.fit).posterior().lifetime  # on a copy, so that the part does not keep the fit's grid


@lru_cache(maxsize=4)
def _with_draws(sampling: Sampling, draws: int) -> Sampling:
    """Return the sampling with so many draws. The cache spares thousands of part types a copy each."""
    return replace(sampling, draws=draws)


def _scanned_outcomes(
    fitted: Sequence[tuple[Part, CurveFit]], finish: Callable[[Solution], Sequence[Outcome]]
) -> dict[str, Outcome]:
    """Return by name what ``finish`` makes of each part type that the scan solves."""
    solution = Scanned(*zip(*fitted, strict=True))
    outcomes = zip(solution.parts, finish(solution), solution.scan.is_solved, strict=True)
    return {part.name: outcome for part, outcome, is_solved in outcomes if is_solved}


def _outcome_alone(part: Part, finish: Callable[[Solution], Sequence[Outcome]]) -> Outcome:
    (outcome,) = finish(SolvedAlone(part))
    return outcome


@ignore_float_errors
def solve_batch(
    parts: Sequence[Part], finish: Callable[[Solution], Sequence[Outcome]], precision: Precision
) -> list[Outcome | str]:
    """Return for each part type what ``finish`` makes of its solution, or its error.

    Those that can be are scanned together. Any that the scan does not solve is then solved alone.
    """
    stackable = defaultdict(list)
    for part in parts:
        fit = outcome_or_error(_on_a_grid, part, precision) if part.can_be_scanned else None
        if isinstance(fit, CurveFit):
            # A refined grid has curves of its own, whose tables are better not built for a whole stack.
            grid = part.name if fit.is_refined else None
            stackable[part.costs.policy.criterion, fit.sampling.draws, grid].append((part, fit))

    outcomes: dict[str, Outcome | str] = {}
    for fitted in stackable.values():
        scanned = outcome_or_error(_scanned_outcomes, fitted, finish)
        if not isinstance(scanned, str):
            outcomes |= scanned
    for part in parts:
        if part.name not in outcomes:
            outcomes[part.name] = outcome_or_error(_outcome_alone, part, finish)
    return [outcomes[part.name] for part in parts]
