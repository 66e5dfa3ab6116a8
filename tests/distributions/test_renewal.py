import numpy as np
import pytest
from scipy import special, stats

import decimaint as dm


def gamma_renewals(shape, time):
    """Sums of gamma lives are gamma, so M is a sum of their distribution functions."""
    return special.gammainc(np.multiply.outer(np.arange(1, 6000), shape * np.ones_like(time)), time).sum(axis=0)


def test_reference_values():
    assert dm.renewal_function(dm.Weibull(2, 30), [10, 30, 90]) == pytest.approx(
        [0.107144, 0.753691, 3.021745], rel=1e-5
    )
    assert dm.renewal_function(dm.Uniform(0, 1900), 1537.466) == pytest.approx(1.246094, rel=1e-5)
    assert dm.renewal_function(dm.Weibull(2, 30), [0, np.inf]).tolist() == [0, np.inf]


@pytest.mark.parametrize("shape", [0.2, 0.5, 1, 3, 50, 1500])
def test_small_and_large_shapes_at_short_and_long_times(shape):
    times = shape * np.array([1e-3, 0.1, 0.9, 1, 2.03, 7.5, 40.2, 1000])
    assert dm.renewal_function(dm.Gamma(shape, 1), times) == pytest.approx(gamma_renewals(shape, times), rel=1e-5)


def test_many_draws_at_once():
    shapes, scales = dm.LogNormal(2, 0.7).sample(500, 1), dm.LogNormal(1, 1).sample(500, 2)
    assert dm.renewal_function(dm.Gamma(shapes, scales), 4.0) == pytest.approx(
        gamma_renewals(shapes, 4 / scales), rel=1e-5
    )


@pytest.mark.parametrize(
    "life", [dm.Weibull(0.5, 1), dm.Weibull(30, 1), dm.Frechet(0.8, 1), stats.invgauss(0.5)], ids=range(4)
)
def test_agrees_with_simulation(life):
    lives = life.sample(4_000_000, 0) if isinstance(life, dm.Distribution) else life.rvs(4_000_000, random_state=0)
    counts = (lives.reshape(40, -1).cumsum(axis=0) < 2.95).sum(axis=0)
    assert dm.renewal_function(life, 2.95) == pytest.approx(counts.mean(), abs=4 * counts.std() / len(counts) ** 0.5)
