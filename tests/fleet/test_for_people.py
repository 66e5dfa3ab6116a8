"""The sheet of advice, the as-of date, the tables of ``decimaint run`` and the plan's plain words."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app
from decimaint.core.words import every, how_often
from decimaint.fleet.other_costs import at_other_costs
from decimaint.study.shipped import write_example

READING = {"by": "Component", "failed": "PM01", "preventive": "PM02", "ignore": "PM06", "currency": "EUR"}
LIVES = dm.Weibull(3, 900).sample(30, seed=1)


def station(costs=None, **options):
    costs = dm.example_file("plant_costs.csv") if costs is None else costs
    return dm.plan_fleet(dm.example_file("simulated_orders.csv"), costs=costs, **READING, **options)


@pytest.fixture(scope="module")
def plan():
    return station(as_of="2025-06-30", assets=dm.example_file("simulated_assets.csv"))


def advice_of(plan, folder):
    plan.save(folder / "plan.xlsx")
    headings, *rows = openpyxl.load_workbook(folder / "plan.xlsx").active.values
    return {row[0]: dict(zip(headings, row, strict=True)) for row in rows}


def test_the_advice_has_units_money_a_year_dates_costs_and_lives(plan, tmp_path):
    advice = advice_of(plan, tmp_path)
    bearing, row = advice["Bearing"], plan.summary().loc["Bearing"]
    assert not any("_" in heading for heading in bearing)
    assert bearing["Saving a year (EUR)"] == round(row["saving"] * 365.25)
    difference = bearing["Today's cost a year (EUR)"] - bearing["Advised cost a year (EUR)"]
    assert difference == pytest.approx(bearing["Saving a year (EUR)"], abs=1)
    assert (bearing["Cost of a planned job (EUR)"], bearing["Cost of a failure (EUR)"]) == (600, 9000)
    due = plan.due[plan.due["part"] == "Bearing"]
    assert bearing["Overdue on 2025-06-30"] == due["overdue"].sum() > 0
    assert isinstance(bearing["Next due"], datetime.datetime)
    assert bearing["Next due"] == due.loc[~due["overdue"], "due_on"].min()
    life = plan.decision("Bearing").posterior
    assert bearing["B10 life (days)"] == pytest.approx(life.b_life(10)["median"], abs=1)
    assert bearing["Mean life, 95% (days)"] == pytest.approx(life.mean_life()["high"], abs=1)

    seal = advice["Mechanical seal"]  # its early failures set its B10 life
    assert (seal["B10 life (days)"], seal["B10 life, 5% (days)"]) == (20, None)
    assert "is very roughly 20 days, as early failures set it" in str(plan.decision("Mechanical seal").posterior)
    motor = advice["Motor"]  # it has no failure, and runs to failure
    assert [motor[name] for name in ("B10 life (days)", "Advised interval (days)", "Next due")] == [None] * 3
    assert advice["Check valve"]["Warnings"].startswith("No part has yet run beyond 411 days")
    assert "Review this" not in advice["Check valve"]["Warnings"]


def test_every_kind_of_row_has_its_advice(tmp_path):
    names = ["=1+1", "stock", "trip", "unpriced"]
    records = {"part": np.repeat(names, 30), "time": np.tile(LIVES, 4), "event": 1}
    costs = {
        "=1+1": dm.AgeReplacement(dm.Uniform(50, 150), 2000, failure_downtime=2, downtime_cost=30),
        "stock": dm.Spares(20, 80, holding_cost=4, shortage_cost=100),
        "trip": (dm.ProofTest(test_cost=40, downtime_cost=12, renews=True), 365),
    }
    advice = advice_of(dm.plan_fleet(records, costs=costs, time_unit="km", draws=400), tmp_path)
    assert (advice["=1+1"]["Cost of a planned job"], advice["=1+1"]["Downtime cost per km"]) == (100, 30)
    assert (advice["stock"]["Holding cost per km"], advice["stock"]["Cost of a failure"]) == (4, None)
    assert advice["trip"]["Test cost"] == 40
    assert advice["stock"]["Mean life (km)"] == pytest.approx(LIVES.mean(), rel=0.05)
    assert advice["unpriced"]["Advice"].startswith("No advice. This part type has no costs")
    assert "Saving per km" in advice["trip"]


def test_a_warning_about_the_export_is_not_counted_on_every_row(tmp_path):
    plan = station()  # with no assets and no as_of, one pump goes silent and the last date is a guess
    assert not any("comes with warnings" in warning for warning in plan.warnings)
    dm.write_report(plan, tmp_path / "plan.html")
    sheet = " ".join(row["Warnings"] or "" for row in advice_of(plan, tmp_path).values())
    for text in (str(plan), sheet, (tmp_path / "plan.html").read_text(encoding="utf-8")):
        assert text.count("1 unit went silent") == text.count("taken to end at their last date") == 1


def test_a_row_at_other_costs_is_that_of_a_plan_at_those_costs(plan):
    costs = pd.read_csv(dm.example_file("plant_costs.csv"))
    costs.loc[costs["Component"] == "Bearing", "failure_cost"] = 3000
    again = station(costs, as_of="2025-06-30", assets=dm.example_file("simulated_assets.csv")).summary().loc["Bearing"]
    row, decision = at_other_costs(plan, "Bearing", {"preventive_cost": 600, "failure_cost": 3000})
    assert (row["advice"], decision.advice()) == (again["advice"], again["advice"])
    assert row["saving"] == pytest.approx(again["saving"])


@pytest.mark.parametrize(
    ("failure_costs", "first"),
    [
        ([20], "'a': Replace at "),
        ([20, 20], "Replace 2 part types preventively."),
        ([1, 1], "Run 2 part types to failure."),
        ([20, 1], "Replace 1 part type preventively, and run 1 to failure."),
    ],
)
def test_a_plan_names_no_task_that_it_does_not_set(failure_costs, first):
    names = list("ab")[: len(failure_costs)]
    records = {"part": np.repeat(names, 30), "time": np.tile(LIVES, len(names)), "event": 1}
    plan = dm.plan_fleet(records, costs={"part": names, "preventive_cost": 1, "failure_cost": failure_costs}, draws=400)
    assert plan.sentences()[0].startswith(first)


def test_rates_and_intervals_are_said_as_people_say_them():
    assert how_often([1 / 8766], "hours") == "once every year"
    assert how_often([0.1], "days") == "once in 10 days"
    assert how_often([6], "years") == "once in 2 months"
    assert how_often([1e-4, 1e-3], "running hours") == "once in 1,000 to 10,000 running hours"
    assert (every(1, "years"), every(1.5, "years"), every(1, None)) == ("every year", "every 1.5 years", "every 1")
    yearly = dm.decide(dm.BlockReplacement(1, 50, allowed_intervals=[1]), dm.Weibull(3, 4), time_unit="years")
    assert yearly.advice().startswith("Replace every year,")


def test_long_lists_of_headers_are_cut_short():
    others = {f"Remark {letter}{number}": "x" for letter in "ab" for number in range(40)}
    assert "and 74 more" in str(dm.fit_lifetimes({"time": [31, 42], "event": [1, 1], **others}))
    with pytest.raises(dm.InputError, match="'Remark a11', and 68 more"):
        dm.fit_lifetimes(pd.DataFrame(others, index=[0]))


def run(name, folder, *flags):
    study = write_example(name, folder)[0]
    return CliRunner().invoke(app, ["run", str(study), *map(str, flags)])


@pytest.mark.parametrize(
    ("name", "sheet", "rows", "as_of"),
    [
        ("plant", "Advice", 10, "2025-06-30"),
        ("schedule", "Next stop", 26, "2025-06-30"),
        ("machines", "Machines", 39, "2025-12-31"),
        ("wear", "Units", 20, "2025-12-31"),
        ("policies", "Decisions", 3, None),
    ],
)
def test_run_writes_the_studys_table_and_a_dated_report(name, sheet, rows, as_of, tmp_path):
    assert run(name, tmp_path, "--out", tmp_path / "out.xlsx", "--report", tmp_path / "out.html").exit_code == 0
    opened = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert (opened.title, opened.max_row - 1) == (sheet, rows)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert f"As of {as_of}," in page if as_of else "As of" not in page


def test_run_replaces_none_of_the_studys_inputs(tmp_path):
    result = run("replacement", tmp_path, "--out", tmp_path / "simulated_bearings.csv")
    assert "would replace the input" in str(result.exception)
    assert (tmp_path / "simulated_bearings.csv").read_bytes() == dm.example_file("simulated_bearings.csv").read_bytes()


def test_dated_lives_and_outages_keep_their_date_in_a_saved_fit(tmp_path):
    dated = {"installed_at": ["2020-01-01"] * 2, "removed_at": ["2021-03-04", None], "event": [1, 0]}
    log = {"unit": ["a"], "failed_at": ["2021-03-04"], "restored_at": ["2021-03-06"]}
    period = {"as_of": "2022-02-02", "time_unit": "days"}
    for fit in (dm.fit_lifetimes(dated, **period), dm.fit_rates(records=log, observed_from="2020-01-01", **period)):
        fit.save(tmp_path / "fit.nc")
        dm.write_report(dm.load_posterior(tmp_path / "fit.nc"), tmp_path / "fit.html")
        assert "As of 2022-02-02," in (tmp_path / "fit.html").read_text(encoding="utf-8")
