"""Moves a plan's advice onto the standard intervals, under the same caution as the advice itself.

A change takes the standard interval that costs least, and must pass the rules of advice again. Planned work that the
plan would leave alone moves only as far as the list makes it. A part type with no failures keeps today's interval.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from decimaint.decisions.problem import Choice
from decimaint.fleet.advice import Advice, Change, Reason, changes_to, with_failures
from decimaint.fleet.figures.solving import Solution
from decimaint.renewal.solvers.interval import with_interval

ALREADY_STANDARD = 1.1
"""An interval within this factor of a standard one is taken to be meant as that one."""
_MAY_MOVE = (Reason.BEST, Reason.NO_GAIN, Reason.NO_BASELINE)
"""For any other reason the records cannot say which way to round, so the nearest interval is taken."""


def ratio(first: float, second: float) -> float:
    """Return the longer of two intervals over the shorter."""
    return max(first / second, second / first)


def nearest(interval: float, standard: Iterable[float]) -> float:
    """Return the standard interval that is nearest by their ratio."""
    return min(standard, key=lambda length: ratio(length, interval))


def rounded(solution: Solution, advised: Sequence[Advice]) -> list[Advice]:
    """Return each part type's advice on a standard interval, or as it is if there are none within its limits."""
    lengths = [standard.length for standard in solution.parts[0].costs.standard_intervals]
    if not lengths:
        return list(advised)
    changes: list[dict[float, Change]] = [{} for _ in advised]
    losses: list[dict[float, float]] = [{} for _ in advised]
    for length in (*lengths, math.inf):
        allowing = [index for index, feasible in enumerate(solution.feasible) if feasible.holds(length)]
        if not allowing:
            continue
        choices = [with_interval(advice.choice, length) for advice in advised]
        means = solution.stack.mean(solution.stack.losses(choices)).tolist()
        priced = changes_to(choices, solution)
        for index in allowing:
            changes[index][length], losses[index][length] = priced[index], means[index]
    return [_rounded(solution, index, advice, changes[index], losses[index]) for index, advice in enumerate(advised)]


def _rounded(
    solution: Solution, index: int, advice: Advice, changes: dict[float, Change], losses: dict[float, float]
) -> Advice:
    """Return one part type's advice, given the change to each interval that it may have, and its mean loss."""
    finite = list(filter(math.isfinite, changes))
    unrounded: Choice = advice.choice
    if not finite or math.isinf(unrounded["interval"]) or advice.reason is Reason.NO_FAILURE:
        return advice
    cheapest = min(finite, key=losses.__getitem__)
    if advice.reason is Reason.BEST and not advice.keeps_today:
        has_doubtful_orders = bool(solution.parts[index].circumstances.patterns)
        change = changes[min(changes, key=losses.__getitem__)]
        advice = with_failures(change, solution.feasible[index], has_doubtful_orders)
        if not advice.keeps_today or math.isinf(advice.choice["interval"]):
            return replace(advice, unconstrained=unrounded)

    interval = advice.choice["interval"]
    length = nearest(interval, finite)
    is_there_already = advice.reason is not Reason.NO_BASELINE and ratio(length, interval) <= ALREADY_STANDARD
    if advice.reason in _MAY_MOVE and not is_there_already:
        length = cheapest
    if length == interval:
        return replace(advice, unconstrained=unrounded)
    reason = advice.reason if advice.reason in (Reason.NO_BASELINE, Reason.LIMITS) else Reason.ROUNDED
    return Advice(changes[length].choice, reason, changes[length], unrounded)
