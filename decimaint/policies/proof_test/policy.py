"""Proof tests for hidden failures: the policy's checks, words, warnings and solver."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError
from decimaint.core.words import every
from decimaint.decisions.draws import Draws, key_of_parameter
from decimaint.decisions.evidence import NOTICEABLE_SHARE, no_finite_mean, share_infinite
from decimaint.decisions.problem import Choice
from decimaint.decisions.unused_inputs import changes_nothing
from decimaint.policies.proof_test.channels import Voting
from decimaint.policies.proof_test.decision import ProofTestDecision
from decimaint.policies.proof_test.model import ProofTestModel, repair_time, ripples
from decimaint.renewal.solvers.interval import IntervalSolver, Lives


@dataclass(frozen=True)
class _MissionSolver(IntervalSolver):
    """The default solver, which also keeps to the time between overhauls, if there is one."""

    policy: ProofTestModel

    @cached_property
    def lives(self) -> Lives:
        """No channel outlives a mission, which is often far shorter than its life."""
        short, typical, long = super().lives
        mission = self.policy.mission_time or np.inf
        return Lives(min(short, mission / 100), min(typical, mission / 10), min(long, mission))

    @cached_property
    def grid(self) -> Array:
        """A mission's last period is cut short, so the cost has a shallow minimum for each number of tests in it."""
        mission = self.policy.mission_time
        if mission and self.policy.has_costs:
            return np.union1d(super().grid, ripples(mission))
        return super().grid


@dataclass(frozen=True, eq=False, repr=False)
class ProofTest(ProofTestModel):
    """Test every T for a failure that would otherwise stay hidden, as in a standby unit, an alarm or a trip.

    With a ``downtime_cost`` it finds the cheapest interval, and with ``max_unavailability`` alone the longest that
    meets that. With both, it finds the cheapest that meets the target.

    At a constant rate λ, the unavailability is the mean over time t of 1 − exp(−βλx)·P(at least k channels work), where
    each works with probability exp(−(1 − β)λx) and x = coverage·(t mod T) + (1 − coverage)·t + mttr. That is the
    β-factor model, with the test coverage and repair time of IEC 61508-6.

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
    confidence : float, optional
        The probability with which the true unavailability must meet the cap. By default its posterior mean must.
    coverage : float or distribution
        The share of a channel's failures that a test finds. Below 1 it needs a constant rate and a ``mission_time``.
    mission_time : float, optional
        The time between overhauls, which find the failures that tests miss.
    mttr : float or distribution, optional
        How long a channel that is found failed takes to mend, while the others still protect. By default it is that
        of the rates, if they have one.
    **limits
        As for any ``IntervalPolicy``, but for ``max_failure_frequency``. ``downtime_cost`` is the cost of lying failed.
        ``preventive_downtime`` and ``failure_downtime`` are how long a test and a repair keep the function out.

    References
    ----------
    IEC 61508-6:2010. Functional safety of electrical/electronic/programmable electronic safety-related systems, Part 6:
    Guidelines on the application of IEC 61508-2 and IEC 61508-3.

    Rausand, M. (2014). Reliability of Safety-Critical Systems: Theory and Applications. Wiley.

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
    verb = "test"
    subject = "hidden failure"
    needs_wear = False
    counts_from_renewal = False
    points_per_doubling = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        Voting.read(self.voting)
        if self.max_failure_frequency is not None:
            raise InputError(
                "max_failure_frequency does not apply to proof tests: they find failures, and prevent none. Give "
                "max_unavailability to cap the time that the function lies failed."
            )
        if self.coverage != 1 and self.mission_time is None:
            raise InputError("The failures that tests miss stay until an overhaul. Give its mission_time.")
        if self.confidence is not None and self.max_unavailability is None:
            raise InputError("confidence is the probability of meeting max_unavailability. Give that too.")
        if self.confidence == 1:
            raise InputError("confidence is 1, but no interval is certain to meet a target. Give a share such as 0.9.")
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

    def instruction(self, choice: Choice) -> str:
        return "Test every {interval}."

    @property
    def smooth_in_parameters(self) -> bool:
        """Whether a table over the parameters may guide the search. A mission's last period makes the cost jagged."""
        return self.mission_time is None

    def advice(self, choice: Choice, time_unit: str | None, figures: int = 3) -> str:
        """Return a ``choice`` as an instruction, with its ages in ``time_unit`` and rounded to so many ``figures``."""
        if self.mission_time is not None and choice["interval"] >= self.mission_time:
            return f"Test only at the overhaul, {every(self.mission_time, time_unit, 6)}."
        return super().advice(choice, time_unit, figures)

    def assumptions(self) -> list[str]:
        if self.coverage != 1:
            return []
        return [
            "The unavailability assumes a perfect test, which finds every failure. If yours misses some, the true "
            "figure may be several times higher: give its coverage and the mission_time."
        ]

    def warnings(self, draws: Draws) -> list[str]:
        warnings = self._doubts_about_voting()
        if key_of_parameter(draws, "mttr") != "mttr":
            warnings.append("The test's own mttr takes the place of that of the rates, which is not used.")
        if Voting.read(self.voting).channels == 1 and self.failure_downtime != 0 and np.any(repair_time(draws)):
            warnings.append("With one channel, mttr and failure_downtime are the same time, and both count. Give one.")
        endless = share_infinite(draws.lifetime.expected_value())
        if not self.renews and endless >= NOTICEABLE_SHARE:
            warnings.append(
                f"{no_finite_mean('The life', endless)}, where a unit seems never to fail. The unavailability is too "
                "low: use a family with a lighter tail, such as weibull."
            )
        if self.confidence is not None and draws.size == 1:
            warnings.append(changes_nothing("confidence", self, "Nothing is uncertain: give records or a prior."))
        return warnings

    def _doubts_about_voting(self) -> list[str]:
        channels = Voting.read(self.voting)
        if channels.channels == 1 and self.common_cause != 0:
            return ["common_cause changes nothing for one channel. Give the voting, or leave it out."]
        if channels.channels > channels.needed and self.common_cause == 0:
            return [
                "The channels are taken to fail independently. Even a common_cause of 0.02 often outweighs that, so "
                "the true unavailability may be many times higher."
            ]
        return []

    def solve(self, draws: Draws) -> ProofTestDecision:
        return ProofTestDecision.by(_MissionSolver(self, draws))
