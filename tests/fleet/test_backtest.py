import math

import numpy as np
import pandas as pd
import pytest
from fleet.simulation import true_saving, weibull_plant
from scipy import integrate, stats

import decimaint as dm


def backtest_of(records, costs, **options):
    return dm.backtest(records, by="part", costs=costs, draws=200, **options)


@pytest.mark.parametrize(("shape", "end", "learn"), [(3, 0.8, True), (0.8, 0.3, False)])
def test_the_interval_holds_the_true_saving(shape, end, learn):
    shapes = [shape] * 25
    records, costs = weibull_plant(shapes, end=end)
    plan = dm.plan_fleet(records, by="part", costs=costs, learn=learn, draws=200, backtest=True)
    low, high = plan.backtest.interval
    assert low < true_saving(plan, shapes)[1] < high
    assert plan.backtest.promised > 0.1
    assert low > 0.2 if shape > 1 else plan.backtest.realised < -0.1


def test_the_score_does_not_assume_the_plans_family():
    truth = stats.lognorm(0.9)
    records, costs = weibull_plant([1], units=20_000)
    records = records.assign(time=truth.rvs(len(records), random_state=0), event=1)
    plan = dm.plan_fleet(records, by="part", costs=costs, priors={"shape": 2}, backtest=True)
    age = plan.summary()["interval"].item()
    saving = 1 - (1 + 9 * truth.cdf(age)) / integrate.quad(truth.sf, 0, age)[0] / (10 / truth.mean())
    assert plan.backtest.realised == pytest.approx(saving, abs=0.02)
    assert plan.backtest.promised > saving + 0.3


@pytest.mark.parametrize("policy", [dm.BlockReplacement(1, 10), dm.AgeReplacement(1, 10, discount_rate=0.2)])
def test_other_policies_are_scored_by_their_own_costs(policy):
    records = weibull_plant([3], units=3000, end=math.inf)[0]
    assert backtest_of(records, {"P000": policy}).realised == pytest.approx(
        dm.decide(policy, dm.Weibull(3, 1)).saving, abs=0.03
    )


def dated(shape_before, shape_after):
    """Lives of about 100 days, installed in 2020 and in 2023."""
    tables = []
    for start, shape in (("2020-01-01", shape_before), ("2023-01-01", shape_after)):
        records, costs = weibull_plant([shape] * 4, units=100, end=6, seed=len(tables))
        removed = pd.Timestamp(start) + pd.to_timedelta(np.ceil(records.pop("time") * 100), "D")
        tables.append(records.assign(installed_at=start, removed_at=removed.astype(str)))
    return pd.concat(tables), costs


def test_a_cut_shows_a_plant_that_has_changed():
    steady = backtest_of(*dated(3, 3), cut="2022-06-01", time_unit="days")
    changed = backtest_of(*dated(3, 0.8), cut="2022-06-01", time_unit="days")
    assert steady.promised == changed.promised
    assert steady.interval[0] < steady.promised < steady.interval[1]
    assert changed.interval[1] < 0
    assert (steady.warnings, "does not bear the plan out" in changed.warnings[0]) == ([], True)
    assert (changed.cut, changed.tested, changed.summary()["lives"].sum()) == ("2022-06-01", 4, 400)


def test_part_types_with_too_few_lives_are_counted():
    records, costs = weibull_plant([3] * 3)
    result = backtest_of(records[17:], costs)
    assert (result.tested, result.untested) == (2, 1)
    assert "under 5 held-out lives" in result.summary().loc["P000", "untested"]


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        (False, {"cut": "2020-01-01"}, "needs records with dates"),
        (False, {"folds": 1}, "folds is 1"),
        (True, {"cut": "2019-01-01"}, "no records before it"),
        (True, {"cut": "01/02/2021"}, "year first"),
        (True, {"cut": "2022-01-01", "folds": 3}, "Give one of them"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(dates, options, message):
    with pytest.raises(dm.InputError, match=message):
        backtest_of(*(dated(3, 3) if dates else weibull_plant([3])), time_unit="days", **options)
