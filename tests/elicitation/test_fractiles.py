import numpy as np
import pandas as pd
import pytest

import decimaint as dm


@pytest.mark.parametrize(
    ("table", "family", "parameters", "r_squared"),
    [
        ("failure_rate", "weibull", (1.61212, 1.80888e-5), 0.97377),
        ("failure_rate", "frechet", (1.53123, 0.98497e-5), 0.87851),
        ("failure_rate", "lognormal", (1.34528e-5, 0.75506), 0.93671),
        ("mttr", "weibull", (3.33211, 65.7080), 0.96799),
        ("mttr", "Fréchet", (3.33130, 49.3368), 0.96752),
        ("mttr", "lognormal", (56.9380, 0.35520), 0.98488),
    ],
)
def test_reference_regressions(root, table, family, parameters, r_squared):
    prior = dm.fit_fractiles(root / "priors" / f"{table}.csv", family=family)
    assert tuple(prior.parameters.values()) == pytest.approx(parameters, rel=2e-5)
    assert prior.r_squared == pytest.approx(r_squared, abs=6e-6)


def test_prior_is_cut_at_the_bounds_and_renormalised(root):
    prior = dm.fit_fractiles(root / "priors" / "failure_rate.csv")
    assert prior.quantile([0, 1]) == pytest.approx([0.18e-5, 6.28e-5])
    table, whole = prior.summary(), dm.Weibull(prior.shape, prior.scale)
    uncut = whole.cdf(table.index.to_numpy())
    assert table["achieved"].to_numpy() == pytest.approx((uncut - uncut[0]) / (uncut[-1] - uncut[0]))
    assert table["asked"].to_numpy() == pytest.approx(np.arange(9) / 8)
    assert not prior.warnings


@pytest.mark.parametrize(
    "truth",
    [
        dm.Weibull(3, 9e-6),
        dm.Gamma(4, 2e5),
        dm.LogNormal(5, 1),
        dm.LogLogistic(3, 7),
        dm.Gompertz(0.05, 8),
        dm.Frechet(2, 3),
        dm.Normal(-2, 3),
        dm.Uniform(2, 9),
    ],
    ids=repr,
)
def test_auto_recovers_the_family_of_exact_fractiles(truth):
    probabilities = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    prior = dm.fit_fractiles(
        pd.DataFrame({"probability": probabilities, "value": truth.quantile(probabilities)}), "auto"
    )
    assert prior.family == truth.family
    assert prior.parameters == pytest.approx(truth.parameters, rel=1e-5)


def test_one_fractile_fits_an_exponential():
    assert dm.fit_fractiles({0.5: 10}, "exponential").scale == pytest.approx(10 / np.log(2))


def test_probabilities_may_be_typed_three_ways():
    assert (
        dm.fit_fractiles({"1/8": 3, "50%": 5, 0.9: 8}).parameters
        == dm.fit_fractiles({0.125: 3, 0.5: 5, 0.9: 8}).parameters
    )


def test_a_poor_fit_warns():
    assert "poorly" in dm.fit_fractiles({0.1: 99, 0.5: 100, 0.9: 101}, "exponential").warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [({0.1: 5, 0.5: 4, 0.9: 8}, "(?i)row"), ({0: 1, 0.5: 4, 1: 8}, "at least 2"), ({0.1: -5, 0.5: 4}, "positive")],
)
def test_unusable_tables(table, message):
    with pytest.raises(dm.InputError, match=message):
        dm.fit_fractiles(table)
