"""What a schedule takes, the rules that it keeps, and what it writes."""

import datetime
import json
import math
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app
from decimaint.study.shipped import write_example

BEARINGS = {"part": ["bearing"] * 3, "age": [3, 16, 22]}
QUARTERS = ["2025-07-01", "2025-10-01", "2026-01-01"]
ORDERS = {"by": "Component", "failed": "PM01", "preventive": "PM02", "ignore": "PM06", "as_of": "2025-06-30"}


def scheduled(advice, **options):
    return dm.schedule(advice, **{"units": BEARINGS, "stops": [0, 6, 12], "simulations": 200} | options)


def stops_of(schedule):
    return schedule.units["stop"].fillna(-1).tolist()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    write_example("schedule", folder)
    return folder


@pytest.fixture(scope="module")
def planning(folder):
    files = {"costs": folder / "schedule_costs.csv", "assets": folder / "simulated_assets.csv"}
    return {**ORDERS, **files, "time_unit": "days", "currency": "EUR", "draws": 400}


@pytest.fixture(scope="module")
def plan(folder, planning):
    return dm.plan_fleet(folder / "simulated_orders.csv", **planning)


@pytest.fixture(scope="module")
def station(plan):
    return dm.schedule(plan, stops=QUARTERS, budget="15,000 EUR", crew_hours=100, simulations=200)


# Safety limits


def limited(**limits):
    return {"valve": dm.decide(dm.AgeReplacement(500, 600, **limits), dm.Exponential(900), time_unit="months")}


def test_a_limit_forces_a_part_in_before_one_that_pays(decisions):
    units = {"part": ["bearing", "valve", "valve", "valve"], "age": [22, 20, 15, 5]}
    schedule = scheduled(decisions | limited(max_interval=24), units=units, budget=1000)
    assert stops_of(schedule) == [1, 0, 0, -1]  # the second valve goes early, to leave room for the bearing
    assert schedule.units["reason"][1] == "limit"
    assert (schedule.periods["listed_cost"] <= 1000).all()
    assert not schedule.warnings


def test_a_cap_on_risk_forces_a_part_in_too():
    age = -900 * math.log(0.98)
    units = {"age": [age - 5.9, age - 6.1]}
    assert stops_of(scheduled(limited(max_failure_probability=0.02), units=units, stops=[0, 6])) == [0, -1]


def test_forced_work_moves_forward_to_fit_and_otherwise_is_said_not_to():
    units = {"age": [15, 15, 15]}
    fits = scheduled(limited(max_interval=24), units=units, budget=1000)
    assert sorted(stops_of(fits)) == [0, 1, 1]
    assert not fits.warnings
    over = scheduled(limited(max_interval=24), units=units, budget=500)
    assert sorted(stops_of(over)) == [0, 1, 1]
    assert "do not fit the stop (6 months from now): they take 1,000 of a budget of 500" in over.warnings[0]


def test_successors_keep_their_limit_and_may_break_the_budget():
    schedule = scheduled(limited(max_interval=7), units={"age": [5, 5]}, budget=[1000, 0])
    assert schedule.periods["planned_spend"][1] > 900
    assert "still to be fitted" in schedule.warnings[0]


def test_a_limit_shorter_than_the_gap_is_warned_of():
    assert "between two stops" in scheduled(limited(max_interval=4), units={"age": [1]}).warnings[0]


def test_no_part_goes_before_its_least_age():
    decision = dm.decide(dm.AgeReplacement(800, 60000, min_interval=18), dm.Weibull(2.5, 27))
    assert stops_of(scheduled({"bearing": decision})) == [-1, 1, 0]


def test_stops_far_further_apart_than_the_advised_age_are_warned_of(decisions):
    assert "further apart than the advised age of 'bearing'" in scheduled(decisions, stops=[0, 36]).warnings[0]


# No evidence


