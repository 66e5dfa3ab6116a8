"""A plan on standard intervals, and one whose part types share their stops."""

import math

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app
from decimaint.core.money import Money
from decimaint.fleet.inputs.standard_intervals import read_standard_intervals

LIVES = {"bearing": (2.5, 27), "seal": (2, 20), "gearbox": (3.5, 70), "fan": (0.9, 45)}
STANDARD = [3, 6, 12, 24, 48]


def records():
    rng = np.random.default_rng(0)
    tables = [
        pd.DataFrame({"part": name, "time": scale * rng.weibull(shape, 60), "event": 1})
        for name, (shape, scale) in LIVES.items()
    ]
    return pd.concat([*tables, pd.DataFrame({"part": "new", "time": [5.0, 8, 9], "event": 0})])


COSTS = pd.DataFrame(
    {
        "part": [*LIVES, "new"],
        "preventive_cost": [800, 300, 2500, 200, 100],
        "failure_cost": [6000, 1500, 30000, 900, 9000],
        "units_in_service": [4, 2, 1, 1, 1],
        "current_interval": [math.inf] * 4 + [26],
    }
)


def planned(costs=COSTS, **options):
    return dm.plan_fleet(records(), costs=costs, time_unit="months", draws=400, **options)


@pytest.fixture(scope="module")
def free():
    return planned()


# Standard intervals


@pytest.mark.parametrize(
    ("given", "money", "lengths"),
    [
        ("1m,3m,6m,1y,2y", Money("days"), [30.4375, 91.3125, 182.625, 365.25, 730.5]),
        ("1 year, 2w,12 months,inf", Money("days"), [14, 365.25]),
        ([500, "1000", "2000h"], Money("hours", by_meter=True), [500, 1000, 2000]),
        ("6m,2000h", Money("hours", usage_per_year=3000), [1500, 2000]),
        ("6m,10000mi", Money("km", usage_per_year=20_000), [10_000, 16_093.44]),
    ],
)
def test_intervals_are_put_in_the_unit_of_the_ages(given, money, lengths):
    assert [interval.length for interval in read_standard_intervals(given, money)] == pytest.approx(lengths)


@pytest.mark.parametrize(
    ("given", "money", "words"),
    [
        ("6m", Money(), "Set time_unit"),
        ("6m", Money("km"), "give usage_per_year"),
        ("6m", Money("hours", by_meter=True), "give usage_per_year"),
        ("500km", Money("days"), "Give it in days"),
        ("6 fortnights", Money("days"), "Cannot read"),
        ("5,000km", Money("km"), "no mark between thousands"),
        ("3m,,6m", Money("days"), "Cannot read"),
        ([0], Money(), "above 0"),
        ([], Money(), "Give a list"),
        (6, Money(), "Give a list"),
    ],
)
def test_bad_intervals_are_refused(given, money, words):
    with pytest.raises(dm.InputError, match=words):
        read_standard_intervals(given, money)


def test_each_change_takes_its_cheapest_standard_interval_and_the_cost_is_told(free):
    plan = planned(intervals="3m,6m,1y,2y,4y")
    table = plan.summary()
    for name in ("bearing", "seal", "gearbox"):
        costs = free.decision(name).cost_curve(STANDARD)["expected_cost_rate"]
        assert table.loc[name, "interval"] == costs.idxmin() == plan.decision(name).choice["interval"]
    assert table.loc[["fan", "new"], "interval"].tolist() == [math.inf, 26]
    assert table.loc["bearing", "advice"] == "Replace at 1 year, or on failure."
    assert plan.rounding_cost == pytest.approx(free.saving - plan.saving) == plan.to_dict()["rounding_cost"]
    assert plan.rounding_cost > 0
    assert table["evpi"].to_dict() == pytest.approx(free.summary()["evpi"].to_dict())
    assert "not rounded for 1 part type with no failures" in str(plan)
    assert "rounding_cost" not in free.to_dict()


def test_rounding_a_good_practice_is_counted_as_a_loss(free):
    best = free.summary().loc["bearing", "interval"]
    plan = planned(COSTS.assign(current_interval=[best, *COSTS["current_interval"][1:]]), intervals=[6, 24])
    row = plan.summary().loc["bearing"]
    assert row["interval"] in (6, 24)
    assert row["saving"] == pytest.approx(-row["rounding_cost"])
    assert row["saving"] < 0


def test_a_part_that_no_standard_interval_suits_runs_to_failure():
    assert planned(intervals=[0.5]).summary().loc["seal", "interval"] == math.inf


def test_limits_outrank_the_list():
    table = planned(COSTS.assign(max_interval=[10, 2, None, None, None]), intervals=STANDARD).summary()
    assert table.loc[["bearing", "seal"], "interval"].tolist() == [6, 2]
    assert "No standard interval is within its limits" in table.loc["seal", "warnings"]


