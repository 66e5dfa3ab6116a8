"""Money a year, actions in words, and what a command and a report show."""

import re

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app
from decimaint.study.shipped import run_example, write_example

POLICY = dm.AgeReplacement(3800, 30000)
LIFE = dm.Weibull(2, 30)
RATE = 673.35


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert done.exit_code == 0, done.output
    return done.stdout


def report(result, tmp_path):
    dm.write_report(result, tmp_path / "report.html")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def plan():
    return run_example("plant").plan


@pytest.mark.parametrize(
    ("options", "year", "words"),
    [
        ({"time_unit": "days"}, 365.25, "246,000 a year (673 per day)"),
        ({"time_unit": "months", "currency": "$"}, 12, "$8,080 a year"),
        ({"time_unit": "hours"}, 8766, "A year is taken as 8,766 hours in service"),
        ({"time_unit": "hours", "usage_per_year": 2000, "currency": "EUR"}, 2000, "1,350,000 EUR a year"),
        ({"time_unit": "km", "usage_per_year": 10}, 10, "6,730 a year"),
        ({"time_unit": "km"}, None, "673 per km"),
        ({}, None, "673 per unit of time"),
    ],
)
def test_money_is_given_a_year_where_the_unit_allows(options, year, words):
    decision = dm.decide(POLICY, LIFE, current=20, **options)
    figures = decision.to_dict()
    assert words in str(decision)
    assert figures["expected_cost_rate"] == pytest.approx(RATE, rel=1e-4)
    assert figures.get("expected_annual_cost") == (year and pytest.approx(RATE * year, rel=1e-4))
    assert figures.get("annual_saving") == (year and pytest.approx(RATE * year * (1 / 0.887 - 1), rel=0.01))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_unit": "hours", "usage_per_year": 20000}, "a year has only 8,766 hours"),
        ({"usage_per_year": 0}, "above 0"),
        ({"currency": 5}, "short name or a sign"),
    ],
)
def test_bad_money_options_are_refused(options, words):
    with pytest.raises(dm.InputError, match=words):
        dm.decide(POLICY, LIFE, **options)


def test_the_demo_is_short_and_says_what_to_type_next():
    lines = command("demo").splitlines()
    assert len(lines) <= 70
    assert [line for line in lines if line.startswith("==")] == [
        "== repair_call ==",
        "== replacement ==",
        "== plant ==",
    ]
    assert "decimaint demo --all" in lines[-1]


def test_the_demos_repair_call_is_a_contest_with_its_actions_in_words():
    (decision,) = run_example("repair_call").decisions
    assert decision.sentences()[0] == "Call the crew only Monday to Friday from 08:00 to 18:00 (day shift)."
    assert 0.5 < decision.actions["day shift"]["probability_best"] < 0.8
    for figures in decision.actions.values():
        assert figures["shortfall"]["mean"] == pytest.approx(figures["expected_annual_cost"] - decision.expected_score)


def test_details_add_the_tables(tmp_path):
    study = write_example("replacement", tmp_path)[0]
    brief, whole = command("run", study), command("run", study, "--details")
    assert "simulated_bearings.csv" in brief
    assert ("95%" in brief, "95%" in whole) == (False, True)
    assert "expected cost a year" in whole


@pytest.mark.parametrize("name", ["", "demo", "example", "run", "replace", "lives", "fleet"])
def test_the_help_shows_no_python_types(name):
    assert not re.search(r"<(bool|list|str|float|int|path)", command(*name.split(), "--help"), re.IGNORECASE)


def test_known_parameters_are_called_known():
    text = str(dm.fit_lifetimes(priors={"shape": 2, "scale": 30}))
    assert text.startswith("Weibull lifetime, taken as known: shape 2, scale 30.")
    assert "MLE" not in text


def test_a_report_states_its_costs_actions_limits_and_priors(tmp_path):
    policy = dm.AgeReplacement(3800, dm.between(20000, 40000), max_interval=25)
    life = dm.fit_lifetimes(priors={"shape": 2, "scale": dm.LogNormal(30, 0.2)}, draws=200)
    page = report(dm.decide(policy, life, time_unit="days", currency="<i>"), tmp_path)
    for words in ("preventive cost</th><td>&lt;i&gt;3,800", "greatest interval</th><td>25 days", "prior for scale"):
        assert words in page
    page = report(run_example("standby"), tmp_path)
    assert "action a3</th><td>working hours: after 31 hours; repair cost 2" in page


def test_a_plants_report_has_its_parts_in_order(plan, tmp_path):
    page = report(plan, tmp_path)
    marks = [plan.money.rate(plan.saving), "Backtest:", "give most", "is overdue", "about wear", "little evidence"]
    places = [page.index(mark) for mark in [*marks, "All part types"]]
    assert places == sorted(places)
    assert page.count("<img") == len(plan.leading_changes) + 2
    assert plan.to_dict()["annual_saving"] == pytest.approx(365.25 * plan.saving)


def test_the_decision_behind_a_row_has_its_figures(plan):
    row = plan.rows[0]
    decision = plan.decision(row["part"])
    assert decision.choice == {"interval": row["interval"]}
    assert decision.expected_cost_rate == pytest.approx(row["expected_cost_rate"], rel=0.002)
    with pytest.raises(dm.InputError, match="Bearing"):
        plan.decision("Bearng")


def test_the_workbook_opens_on_the_advice_and_keeps_the_plan_first(plan, tmp_path):
    plan.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (book.sheetnames[:2], book.active.title) == (["Plan", "About"], "Advice")
    assert plan.sentences()[1] in [cell.value for cell in book["Summary"]["A"]]
    sheet = book["Plan"]
    formats = {heading.value: cell.number_format for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    assert (formats["saving_share"], formats["annual_saving"]) == ("0.0%", "#,##0")
    assert (sheet.freeze_panes, sheet.auto_filter.ref[:2]) == ("B2", "A1")


def test_a_large_plants_report_stays_small(tmp_path):
    names = [f"Part type number {index:05}" for index in range(5000)]
    records = pd.DataFrame({"part": names * 2, "time": [50] * 5000 + [60] * 5000, "event": [1] * 5000 + [0] * 5000})
    plan = dm.plan_fleet(records, preventive_cost=1200, failure_cost=35000, time_unit="days", currency="EUR", workers=1)
    for row in plan.rows:
        row["warnings"] = ["A long doubt. " * 60]
    page = report(plan, tmp_path)
    assert len(page.encode()) < 5e6
    assert page.count("<td>Part type number") == 5000