@pytest.mark.parametrize(("today", "stops"), [(18, [-1, 0, 0]), (24, [-1, 1, 0]), (None, [-1, -1, -1])])
def test_a_part_type_with_no_failures_keeps_todays_practice(today, stops):
    life = dm.fit_lifetimes({"time": [5, 8, 30], "event": [0, 0, 0]}, draws=200)
    schedule = scheduled({"bearing": dm.decide(dm.AgeReplacement(100, 90_000), life, current=today)})
    assert stops_of(schedule) == stops
    assert schedule.worth == schedule.units["value_now"].abs().sum() == 0


def test_its_work_comes_first_but_within_the_budget(decisions):
    life = dm.fit_lifetimes({"time": [5, 8, 30], "event": [0, 0, 0]}, draws=200)
    advice = decisions | {"new": dm.decide(dm.AgeReplacement(800, 900), life, current=12)}
    units = {"part": ["bearing", "new", "new"], "age": [30, 13, 14]}
    assert sorted(stops_of(scheduled(advice, units=units, budget=800))[1:]) == [0, 1]


# Dates, meters and registers


def test_parts_age_until_the_first_stop(decisions):
    dated = scheduled(decisions, stops=["2026-03-01", datetime.date(2026, 9, 1)], as_of="2026-01-01")
    wait, gap = 59 / 30.4375, 184 / 30.4375
    aged = scheduled(decisions, units=BEARINGS | {"age": np.add(BEARINGS["age"], wait)}, stops=[0, gap])
    pd.testing.assert_frame_equal(dated.units.drop(columns="date"), aged.units)
    assert dated.units["date"].tolist() == ["", "2026-03-01", "2026-03-01"]


def test_each_unit_ages_by_its_own_usage():
    advice = {"tyre": dm.decide(dm.AgeReplacement(1, 9), dm.Weibull(4, 90_000), time_unit="km")}
    units = {"age": [30_000] * 4, "usage_per_year": [0, 4000, 60_000, None]}
    stops = ["2026-01-01", "2026-07-01", "2027-01-01"]
    schedule = scheduled(advice, units=units, stops=stops, usage_per_year=20_000)
    ahead = np.array([0, 4000, 60_000, 20_000]) * 181 / 365.25
    chances = -np.expm1((30_000 / 90_000) ** 4 - ((30_000 + ahead) / 90_000) ** 4)
    assert schedule.units["failure_probability"].tolist() == pytest.approx(chances)
    assert stops_of(schedule)[:2] == [-1, -1]
    with pytest.raises(dm.InputError, match="Give usage_per_year"):
        scheduled(advice, units=units, stops=stops)


def test_work_orders_with_a_meter_give_each_units_usage():
    rng = np.random.default_rng(0)
    rows = []
    for truck, km_a_day in {"T1": 100, "T2": 400}.items():
        days = np.cumsum(40_000 * rng.weibull(4, 40) / km_a_day).astype(int)
        for day in [0, *days[days < 3000]]:
            date = datetime.date(2015, 1, 1) + datetime.timedelta(int(day))
            rows.append((truck, "tyre", str(date), "PM01", day * km_a_day))
    orders = pd.DataFrame(rows, columns=["Equipment", "part", "date", "Order Type", "Odometer (km)"])
    assets = {"unit": ["T1", "T2"], "meter": [300_000, 1_200_000]}
    reading = {"failed": "PM01", "assets": assets, "as_of": "2023-03-20", "time_unit": "km"}
    plan = dm.plan_fleet(orders, preventive_cost=1, failure_cost=9, draws=400, **reading)
    schedule = dm.schedule(plan, stops=["2023-03-30", "2023-04-30"], simulations=20)
    gained = schedule.units.set_index("unit")["age"] - plan.due.set_index("unit")["age"]
    assert gained.to_dict() == pytest.approx({"T1": 1000, "T2": 4000})


def test_a_register_may_give_dates_counts_and_retired_units(decisions, tmp_path):
    register = tmp_path / "register.csv"
    register.write_text(
        "Type;Tag;Installed;Retired;Qty\nbearing;A;13.01.2024;;2\nbearing;B;01.02.2020;01.05.2024;1\nseal;C;01.07.2025;;1\n"
    )
    reading = {"columns": {"part": "Type"}, "as_of": "2026-01-01"}
    schedule = scheduled(decisions, units=register, unit_reading=reading, stops=["2026-01-01", "2026-07-01"])
    assert schedule.units["unit"].tolist() == ["A", "A", "C"]
    assert schedule.units["age"].tolist() == pytest.approx(np.array([719, 719, 184]) / 30.4375)
    assert "1 row that failed or were retired" in schedule.warnings[0]


