"""Proof tests for hidden failures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decimaint.core.arrays import Array, Values, credible_interval
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.words import duration, number, percent
from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import quantity
from decimaint.decisions.problem import Choice
from decimaint.distributions import Exponential, Gamma, Uncertain, Weibull
from decimaint.policies.cycles import Cycle, CycleCriterion, LongRun, Target, unavailability
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.hidden_failures import Voting, terms_to_sum, time_failed_until_found, time_failed_until_renewal
from decimaint.policies.policy import CycleOf, IntervalPolicy
from decimaint.policies.solvers.interval import IntervalSolver


def _test_frequency(run: LongRun) -> Array:
    return run.frequency("test")


_FEWEST_TESTS = CycleCriterion("test_frequency", "rate of tests", "tests per time", time_power=-1, loss=_test_frequency)


def _has_constant_rate(draws: Draws) -> bool:
    lifetime = draws.lifetime
    if isinstance(lifetime, Weibull | Gamma):
        return bool(np.all(lifetime.parameters["shape"] == 1))
    return isinstance(lifetime, Exponential)


@dataclass(frozen=True, eq=False, repr=False)
class ProofTest(IntervalPolicy):
    """Test every T for a failure that would otherwise stay hidden, as in a standby unit, an alarm or a trip.

    With a ``downtime_cost`` it finds the cheapest interval, and with ``max_unavailability`` alone the longest that
    meets that on average. With both, it finds the cheapest that meets the target.

    Parameters
    ----------
    test_cost, repair_cost : float or distribution, optional
        The cost of one test of all channels, and of repairing one that a test finds failed.
    renews : bool, optional
        Whether a test leaves a working unit as good as new. It must be given unless the failure rate is constant.
    voting : str
        How many channels must work out of how many, such as "2oo3". Several channels need a constant rate.
    common_cause : float or distribution
        The share β of a channel's failure rate that fails all channels at once.
    max_unavailability : float, optional
        A cap on the mean share of time that the function lies failed: its probability of failure on demand.
    **limits
        As for any ``IntervalPolicy``. ``downtime_cost`` is the cost of lying failed, per unit of time.
        ``preventive_downtime`` and ``failure_downtime`` are how long a test and a repair keep the function out.

    Examples
    --------
    >>> import decimaint as dm
    >>> trip = ProofTest(voting="1oo2", common_cause=0.1, max_unavailability=1e-3)
    >>> round(dm.decide(trip, {"failure_rate": 2e-6}).choice["interval"])
    9120
    """

    kind = "proof_test"
    never_advice = "Do not test."
    never_name = "never testing"
    activity = "testing"
    subject = "hidden failure"
    needs_wear = False
    counts_from_renewal = False
    points_per_doubling = 3
    test_cost: Uncertain | None = quantity("money", None, positive=True)
    repair_cost: Uncertain = quantity("money", 0.0)
    renews: bool | None = quantity("flag", None)
    voting: str = quantity("text", "1oo1")
    common_cause: Uncertain = quantity("share", 0.0)
    max_unavailability: float | None = quantity("share", None, uncertain=False, positive=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        Voting.read(self.voting)
        if self.max_unavailability == 1:
            raise InputError("max_unavailability is 1, which any interval meets. Give a share such as 0.001.")
        if (
            self.criterion == "availability"
            and self.preventive_downtime == 0
            and not (self.min_interval or self.allowed_intervals)
        ):
            raise InputError("If a test takes no time, testing without pause is best. Give its preventive_downtime.")
        if self.criterion != "cost":
            return
        if not self.has_costs and (self.repair_cost != 0 or self.downtime_cost != 0):
            raise InputError("The other costs cannot be weighed without a test_cost. Give one, or leave them out.")
        if self.downtime_cost == 0 and not (self.targets() or self.max_failure_probability):
            raise InputError(
                "Nothing speaks for testing. Give a test_cost and a downtime_cost, the cost of lying failed per unit "
                "of time, or a max_unavailability."
            )

    @property
    def needs(self) -> tuple[str, ...]:
        return ("lifetime", "rates")

    @property
    def has_costs(self) -> bool:
        return self.test_cost is not None

    @property
    def aim(self) -> CycleCriterion:
        return super().aim if self.has_costs or self.criterion != "cost" else _FEWEST_TESTS

    @property
    def interval_ends_life(self) -> bool:
        return bool(self.renews)

    @property
    def needs_constant_rate(self) -> bool:
        return Voting.read(self.voting).channels > 1

    def targets(self) -> list[Target]:
        if (cap := self.max_unavailability) is None:
            return super().targets()
        own = Target(f"max_unavailability is {cap:g}", unavailability, cap, "an unavailability of {:.3g}".format)
        return [own, *super().targets()]

    def cycle(self, draws: Draws) -> CycleOf:
        lifetime = draws.lifetime
        voting = Voting.read(self.voting)

        def at_constant_rate(interval: Array) -> Cycle:
            hazard = lifetime.cumulative_hazard(interval)
            events = {"test": 1.0, "failure": -voting.channels * np.expm1(-hazard)}
            return Cycle(interval, events, interval * voting.unavailability(hazard, draws["common_cause"]))

        def renewed(interval: Array) -> Cycle:
            failed, lying = time_failed_until_renewal(lifetime, interval)
            return Cycle(interval, {"test": 1.0, "failure": failed}, lying)

        if _has_constant_rate(draws):
            return at_constant_rate
        self._check_ageing()
        if self.renews:
            return renewed
        mean_life = lifetime.expected_value()
        if np.mean(np.isinf(mean_life)) > 0.5:
            raise InputError(
                "The life has no finite mean, so in the long run a unit seems never to fail. Cut the life at an age "
                "that no unit outlives with .truncated, or use a family with a lighter tail, such as weibull."
            )
        tests = terms_to_sum(lifetime)

        def ageing(interval: Array) -> Cycle:
            # Per test and not per life, so that a life with no finite mean still has its rates.
            lying = time_failed_until_found(lifetime, interval, tests)
            found = interval / (mean_life + lying)
            return Cycle(interval, {"test": 1.0, "failure": found}, found * lying)

        return ageing

    def _check_ageing(self) -> None:
        if self.needs_constant_rate:
            raise InputError(
                f'voting is "{self.voting}", which needs a constant failure rate. Fit with family="exponential", or '
                "give a failure_rate."
            )
        if self.renews is None:
            raise InputError(
                "The failure rate is not constant, so it matters whether a test renews a working unit. Give "
                'renews=True or renews=False, or fit with family="exponential".'
            )

    def never(self, draws: Draws) -> Cycle:
        return Cycle(1.0, {}, downtime=1.0)  # sooner or later it fails, and stays so

    def price(self, event: str, draws: Draws) -> Values:
        return super().price("repair" if event == "failure" else event, draws)

    def time_down(self, event: str, draws: Draws) -> Values:
        return super().time_down("preventive" if event == "test" else event, draws)

    def failure_probability(self, draws: Draws) -> Callable[[Array], Array]:
        """A function from intervals to the probability that a test finds the function failed, under the ``draws``."""
        lifetime = draws.lifetime
        if _has_constant_rate(draws):
            voting = Voting.read(self.voting)
            common_cause = np.minimum(draws["common_cause"], 1 - 1e-16)
            return lambda interval: voting.failed(np.minimum(lifetime.cumulative_hazard(interval), 1e300), common_cause)
        if self.renews:
            return lifetime.cdf
        cycle = self.cycle(draws)
        endless = 1e12 * lifetime.quantile(0.5)
        return lambda interval: np.asarray(cycle(np.minimum(interval, endless)).events["failure"])

    def search_intervals(self, draws: Draws) -> Array:
        if self.renews or _has_constant_rate(draws):
            return super().search_intervals(draws)
        # Tests that fall just after the usual age of failure give a minimum each.
        shares = np.concatenate([np.geomspace(1e-7, 0.02, 8), np.geomspace(0.04, 2, 20), [4, 10, 40]])
        return draws.broadcast(shares[:, None] * draws.lifetime.quantile(0.5))

    def instruction(self, choice: Choice) -> str:
        return "Test every {interval}."

    def warnings(self, draws: Draws) -> list[str]:
        channels = Voting.read(self.voting)
        if channels.channels == 1 and self.common_cause != 0:
            return ["common_cause changes nothing for one channel. Give the voting, or leave it out."]
        if channels.channels > channels.needed and self.common_cause == 0:
            return [
                "The channels are taken to fail independently. Even a common_cause of 0.02 often outweighs that, so "
                "the true unavailability may be many times higher."
            ]
        return []

    def solve(self, draws: Draws) -> "ProofTestDecision":
        return ProofTestDecision.by(IntervalSolver(self, draws))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProofTestDecision(IntervalDecision):
    """The decision of a ``ProofTest``. ``choice["interval"]`` is ``math.inf`` for never testing.

    Examples
    --------
    >>> import decimaint as dm
    >>> test = dm.ProofTest(test_cost=200, repair_cost=3000, downtime_cost=400, renews=False)
    >>> round(dm.decide(test, dm.Weibull(2, 30)).unavailability, 4)
    0.1144
    """

    problem: ProofTest
    plan_columns = ("unavailability", "probability_misses_target")

    @property
    def unavailability(self) -> float:
        """The posterior mean share of time that the function lies failed."""
        return float(self.unavailabilities.mean())

    @property
    def probability_misses_target(self) -> float | None:
        """The posterior probability that the true unavailability is above ``max_unavailability``, if that is set."""
        cap = self.problem.max_unavailability
        return None if cap is None else float(np.mean(self.unavailabilities > cap * (1 + 1e-9)))

    @property
    def checked_every(self) -> float:
        interval = self.choice["interval"]
        return interval if np.isfinite(interval) else self.solver.lives[1]

    @property
    def checks_renew(self) -> bool:
        return bool(self.problem.renews) or _has_constant_rate(self.draws)

    @cached_property
    def current(self) -> Json | None:
        """Today's practice priced the same way, with its ``unavailability``."""
        if (figures := super().current) is None:
            return None
        shares = self.solver.plain_outcomes.of(unavailability)(figures["choice"])
        return {**figures, "unavailability": float(shares.mean())}

    def json_fields(self) -> Json:
        low, _, high = credible_interval(self.unavailabilities)
        fields = {"unavailability": self.unavailability, "unavailability_range": {"low": low, "high": high}}
        if self.problem.max_unavailability is not None:
            fields["probability_misses_target"] = self.probability_misses_target
        return {**super().json_fields(), **fields}

    def sentences(self) -> list[str]:
        if self.criterion is not _FEWEST_TESTS:
            advice, *rest = super().sentences()
            return [advice, *self._unavailability_sentences(), *rest]
        return [
            self.advice(),
            "That is the longest interval allowed that meets the target.",
            *self._unavailability_sentences(),
            *(self.value_of_knowing() if self.draws.size > 1 else []),
            *self.inputs_taken(),
        ]

    def _unavailability_sentences(self) -> list[str]:
        low, _, high = credible_interval(self.unavailabilities)
        spread = f" (with 90% probability from {number(low)} to {number(high)})" if low < high else ""
        lines = [
            f"The mean unavailability, or probability of failure on demand, is {number(self.unavailability)}{spread}."
        ]
        cap = self.problem.max_unavailability
        if cap is not None and low < high:
            missed = percent(self.probability_misses_target or 0.0)
            lines.append(f"The probability that the true one is above the target of {cap:g} is {missed}.")
        if self.current:
            today = self.current["unavailability"]
            verdict = "" if cap is None else ", which misses the target" if today > cap else ", which meets the target"
            lines.append(f"With today's practice it is {number(today)}{verdict}.")
        return lines

    def value_of_knowing(self) -> list[str]:
        cap = self.problem.max_unavailability
        if cap is None or not self.is_set_by_a_target or np.isinf(self.choice["interval"]):
            return super().value_of_knowing()
        low, _, high = credible_interval(self._longest_by_draw(cap))
        return [
            "The target sets the interval, and more data could move it: the longest that truly meets the target is "
            f"from {number(low)} to {duration(high, self.time_unit)}, with 90% probability."
        ]

    def _longest_by_draw(self, cap: float) -> Array:
        """By bisection in ln T, within a factor of e¹² of the choice."""
        share = self.solver.plain_outcomes.of(unavailability)
        intervals = np.full(self.draws.size, self.choice["interval"])
        for step in 6 / 2.0 ** np.arange(15):
            intervals = intervals * np.exp(np.where(share({"interval": intervals}) > cap, -step, step))
        return intervals
