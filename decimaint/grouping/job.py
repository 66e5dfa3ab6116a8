"""``Job`` is one periodic task among several that share their stops."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from decimaint.core.errors import InputError, check_number
from decimaint.decisions.criteria import COST_RATE
from decimaint.decisions.fields import check_fields, quantity, rescaled
from decimaint.decisions.register import problem_from_table
from decimaint.distributions import Distribution
from decimaint.inference.posterior.posterior import Posterior
from decimaint.renewal.policy import IntervalPolicy


@dataclass(frozen=True, eq=False)
class Job:
    """A task that is done on all its units at once, on a fixed calendar. ``Grouping`` chooses its interval.

    Parameters
    ----------
    policy : IntervalPolicy
        Such as ``BlockReplacement``, ``MinimalRepair`` or ``ProofTest``, with any limits. Its costs are for one unit,
        and leave out the cost of the stop.
    lifetime : Posterior or Distribution
        What is known of the life of its units.
    units : int
        How many units the job covers.
    current_interval : float, optional
        Today's interval, or ``math.inf`` if the job is not done today.

    Examples
    --------
    >>> import decimaint as dm
    >>> Job(dm.BlockReplacement(800, 6000), dm.Weibull(2.5, 27), units=4).units
    4
    """

    policy: IntervalPolicy = quantity("problem")
    lifetime: Posterior | Distribution = quantity("lifetime")
    units: int = quantity("count", 1, positive=True)
    current_interval: float | None = quantity("unbounded duration", None)

    def __post_init__(self) -> None:
        if isinstance(self.policy, Mapping):
            object.__setattr__(self, "policy", problem_from_table(self.policy, "policy"))
        check_fields(self)
        check_on_a_calendar(self.policy)
        if not isinstance(self.lifetime, Posterior | Distribution):
            raise InputError(f"lifetime is {self.lifetime!r:.60}. Give a posterior, or one such as Weibull(2, 30).")
        if isinstance(self.lifetime, Posterior) and self.lifetime.groups:
            raise InputError("The lifetime was fitted for several groups. Choose the job's own with for_group.")
        if self.current_interval is not None:
            interval = check_number(self.current_interval, "current_interval", above=0, infinite=True)
            object.__setattr__(self, "current_interval", interval)

    def rescaled(self, factor: float) -> Job:
        """Return the same job in a unit of time in which every age is ``factor`` times as large."""
        return rescaled(self, factor)


def check_on_a_calendar(policy: object) -> None:
    """Raise an error unless the policy has one interval, which failures do not restart, and is scored by its cost."""
    if not isinstance(policy, IntervalPolicy):
        raise InputError(f"policy is {policy!r:.60}. Give one such as BlockReplacement(800, 6000).")
    if (policy.counts_from_renewal and policy.failure_renews) or len(policy.ages_in_choice) > 1:
        raise InputError(
            f"Under {policy.title} each failure restarts a unit's clock, so the work cannot keep to shared stops. Use "
            "block replacement, minimal repair or a proof test."
        )
    if not policy.has_costs or policy.aim.unit != COST_RATE.unit:
        raise InputError("Jobs are grouped by their cost. Give the policy its costs, and leave out its criterion.")