def test_a_registers_ages_are_converted_or_doubted(decisions):
    assert scheduled(decisions, units={"part": ["seal"], "Age (years)": [2]}).units["age"].tolist() == [24]
    assert "Check the unit of the ages" in scheduled(decisions, units={"part": ["seal"], "age": [700]}).warnings[0]


def test_a_grid_owner_schedules_by_years_from_a_table_of_lives(data):
    options = {"preventive_cost": 1, "failure_cost": 10, "time_unit": "years", "draws": 400}
    ample, cut = (
        dm.schedule(data / "transformers_hong.csv", stops=range(6), budget=budget, **options) for budget in (None, 2)
    )
    lives = pd.read_csv(data / "transformers_hong.csv")
    assert len(cut.units) == (lives["event"] == 0).sum()
    assert (cut.periods["planned_spend_high"] <= 2).all()
    assert cut.total["failures"] >= ample.total["failures"]
    assert any("which survivors are still in service" in warning for warning in cut.warnings)


# From a plan


def test_a_plan_gives_its_parts_in_service_and_their_hours(plan, station):
    assert len(station.units) == sum(row["units_in_service"] for row in plan.rows)
    assert (station.periods["listed_cost"] <= 15_000).all()
    assert (station.periods["listed_hours"] <= 100).all()
    listed = set(station.units.dropna(subset="stop")["part"])
    assert listed <= {row["part"] for row in plan.rows if math.isfinite(row["interval"])}
    assert set(station.next_stop.query("part == 'Drive belt'")["reason"]) == {"today's practice"}


def test_work_orders_and_decisions_give_what_their_plan_does(folder, planning, plan, station):
    limits = {"stops": QUARTERS, "budget": 15_000, "crew_hours": 100, "simulations": 200}
    assert dm.schedule(folder / "simulated_orders.csv", **limits, **planning).to_dict() == station.to_dict()
    bearings = station.units.query("part == 'Bearing'")
    alone = dm.schedule({"Bearing": plan.decision("Bearing")}, units=bearings[["age"]], stops=QUARTERS, simulations=20)
    assert alone.units["value_now"].tolist() == pytest.approx(bearings["value_now"].tolist(), abs=15)


def test_a_register_goes_by_the_plans_own_header(plan):
    units = {"Component": ["Bearing"], "Equipment": ["P-9"], "age": [500]}
    assert dm.schedule(plan, units=units, stops=QUARTERS).next_stop["unit"].tolist() == ["P-9"]


def test_what_cannot_be_scheduled_is_named(folder, planning):
    costs = pd.read_csv(planning["costs"]).iloc[:3].assign(policy=["", "block", ""], units_in_service=[99, None, None])
    schedule = dm.schedule(
        folder / "simulated_orders.csv", stops=QUARTERS, simulations=20, **planning | {"costs": costs}
    )
    assert set(schedule.units["part"]) == {"Mechanical seal", "Coupling"}
    assert schedule.left_out["Bearing"] == "its policy is block replacement, and not replacement at an age"
    warnings = " ".join(schedule.warnings)
    assert "leave out 22 parts of 'Bearing'" in warnings
    assert "No age is known for 88 parts in service of 'Mechanical seal'" in warnings


def test_old_ages_are_warned_of(plan):
    assert "from newer ages" in dm.schedule(plan, stops=["2029-01-01", "2029-04-01"], simulations=20).warnings[0]


# Bad input


