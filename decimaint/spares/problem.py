"""How many spares to hold."""

import numbers
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from decimaint.core.arrays import Values, ignore_float_errors
from decimaint.core.errors import InputError, build, check_count, check_known, check_number
from decimaint.core.words import counted, number
from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import amounts, quantity
from decimaint.decisions.problem import PROBLEMS, Choice, Problem, choice_keys
from decimaint.distributions import Distribution, Exponential, Uncertain
from decimaint.distributions.sampling import spread_probabilities
from decimaint.inference.posterior import Posterior
from decimaint.policies.policy import IntervalPolicy
from decimaint.records.options import Provenance
from decimaint.spares.decision import Rule, SparesDecision
from decimaint.spares.demand import demand_warnings, usage_of
from decimaint.spares.stock import StockModel

_MOST_ON_ORDER = 1e14
"""Not far beyond this, floating point no longer tells one stock from the next."""


@dataclass(frozen=True, eq=False, repr=False)
class Spares(Problem[SparesDecision]):
    """How many spares to hold, when each one used is reordered at once.

    The number on order X is Poisson, with mean units·rate·lead_time. A stock s meets a share P(X ≤ s − 1) of demands
    from the shelf, and costs holding_cost·s + shortage_cost·E[max(X − s, 0)] per unit of time. The rate is a failure
    rate, or the long-run rate of replacement under a lifetime.

    Give both costs for the cheapest stock, a ``service_level`` for the least that meets it, or all three for the
    cheapest that meets it.

    Parameters
    ----------
    units : int
        How many units in service draw on the stock.
    lead_time : float or distribution
        The mean time from order to delivery. A distribution is doubt about that mean, not the spread of deliveries.
    holding_cost : float or distribution, optional
        The cost of owning one spare, per unit of time.
    shortage_cost : float or distribution, optional
        The cost of one unit waiting for a spare, per unit of time.
    service_level : float, optional
        The share of all demands to meet from the shelf, such as 0.95.
    policy : IntervalPolicy or mapping, optional
        A replacement policy, or a table of its ``kind`` and keys. It is decided on the same draws, and its planned
        replacements count as demand. Minimal repairs use no spare.
    interval : float, optional
        Fixes the policy's interval. Without a policy, units are replaced at this age or on failure.

    Examples
    --------
    >>> import decimaint as dm
    >>> spares = Spares(units=62, lead_time=80, holding_cost=4, shortage_cost=1000)
    >>> dm.decide(spares, {"failure_rate": 1 / 3000}).choice
    {'stock': 6}
    >>> dm.decide(Spares(units=62, lead_time=80, service_level=0.95, interval=1500), dm.Weibull(3, 3000)).choice
    {'stock': 8}
    """

    kind = "spares"
    units: int = quantity("count", positive=True)
    lead_time: Uncertain = quantity("duration", positive=True)
    holding_cost: Uncertain = quantity("money per time", None)
    shortage_cost: Uncertain = quantity("money per time", None)
    service_level: float | None = quantity("share", None, uncertain=False, positive=True)
    policy: IntervalPolicy | None = quantity("other", None)
    interval: float | None = quantity("unbounded duration", None)

    def __post_init__(self) -> None:
        _check_service_level(self.service_level)
        super().__post_init__()
        if self.interval is not None:
            object.__setattr__(self, "interval", check_number(self.interval, "interval", above=0, infinite=True))
        if self.policy is not None:
            object.__setattr__(self, "policy", _as_policy(self.policy))
        if self.policy and (shared := sorted(amounts(self).keys() & self.policy.inputs().keys())):
            raise InputError(f"The policy and the spares both have a {shared[0]}. Rename the policy's field.")
        if self.service_level is None:
            self._check_costs()

    def _check_costs(self) -> None:
        if missing := [name for name in ("holding_cost", "shortage_cost") if getattr(self, name) is None]:
            raise InputError(
                f"Nothing says which stock is best. Add {' and '.join(missing)} for the cheapest stock, or a "
                "service_level such as 0.95 for the least that meets it."
            )
        if self.holding_cost == 0:
            raise InputError(
                "holding_cost is 0, so more stock is always better. Give the cost of owning one spare per unit of "
                "time, or a service_level."
            )

    @property
    def needs(self) -> tuple[str, ...]:
        """A lifetime, or else rates, of which it uses only the failure rate."""
        return ("lifetime", "rates")

    @property
    def unobserved(self) -> tuple[str, ...]:  # type: ignore[override]
        """Those of the policy's own lifetimes that a further study would not observe."""
        return self.policy.unobserved if self.policy else ()

    @property
    def has_costs(self) -> bool:
        """Whether a stock can be priced."""
        return self.holding_cost is not None or self.shortage_cost is not None

    @property
    def rule(self) -> Rule:
        """How the stock is chosen: "cheapest", "least_meeting_service_level" or "cheapest_meeting_service_level"."""
        if self.service_level is None:
            return "cheapest"
        if self.holding_cost in (None, 0) or self.shortage_cost is None:
            return "least_meeting_service_level"
        return "cheapest_meeting_service_level"

    def inputs(self) -> Mapping[str, float | Distribution]:
        # The policy's keep their own names, so that it meets the draws that it would if decided alone.
        return {**super().inputs(), **(self.policy.inputs() if self.policy else {})}

    def with_inputs(self, changes: Mapping[str, float]) -> Self:
        of_policy = self.policy.inputs() if self.policy else {}
        changed = super().with_inputs({name: value for name, value in changes.items() if name not in of_policy})
        passed_on = {name: value for name, value in changes.items() if name in of_policy}
        return replace(changed, policy=self.policy.with_inputs(passed_on)) if self.policy and passed_on else changed

    def lifetimes(self) -> Mapping[str, Posterior | Distribution]:
        return self.policy.lifetimes() if self.policy else {}

    def sources(self) -> list[Provenance]:
        return self.policy.sources() if self.policy else []

    def time_units(self) -> list[str]:
        return [*super().time_units(), *(self.policy.time_units() if self.policy else [])]

    def solve(self, draws: Draws) -> SparesDecision:
        """The best stock over the ``draws``, which may be those of another decision on the same part."""
        draws = replace(draws, values=draws.values | self._missing_inputs(draws))
        with_life = _with_lifetime(draws)
        usage = usage_of(with_life, self.policy, self.interval)
        demand_rate = self.units * usage.rate
        on_order = demand_rate * draws["lead_time"]
        if not np.all(on_order <= _MOST_ON_ORDER):
            where = " under some draws" if draws.size > 1 else ""
            raise InputError(
                f"The demand in one lead time is {number(np.max(on_order))}{where}, too much to count. Check that "
                "lead_time and the life are in one unit of time, and narrow any very wide prior."
            )
        costs = (0.0 if getattr(self, name) is None else draws[name] for name in ("holding_cost", "shortage_cost"))
        warnings = demand_warnings(usage, with_life, self.units, float(np.mean(draws["lead_time"])))
        return SparesDecision.by(self, draws, StockModel(demand_rate, on_order, *costs), usage, warnings)

    def _missing_inputs(self, draws: Draws) -> dict[str, Values]:
        def drawn(name: str, given: Distribution) -> Values:
            generator = np.random.default_rng([0, zlib.crc32(name.encode())])
            return given.quantile(spread_probabilities(draws.size, generator)[0])

        missing = {name: given for name, given in self.inputs().items() if name not in draws.values}
        return {
            name: drawn(name, given) if isinstance(given, Distribution) else given for name, given in missing.items()
        }

    def check_choice(self, choice: object) -> Choice:
        given = choice_keys(choice, ("stock",), self.title)
        if "stock" not in given:
            raise InputError("The choice has no stock. Give a number of spares, such as 6.")
        return {"stock": check_count(given["stock"], "stock", at_most=10 * int(_MOST_ON_ORDER))}

    def advice(self, choice: Choice, time_unit: str | None) -> str:
        """A ``choice`` as an instruction. It holds no age, so ``time_unit`` is not used."""
        if choice["stock"]:
            return f"Hold {counted(choice['stock'], 'spare')}, and reorder each one as it is used."
        return "Hold no spares."

    def warnings(self, draws: Draws) -> list[str]:
        if self.shortage_cost in (None, 0) or self.holding_cost not in (None, 0):
            return []
        return ["With no holding_cost to weigh it against, shortage_cost is priced but does not move the stock."]

    def __repr__(self) -> str:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        shown = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


