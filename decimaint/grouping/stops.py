"""Counts the distinct stops that jobs need when each has its own interval, and all start together.

Two jobs share a stop at each common multiple of their intervals. So the rate of distinct stops follows by inclusion and
exclusion, as Σ ±1/lcm over the sets of intervals.
"""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

SAME_STOP = 0.02
"""A job within this share of a multiple of another's interval is done at that job's stops, as 365 days is with 180."""
_LARGEST_DENOMINATOR = 1000
_RAREST = 100_000
"""Stops that coincide more seldom than once in so many of the shortest interval are counted apart."""


def stop_rate(intervals: Iterable[float], discount: float = 0.0, slack: float = SAME_STOP) -> float:
    """Return the distinct stops per unit of time. With a ``discount`` it is the steady rate of equal present value.

    >>> stop_rate([6, 12, math.inf]) * 12, round(stop_rate([4, 6]) * 12, 9)
    (2.0, 4.0)
    """
    leading = _not_multiples(intervals, slack)
    if not leading:
        return 0.0
    shortest = leading[0]
    signs: Counter[Fraction] = Counter()
    for interval in leading:
        ratio = Fraction(interval / shortest).limit_denominator(_LARGEST_DENOMINATOR)
        for period, sign in list(signs.items()):
            common = _least_common_multiple(period, ratio)
            if sign and common <= _RAREST:
                signs[common] -= sign
        signs[ratio] += 1
    return sum(sign * periodic_rate(float(period) * shortest, discount) for period, sign in signs.items())


def periodic_rate(interval: float, discount: float) -> float:
    """Return the rate of an event that comes at the end of every interval."""
    if not discount:
        return 1 / interval
    return discount * math.exp(-discount * interval) / -math.expm1(-discount * interval)


def _not_multiples(intervals: Iterable[float], slack: float) -> list[float]:
    """Return the finite intervals in order, without those that are a multiple of a shorter one."""
    leading: list[float] = []
    for interval in sorted(set(filter(math.isfinite, intervals))):
        ratios = [interval / shorter for shorter in leading]
        if all(abs(ratio / round(ratio) - 1) > slack for ratio in ratios):
            leading.append(interval)
    return leading


def _least_common_multiple(first: Fraction, second: Fraction) -> Fraction:
    return Fraction(math.lcm(first.numerator, second.numerator), math.gcd(first.denominator, second.denominator))
