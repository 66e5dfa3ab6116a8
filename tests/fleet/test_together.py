"""Part types decided together on quadrature nodes, against the same decided one by one on draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import decimaint as dm
from decimaint.fleet import together


def mixed_plant(count):
    """Few and many records, no failures, rounded ages, current intervals, and shapes from 0.6 to 9."""
    random = np.random.default_rng(1)
    records, costs = [], []
    for index in range(count):
        shape, scale = np.exp(random.uniform(np.log([0.6, 1]), np.log([9, 1e4])))
        size = random.choice([3, 8, 20, 50, 300])
        lives = scale * random.weibull(shape, size)
        ends = scale * random.uniform(0.2, 2) * random.uniform(0.1, 1, size)
        records.append(pd.DataFrame({"part": f"p{index}", "time": np.minimum(lives, ends), "event": lives < ends}))
        current = scale * random.uniform(0.2, 1.5) if random.random() < 0.4 else np.nan
        costs.append((f"p{index}", 10, 10 * random.choice([1.3, 3, 10, 100]), current))
    return pd.concat(records), pd.DataFrame(
        costs, columns=["part", "preventive_cost", "failure_cost", "current_interval"]
    )


@pytest.fixture(scope="module")
def plans():
    records, costs = mixed_plant(70)
    alone = []
    with pytest.MonkeyPatch.context() as patch:
        plan_part = together.plan_part
        patch.setattr(together, "plan_part", lambda part: alone.append(part) or plan_part(part))
        quick = dm.plan_fleet(records, costs=costs, workers=1)
        assert len(alone) <= 7
        patch.setattr(together, "is_ordinary", lambda part: False)
        return quick, dm.plan_fleet(records, costs=costs, workers=1), records, costs.set_index("part")


def test_the_figures_agree_with_those_from_draws(plans):
    quick = plans[0].summary()
    drawn = plans[1].summary().loc[quick.index]
    failed = quick["failures"] > 0
    for name in ("expected_cost_rate", "baseline_cost_rate", "near_best_high"):
        assert quick[name][failed].tolist() == pytest.approx(drawn[name][failed].tolist(), rel=0.01)
    for name in ("saving_share", "evpi_share", "probability_improves", "probability_run_to_failure"):
        assert quick[name].tolist() == pytest.approx(drawn[name].tolist(), abs=0.015)
    assert np.mean(quick["evidence"] == drawn["evidence"]) > 0.95
    for name in ("advice", "warnings"):
        words = (table[name].str.replace(r"[\d.,]+", "", regex=True) for table in (quick, drawn))
        assert np.mean(next(words) == next(words)) > 0.95
    assert plans[0].saving == pytest.approx(plans[1].saving, rel=0.01)
    assert plans[0].saving_range == pytest.approx(plans[1].saving_range, rel=0.1)


def test_each_interval_costs_within_a_thousandth_of_the_best(plans):
    quick, _, records, costs = plans
    changed = [row for row in quick.planned if row["saving"] and row["interval"] < np.inf]
    assert len(changed) > 15
    for row in changed:
        life = dm.fit_lifetimes(records[records["part"] == row["part"]], priors={"shape": quick.learned_prior})
        policy = dm.AgeReplacement(10, costs.loc[row["part"], "failure_cost"])
        assert dm.decide(policy, life, current=row["interval"]).current["saving"] < 0.001


def test_the_cost_matches_a_plain_grid():
    prior = dm.LearnedPrior("weibull", np.array([1.0, 3.0]), 0.2, np.array([0.4, 0.6]), part_types=40, failures=300)
    ages, entries, failed = np.array([5.0, 7, 8, 9, 10]), np.array([0, 2.0, 0, 6, 0]), np.array([1, 1, 0, 1, 0])
    records = {"part": ["a"] * 5, "time": ages, "entry": entries, "event": failed}
    (row,) = dm.plan_fleet(records, preventive_cost=1, failure_cost=20, priors={"shape": prior}).rows
    shape, hazard = np.meshgrid(np.geomspace(0.3, 10, 400), np.geomspace(1e-4, 100, 600))
    exposure = sum((age / 10) ** shape - (entry / 10) ** shape for age, entry in zip(ages, entries, strict=True))
    weights = (shape * hazard) ** 3 * np.prod(ages[failed == 1] / 10) ** shape * np.exp(-hazard * exposure)
    weights *= shape * prior.pdf(shape) * np.exp(-((np.log(hazard) / 5) ** 2) / 2)
    reached = hazard * (row["interval"] / 10) ** shape
    length = 10 * hazard ** (-1 / shape) * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, reached)
    assert row["expected_cost_rate"] == pytest.approx(
        np.average((20 - 19 * np.exp(-reached)) / length, weights=weights), rel=1e-3
    )
    assert row["probability_run_to_failure"] == pytest.approx(np.average(shape < 1, weights=weights), abs=0.003)