def _check_service_level(level: object) -> None:
    if not isinstance(level, numbers.Real) or isinstance(level, bool):
        return
    share = float(level)
    if share in (1, 100):
        raise InputError(
            f"service_level is {share:g}, but no stock meets every demand. Give a share below 1, such as 0.99."
        )
    if 1 < share < 100:
        raise InputError(f"service_level is {share:g}, but it is a share. For {share:g}%, give {share / 100:g}.")


def _as_policy(given: object) -> IntervalPolicy:
    if isinstance(given, IntervalPolicy):
        return given
    if not isinstance(given, Mapping) or "kind" not in given:
        raise InputError(
            f"policy is {given!r:.60}. Give a replacement policy such as AgeReplacement(...), or a table with its "
            'kind, such as {kind = "age", preventive_cost = 1, failure_cost = 10}. For a fixed age, give interval.'
        )
    policies = {kind: problem for kind, problem in PROBLEMS.items() if issubclass(problem, IntervalPolicy)}
    check_known(given["kind"], policies, "kind of policy")
    return build(policies[given["kind"]], {key: value for key, value in given.items() if key != "kind"}, "policy")


@ignore_float_errors
def _with_lifetime(draws: Draws) -> Draws:
    """A constant failure rate is an exponential life."""
    if "" in draws.lifetimes:
        return draws
    if "failure_rate" not in draws.values:
        raise InputError(
            'Spares needs a lifetime or a failure rate, but was given neither. Pass {"failure_rate": ...}, the result '
            "of fit_rates or fit_lifetimes, or a distribution such as Weibull(shape=2, scale=30)."
        )
    lifetime = Exponential(1 / np.maximum(draws["failure_rate"], 1e-300))
    return replace(draws, lifetimes={**draws.lifetimes, "": lifetime})
