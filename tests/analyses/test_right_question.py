"""Either the model holds for the question, or the user is told."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import decimaint as dm
from decimaint.records import read_lifetimes

MACHINES = {
    "unit": list("aaaaabbbb"),
    "time": [31, 52, 60, 66, 70, 44, 63, 68, 70],
    "event": [1, 1, 1, 1, 0, 1, 1, 1, 0],
}


@pytest.mark.parametrize("draws", [200, 2000])
def test_a_life_test_says_nothing_of_a_cost(draws):
    life = dm.fit_lifetimes({"time": 30 * np.random.default_rng(0).weibull(2, 80), "event": [1] * 80}, draws=draws)
    cost = dm.between(2000, 50000)
    unsure, fixed = (dm.decide(dm.AgeReplacement(1000, each), life) for each in (cost, float(cost.expected_value())))
    values = [dm.evsi(each, [10, 1000, 10**6]).summary()["evsi"].to_numpy() for each in (unsure, fixed)]
    assert values[0] == pytest.approx(values[1])
    assert values[0].max() <= fixed.evpi < unsure.evpi / 5


def test_a_study_of_nothing_uncertain_is_worth_nothing():
    decision = dm.decide(dm.OpportunisticReplacement(3800, 30000, 2800, dm.between(0.02, 1)), dm.Weibull([2] * 60, 30))
    assert decision.evpi > 1
    assert dm.evsi(decision, [100]).rows[0]["evsi"] == pytest.approx(0, abs=1e-9)


def test_every_failure_of_a_repaired_machine_counts():
    """With the shape known, the count of failures is sufficient, and the posterior is one-dimensional."""
    process = dm.fit_recurrent(MACHINES, priors={"shape": 3}, draws=2000)
    decision = dm.decide(dm.MinimalRepair(2, 1), process)
    rates = process.draws["scale"].to_numpy().ravel() ** -3.0
    likelihood = stats.poisson.pmf(np.arange(200)[:, None], 3 * rates * 70**3)
    means = likelihood @ rates / likelihood.sum(axis=1)
    value = 3 * rates.mean() ** (1 / 3) - likelihood.mean(axis=1) @ (3 * means ** (1 / 3))
    assert dm.evsi(decision, [3], duration=70).rows[0]["evsi"] == pytest.approx(value, rel=0.15)


def test_a_repair_process_is_not_taken_for_lives(tmp_path):
    dm.fit_recurrent(MACHINES, draws=400).save(tmp_path / "process.nc")
    process = dm.load_posterior(tmp_path / "process.nc")
    for policy in (dm.AgeReplacement(1, 10), dm.BlockReplacement(1, 10)):
        assert "Decide with MinimalRepair" in dm.decide(policy, process).warnings[0]
    assert (
        "far too few failures" in dm.forecast(dm.decide(dm.AgeReplacement(1, 10), process), [5], period=9).warnings[0]
    )
    assert "MinimalRepair" not in str(dm.decide(dm.MinimalRepair(2, 1), process).warnings)


def test_an_infinite_mean_life_has_no_long_run_rate():
    with pytest.raises(dm.InputError, match="no long-run rate exists"):
        dm.decide(dm.AgeReplacement(1, 10), dm.Frechet(0.9, 100))
    limited = dm.decide(dm.AgeReplacement(1, 10, max_interval=50), dm.Frechet(0.9, 100))
    assert "no long-run rate exists" in limited.warnings[0]
    assert not dm.decide(dm.AgeReplacement(1, 10, 0.01), dm.Frechet(0.9, 100)).warnings


@pytest.mark.parametrize("kind", ["category", "string"])
def test_numbered_categories_are_not_a_slope(kind):
    table = pd.DataFrame({"time": [5, 9, 4], "event": 1, "maker": [1, 2, 3]})
    assert read_lifetimes(table.astype({"maker": kind}), covariates=["maker"]).covariate_names == ["maker=2", "maker=3"]
    assert "fitted as a slope" in read_lifetimes(table, covariates=["maker"]).provenance.warnings[0]


@pytest.mark.parametrize("factor", [1 / 24, 24])
def test_a_scale_in_the_wrong_unit_is_blamed(factor):
    records = {"time": 1000 * np.random.default_rng(0).weibull(2, 25), "event": [1] * 25}
    life = dm.fit_lifetimes(records, priors={"shape": dm.between(1.5, 3), "scale": dm.LogNormal(1000 * factor, 0.2)})
    assert "the prior puts scale" in str(life.warnings)


def test_experts_disagree_about_all_units_alike():
    experts = [dm.Weibull(4, 20), dm.Weibull(4, 60)]
    policy = dm.AgeReplacement(1, 10)
    decision = dm.decide(policy, dm.pool_experts(experts, [3, 1]))
    alone = [dm.decide(policy, each) for each in experts]
    mean = np.average([each.score(decision.choice).item() for each in alone], weights=[3, 1])
    knowing = np.average([each.expected_cost_rate for each in alone], weights=[3, 1])
    assert (decision.expected_cost_rate, decision.evpi) == pytest.approx((mean, mean - knowing))
