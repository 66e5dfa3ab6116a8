"""What the costs say about one part type: the problem to decide, today's choice and the units in service.

Most part types have a policy with an interval, and may have a stock of spares beside it. The rest decide only their
stock, or another problem such as a choice of supplier.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from decimaint.decisions.decide import decide
from decimaint.decisions.decision import Decision
from decimaint.decisions.problem import Problem
from decimaint.fleet.inputs.standard_intervals import StandardInterval
from decimaint.inference.posterior.posterior import Posterior
from decimaint.policies.age import AgeReplacement
from decimaint.renewal.policy import IntervalPolicy
from decimaint.spares.decision import SparesDecision
from decimaint.spares.problem import Spares

USUAL_SERVICE_LEVEL = 0.95
NO_REPLACEMENT = AgeReplacement(1, 1, allowed_intervals=[math.inf])
"""Holds the place of the policy for a part type that has none."""


@dataclass(frozen=True)
class StockRule:
    """The spares to decide for a part type, with today's stock if that was stated."""

    spares: Spares
    """Its ``units`` are set when the part type is planned."""
    current: object
    alone: bool
    """Whether the stock is all that is decided for the part type."""

    def decide(
        self, life: Posterior, units: int, seed: int, policy: IntervalPolicy | None = None, interval: float = math.inf
    ) -> SparesDecision:
        """Return the stock for so many units, counting the replacements of any advised policy at its interval."""
        spares = replace(self.spares, units=max(units, 1))
        if policy is not None:
            # It was the plan that chose to replace nothing, so order_ahead was no mistake.
            order_ahead = spares.order_ahead and math.isfinite(interval)
            spares = replace(spares, policy=policy, interval=interval, order_ahead=order_ahead)
        return decide(spares, life, current=self.current, seed=seed)


@dataclass(frozen=True)
class OtherProblem:
    """A problem for one unit of a part type, with today's choice if that was stated."""

    problem: Problem[Decision]
    current: object = None

    @property
    def takes_only_rates(self) -> bool:
        return self.problem.needs == ("rates",)

    def decide(self, life: Posterior, seed: int) -> Decision:
        """Return the decision on the part type's fitted ``life``, which is exponential if the problem takes rates."""
        if self.takes_only_rates:
            rates = {"failure_rate": 1 / life.arrays["scale"]}
            kept = {name: getattr(life, name) for name in ("time_unit", "diagnostics", "sources", "warnings")}
            life = Posterior(family=None, arrays=rates, evidence={"failures": life.evidence["failures"]}, **kept)
        return decide(self.problem, life, current=self.current, seed=seed)


@dataclass(frozen=True)
class PartCosts:
    """All that the costs say about one part type."""

    policy: IntervalPolicy
    current_interval: float | None = None
    """None if the costs do not state it."""
    units_in_service: int = 1
    warnings: tuple[str, ...] = ()
    family_of_parts: str = ""
    stock: StockRule | None = None
    other_problem: OtherProblem | None = None
    stop_group: str = ""
    """The name of the stops that its planned work shares with other part types."""
    setup_cost: float | None = None
    """The cost of one of those stops, if its row gives it."""
    preventive_hours: float | None = None
    """The crew's hours for one planned replacement."""
    standard_intervals: tuple[StandardInterval, ...] = ()

    @property
    def only_stock(self) -> bool:
        return self.stock is not None and self.stock.alone

    @property
    def has_a_policy(self) -> bool:
        """False where only a stock or another problem is decided, and ``policy`` is ``NO_REPLACEMENT``."""
        return not self.only_stock and self.other_problem is None

    @property
    def problem(self) -> Problem[Decision]:
        """What is decided, beside any stock."""
        return self.other_problem.problem if self.other_problem else self.policy

    @property
    def replaces(self) -> bool:
        """Whether its policy is one of replacement, and not of tests, inspections or spares alone."""
        return self.has_a_policy and self.policy.subject == IntervalPolicy.subject

    def with_warning(self, warning: str) -> "PartCosts":
        """Return a copy with one more warning."""
        return replace(self, warnings=(*self.warnings, warning))


@dataclass(frozen=True)
class Defaults:
    """What serves where the costs say nothing."""

    costs: Mapping[str, float]
    """``preventive_cost`` and ``failure_cost``, or neither."""
    units_in_service: Mapping[str, int] | None
    """By part type, where the records show them."""

    def units_of(self, part: str) -> int:
        """Return the units that the records show in service, or 1 if they cannot show that."""
        return 1 if self.units_in_service is None else self.units_in_service.get(part, 0)
