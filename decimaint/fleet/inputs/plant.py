"""A plant as a plan sees it: the lives, costs and circumstances of its part types, and the method that fits them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from decimaint.core.errors import InputError
from decimaint.core.units import check_unit
from decimaint.distributions import Family, Weibull, lifetime_family
from decimaint.distributions.flexible.life import Flexible
from decimaint.fleet.inputs.circumstances import Circumstances
from decimaint.fleet.inputs.part_costs import PartCosts
from decimaint.inference.engines.sample import Sampling
from decimaint.inference.models.by_mode import ModeFit
from decimaint.inference.models.choosing import one_fit
from decimaint.inference.models.flexible import CurveFit
from decimaint.inference.models.one_family import LifetimeFit
from decimaint.inference.priors.defaults import Prior, given_priors
from decimaint.inference.priors.learned_prior import LearnedCurves
from decimaint.inference.priors.scale_priors import B_LIVES
from decimaint.inference.priors.shape_parameters import SHAPE_PARAMETERS
from decimaint.records import Lifetimes, Provenance
from decimaint.records.orders.result import WorkOrders
from decimaint.records.readers.register import InService


@dataclass(frozen=True)
class Method:
    """How every part type is fitted."""

    family: type[Family]
    given: Mapping[str, Prior]
    """The priors that the user gave."""
    sampling: Sampling
    time_unit: str | None
    learns: bool
    """Whether a prior on wear is learned from the plant."""
    by_mode: bool = False


@dataclass(frozen=True)
class Plant:
    """All that a plan is made from. Part types are sorted by name, so no result depends on the order of the rows."""

    method: Method
    lives: dict[str, Lifetimes]
    """Also of part types that lack costs: the others can still learn from them."""
    costs: dict[str, PartCosts]
    """Of the part types that can be planned."""
    errors: dict[str, str]
    """Why the others cannot."""
    circumstances: dict[str, Circumstances]
    """Of every part type with lives."""
    orders: WorkOrders | None
    sources: tuple[Provenance, ...]
    currency: str | None
    """That of the costs, if a column of theirs gives it."""
    amounts_in: str | None
    """The same, if only their headers or cells name it."""
    in_service: InService

    @property
    def reading_warnings(self) -> list[str]:
        """What was doubtful in its tables."""
        warnings: list[str] = []
        for source in self.sources:
            warnings += source.warnings
        return warnings

    def fit(self, part: str) -> LifetimeFit:
        """Return the fit of one part type under the given priors. It computes nothing until it is asked to."""
        method, records = self.method, self.lives[part]
        arguments = method.family, records, method.given, method.sampling, method.time_unit
        if method.by_mode and records.failures_by_mode:
            return ModeFit(*arguments)
        if method.family is Flexible:
            return CurveFit(*arguments, self.circumstances[part].first_orders)
        return one_fit(*arguments)


def check_method(
    family: str | None,
    priors: Mapping[str, Any] | None,
    learn: bool,
    draws: int,
    seed: int,
    time_unit: str | None,
    by_mode: bool = False,
) -> Method:
    """Return the method that these options of ``plan_fleet`` ask for, or refuse them."""
    if isinstance(family, list | tuple):
        raise InputError("A plan takes one family. To average several, fit a part type by itself.")
    if family is None:
        family = _usual_family(priors, by_mode)
    life = lifetime_family(family)
    given = given_priors(priors, [*life.parameter_names(), *B_LIVES], life.family)
    if not isinstance(learn, bool):
        raise InputError(f"learn is {learn!r}. Give True or False.")
    if time_unit is not None:
        check_unit(time_unit)
    # A flexible life takes a prior on wear as one on the Weibull's shape.
    shaped_family = Weibull if life is Flexible else life
    shape = SHAPE_PARAMETERS.get(shaped_family.family)
    learns = learn and shape is not None and shape.name not in given
    return Method(life, given, Sampling("auto", draws, seed), time_unit, learns, bool(by_mode))


def _usual_family(priors: Mapping[str, Any] | None, by_mode: bool) -> str:
    """Return "flexible", unless the options speak of one Weibull: priors on its parameters, or one for each mode."""
    given = priors.values() if isinstance(priors, Mapping) else ()
    is_weibull = by_mode or any(not isinstance(prior, LearnedCurves) for prior in given)
    return Weibull.family if is_weibull else Flexible.family
