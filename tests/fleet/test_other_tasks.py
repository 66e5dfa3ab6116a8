import math

import numpy as np
import pandas as pd
import pytest

import decimaint as dm

LIVES = 300 * np.random.default_rng(0).weibull(3, 12)
ROWS = {
    "trip": {"policy": "proof_test", "voting": "1oo2", "common_cause": 0.1, "max_unavailability": 0.01},
    "alarm": {"policy": "proof test", "test_cost": 20, "downtime_cost": 30, "renews": "no", "current_interval": 90},
    "gear": {"policy": "inspection", "delay": 40, "inspection_cost": 10, "preventive_cost": 100, "failure_cost": 2000},
    "card": {"policy": "spares", "lead_time": 80, "holding_cost": 4, "shortage_cost": 1000, "current_stock": 3},
    "fan": {"preventive_cost": 1, "failure_cost": 20, "lead_time": 80},
    "belt": {"preventive_cost": 1, "failure_cost": 20, "holding_cost": 3},
}
COSTS = pd.DataFrame([{"part": name, "units_in_service": 20, **row} for name, row in ROWS.items()])
RECORDS = pd.DataFrame({"part": np.repeat(list(ROWS), 12), "time": np.tile(LIVES, len(ROWS)), "event": 1})


@pytest.fixture(scope="module")
def plan():
    return dm.plan_fleet(RECORDS, costs=COSTS, learn=False, draws=400, time_unit="days", backtest=True)


def test_each_row_is_the_decision_for_that_part_type_alone(plan):
    table = plan.summary()
    assert plan.errors == {}
    life, rate = (dm.fit_lifetimes({"time": LIVES}, family=family, draws=400) for family in ("flexible", "exponential"))
    trip = dm.decide(dm.ProofTest(voting="1oo2", common_cause=0.1, max_unavailability=0.01), rate)
    alarm = dm.decide(dm.ProofTest(20, downtime_cost=30, renews=False), life)
    gear = dm.decide(dm.Inspection(delay=40, inspection_cost=10, preventive_cost=100, failure_cost=2000), life)
    intervals = [each.choice["interval"] for each in (trip, alarm, gear)]
    assert table.loc[["trip", "alarm", "gear"], "interval"].tolist() == pytest.approx(intervals)
    assert table.loc["trip", "unavailability"] == pytest.approx(0.01)
    card = dm.decide(dm.Spares(units=20, lead_time=80, holding_cost=4, shortage_cost=1000), life, current=3)
    assert table.loc["card", "stock"] == card.choice["stock"]
    assert table.loc["card", "saving"] == pytest.approx(card.current["expected_cost_rate"] - card.expected_cost_rate)


def test_a_lead_time_gives_a_stock_that_counts_planned_replacements(plan):
    table = plan.summary()
    assert table.loc["fan", "stock"] > 20 * 80 / table.loc["fan", "interval"] > 20 * 80 / LIVES.mean()
    assert table.loc["fan", "fill_rate"] >= 0.95
    assert math.isnan(table.loc["belt", "fill_rate"])
    assert "holding_cost is not used" in table.loc["belt", "warnings"]


def test_the_plan_names_each_task_and_backtests_only_replacement(plan, tmp_path):
    assert plan.sentences()[0] == "Replace 2 part types preventively, test 2, inspect 1, and run 1 to failure."
    assert plan.backtest.tested == 2
    plan.save(tmp_path / "plan.xlsx")
    assert "stock" in pd.read_excel(tmp_path / "plan.xlsx")
