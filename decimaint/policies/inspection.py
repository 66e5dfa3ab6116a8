"""Inspecting for a defect before it becomes a failure: the delay-time model."""

import numbers
import weakref
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array, Values, ignore_float_errors
from decimaint.core.errors import InputError, check_number
from decimaint.core.result import Json
from decimaint.core.words import duration, number, percent
from decimaint.decisions.decision import saving
from decimaint.decisions.draws import Draws, as_lifetime_input
from decimaint.decisions.fields import quantity
from decimaint.decisions.problem import Choice
from decimaint.decisions.words import change
from decimaint.distributions import Distribution, Uncertain, as_positive
from decimaint.distributions.mixture import Mixture
from decimaint.inference.posterior import Posterior
from decimaint.policies.cycles import Cycle
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.policy import CycleOf, IntervalPolicy
from decimaint.policies.solvers.delay_time import DelayTime
from decimaint.policies.solvers.interval import IntervalSolver
from decimaint.policies.words import loss_name

_COSTS = ("inspection_cost", "preventive_cost", "failure_cost")
_LEAST_DETECTION = 1e-9
_MODELS: dict[tuple[int, float | None], DelayTime] = {}
"""For as long as their draws live: the cycle, the limits and the report all read the same tables."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InspectionDecision(IntervalDecision):
    """An ``IntervalDecision`` that also says how many defects are caught, and prices half the P–F interval.

    ``choice["interval"]`` is ``math.inf`` for never inspecting.

    Attributes
    ----------
    share_caught : float
        The predicted share of defects that are found before they fail.
    half_pf_rule : dict
        The rule of inspecting at half the mean delay, priced in the same way as the advice.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.Inspection(dm.Gamma(2, 20), 100, 1000, 10000, detection=0.8), dm.Gamma(3, 100))
    >>> round(decision.share_caught, 2), decision.half_pf_rule["choice"]
    (0.84, {'interval': 20.0})
    """

    problem: "Inspection"
    plan_columns = ("share_caught",)

    def _caught(self, choice: Choice) -> Array:
        return self.problem.share_caught(self.draws, choice["interval"])

    @cached_property
    def share_caught(self) -> float:
        """The predicted share of defects that are found before they fail."""
        return float(self._caught(self.choice).mean())

    @cached_property
    def half_pf_rule(self) -> Json:
        """Inspecting at half the mean delay: its ``choice``, score, ``share_caught``, ``extra`` share of loss over the
        advice, and whether it is ``within_limits``. An uncertain mean delay is taken at its median."""
        choice = {"interval": float(np.median(self.problem.mean_delay(self.draws))) / 2}
        return {
            **self.priced(choice),
            "share_caught": float(self._caught(choice).mean()),
            "extra": -saving(float(self.loss(choice).mean()), self.expected_loss),
            "within_limits": bool(self.solver.feasible.holds(choice["interval"])),
        }

    @property
    def figures(self) -> int:
        """In full for a fixed delay, since rounding up past it would let defects through."""
        return 6 if isinstance(self.problem.delay, float) else super().figures

    @property
    def checked_every(self) -> float:
        """The time between inspections that would find a defect. If none is advised, a study follows the rule."""
        choice = self.half_pf_rule["choice"] if self.choice == self.never else self.choice
        return float(choice["interval"] / np.mean(self.draws["detection"]))

    def summary(self) -> pd.DataFrame:
        """The advice beside never inspecting, today's practice and half the P–F interval, with the share caught."""
        table = super().summary()
        rule = self.half_pf_rule["choice"]
        table.loc["half the P–F interval"] = {**rule, **self.scored(rule)}
        table["share_caught"] = [self._caught({"interval": interval}).mean() for interval in table["interval"]]
        return table

    def json_fields(self) -> Json:
        return {**super().json_fields(), "share_caught": self.share_caught, "half_pf_rule": self.half_pf_rule}

    def averaged(self) -> dict[str, Array]:
        return {**super().averaged(), "share_caught": self._caught(self.choice)}

    def particulars(self) -> list[str]:
        return [*self._catch_words(), self._rule_words(), *super().particulars()]

    def _catch_words(self) -> list[str]:
        if self.choice == self.never:
            return []
        lines = [f"The advised inspections catch {percent(self.share_caught)} of defects before they fail."]
        policy = self.problem
        only_inspections_stop = policy.preventive_downtime == 0 and policy.failure_downtime == 0
        if only_inspections_stop and policy.inspection_downtime != 0:
            lines.append(f"The unit is in service {number(100 * self.availability, 5)}% of the time.")
        return lines

    def _rule_words(self) -> str:
        rule = self.half_pf_rule
        basis = "" if isinstance(self.problem.delay, float) else " (taken as the mean delay from defect to failure)"
        verb = "costs" if "money" in self.criterion.unit else f"its {loss_name(self.criterion)} is"
        limits = "" if rule["within_limits"] else ", but the limits do not allow it"
        return (
            f"The rule of half the P–F interval{basis} would inspect every "
            f"{duration(rule['choice']['interval'], self.time_unit)}: it catches {percent(rule['share_caught'])} of "
            f"defects, and {verb} {change(-rule['extra'])} {'that of ' * (verb != 'costs')}the advice{limits}."
        )