@pytest.mark.parametrize(
    ("budget", "amounts"),
    [
        ("50,000", [50_000] * 2),
        ("50.000 €", [50_000] * 2),
        ("1.5 kEUR", [1500] * 2),
        ("140,40", [140, 40]),
        ("1,500; 20", [1500, 20]),
        ([None, 0], [math.inf, 0]),
        (np.array([7, 8]), [7, 8]),
    ],
)
def test_budgets_are_read_as_people_write_them(decisions, budget, amounts):
    assert scheduled(decisions, budget=budget, currency="EUR").periods["budget"].tolist() == amounts


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stops": [0, 12, 6]}, "out of order: 6 is not later than 12"),
        ({"stops": ["2026-09-01", "2026-03-01"]}, "out of order"),
        ({"stops": ["2026-03-01", "2026-03-01"]}, "out of order"),
        ({"stops": [0]}, "last one only ends"),
        ({"stops": 6}, "last one only ends"),
        ({"stops": [0, "2026-03-01"]}, "mixes dates and numbers"),
        ({"stops": [2027, 2028]}, "calendar years"),
        ({"stops": ["01/03/2026", "01/09/2026"]}, "year first"),
        ({"stops": [-1, 6]}, "at least 0"),
        ({"stops": ["2026-03-01", "2026-09-01"], "as_of": "2026-04-01"}, "stops that are past"),
        ({"stops": [0, 1e6]}, "too many to simulate"),
        ({"budget": "5000 USD", "currency": "EUR"}, "costs are in EUR"),
        ({"budget": ["5000 USD", "5000 EUR"]}, "Nothing is converted"),
        ({"budget": "5000 a year"}, "for one stop"),
        ({"budget": "140,100"}, "one amount or 2"),
        ({"budget": [1, 2, 3]}, "one for each but the last"),
        ({"budget": -1}, "at least 0"),
        ({"budget": math.nan}, "budget is nan"),
        ({"crew_hours": 8}, "preventive_hours"),
        ({"crew_hours": "3 days"}, "hours of all the crew"),
        ({"units": {"part": ["baering"], "age": [3]}}, "Did you mean 'bearing'"),
        ({"units": {"part": ["bearing"], "age": [-3]}}, "negative"),
        ({"units": {"part": ["bearing", "seal"], "age": [3, None]}}, "empty"),
        ({"units": {"age": [3]}}, "part"),
        ({"units": {"part": ["bearing"], "colour": ["red"]}}, "no column of ages"),
        ({"units": {"part": ["bearing"], "age": [3], "usage_per_year": [4]}}, "stops that are dates"),
        ({"unit_reading": {"columns": {"age": "Alter"}}}, "no column 'Alter'"),
        ({"units": {"part": ["seal"], "installed_at": ["2020-01-31"]}, "usage_per_year": 3}, "the ages go by use"),
        ({"units": {"part": ["seal"], "age": [3], "count": [1e9]}}, "split the plant"),
        ({"units": None}, "Give units"),
        ({"costs": "costs.csv"}, "costs cannot apply"),
        ({"time_unit": "km"}, "advice is in months"),
    ],
)
def test_bad_input_is_refused(decisions, options, words):
    with pytest.raises(dm.InputError, match=words):
        scheduled(decisions, **options)


@pytest.mark.parametrize(
    ("costs", "budget"),
    [
        ({"preventive_cost (EUR)": [800], "failure_cost (EUR)": [6000]}, 2000),
        ({"preventive_cost (kEUR)": [0.8], "failure_cost (kEUR)": [6]}, 2),
        ({"preventive_cost": ["€800"], "failure_cost": ["€6k"]}, 2000),
        ({"preventive_cost": [800], "failure_cost": [6000], "currency": ["EUR"]}, 2000),
    ],
)
def test_a_budget_is_held_against_the_currency_of_the_costs(costs, budget):
    lives = {"part": ["bearing"] * 5, "time": [20, 24, 27, 29, 33], "event": [1] * 5}
    plan = dm.plan_fleet(lives, costs={"part": ["bearing"], **costs}, draws=400)
    assert scheduled(plan, budget="2000 EUR").periods["budget"][0] == budget
    with pytest.raises(dm.InputError, match=r"the costs are in k?EUR"):
        scheduled(plan, budget="$2000")


def test_stops_may_be_a_range_of_dates(decisions):
    stops = pd.date_range("2026-01-01", periods=3, freq="6MS")
    for given in (stops, stops.to_numpy()):
        assert scheduled(decisions, stops=given).periods["end"].tolist() == ["2026-07-01", "2027-01-01"]


