import math

import pytest
from fleet.simulation import weibull_plant

import decimaint as dm


def row_for(survivors, priors=None, learn=True, **costs):
    records = {"part": ["fan"], "time": [100], "event": [0], "count": [survivors]}
    table = {"part": "fan", "preventive_cost": 1, "failure_cost": 10, **costs}
    table = {name: [value] for name, value in table.items()}
    return dm.plan_fleet(records, by="part", costs=table, priors=priors, learn=learn).summary().loc["fan"]


@pytest.mark.parametrize("learn", [True, False])
@pytest.mark.parametrize("priors", [None, {"shape": 3}])
@pytest.mark.parametrize("current", [math.inf, 100, 5000])
def test_without_failures_todays_practice_stays(current, priors, learn):
    row = row_for(3, priors, learn, current_interval=current)
    assert row[["interval", "saving", "saving_share", "evidence"]].tolist() == [current, 0, 0, "none"]
    assert "If you know" not in row["warnings"]


def test_many_survivors_justify_a_cautious_step():
    row = row_for(300, current_interval=100)
    assert row["interval"] == 125
    assert 0.1 < row["saving_share"] < 0.2  # with no failures at all it would be 1 − 100/125
    assert row_for(12, current_interval=100, failure_cost=100)["interval"] == 100


def test_a_prior_on_the_life_is_a_reason():
    row = row_for(3, {"shape": 3, "b10": dm.between(200, 400)})
    assert row["evidence"] == "prior"
    assert row["saving_share"] > 0.3


def test_a_limit_still_holds_without_failures():
    row = row_for(3, max_interval=500)
    assert (row["interval"], row["saving"]) == (500, 0)
    assert "only the limits" in row["advice"]


def test_a_saving_under_one_percent_changes_nothing():
    records, costs = weibull_plant([3], units=300)
    best = dm.plan_fleet(records, by="part", costs=costs).summary()["interval"].item()

    def row(current, **limits):
        table = costs.assign(current_interval=current, **limits)
        return dm.plan_fleet(records, by="part", costs=table).summary().iloc[0]

    kept = row(1.05 * best)
    assert (kept["interval"], kept["saving"]) == (1.05 * best, 0)
    assert kept["advice"].startswith("Keep today's practice")
    assert row(1.5 * best)["interval"] == best
    assert row(1.05 * best, max_interval=1.02 * best)["interval"] == pytest.approx(best, rel=1e-3)