@dataclass(frozen=True)
class _KinkedSolver(IntervalSolver):
    policy: "Inspection"

    @cached_property
    def grid(self) -> Array:
        """The best interval often fits exactly into a fixed delay."""
        return np.union1d(super().grid, self.policy.model(self.draws).kinks)


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(IntervalPolicy):
    """Inspect every T from the last renewal, to find a defect during the delay before it becomes a failure.

    The lifetime that is decided on is the age X at which the defect appears; a posterior of rates gives a constant
    rate of defects. A find and a failure both renew the unit. If a cycle has N inspections, lasts L and ends in failure
    with probability P, the cost rate is (inspection_cost·N + preventive_cost·(1 − P) + failure_cost·P) / L.

    Parameters
    ----------
    delay : float, distribution or Posterior
        The time from a detectable defect to the failure: the P–F interval. A number is the same for every defect. A
        distribution, such as an expert's from ``fit_fractiles`` or ``between``, is its spread from defect to defect. A
        posterior from ``fit_lifetimes``, or the experts of ``pool_experts``, leave that spread uncertain.
    inspection_cost : float or distribution
        The cost of one inspection.
    preventive_cost, failure_cost : float or distribution
        The cost of putting right a defect that was found, and the whole cost of a failure with its repair.
    detection : float or distribution
        The probability that one inspection finds a defect that is there.
    inspection_downtime : float or distribution
        How long one inspection keeps the unit out of service.
    **limits
        The limits, downtime and criterion of any ``IntervalPolicy``. ``max_failure_probability`` caps the long-run
        share of intervals that end in a failure.

    Examples
    --------
    >>> import decimaint as dm
    >>> policy = Inspection(dm.Exponential(40), inspection_cost=100, preventive_cost=1000, failure_cost=10000)
    >>> decision = dm.decide(policy, dm.Exponential(300))
    >>> round(decision.choice["interval"], 2), round(decision.expected_cost_rate, 2)
    (19.74, 14.47)
    """

    kind = "inspection"
    unobserved = ("delay",)
    subject = "age at which a defect appears"
    needs_wear = False
    activity = "inspecting"
    never_advice = "Do not inspect."
    never_name = "never inspecting"
    points_per_doubling = 2

    delay: float | Distribution | Posterior = quantity("lifetime")
    inspection_cost: Uncertain = quantity("money", None, positive=True)
    preventive_cost: Uncertain = quantity("money", None)
    failure_cost: Uncertain = quantity("money", None, positive=True)
    _: KW_ONLY
    detection: Uncertain = quantity("share", 1.0, positive=True)
    inspection_downtime: Uncertain = quantity("duration", 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "delay", _checked_delay(self.delay))
        missing = [name for name in _COSTS if getattr(self, name) is None]
        if missing and (self.criterion == "cost" or len(missing) < len(_COSTS)):
            raise InputError(f"The policy lacks {' and '.join(missing)}. Add {'it' if len(missing) == 1 else 'them'}.")
        self._check_downtimes()

    def _check_downtimes(self) -> None:
        if self.criterion == "availability" and (self.inspection_downtime == 0 or self.failure_downtime == 0):
            raise InputError(
                'criterion="availability" weighs the time lost to inspections against that lost to failures. Give '
                "inspection_downtime and failure_downtime. If inspecting stops nothing, decide by cost, with "
                "min_availability."
            )
        if self.inspection_downtime == 0 and self.preventive_downtime == 0 and self.failure_downtime == 0:
            uses = {"min_availability": self.min_availability is not None, "downtime_cost": self.downtime_cost != 0}
            if used := [name for name, given in uses.items() if given]:
                raise InputError(
                    f"{used[0]} needs the time that the work takes. Give failure_downtime, preventive_downtime or "
                    "inspection_downtime."
                )

    @property
    def needs(self) -> tuple[str, ...]:
        return ("lifetime", "rates")

    @property
    def has_costs(self) -> bool:
        return self.inspection_cost is not None

    def lifetimes(self) -> Mapping[str, Posterior | Distribution]:
        return {} if isinstance(self.delay, float) else {"delay": self.delay}

    def mean_delay(self, draws: Draws) -> Values:
        """The mean time from a defect to its failure, under the ``draws``."""
        return self.delay if isinstance(self.delay, float) else draws.lifetimes["delay"].expected_value()

    def model(self, draws: Draws) -> DelayTime:
        """The tables from which any interval is priced under the ``draws``."""
        fixed = self.delay if isinstance(self.delay, float) else None
        key = id(draws), fixed
        if key not in _MODELS:
            delay = fixed or draws.lifetimes["delay"]
            _MODELS[key] = DelayTime(draws.lifetime, delay, _detection(draws), draws.size)
            weakref.finalize(draws, _MODELS.pop, key, None)
        return _MODELS[key]

    def share_caught(self, draws: Draws, interval: float) -> Array:
        """The probability that inspecting at this ``interval`` finds a defect in time, under each of the ``draws``."""
        return self.model(draws).course(interval).caught

    def cycle(self, draws: Draws) -> CycleOf:
        model = self.model(draws)
        detection = _detection(draws)

        def cycle(interval: Array) -> Cycle:
            caught, sound_time, defective_time = model.course(interval)
            inspections = sound_time / interval + caught / detection
            events = {"inspection": inspections, "preventive": caught, "failure": 1 - caught}
            return Cycle(model.mean_life + defective_time, events)

        return cycle

    def never(self, draws: Draws) -> Cycle:
        model = self.model(draws)
        return Cycle(model.mean_life + model.mean_delay, {"failure": 1.0})

    def failure_probability(self, draws: Draws) -> Callable[[Array], Array]:
        """A function from intervals to the share of them that end in a failure, under the ``draws``."""
        cycle = self.cycle(draws)

        @ignore_float_errors
        def probability(interval: Array) -> Array:
            events = cycle(interval).events
            return events["failure"] / (events["failure"] + events["inspection"])

        return probability

    def search_intervals(self, draws: Draws) -> Array:
        return draws.broadcast(self.model(draws).search_intervals()[:, None])

    def solve(self, draws: Draws) -> InspectionDecision:
        for name, share in self._endless_shares(draws).items():
            if share >= 0.5:
                raise InputError(_endless_words(name, share))
        # The repair time that a posterior of rates may hold plays no part, so it is nothing to learn about.
        values = {name: value for name, value in draws.values.items() if name != "mttr"}
        return InspectionDecision.by(_KinkedSolver(self, replace(draws, values=values)))

    def instruction(self, choice: Choice) -> str:
        return "Inspect every {interval}, and put right any defect found."

    def warnings(self, draws: Draws) -> list[str]:
        endless = self._endless_shares(draws)
        return [
            *_doubts_about_records(draws.posterior),
            *self._doubts_about_burdens(draws),
            *(_endless_words(name, share) for name, share in endless.items() if share >= 0.01),
        ]

    def _endless_shares(self, draws: Draws) -> dict[str, float]:
        means = {f"The {self.subject}": draws.lifetime.expected_value(), "The delay": self.mean_delay(draws)}
        return {name: float(np.mean(np.isinf(mean))) for name, mean in means.items()}

    def _doubts_about_burdens(self, draws: Draws) -> list[str]:
        def burden(event: str) -> float:
            time = self.time_down(event, draws)
            if self.criterion == "availability":
                return float(np.mean(time))
            return float(np.mean(self.price(event, draws) + draws["downtime_cost"] * time))

        if not isinstance(self.criterion, str) or burden("preventive") < burden("failure"):
            return []
        if self.criterion == "availability":
            return ["The preventive downtime is not below the failure downtime, so finding a defect cannot help."]
        return [
            "The preventive cost is not below the failure cost, so finding a defect cannot pay. Check that the "
            "failure cost includes the repair itself, and that the two are not swapped."
        ]


