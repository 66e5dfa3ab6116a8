"""One part type as a worker gets it, and the ways in which it is decided."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from decimaint.core.errors import InputError
from decimaint.core.money import Money
from decimaint.core.progress import silenced
from decimaint.core.result import Json
from decimaint.decisions.decision import Decision
from decimaint.distributions import Weibull
from decimaint.fleet.advice import Advice, Reason, advise
from decimaint.fleet.circumstances import Circumstances
from decimaint.fleet.costs import PartCosts
from decimaint.inference.curve_fit import CurveFit
from decimaint.inference.curve_learning import CurveLearning
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.learning import Learning
from decimaint.inference.single_fit import LifetimeFit
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.solvers.scan import suits_a_scan
from decimaint.records import Lifetimes

Outcome = TypeVar("Outcome")
SCANNED_DRAWS = 240
"""They are spread evenly over the posterior, and so are worth several times as many random ones."""


class Part(NamedTuple):
    """All that is needed to plan one part type."""

    name: str
    fit: LifetimeFit
    costs: PartCosts
    circumstances: Circumstances
    learning: Learning | CurveLearning | None

    @property
    def records(self) -> Lifetimes:
        assert self.fit.records is not None
        return self.fit.records

    @property
    def policy(self) -> IntervalPolicy:
        """The policy of its costs, with what is caught on condition priced in."""
        return self.circumstances.priced(self.costs.policy)

    @property
    def is_scanned(self) -> bool:
        """Whether a few draws from a grid, and a scan of ages, decide it."""
        fit = self.fit
        learned = list(fit.given) == ["shape"] and isinstance(fit.given["shape"], LearnedPrior)
        on_a_grid = isinstance(fit, CurveFit) or (type(fit) is LifetimeFit and fit.family is Weibull and learned)
        return on_a_grid and suits_a_scan(self.costs.policy) and not self.costs.only_stock

    def advice(self, draws: int = SCANNED_DRAWS) -> Advice:
        """Return the plan's advice, on so many ``draws`` if it is scanned."""
        # The copy takes its grid with it when it goes.
        fit = replace(self.fit)
        if scans := self.is_scanned:
            sampling = replace(fit.sampling, draws=draws)
            first_orders = getattr(fit, "first_orders", None)
            fit = CurveFit(fit.family, fit.records, fit.given, sampling, fit.time_unit, first_orders, False)
        return advise(fit, self.policy, self.circumstances, scans)


def part_generator(name: str, seed: int) -> np.random.Generator:
    """Random numbers that differ between part types, and do not depend on where they are planned."""
    return np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])


def outcome_or_error(work: Callable[[], Outcome]) -> Outcome | str:
    """One odd part type must not cost the whole plant its plan."""
    try:
        with silenced():
            return work()
    except InputError as error:
        return str(error)
    except (ArithmeticError, ValueError, IndexError, Warning) as error:
        return (
            f"The calculation failed ({type(error).__name__}: {error}). Check its records and costs for "
            "extreme values; if there are none, report this as a fault in decimaint."
        )


def decision_behind(part: Part, row: Json, money: Money) -> Decision:
    """Decide again on all the draws, with the choice of the ``row``."""
    costs = part.costs
    fit = replace(part.fit)
    if costs.stock and costs.stock.alone:
        decision: Decision = costs.stock.decide(fit.posterior(), costs.units_in_service, fit.sampling.seed, None)
    else:
        advice = advise(fit, part.policy, part.circumstances, scans=False)
        choice = {name: row[name] for name in advice.choice}
        if choice != advice.choice:
            is_kept = choice == advice.today
            advice = replace(advice, choice=advice.today if is_kept else choice, reason=Reason.BEST)
        decision = advice.decision()
    request = decision.request._replace(
        currency=money.currency, usage_per_year=money.usage_per_year, by_meter=money.by_meter
    )
    return replace(decision, request=request)
