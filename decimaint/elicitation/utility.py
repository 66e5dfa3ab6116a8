"""Utility over interruption time and cost, given directly or from a decision maker's answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from scipy import special

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError, build, check_known, check_number

ATTRIBUTES = ("interruption", "cost")
_WORST_MISFIT = 0.1


def _pairs(given: object, name: str) -> Array:
    listed = list(given.items()) if isinstance(given, Mapping) else given
    if not isinstance(listed, list | tuple) or not listed or any(np.shape(pair) != (2,) for pair in listed):
        raise InputError(f"{name} is {given!r}. Give a list of pairs of numbers.")
    return np.array(sorted([check_number(each, f"A number in {name}", at_least=0) for each in pair] for pair in listed))


def _falling(share: Values, bend: float) -> Array:
    """An exponential curve from 1 at share 0 to 0 at share 1; a straight line at bend 0."""
    return 1 - share * special.exprel(-bend * share) / special.exprel(-bend)


@dataclass(frozen=True)
class Attribute:
    """One attribute's weight, and its utility curve, which falls from 1.

    - ``decay`` alone: exp(−decay·x).
    - ``worst``: from 1 at ``best`` to 0 at ``worst``, and level outside. It is a line, or with a ``decay`` an
      exponential; a negative decay is averse to risk.
    - ``worst`` and ``certainty_equivalents``: the exponential that best fits pairs (p, x), each saying that a sure x is
      as good as ``best`` with probability p and ``worst`` otherwise.
    - ``points``: straight lines through pairs (x, utility).
    - ``function``: any continuous function of an array.

    Parameters
    ----------
    weight : float, optional
        The weight of this attribute in the utility.
    decay : float, optional
        The rate of the exponential curve, per unit of the attribute.
    best, worst : float, optional
        The values whose utilities are 1 and 0.
    certainty_equivalents : sequence of pairs, optional
        Answers (p, x) to fit the curve to.
    points : sequence of pairs, optional
        The corners (x, utility) of the curve.
    function : callable, optional
        Gives the utilities of an array of values.

    Examples
    --------
    >>> Attribute(weight=0.6, best=0, worst=48).worst == 48
    True
    """

    weight: float | None = None
    decay: float | None = None
    _: KW_ONLY
    best: float = 0.0
    worst: float | None = None
    certainty_equivalents: Sequence[Sequence[float]] | Mapping[float, float] | None = None
    points: Sequence[Sequence[float]] | None = None
    function: Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        if self.weight is not None:
            check_number(self.weight, "weight", at_least=0, at_most=1)
        names = ("decay", "worst", "certainty_equivalents", "points", "function")
        given = "+".join(name for name in names if getattr(self, name) is not None)
        valid = ("decay", "worst", "decay+worst", "worst+certainty_equivalents", "points", "function")
        if given not in valid or (self.best and self.worst is None) or not callable(self.function or abs):
            raise InputError(f"Give the curve by one of: {', '.join(valid)}. Only worst goes with best.")
        if self.worst is not None:
            check_number(self.worst, "worst", above=check_number(self.best, "best", at_least=0))
            check_number(self._bend, "decay × (worst − best)", at_least=-500, at_most=500)
        elif self.decay is not None:
            check_number(self.decay, "decay", above=0)
        elif self.points is not None:
            values, utilities = self._points
            if len(values) < 2 or np.any(np.diff(values) <= 0) or np.any(np.diff(utilities) > 0) or utilities[0] > 1:
                raise InputError("points must be at least two pairs (x, utility), with utility falling from at most 1.")

    @cached_property
    def _points(self) -> Array:
        return _pairs(self.points, "points").T

    @cached_property
    def _bend(self) -> float:
        span = (self.worst or 0.0) - self.best
        if self.certainty_equivalents is None:
            return check_number(0 if self.decay is None else self.decay, "decay") * span
        utilities, values = _pairs(self.certainty_equivalents, "certainty_equivalents").T
        shares = (values - self.best) / span
        if not np.all((np.abs(shares - 0.5) < 0.5) & (np.abs(utilities - 0.5) < 0.5)) or np.any(np.diff(shares) > 0):
            raise InputError(
                "Each certainty equivalent is a pair (p, x), with p between 0 and 1 and x between best and worst, and "
                "a higher p must have a lower x. Review the answers."
            )
        return float(
            scipy.optimize.least_squares(
                lambda bend: _falling(shares, bend[0]) - utilities, [0.1], bounds=(-500, 500)
            ).x[0]
        )

    def __call__(self, value: Values) -> Array:
        value = np.asarray(value, float)
        if self.function:
            utility = np.asarray(self.function(value), float)
            if utility.shape != value.shape or not np.isfinite(utility).all():
                raise InputError("The utility function must turn an array into as many finite numbers.")
            return utility
        if self.points is not None:
            return np.interp(value, self._points[0], self._points[1])
        if self.worst is not None:
            return _falling(np.clip((value - self.best) / (self.worst - self.best), 0, 1), self._bend)
        return np.exp(-(self.decay or 0.0) * value)

    def knots(self, typical: float) -> Array:
        """Values from 0 up, between which the curve is straight or nearly so.

        Parameters
        ----------
        typical : float
            A typical value of the attribute, for a curve that has no scale of its own.
        """
        if self.points is not None:
            return np.union1d(0, self._points[0])
        if self.worst is not None:
            return np.union1d(0, np.linspace(self.best, self.worst, 257 if self._bend else 2))
        return np.union1d(0, typical * np.geomspace(1e-4, 1e3, 600))

    def drop(self, value: float) -> float:
        """How far the utility of ``value`` is below the curve's best, which need not be 1."""
        best, utility = self(np.array([0.0, value]))
        return float(best - utility)

    def doubts(self, name: str, low: float, high: float) -> list[str]:
        """Warnings that the curve may not say what was meant.

        Parameters
        ----------
        name : str
            What the warnings call the attribute.
        low, high : float
            The range of values that matters.
        """
        if self.certainty_equivalents is not None:
            answers, values = _pairs(self.certainty_equivalents, "certainty_equivalents").T
            fitted = self(values)
            worst = np.argmax(np.abs(fitted - answers))
            if abs(fitted[worst] - answers[worst]) > _WORST_MISFIT:
                return [
                    f"No exponential curve fits the certainty equivalents of {name}: the best gives {values[worst]:g} "
                    f"a utility of {fitted[worst]:.2f}, where the answer was {answers[worst]:g}. Review the answers, "
                    "or give them as points."
                ]
        if self.function is not None:
            values = np.linspace(low, high, 513)
            utilities = self(values)
            rises = utilities - np.minimum.accumulate(utilities)
            if rises.max() > 1e-9 * np.abs(utilities).max():
                return [
                    f"The utility function of {name} rises on the way to {values[rises.argmax()]:.3g}, so more {name} "
                    "counts as better. Give a function that falls: a utility, not a loss."
                ]
        return []

    def rescaled(self, factor: float) -> "Attribute":
        """The same curve over values that are ``factor`` times as large."""
        function = self.function
        equivalents = self.certainty_equivalents
        return replace(
            self,
            decay=None if self.decay is None else self.decay / factor,
            best=self.best * factor,
            worst=None if self.worst is None else self.worst * factor,
            certainty_equivalents=equivalents and (_pairs(equivalents, "") * [1, factor]).tolist(),
            points=self.points and (self._points.T * [factor, 1]).tolist(),
            function=None if function is None else lambda values: function(values / factor),
        )