def test_decisions_must_be_of_age_replacement_in_one_unit_and_currency(decisions):
    life = dm.Weibull(2, 30)
    with pytest.raises(dm.InputError, match="its policy is block replacement"):
        scheduled({"bearing": dm.decide(dm.BlockReplacement(1, 9), life)})
    with pytest.raises(dm.InputError, match="one time unit"):
        scheduled(decisions | {"other": dm.decide(dm.AgeReplacement(1, 9), life, time_unit="days")})
    with pytest.raises(dm.InputError, match="both EUR and USD"):
        scheduled({name: dm.decide(dm.AgeReplacement(1, 9), life, currency=name) for name in ("EUR", "USD")})


def test_a_saved_plan_is_said_to_be_one(plan, tmp_path):
    plan.save(tmp_path / "plan.xlsx")
    with pytest.raises(dm.InputError, match="saved plan"):
        dm.schedule(tmp_path / "plan.xlsx", stops=QUARTERS)


# What it writes


def test_a_warning_about_the_whole_export_stands_once(folder, planning):
    doubtful = {name: value for name, value in planning.items() if name != "as_of"}
    warnings = dm.schedule(folder / "simulated_orders.csv", stops=QUARTERS, simulations=50, **doubtful).warnings
    for words in ("taken to end at their last date", "For Check valve: No part has"):
        assert sum(words in warning for warning in warnings) == 1


def test_the_json_is_strict_and_survives_a_pickle(station):
    figures = json.loads(json.dumps(station.to_dict(), allow_nan=False))
    assert (figures["kind"], figures["format"], figures["stops"]) == ("schedule", 1, QUARTERS)
    assert {unit["stop"] for unit in figures["units"]} == {0, 1, None}
    assert pickle.loads(pickle.dumps(station)).to_dict() == figures


def test_the_workbook_has_a_job_list_to_print_and_two_charts(station, tmp_path):
    station.save(tmp_path / "schedule.xlsx")
    headings, *jobs = (
        CalamineWorkbook.from_path(str(tmp_path / "schedule.xlsx")).get_sheet_by_name("Next stop").to_python()
    )
    assert sum(job[headings.index("Cost (EUR)")] for job in jobs) == station.periods["listed_cost"][0]
    with zipfile.ZipFile(tmp_path / "schedule.xlsx") as book:
        assert sum("charts/chart" in name for name in book.namelist()) == 2
        assert b"Job list for the stop (2025-07-01)" in book.read("xl/worksheets/sheet2.xml")
        columns = re.findall(r"<c:val><c:numRef><c:f>Periods!\$([A-Z])", book.read("xl/charts/chart1.xml").decode())
    headings = [station.periods.index.name, *station.periods]
    assert [headings[ord(letter) - ord("A")] for letter in columns] == ["spend", "spend_low", "spend_high"]


