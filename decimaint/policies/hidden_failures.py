"""How long a failure lies unseen between tests."""

import math
import re
from typing import NamedTuple

import numpy as np
from scipy import special

from decimaint.core.arrays import Array, Values
from decimaint.core.errors import InputError
from decimaint.distributions import Distribution

_MOST_CHANNELS = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12) / np.array(2) + [[0.5], [0]]


class Voting(NamedTuple):
    """A function that works while ``needed`` of its ``channels`` do."""

    needed: int
    channels: int

    @classmethod
    def read(cls, text: object) -> "Voting":
        found = re.fullmatch(r"\s*(\d{1,3})\s*(?:oo|of|out of)\s*(\d{1,3})\s*", str(text).lower())
        if not found or not 1 <= int(found[1]) <= int(found[2]) <= _MOST_CHANNELS:
            raise InputError(
                f'voting is {text!r:.40}. Give how many channels must work out of how many, as in "2oo3", with at '
                f"most {_MOST_CHANNELS} channels."
            )
        return cls(int(found[1]), int(found[2]))

    def failed(self, hazard: Array, common_cause: Values) -> Array:
        """The probability that the function has failed when a channel's cumulative ``hazard`` is reached."""
        down = -np.expm1(-(1 - common_cause) * hazard)
        too_many = sum(
            math.comb(self.channels, working) * (1 - down) ** working * down ** (self.channels - working)
            for working in range(self.needed)
        )
        together = -np.expm1(-common_cause * hazard)
        return together + (1 - together) * too_many

    def unavailability(self, hazard: Array, common_cause: Values) -> Array:
        """The mean of ``failed`` from 0 to this ``hazard``."""
        hazard, common_cause = np.broadcast_arrays(np.atleast_1d(hazard), common_cause)
        terms = {
            count: (-1) ** (count - self.needed)
            * math.comb(count - 1, self.needed - 1)
            * math.comb(self.channels, count)
            for count in range(self.needed, self.channels + 1)
        }
        share = np.ones(hazard.shape)
        for count, term in terms.items():
            share -= term * special.exprel(-(common_cause + count * (1 - common_cause)) * hazard)
        # The alternating sum loses its digits where the result is small.
        small = share < 1e-6 * sum(map(abs, terms.values()))
        share[small] = _WEIGHTS @ self.failed(np.outer(_NODES, hazard[small]), common_cause[small])
        return share


def time_failed_until_renewal(lifetime: Distribution, interval: Array) -> tuple[Array, Array]:
    """For a unit renewed after each ``interval``: the probability that it has failed, and the mean time it lay so."""
    failed, working = lifetime.cdf_and_restricted_mean(interval)
    lying = interval - working
    if np.any(rare := failed < 1e-3):  # there the difference has few digits
        terms = (
            2 * node * weight * lifetime.cdf(interval * node**2) for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )
        lying = np.where(rare, interval * sum(terms), lying)
    return failed, np.maximum(lying, 0)


def terms_to_sum(lifetime: Distribution) -> int:
    """Enough that the rest of the sum is smooth: the more regular the life, the more."""
    low, median, high = (lifetime.quantile(share) for share in (0.16, 0.5, 0.84))
    regularity = np.quantile(np.nan_to_num(2 * median / (high - low)), 0.98)
    return int(np.clip(2 * regularity, 12, 400))


def time_failed_until_found(lifetime: Distribution, interval: Array, tests: int) -> Array:
    """The mean time from a failure to the test that finds it, where tests do not renew: T·ΣS(kT) − μ.

    The first ``tests`` terms are summed, and the rest follow the Euler–Maclaurin formula.
    """
    survivors = 1 + sum(lifetime.survival(count * interval) for count in range(1, tests))
    end = tests * interval
    failed, working = lifetime.cdf_and_restricted_mean(end)
    before, at, after = (np.nan_to_num(interval * lifetime.pdf(end + step * interval)) for step in (-1, 0, 1))
    tail = (1 - failed) / 2 + at / 12 - (before - 2 * at + after) / 720
    return np.clip(interval * (survivors + tail) - working, 0, interval)
