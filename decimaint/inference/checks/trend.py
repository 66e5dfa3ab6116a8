"""Tests whether failures come at a constant rate, by Laplace's test.

Under a constant rate, each failure is uniform over the time for which its machine was watched. The test compares the
sum of the failures' times with what that would give.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from decimaint.core.words import how_often
from decimaint.records.readers.rates import RateEvidence
from decimaint.records.readers.recurrent import FailureTimes

_FALSE_ALARMS = 0.01
"""The probability of any warning under constant rates. Bonferroni's correction divides it among the tests."""


@dataclass(frozen=True)
class Trend:
    """What the test adds to a posterior."""

    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def laplace_z(times: FailureTimes) -> float | None:
    """Return Laplace's statistic, or None if there is nothing to test.

    It is standard normal under a constant rate, and positive if the rate rises.
    """
    spread = np.sqrt(np.sum(times.watched**2) / 12)
    return float(np.sum(times.time - times.watched / 2) / spread) if spread else None


def _last_over_mean(times: FailureTimes) -> float:
    """Return the ratio of the last rate to the mean rate, which for a power-law process is its shape."""
    usable = times.time > 0  # a failure at the very start would force the shape to 0
    if not usable.any():
        return 0.0
    total = float(np.log(times.watched[usable] / times.time[usable]).sum())
    return float(usable.sum() - 1) / max(total, 1e-9)  # with one failure fewer, the estimate is unbiased


def rate_trend(evidence: RateEvidence, times: FailureTimes | None) -> Trend:
    """Test all failures together, and each group's if there are several."""
    overall = None if times is None else laplace_z(times)
    if times is None or overall is None:
        return Trend()
    tests = [("The failure rate", times, evidence.failures.sum() / evidence.exposure.sum())]
    if len(evidence.groups) > 1:
        for index, name in enumerate(evidence.groups):
            rows = times.group == index
            of_group = FailureTimes(times.time[rows], times.watched[rows], times.group[rows])
            mean_rate = evidence.failures[index] / evidence.exposure[index]
            tests.append((f"The failure rate of {name!r}", of_group, mean_rate))
    limit = -special.ndtri(_FALSE_ALARMS / 2 / len(tests))
    warnings = []
    for subject, tested, mean_rate in tests:
        score = laplace_z(tested)
        if score is not None and abs(score) > limit:
            direction = "rising" if score > 0 else "falling"
            warnings.append(
                f"{subject} is {direction}, not constant (Laplace's Z is {score:.1f}): a unit fails about "
                f"{how_often([mean_rate * _last_over_mean(tested)], evidence.time_unit)} at the end of the period, "
                f"against {how_often([mean_rate], evidence.time_unit)} on average. Give a later observed_from to fit "
                "only the recent failures, or model the trend with fit_recurrent."
            )
    return Trend({"laplace_z": overall}, tuple(warnings))