@dataclass(frozen=True)
class Utility:
    """A utility of two attributes: the length of an interruption and its cost.

    w₁·u₁ + w₂·u₂, and in the multiplicative ``form`` also (1 − w₁ − w₂)·u₁·u₂.

    Additive weights may come from answers instead. ``swing`` rates the move from worst to best in each attribute, as in
    {"interruption": 100, "cost": 60}. ``indifference`` gives an interruption and a cost that are equally bad.

    Parameters
    ----------
    interruption, cost : Attribute
        The weight and the curve of each.
    form : str
        "additive" or "multiplicative".
    swing : mapping, optional
        A rating for each attribute, in place of weights.
    indifference : mapping, optional
        An equally bad value of each attribute, in place of weights.

    Examples
    --------
    >>> utility = Utility(Attribute(worst=48), Attribute(worst=5000), swing={"interruption": 100, "cost": 60})
    >>> [round(float(weight), 3) for weight in utility.weights]
    [0.625, 0.375]
    """

    interruption: Attribute
    cost: Attribute
    form: str = "additive"
    swing: Mapping[str, float] | None = None
    indifference: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        for name in ATTRIBUTES:
            object.__setattr__(self, name, build(Attribute, getattr(self, name), f"utility.{name}"))
        check_known(self.form, ("additive", "multiplicative"), "form")
        if self.form == "additive" and abs(sum(self.weights) - 1) > 1e-6:
            raise InputError(
                f"The weights add up to {sum(self.weights):g}. Scale them to add up to 1, or set form = "
                '"multiplicative".'
            )

    @cached_property
    def weights(self) -> tuple[float, float]:
        """Of interruption and of cost."""
        first = self.interruption.weight
        second = self.cost.weight
        answers = [each for each in (self.swing, self.indifference) if each is not None]
        if first is not None and second is not None and not answers:
            return first, second
        if len(answers) != 1 or first is not None or second is not None or self.form != "additive":
            raise InputError("Give each attribute a weight, or for the additive form one of swing and indifference.")
        if not isinstance(answers[0], Mapping) or set(answers[0]) != set(ATTRIBUTES):
            raise InputError("swing and indifference need a number for interruption and one for cost.")
        first, second = (check_number(answers[0][name], name, above=0) for name in ATTRIBUTES)
        if self.indifference:  # w₁·drop₁ = w₂·drop₂
            first, second = self.cost.drop(second), self.interruption.drop(first)
            if min(first, second) <= 0:
                raise InputError("indifference needs an interruption and a cost that are both worse than the best.")
        return first / (first + second), second / (first + second)

    def combine(self, interruption: Array, cost: Array) -> Array:
        """The overall utility, from the utilities of the ``interruption`` and of the ``cost``."""
        first, second = self.weights
        return first * interruption + second * cost + (1 - first - second) * interruption * cost

    def rescaled(self, factor: float) -> "Utility":
        """The same preferences in a unit of time in which every interruption is ``factor`` times as long."""
        answers = self.indifference and {
            **self.indifference,
            "interruption": self.indifference["interruption"] * factor,
        }
        return replace(self, interruption=self.interruption.rescaled(factor), indifference=answers)