def test_other_policies_are_rounded_and_a_backtest_scores_the_rounded_plan():
    costs = COSTS.assign(
        policy=["block", "opportunistic", "", "", ""], opportunistic_cost=[None, 200, None, None, None]
    )
    plan = planned(costs.assign(opportunity_rate=[None, 0.2, None, None, None]), intervals=STANDARD)
    assert set(plan.summary().loc[["bearing", "seal"], "interval"]) <= {*STANDARD, math.inf}
    coarse, fine = (planned(intervals=intervals, backtest=True).backtest for intervals in ([40], STANDARD))
    assert coarse.promised < fine.promised - 0.05


def test_the_command_takes_the_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records().to_csv("lives.csv", index=False)
    COSTS.to_csv("costs.csv", index=False)
    command = "fleet lives.csv --costs costs.csv --time-unit months --intervals 6m,1y,2y --draws 400 --out plan.csv"
    assert "Keeping to the standard intervals costs" in CliRunner().invoke(app, command.split()).stdout
    assert set(pd.read_csv("plan.csv")["interval"]) <= {6, 12, 24, 26, math.inf}


# Shared stops

GROUPED = COSTS.iloc[:4].assign(
    stop_group="Line 1", setup_cost=[1000, None, None, 1000], current_interval=[4, 6, 18, 12]
)


@pytest.mark.parametrize("intervals", [None, STANDARD])
def test_a_stop_group_is_decided_and_priced_as_a_grouping(intervals):
    plan = planned(GROUPED, intervals=intervals)
    jobs = {}
    for row in GROUPED.itertuples():
        policy = dm.BlockReplacement(row.preventive_cost, row.failure_cost)
        jobs[row.part] = dm.Job(policy, plan.decision(row.part).posterior, row.units_in_service, row.current_interval)
    alone = dm.decide(dm.Grouping(jobs, 1000, intervals))
    table = plan.summary().loc[list(LIVES)]
    assert table["interval"].to_dict() == pytest.approx(alone.choice["intervals"])
    assert table["expected_cost_rate"] @ table["units_in_service"] == pytest.approx(alone.expected_cost_rate)
    assert plan.saving == pytest.approx(alone.current["expected_cost_rate"] - alone.expected_cost_rate)
    assert plan.saving_range[0] < plan.saving < plan.saving_range[1]
    assert table["setup_cost_rate"].sum() == pytest.approx(1000 * alone.stop_rate)
    assert set(table["policy"]) == {"block"}
    assert "The stops of 'Line 1' serve" in str(plan)
    if intervals:
        assert plan.rounding_cost == pytest.approx(alone.rounding_cost, abs=1e-6)


def test_a_group_that_is_near_its_best_is_left_alone():
    best = planned(GROUPED).summary().loc[list(LIVES), "interval"]
    plan = planned(GROUPED.assign(current_interval=best.to_numpy() * 1.02))
    assert plan.saving == 0
    assert all(row["advice"].startswith("Keep today's practice") for row in plan.planned)


def test_a_member_with_no_failures_keeps_its_interval_and_counts_no_saving():
    table = planned(COSTS.assign(stop_group="Line 1", setup_cost=3000)).summary()
    assert table.loc["new", ["interval", "saving"]].tolist() == [26, 0]
    assert table.loc["bearing", "interval"] == pytest.approx(13)


def test_a_group_is_left_out_of_a_backtest_and_of_a_schedule():
    costs = COSTS.assign(stop_group=["A", "a", "", "", ""], setup_cost=[500, None, None, None, None])
    plan = planned(costs, backtest=True)
    assert not plan.errors
    assert "shares its stops" in plan.backtest.summary().loc["seal", "untested"]
    schedule = dm.schedule(plan, units={"part": ["seal", "gearbox"], "age": [30, 40]}, stops=[0, 6], simulations=20)
    assert schedule.units["part"].tolist() == ["gearbox"]
    assert "stop_group" in schedule.warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"setup_cost": None}, "has no setup_cost"),
        ({"setup_cost": [1000, 1200, None, None]}, "both 1000 and 1200"),
        ({"setup_cost": -5}, "setup_cost is -5"),
        ({"discount_rate": [0.01, 0, 0, 0]}, "share a discount_rate"),
        ({"policy": "spares", "lead_time": 1}, "stop_group"),
    ],
)
def test_a_bad_group_has_an_error_in_its_rows(changes, words):
    assert words in planned(GROUPED.assign(**changes)).errors["bearing"]


def test_a_setup_cost_with_no_group_is_not_dropped_in_silence():
    assert "no stop_group" in planned(COSTS.assign(setup_cost=9)).summary().loc["seal", "warnings"]