@pytest.mark.parametrize("budget", [0, 800])
def test_names_stay_text_in_the_report_and_the_files(decisions, tmp_path, budget):
    name = "=1+1 <script>$a$\x1b"
    units = {"part": [name], "unit": ["<b>"], "age": [20]}
    schedule = scheduled({name: decisions["bearing"]}, units=units, budget=budget, currency="&$")
    dm.write_report(schedule, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Job list for the next stop" in page
    assert [text for text in ("<script>", "<b>", "\x1b") if text in page] == []
    assert "\x1b" not in str(schedule)
    schedule.save(tmp_path / "schedule.xlsx")
    schedule.save(tmp_path / "schedule.csv")
    assert "\"'=1+1" in (tmp_path / "schedule.csv").read_text()


def test_the_command_and_the_study_agree(folder, monkeypatch):
    monkeypatch.chdir(folder)
    command = (folder / "schedule.toml").read_text().splitlines()[1].split()[2:]
    printed = CliRunner().invoke(app, [*command, "--json", "--report", "schedule.html"])
    assert printed.exit_code == 0
    figures = dm.run_study("schedule.toml").to_dict()["schedule"]
    assert json.loads(printed.stdout)["periods"] == figures["periods"]
    assert "The plan behind the schedule" in (folder / "schedule.html").read_text(encoding="utf-8")


def test_the_command_takes_the_plan_of_a_study(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "units.csv").write_text("Component,Tag,Alter\nBearing,P-9,500\n")
    command = ["schedule", "schedule.toml", "--stops", "0,90", "--stops", "180", "--units", "units.csv"]
    command += ["--budget", "600", "--budget", "0"]
    printed = CliRunner().invoke(app, [*command, "--unit-columns", "age=Alter"])
    assert "replace 1 of the 1 part in service. That takes 600 EUR of the budget of 600 EUR" in printed.stdout
    assert "family cannot apply" in str(CliRunner().invoke(app, [*command, "--family", "gamma"]).exception)


ONE_DECISION = """
seed = 5
lifetime = { records = "lives.csv", draws = 200 }
decision = [{ kind = "age", preventive_cost = 8, failure_cost = 60 }]
"""
ITS_SCHEDULE = """
[schedule]
stops = [0, 6]
budget = 8
crew_hours = 4
units = "units.csv"
unit_reading = { columns = { age = "Alter" } }
simulations = 100
"""


@pytest.fixture
def from_study(tmp_path, monkeypatch):
    """Return a function that runs the command on a study, which lies in another folder than the user."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "site"
    folder.mkdir()
    (folder / "lives.csv").write_text("time,event\n" + "".join(f"{age},1\n" for age in range(15, 36, 2)))
    (folder / "units.csv").write_text("Alter,preventive_hours,Line\n22,2,A\n24,2,A\n26,2,B\n")

    def run(*flags, text=ONE_DECISION + ITS_SCHEDULE):
        (folder / "study.toml").write_text(text)
        printed = CliRunner().invoke(app, ["schedule", "site/study.toml", "--json", *flags], catch_exceptions=False)
        return json.loads(printed.stdout)

    return run


def test_the_command_gives_the_schedule_of_a_study(from_study):
    assert from_study() == dm.run_study("site/study.toml").schedule.to_dict()


@pytest.mark.parametrize(
    ("flags", "stops"),
    [
        ("--stops 0,5", [None, None, 0]),
        ("--budget inf", [None, 0, 0]),
        ("--budget 24 --crew-hours 6", [0, 0, 0]),
        ("--unit-where Line=A", [None, 0]),
    ],
)
def test_a_flag_replaces_only_its_own_key_of_the_study(from_study, flags, stops):
    assert [unit["stop"] for unit in from_study(*flags.split())["units"]] == stops


def test_a_flag_counts_even_with_its_default_value(from_study):
    assert from_study()["seed"] == 5
    assert from_study("--seed", "0")["seed"] == 0
    with pytest.raises(dm.InputError, match="draws cannot apply"):
        from_study("--draws", "4000")


def test_a_study_with_no_schedule_takes_it_from_the_flags(from_study, tmp_path):
    (tmp_path / "here.csv").write_text("age\n2\n30\n")
    figures = from_study("--stops", "0,6", "--units", "here.csv", text=ONE_DECISION)
    assert [unit["stop"] for unit in figures["units"]] == [None, 0]
    with pytest.raises(dm.InputError, match="give --stops"):
        from_study(text=ONE_DECISION)
    assert "needs its stops" in str(CliRunner().invoke(app, ["schedule", "site/lives.csv"]).exception)


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_the_command_replaces_no_file_that_a_study_names(from_study, tmp_path, flag):
    with pytest.raises(dm.InputError, match="would replace the input"):
        from_study(flag, "site/lives.csv")
    assert (tmp_path / "site" / "lives.csv").read_text().startswith("time,event")


def test_a_study_may_schedule_its_one_decision(tmp_path):
    (tmp_path / "study.toml").write_text(
        'lifetime = { shape = 3, scale = 27 }\ndecision = [{ kind = "age", preventive_cost = 8, failure_cost = 60 }]\n'
        "schedule = { stops = [0, 6], budget = 8, units = { age = [3, 16, 22] } }"
    )
    assert stops_of(dm.run_study(tmp_path / "study.toml").schedule) == [-1, -1, 0]
