"""The base of the policies that choose an interval to minimise a long-run cost rate."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from decimaint.core.arrays import Array, Values, quiet
from decimaint.core.errors import InputError, check_known, check_number
from decimaint.core.words import duration
from decimaint.decisions.draws import States
from decimaint.decisions.problem import Choice, Loss, Problem
from decimaint.distributions import Distribution, as_uncertain

Rate = Callable[[Array], Array]

_SEARCH_HAZARDS = np.concatenate(
    [np.exp([-30.0, -22, -16, -12, -10, -8, -7, -6, -5]), np.exp(np.arange(-4, 2, 0.5)), [7, 10, 14, 20, 30]]
)


@dataclass(frozen=True, eq=False)
class IntervalLimits:
    """The limits a planner may put on an interval."""

    _: KW_ONLY
    min_interval: float | None = None
    max_interval: float | None = None
    allowed_intervals: Sequence[float] | None = None
    """Only these may be chosen. Include ``math.inf`` to allow running to failure."""

    def __post_init__(self) -> None:
        if self.min_interval is not None:
            check_number(self.min_interval, "min_interval", at_least=0)
        if self.max_interval is not None:
            check_number(self.max_interval, "max_interval", above=0, infinite=True)
        low, high = self._interval_range
        if low > high:
            raise InputError(f"min_interval {low:g} is above max_interval {high:g}. Change one of them.")
        if self.allowed_intervals is not None:
            if np.ndim(self.allowed_intervals) != 1:
                raise InputError(f"allowed_intervals is {self.allowed_intervals!r}. Give a list, such as [6, 12, 24].")
            allowed = {
                check_number(each, "An allowed interval", above=0, infinite=True) for each in self.allowed_intervals
            }
            if not any(low <= each <= high for each in allowed):
                raise InputError(
                    f"None of allowed_intervals lies from {low:g} to {high:g}. Add one, or widen the range."
                )
            object.__setattr__(self, "allowed_intervals", tuple(sorted(allowed)))

    @property
    def _limits(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(IntervalLimits)}

    @property
    def _interval_range(self) -> tuple[float, float]:
        return float(self.min_interval or 0.0), float(self.max_interval or np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class IntervalPolicy(IntervalLimits, Problem):
    """A new policy names its costs as fields and gives ``_rate``. The other methods have general defaults."""

    _: KW_ONLY
    max_failure_probability: float | None = None
    """A cap on the predicted probability of a failure within one interval."""

    _title: ClassVar[str]
    _noun: ClassVar[str] = "interval"
    _never: ClassVar[str] = "Run to failure."
    _action_names: ClassVar[tuple[str, ...]] = ("interval",)
    _counts_from_renewal: ClassVar[bool] = True
    """Whether the interval runs from the unit's last renewal, and not on a fixed calendar."""
    _points_per_doubling: ClassVar[int] = 1
    """How finely the mean cost is scanned for separate minima."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, given in self._inputs().items():
            # With free replacement the best interval would be zero, and with free failures there is no problem.
            free = name not in ("preventive_cost", "failure_cost", "repair_cost")
            object.__setattr__(self, name, as_uncertain(given, name, zero=free))
            if isinstance(value := getattr(self, name), Distribution) and np.isinf(value.expected_value()):
                raise InputError(f"{name} is {value!r}, which has no finite mean. Give it an upper bound.")
        if self.max_failure_probability is not None:
            check_number(self.max_failure_probability, "max_failure_probability", above=0, at_most=1)
        check_number(self._discount_rate, "discount_rate", at_least=0)

    @abstractmethod
    def _rate(self, states: States) -> Rate:
        """The cost rate of finite intervals, which broadcast against the draws."""

    @quiet
    def _run_to_failure(self, states: States) -> Values:
        cost, discount = states.values["failure_cost"], self._discount_rate
        if not discount:
            return cost / states.lifetime.expected_value()
        life = states.lifetime._discounted_survival(discount).head(np.inf)
        return cost * np.maximum(1 / life - discount, 0)

    def _exact_optima(self, states: States) -> tuple[Array, Array] | None:
        """Each draw's best interval and its cost rate, where the cost is smooth with one minimum, known exactly."""
        return None

    def _search_intervals(self, states: States) -> Array:
        """Intervals (interval × draw) between which each draw's cost rate has at most one minimum."""
        return states.each(states.lifetime.inverse_cumulative_hazard(_SEARCH_HAZARDS[:, None]))

    def _failure_probability(self, states: States) -> Rate:
        return states.lifetime.cdf

    def _instruction(self, choice: Choice) -> str:
        """The advice, with a place for each age in the choice."""
        return "Replace at {interval}, or on failure."

    def _advice(self, choice: Choice, time_unit: str | None, figures: int = 3) -> str:
        if np.isinf(min(choice.values())):
            return self._never
        ages = {name: duration(age, time_unit, figures) for name, age in choice.items()}
        return self._instruction(choice).format(**ages)

    def _advice_as_clause(self, choice: Choice, time_unit: str | None, figures: int = 3) -> str:
        """To stand inside another sentence."""
        advice = self._advice(choice, time_unit, figures).replace("Run to", "Run it to")
        return advice[0].lower() + advice[1:].removesuffix(".").removesuffix(", or on failure")

    def _shortest_interval(self) -> float:
        return 0.0

    @property
    def _discount_rate(self) -> float:
        return getattr(self, "discount_rate", 0.0)

    def _inputs(self) -> dict[str, float | Distribution]:
        names = (each.name for each in fields(self) if each.name.endswith("_cost") or each.name == "opportunity_rate")
        return {name: getattr(self, name) for name in names}

    def _loss(self, states: States) -> Loss:
        rate, never = quiet(self._rate(states)), states.each(self._run_to_failure(states))

        def loss(choice: Mapping[str, Any]) -> Array:
            interval = np.asarray(choice["interval"], float)
            finite = np.isfinite(interval)
            if not finite.any():
                return np.broadcast_to(never, np.broadcast_shapes(interval.shape, never.shape))
            values = (
                rate(interval)
                if finite.all()
                else np.where(finite, rate(np.where(finite, interval, interval[finite].max())), never)
            )
            # 0/0 and ∞/∞ come only from intervals too extreme to be chosen.
            return states.each(np.fmin(values, np.inf))

        return loss

    def _check_choice(self, choice: Any) -> Choice:
        given = dict(choice) if isinstance(choice, Mapping) else {"interval": choice}
        for key in given:
            check_known(key, self._action_names, f"key in a choice for {self._title}:")
        if "interval" not in given:
            raise InputError("The choice has no interval. Give one, or inf for running to failure.")
        interval = np.inf if given["interval"] is None else given["interval"]
        shortest = self._shortest_interval()
        bound: dict[str, Any] = {"at_least": shortest} if shortest else {"above": 0}
        return {"interval": check_number(interval, "interval", **bound, infinite=True)}

    def _warnings(self, states: States) -> list[str]:
        if np.mean(states.values["preventive_cost"]) >= np.mean(states.values.get("failure_cost", np.inf)):
            return [
                "The preventive cost is not below the failure cost, so replacing early cannot pay. Check that the "
                "failure cost includes the replacement itself, and that the two are not swapped."
            ]
        return []

    def __repr__(self) -> str:
        ordered = sorted(fields(self), key=lambda each: each.kw_only is True)
        shown = (f"{each.name}={value!r}" for each in ordered if (value := getattr(self, each.name)) != each.default)
        return f"{type(self).__name__}({', '.join(shown)})"