def _checked_delay(given: object) -> float | Distribution | Posterior:
    if given is None or isinstance(given, numbers.Number | str | list):
        return check_number(given, "delay", above=0)
    if isinstance(given, Posterior):
        if given.family is None or given.is_repair_process:
            raise InputError(
                "delay is a posterior of rates or of repeated failures. Fit the times from defect to failure with "
                "fit_lifetimes."
            )
        return given
    delay = as_positive(given, "delay")
    # An expert's table stays as it is, to keep its unit and its warnings.
    return as_lifetime_input(delay, "delay") if isinstance(delay, Mixture) or delay.batch_shape else delay


def _detection(draws: Draws) -> Values:
    """Varying an uncertain detection multiplies its draws, which may carry some past 1."""
    return np.clip(draws["detection"], _LEAST_DETECTION, 1.0)


def _endless_words(name: str, share: float) -> str:
    where = "" if share == 1 else f" under {percent(share)} of the draws"
    return (
        f"{name} has no finite mean{where}, so never inspecting seems to cost nothing there. Cut it with .truncated, "
        "or use a family with a lighter tail, such as weibull."
    )


def _doubts_about_records(posterior: Posterior | None) -> list[str]:
    if posterior is None:
        return []
    if posterior.family is None and posterior.evidence.get("exposure"):
        return [
            "Inspection takes the failure rate as the rate at which defects appear. Check that the count includes the "
            "defects that were found and put right, and not only the failures."
        ]
    records = posterior.records
    if records is None or not np.any((records.lower == records.upper) & (records.count > 0)):
        return []
    return [
        "The lifetime was fitted to exact times, which inspection takes as the ages at which defects appeared. If they "
        "are ages at failure, they include the delay, and defects come sooner than this assumes. Record each defect "
        "as lying between the last clean inspection and the one that found it."
    ]
