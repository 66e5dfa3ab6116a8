import base64
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import decimaint as dm
from decimaint.core.words import number
from decimaint.records import read_lifetimes
from decimaint.records.nonparametric import nonparametric_survival
from decimaint.study.shipped import example_names, run_example


def report(result, tmp_path, **options):
    dm.write_report(result, tmp_path / "report.html", **options)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    images = [ElementTree.fromstring(base64.b64decode(each)) for each in re.findall(r'base64,([^"]+)"', page)]
    return page, ["".join(image.itertext()) for image in images]


@pytest.mark.parametrize("name", example_names())
def test_every_shipped_study_makes_a_self_contained_report(name, tmp_path):
    result, size = run_example(name), matplotlib.rcParams["font.size"]
    page, images = report(result, tmp_path)
    assert images
    assert page.index('class="answer"') < page.index("<img") < page.index("To reproduce")
    assert all(digest in page for digest in result.files.values())
    assert not re.search(r'https?://|(src|href)="(?!data:)', page)
    assert page.count("<script") == (result.plan is not None)
    assert matplotlib.rcParams["font.size"] == size


def test_users_text_stays_text_in_the_page_and_its_pictures(tmp_path):
    names = ["$a_$ <b>", "_夜勤"]
    problem = dm.RepairCall(
        [dm.Action(name, delay, standing_cost=9 - delay) for delay, name in enumerate(names)], downtime_cost=5
    )
    page, images = report(
        dm.decide(problem, {"failure_rate": dm.between(0.01, 0.1), "mttr": 5}), tmp_path, title="<script>"
    )
    assert "<script>" not in page
    assert "<b>" not in page
    assert all(name in image for name in names for image in images[:2])


@pytest.mark.parametrize("records", [{"time": [3, 4], "event": [0, 0]}, {"lower": [0, 2, 5], "upper": [4, 6, None]}])
def test_awkward_decisions_are_drawn(records, tmp_path):
    decision = dm.decide(dm.AgeReplacement(1, 1.1), dm.fit_lifetimes(records, draws=200, time_unit="km"))
    assert "Age (km)" in report(decision, tmp_path)[1][0]


def test_the_cost_curve_shows_the_advice_on_the_given_axes():
    ax, decision = (
        Figure().add_subplot(),
        dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30), time_unit="days"),
    )
    assert dm.plot_decision(decision, ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Age (days)", "Cost a year")
    assert ax.lines[0].get_ydata().min() == pytest.approx(673.345, rel=1e-3)
    with pytest.raises(dm.InputError, match="needs a placement"):
        dm.plot_pareto(decision)


def test_the_nonparametric_estimate():
    times, failed = np.round(dm.Weibull(2, 9).sample(60, 0)) + 1, np.arange(60) % 3 > 0
    ages, survival = nonparametric_survival(read_lifetimes({"time": times, "event": failed.astype(int)}))
    assert survival == pytest.approx(
        stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf.evaluate(ages), abs=1e-8
    )
    inspected = read_lifetimes({"lower": [0, 5, 0, 9], "upper": [5, None, 9, None], "count": [1, 3, 3, 2]})
    assert nonparametric_survival(inspected)[1] == pytest.approx([1, 0.75, 0.4], abs=1e-4)


def test_compared_families_are_named_and_priced_a_year(tmp_path):
    comparison = dm.compare_families(
        {"time": [12, 19, 23, 28, 31, 40]},
        ["weibull", "lognormal"],
        problem=dm.AgeReplacement(1, 9),
        draws=200,
        time_unit="days",
    )
    page, _ = report(comparison, tmp_path)
    table = page[page.index("<th>family</th>") :].split("</table>")[0]
    assert "<th>expected cost a year</th>" in table
    for family, decision in comparison.decisions.items():
        assert f"<h3>Age replacement ({family})</h3>" in page
        assert f"<td>{number(365.25 * decision.expected_cost_rate, 4)}</td>" in table


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "placement",
            "component 1 at 2</th><td>placement cost 66; repair cost 1; preventive cost 13; shape 4; scale 429<",
        ),
        ("standby", "utility</th><td>interruption (weight 0.6; decay 0.1); cost (weight 0.4; decay 0.0382)<"),
        ("repair_call", "prior (mttr)</h3>"),
        ("spares", "<h3>Spares 2</h3>"),
        ("block", "lifetime family</th><td>uniform<"),
    ],
)
def test_what_was_given_is_told_apart(name, words, tmp_path):
    page, _ = report(run_example(name), tmp_path)
    assert words in page
    assert "<td></td>" not in page
