"""A schedule's numbers, against reference values, quadrature and plain simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import decimaint as dm
from decimaint.fleet.schedule.keeping import ROUGH, Effort, Keeping, age_at_stops
from decimaint.fleet.schedule.part_types import from_decisions

LATER = -1


def stops_of(schedule):
    return schedule.units["stop"].fillna(LATER).tolist()


def part_type(policy, life):
    return from_decisions({"part": dm.decide(policy, life)}).part_types["part"]


def test_the_reference_for_one_stop(decisions):
    units = {"part": ["bearing"] * 3 + ["seal"] * 2 + ["gearbox", "fan"], "age": [10, 16, 22, 14, 25, 40, 60]}
    units["preventive_hours"] = [4, 4, 4, 3, 3, 10, 1]
    schedule = dm.schedule(decisions, units=units, stops=[0, 6], budget=3600, crew_hours=16)
    values = [202.726, 833.625, 1477.17, 181.576, 396.081, 1774.01, -30.812]
    assert schedule.units["value_now"].tolist() == pytest.approx(values, rel=2e-5)
    assert stops_of(schedule) == [LATER, LATER, 0, LATER, LATER, 0, LATER]
    assert schedule.worth == pytest.approx(3251.18, abs=0.01)
    (period,) = schedule.periods.to_dict("records")
    assert period["failures"] == pytest.approx(1.62317, abs=0.015)  # three standard errors
    assert (period["failures_low"], period["failures_high"]) == (0, 3)
    assert schedule.backlog == {
        "units": 6,
        "cost": 5500,
        "hours": 28,
        "waiting_units": 4,
        "waiting_cost": 2200,
        "waiting_hours": 14,
    }
    ages = {name: age_at_stops(found, 6) for name, found in from_decisions(decisions).part_types.items()}
    assert [ages[name] for name in ("bearing", "seal", "gearbox", "fan")] == [12, 12, 24, math.inf]


def test_the_reference_for_four_years(decisions):
    units = {"part": ["big"] * 3 + ["small"] * 4, "age": [46, 38, 29, 35, 27, 18, 8]}
    schedule = dm.schedule(decisions, units=units, stops=range(5), budget=[140, 40, 100, 80])
    assert stops_of(schedule) == [0, 2, LATER, 0, 1, 3, LATER]
    assert (schedule.worth, schedule.cost_of_limits, schedule.gap) == pytest.approx((143.637, 25.449, 0), abs=1e-3)
    # The reference follows the list alone. The forecast also spends what a failure frees, which is seldom.
    assert schedule.periods["failures"].tolist() == pytest.approx([0.09613, 0.06333, 0.04029, 0.02304], abs=0.004)
    assert schedule.periods["spend"].tolist() == pytest.approx([176.387, 65.488, 109.619, 47.728], abs=4)


def test_the_published_relative_costs():
    """RePyability 0.15 prices a job at a stop at 100, and its successors at 150."""
    found = part_type(dm.AgeReplacement(150, 400), dm.Weibull(2, 365))
    keeping = Keeping(found, 30, found.interval, Effort(1, 10))
    kept = keeping.until(np.array([200.0]), np.array([[150, 330, np.inf]]))
    at_the_lower_price = kept.relative_costs - 50 * (1 - kept.failure_probabilities)
    assert at_the_lower_price[0].tolist() == pytest.approx([110.0, 156.5, 186.1], abs=0.05)


@pytest.mark.parametrize("life", [dm.Weibull(3, 30), dm.Weibull(0.7, 30), dm.LogNormal(25, 0.4), dm.Gamma(5, 6)])
@pytest.mark.parametrize("discount", [0, 0.05])
@pytest.mark.parametrize(("effort", "tolerance"), [(Effort(1, 10), 0.05), (ROUGH, 3)])
def test_relative_costs_agree_with_quadrature(life, discount, effort, tolerance):
    policy = dm.AgeReplacement(100, 1000, discount)
    rate = dm.decide(policy, life, current=12).current["expected_cost_rate"]
    ages, ahead = np.array([0.5, 11, 45]), np.array([0, 6, 12, 40, np.inf])
    kept = Keeping(part_type(policy, life), 6, 12.0, effort).until(ages, np.tile(ahead, (3, 1)))
    for age, costs in zip(ages, kept.relative_costs, strict=True):

        def running(time, age=age):
            return math.exp(-discount * time) * (1000 * life.pdf(age + time) - rate * life.survival(age + time))

        for time, cost in zip(ahead, costs, strict=True):
            planned = 100 * life.survival(age + time) * math.exp(-discount * min(time, 1e9))
            expected = (planned + integrate.quad(running, 0, time, limit=200)[0]) / life.survival(age)
            assert cost == pytest.approx(expected, abs=tolerance)


MODES = dm.competing({"wear": dm.Weibull(4, 30), "shock": dm.Exponential(80)})


@pytest.mark.parametrize(
    ("policy", "life"),
    [
        (
            dm.AgeReplacement(100, 1000, preventive_downtime=0.2, failure_downtime=2, downtime_cost=70),
            dm.Weibull(3, 30),
        ),
        (dm.AgeReplacement(100, 300, failure_cost_by_mode={"wear": 5000}), MODES),
        (dm.AgeReplacement(100, 1000, 0.03), dm.Weibull(3, 30)),
    ],
)
def test_keeping_a_new_part_until_its_age_costs_nothing_beyond_the_long_run(policy, life):
    found = part_type(policy, life)
    costs = Keeping(found, 1, found.interval, Effort(1, 10)).until(
        np.zeros(1), found.interval * np.array([[0.9, 1, 1.1]])
    )
    before, at, after = costs.relative_costs[0]
    assert at == pytest.approx(0, abs=1e-3)
    assert min(before, after) > 0.1


def test_the_forecast_agrees_with_a_plain_simulation():
    """With no budget, each part goes at the first stop from which it would pass the age of 12 by over half a gap."""
    life = dm.Weibull(3, 27)
    ages = np.array([0.0, 1, 5, 7, 11, 30])
    schedule = dm.schedule(
        {"part": dm.decide(dm.AgeReplacement(800, 6000), life)}, units={"age": ages}, stops=range(0, 37, 6)
    )
    due = dm.decide(dm.AgeReplacement(800, 6000), life).choice["interval"] - 3
    rng = np.random.default_rng(0)
    ages = np.tile(ages, (20_000, 1))
    for _, period in schedule.periods.iterrows():
        replaced = ages >= due
        ages = np.where(replaced, 0, ages)
        left, failures = np.full(ages.shape, 6.0), 0
        while left.any():
            run = np.minimum(27 * ((ages / 27) ** 3 + rng.exponential(size=ages.shape)) ** (1 / 3) - ages, left)
            fails = (run < left) & (left > 0)
            ages, left, failures = np.where(fails, 0, ages + run), left - run, failures + fails.sum(axis=1)
        assert period["preventive"] == pytest.approx(replaced.sum(axis=1).mean(), abs=0.03)
        assert period["failures"] == pytest.approx(failures.mean(), abs=0.015)


def test_all_the_parts_of_a_type_share_one_draw():
    either = dm.decide(dm.AgeReplacement(9, 10), dm.Exponential([1.0, 1e6]))
    (period,) = dm.schedule({"part": either}, units={"age": [0], "count": [100]}, stops=[0, 1]).periods.to_dict(
        "records"
    )
    assert period["failures_low"] == 0
    assert period["failures_high"] > 100


def test_a_part_past_its_age_is_not_saved_by_a_few_long_lived_draws(data):
    decision = dm.decide(dm.AgeReplacement(1, 10), dm.fit_lifetimes(data / "bearing_cage.csv"))
    age = decision.choice["interval"]
    assert stops_of(dm.schedule({"cage": decision}, units={"age": [1.5 * age]}, stops=[0, age / 10])) == [0]


def test_money_that_buys_nothing_is_left_unspent(decisions):
    schedule = dm.schedule(decisions, units={"part": ["bearing", "fan"], "age": [1, 300]}, stops=[0, 2, 4], budget=1e6)
    assert stops_of(schedule) == [LATER, LATER]
    assert schedule.total["planned_spend"] == 0
    assert "More budget would buy nothing" in str(schedule)


def test_the_next_tenth_is_what_a_larger_budget_gives(decisions):
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"part": rng.choice(["bearing", "seal"], 30), "age": rng.uniform(0, 30, 30)})
    tight, wider = (dm.schedule(decisions, units=units, stops=[0, 6, 12], budget=3000 * factor) for factor in (1, 1.1))
    assert tight.next_tenth["worth"] == pytest.approx(wider.worth - tight.worth, rel=1e-3)
    assert tight.next_tenth["spend"] == wider.periods["listed_cost"].sum() - tight.periods["listed_cost"].sum() > 0
    assert (tight.periods["planned_spend_high"] <= 3000).all()
