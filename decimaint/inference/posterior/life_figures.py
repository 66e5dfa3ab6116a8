"""Gives the figures of a life that engineers ask for, with their ranges: B lives, the mean life and survival.

Each figure is worked out under every draw, so its range says how well it is known, and not how much units differ.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from decimaint.core.arrays import Values, quantile_figures
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.text import shortened
from decimaint.core.words import duration, number, percent
from decimaint.distributions.base import Distribution
from decimaint.distributions.flexible.curve_forms import EarlyFailures

USUAL_B_LIFE = 10
NO_FAILURE = "With no failure on record, a B10 life or a mean life would come from the default prior alone."
_ROUND_MULTIPLES = (5, 2, 1)
_PROBABLE = 0.5
_MANY_OUTLIVE = 0.5
"""If this share of units outlives the oldest record, the mean life is mostly an extrapolation."""


def range_at(figure: Callable[[float], Values], points: ArrayLike) -> Json:
    """Return the range of a figure at one point, or at each of several points as arrays of their shape."""
    points = np.asarray(points, float)
    ranges = [quantile_figures(np.asarray(figure(point))) for point in points.flat]
    if not points.ndim:
        return ranges[0]
    return {key: np.reshape([found[key] for found in ranges], points.shape) for key in ("low", "median", "high")}


def checked_points(given: ArrayLike, name: str, remedy: str, is_valid: Callable[[Values], Values]) -> Values:
    """Return one number or several as an array, or raise an error with the ``remedy`` unless all are valid."""
    points = np.asarray(given)
    if points.dtype.kind not in "iuf" or not np.all(is_valid(points)):
        raise InputError(f"{name} is {given!r:.60}. {remedy}")
    return points


def b10_is_rough(weights: Mapping[str, float]) -> bool:
    """Return whether a flexible life probably has early failures, given the ``weights`` of its kinds of curve.

    They then set the B10 life. The library has only four patterns of them, so the range over the draws is too narrow.
    """
    return weights.get(EarlyFailures.kind, 0.0) >= _PROBABLE


def usual_figures(lifetime: Distribution, oldest: float | None, weights: Mapping[str, float]) -> Json:
    """Return the B10 life, the mean life, and the survival to a round age no later than the ``oldest`` record."""
    median_life = float(np.median(lifetime.quantile(0.5)))
    age = _round_age_up_to(min(median_life, oldest or math.inf))
    return {
        "b10": range_at(lifetime.quantile, USUAL_B_LIFE / 100),
        "mean": quantile_figures(np.asarray(lifetime.expected_value())),
        "survival": {"age": age, **range_at(lifetime.survival, age)},
        "b10_is_rough": b10_is_rough(weights),
        "mean_is_extrapolated": bool(oldest and np.mean(lifetime.survival(oldest)) >= _MANY_OUTLIVE),
    }


def _round_age_up_to(age: float) -> float:
    """Return the greatest of 1, 2, 5, 10, 20 and so on that does not exceed the age."""
    if not 0 < age < math.inf:
        return 0.0
    power = 10.0 ** math.floor(math.log10(age))
    return next((multiple * power for multiple in _ROUND_MULTIPLES if multiple * power <= age), power)


def age_in_words(figure: Json, time_unit: str | None, label: str = "") -> str:
    """Return an age with its range, as in "5,200 hours (3,900 to 6,600)". Any ``label`` opens the bracket."""
    low, median, high = figure["low"], figure["median"], figure["high"]
    words = duration(median, time_unit) if math.isfinite(median) else "without limit"
    if low == high:
        return words
    upper_end = f"to {number(high)}" if math.isfinite(high) else "or more"
    return f"{words} ({label}{number(low)} {upper_end})"


def b10_in_words(figures: Json, time_unit: str | None, label: str = "") -> str:
    """Return the B10 life as ``age_in_words`` does, but without a range that would mislead."""
    if figures["b10_is_rough"]:
        return f"very roughly {duration(figures['b10']['median'], time_unit, 1)}, as early failures set it"
    return age_in_words(figures["b10"], time_unit, label)


def life_sentence(figures: Json, time_unit: str | None, leaves_out_modes: bool) -> str:
    """Return the sentence on the B10 life and the mean life."""
    b10, mean = b10_in_words(figures, time_unit, "90% range "), age_in_words(figures["mean"], time_unit)
    sentence = f"The B10 life, which nine in ten outlast, is {b10}. The mean life is {mean}."
    if figures["mean_is_extrapolated"]:
        sentence += " Most units outlive the oldest record, so the mean is an extrapolation."
    if leaves_out_modes:
        sentence += " Both leave out the other modes of failure, so the true ones are shorter."
    return sentence


def groups_sentence(b10_lives: Mapping[str, Json], others: int, time_unit: str | None) -> str:
    """Return the sentence on the B10 lives of some groups, beside which there are so many ``others``."""
    clauses = [f"{shortened(group, 40)} {age_in_words(figure, time_unit)}" for group, figure in b10_lives.items()]
    if others:
        clauses.append(f"and {others:,} more")
    return f"B10 lives, with 90% ranges: {'; '.join(clauses)}."


def survival_sentence(figures: Json, time_unit: str | None) -> str:
    """Return the sentence on the share of new units that reach a round age."""
    survival = figures["survival"]
    share = percent(survival["median"])
    if survival["low"] < survival["high"]:
        share += f" ({percent(survival['low'])} to {percent(survival['high'])})"
    return f"Of new units, {share} survive to {duration(survival['age'], time_unit)}."
