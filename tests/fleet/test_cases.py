"""Small simulated plants on which one Weibull, or measuring against running to failure, gives the wrong answer."""

import math
from pathlib import Path

import pandas as pd
import pytest

import decimaint as dm

CASES = Path(__file__).parent / "cases"
SAP = {"by": "Component", "failed": "PM01", "preventive": "PM02"}
PLAIN = {"failed": "CM", "preventive": "PM", "as_of": "2025-12-31"}
COSTS = {"preventive_cost": 1000, "failure_cost": 5000}


def plan_of(name, **options):
    return dm.plan_fleet(CASES / f"{name}_orders.csv", costs=CASES / f"{name}_costs.csv", **PLAIN, **options)


def planned_at_300(**costs):
    return dm.plan_fleet(CASES / "planned_at_300.csv", as_of="2025-06-30", **SAP, **costs)


def test_a_plant_at_its_best_age_keeps_it():
    plan = dm.plan_fleet(CASES / "already_pm.csv", as_of="2023-12-30", **SAP, **COSTS)
    (row,) = plan.rows
    assert (row["interval"], row["current_interval"], row["current_from"], plan.saving) == (100, 100, "orders", 0)
    assert row["advice"].startswith("Keep today's practice: replace at 100 days.")
    assert "come from the planned orders" in str(plan)


def test_the_orders_give_the_same_saving_as_a_stated_interval():
    stated = planned_at_300(costs=CASES / "costs_ok.csv")
    shown = planned_at_300(preventive_cost=600, failure_cost=6000)
    assert shown.saving == pytest.approx(stated.saving, rel=0.05)
    assert shown.saving_range[0] < 1230 / 365.25 < shown.saving_range[1]
    assert (stated.warnings, shown.warnings) == ([], [])


@pytest.mark.parametrize(
    ("name", "interval", "source", "warning"),
    [
        ("frequency", 300, "orders", "If it is the current_interval"),
        ("pm_interval", 300, "costs", ""),
        ("unit_column", 304.375, "costs", ""),
    ],
)
def test_todays_interval_is_found_under_other_headers(name, interval, source, warning):
    plan = planned_at_300(costs=CASES / f"costs_{name}.csv")
    assert (plan.rows[0]["current_interval"], plan.rows[0]["current_from"]) == (interval, source)
    assert plan.saving == pytest.approx(planned_at_300(costs=CASES / "costs_ok.csv").saving, rel=0.1)
    assert warning in " ".join(plan.warnings)
    assert bool(warning) == bool(plan.warnings)


@pytest.mark.parametrize("options", [{}, {"learn": False}, {"family": "weibull"}])
def test_early_failures_do_not_end_good_planned_work(options):
    plan = plan_of("infant", **options)
    (row,) = plan.rows
    assert (row["interval"], row["saving"]) == (480, 0)
    assert "fail early" in row["advice"]
    assert 0.05 < row["early_failure_share"] < 0.2 < row["early_failure_saving"] < 0.6


def test_one_weibull_alone_is_warned_of_early_failures():
    life = dm.fit_lifetimes(CASES / "infant_orders.csv", **PLAIN)
    decision = dm.decide(dm.AgeReplacement(100, 1000), life, current=480)
    assert (decision.choice["interval"], decision.evidence) == (math.inf, "prior")
    assert any("more than to replace at 480 days" in each and "flexible" in each for each in decision.warnings)
    assert "fail early" in str(decision)


def test_follow_up_orders_are_doubted_and_merging_them_shows_the_saving():
    plan = plan_of("followup")
    assert "merge_within" in plan.warnings[0]
    assert plan.saving_set_apart["doubtful orders"] == plan.saving > 0 == plan.saving_by_evidence["records"]
    merged = plan_of("followup", merge_within="14 days")
    assert (merged.warnings, merged.rows[0]["evidence"]) == ([], "records")
    assert merged.saving_share == pytest.approx(0.65, abs=0.08)
    assert plan_of("followup", merge_within=0).warnings == []


def test_a_hazard_with_a_hump_runs_to_failure():
    assert dm.plan_fleet(CASES / "hump.csv", time_unit="days", **COSTS).rows[0]["interval"] == math.inf
    decision = dm.decide(dm.AgeReplacement(1000, 5000), dm.fit_lifetimes(CASES / "hump.csv"))
    assert decision.evidence == "prior"
    assert any("misfit of the weibull family" in warning for warning in decision.warnings)


def test_a_plateau_is_promised_nothing():
    plan = dm.plan_fleet(CASES / "plateau.csv", time_unit="years", backtest=True, **COSTS)
    assert plan.saving_share < 0.02
    assert plan.backtest.interval[0] - 0.01 <= 0.001 <= plan.backtest.interval[1] + 0.01


def test_the_backtest_says_no_to_a_weibull_on_a_plateau():
    plan = dm.plan_fleet(CASES / "plateau.csv", time_unit="years", backtest=True, family="weibull", **COSTS)
    assert plan.backtest.interval[0] < 0.001 < plan.backtest.interval[1]
    assert any("does not bear the plan out" in warning for warning in plan.warnings)
    assert plan.saving_set_apart["ages past the records"] == plan.saving > 3 * plan.saving_range[0]


def test_a_backtest_on_too_few_lives_says_so_and_the_plan_stands():
    plan = plan_of("backtest", backtest=True, cut="2023-01-01")
    assert (plan.backtest, plan.errors) == (None, {})
    assert "too few lives to test" in plan.warnings[0]
    with pytest.raises(dm.InputError, match="too few lives to test"):
        dm.backtest(CASES / "backtest_orders.csv", costs=CASES / "backtest_costs.csv", cut="2023-01-01", **PLAIN)


def test_the_range_for_titans_old_batch_reaches_below_a_tenth(data):
    gpus = pd.read_csv(data / "titan_gpus.csv").query("batch == 'old'").drop(columns="cage")
    plan = dm.plan_fleet(gpus, by="batch", preventive_cost=1, failure_cost=5, time_unit="years")
    assert plan.saving_range[0] < 0.1 * plan.rows[0]["baseline_cost_rate"]
    assert plan.saving_share < 0.15
