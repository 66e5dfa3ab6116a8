"""A plain problem of the user's gets the same evidence, warnings and checks as a built-in one."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import decimaint as dm

COST = dm.Criterion("expected_cost_rate", "cost", "money per time", time_power=-1)
MONEY = dm.Criterion("expected_cost", "cost", "money")
WORN = {"time": dm.Weibull(4, 30).sample(40, seed=1), "event": [1] * 40}
YOUNG = {"time": [6, 8, 9, 10], "event": [1, 1, 1, 0], "count": [1, 1, 1, 40]}


@dataclass(frozen=True)
class Warranty(dm.Problem):
    kind = "own_warranty"
    price: float = dm.quantity("money")
    term: float = dm.quantity("duration")

    def solve(self, draws):
        def loss(choice):
            return draws["price"] if choice["cover"] == "full" else 900 * draws.lifetime.cdf(draws["term"])

        return dm.Decision.among(self, draws, [{"cover": "full"}, {"cover": "none"}], loss, MONEY)


@dataclass(frozen=True)
class Listed(dm.Problem):
    kind = "listed_ages"
    ages_in_choice = ("interval",)
    planned_cost: float = dm.quantity("money")
    scale: float = dm.quantity("number", 10.0)

    def solve(self, draws):
        def loss(choice):
            failed, length = draws.lifetime.cdf_and_restricted_mean(choice["interval"])
            return draws["planned_cost"] * (1 + (draws["scale"] - 1) * failed) / length

        typical = float(np.median(draws.lifetime.quantile(0.5)))
        choices = [{"interval": share * typical} for share in (0.25, 0.5, 1, 2, np.inf)]
        return dm.Decision.among(self, draws, choices, loss, COST)


def fitted(records, **options):
    return dm.fit_lifetimes(records, draws=400, time_unit="days", **options)


def test_it_has_evidence():
    unfailed = {"time": [10], "event": [0], "count": [9]}
    lives = [fitted(WORN), fitted(unfailed), dm.Weibull(2, 30)]
    assert [dm.decide(Warranty(50, 8), life).to_dict()["evidence"] for life in lives] == ["records", "none", "prior"]
    assert dm.decide(Warranty(50, 8), lives[0]).warnings == []


def test_it_is_warned_when_it_looks_far_past_the_records():
    life = fitted(YOUNG)
    far = dm.decide(Warranty(500, 100), life)
    assert "No part has yet run beyond 10 days" in far.warnings[0]
    assert far.evidence == "prior"
    assert not any("has yet run beyond" in warning for warning in dm.decide(Warranty(500, 9), life).warnings)
    assert any("has yet run beyond" in warning for warning in dm.decide(Listed(1, 2), life).warnings)


def test_it_is_warned_when_its_choice_needs_the_wear_of_the_default_prior():
    decision = dm.decide(Listed(100), fitted({"time": [5, 19, 41], "event": [1, 1, 1]}))
    assert "do not yet show wear-out" in decision.warnings[0]
    assert decision.evidence == "prior"
    assert dm.decide(Listed(100), fitted(WORN)).warnings == []


def test_it_is_warned_when_a_few_draws_decide():
    decision = dm.decide(Listed(100, dm.LogNormal(10, 2)), dm.Weibull(3, 30))
    assert "a few draws dominate" in decision.warnings[0]


@pytest.mark.parametrize(
    ("problem", "current", "message"),
    [
        (Warranty(50, 8), {"cover": "ful"}, "Did you mean 'full'"),
        (Warranty(50, 8), {"covers": "full"}, "Did you mean 'cover'"),
        (Warranty(50, 8), {}, "lacks cover"),
        (Listed(100), {"interval": "12"}, "Give a number"),
        (Listed(100), {"interval": -12}, "at least 0"),
    ],
)
def test_a_mistyped_choice_is_not_priced(problem, current, message):
    with pytest.raises(dm.InputError, match=message):
        dm.decide(problem, dm.Weibull(2, 30), current=current)
    with pytest.raises(dm.InputError, match=message):
        dm.decide(problem, dm.Weibull(2, 30)).score(current)


def test_todays_number_need_not_be_among_those_weighed():
    decision = dm.decide(Listed(3800, 30000 / 3800), dm.Weibull(2, 30), current={"interval": 11.565089})
    assert decision.current["expected_cost_rate"] == pytest.approx(673.345, rel=1e-5)


@pytest.mark.parametrize("life", [dm.Weibull(2, 30), dm.Weibull(2, np.linspace(20, 40, 50))])
def test_a_field_and_a_parameter_may_share_a_name(life):
    decision = dm.decide(Listed(100, dm.between(5, 20)), life)
    assert np.mean(decision.draws["posterior.scale"]) == pytest.approx(30)
    assert np.median(decision.draws["scale"]) == pytest.approx(10, rel=0.01)
    longer, dearer = (dm.sensitivity(decision, {name: 50}).rows[0] for name in ("posterior.scale", "scale"))
    assert longer["score_to"] == pytest.approx(decision.expected_cost_rate / 1.5)
    assert dearer["score_to"] > decision.expected_cost_rate
    assert "moves smoothly" in dm.sensitivity(decision, {"posterior.scale": 50}).warnings[0]


def test_a_field_named_failure_rate_does_not_replace_the_rate():
    @dataclass(frozen=True)
    class Claims(Warranty):
        failure_rate: float = 0.5

    assert dm.decide(Claims(50, 8), {"failure_rate": 0.1}).draws.lifetime.scale == pytest.approx(10)


def test_an_own_lifetime_that_is_not_used_is_named():
    @dataclass(frozen=True)
    class Idle(Warranty):
        rival: dm.Distribution = dm.quantity("lifetime", None)

    assert dm.decide(Idle(50, 8, dm.Weibull(3, 9)), dm.Weibull(2, 30)).warnings[0].startswith("rival is given")


@pytest.mark.parametrize("problem", [Listed(100), Listed(100, 1.1), Warranty(50, 8)], ids=["ages", "never", "names"])
def test_its_picture_and_report_are_drawn_with_money_a_year(problem, tmp_path):
    decision = dm.decide(problem, fitted(WORN), currency="EUR")
    drawn = dm.plot_decision(decision, ax=Figure().add_subplot())
    assert any(decision.expected_score in line.get_ydata() for line in drawn.get_lines())
    dm.write_report(decision, tmp_path / "report.html")
    dm.testing.check_problem(problem if isinstance(problem, Warranty) else Warranty(95, 10))


def test_a_plant_takes_it_from_a_table_or_a_mapping(tmp_path):
    records = pd.concat([pd.DataFrame(WORN).assign(part=name) for name in ("fan", "pump", "seal")])
    costs = {
        "part": ["fan", "pump", "seal"],
        "policy": ["listed_ages", "own warranty", "listed_ages"],
        "planned_cost": [100, None, 100],
        "price": [None, 50, None],
        "term": [None, "2 weeks", None],
        "current_interval": [40, None, None],
        "current_choice": [None, "cover=none", None],
        "units_in_service": [3, 1, 1],
    }
    options = {"family": "weibull", "learn": False, "draws": 400, "time_unit": "days"}
    plan = dm.plan_fleet(records, costs=costs, **options)
    rows = {row["part"]: row for row in plan.rows}
    alone = dm.decide(Listed(100), fitted(WORN), current={"interval": 40})
    assert rows["fan"]["saving"] == pytest.approx(3 * (alone.current["expected_cost_rate"] - alone.expected_cost_rate))
    assert (rows["seal"]["saving"], rows["seal"]["choice"]) == (0, alone.choice)
    assert rows["pump"]["choice"] == dm.decide(Warranty(50, 14), fitted(WORN)).choice
    assert "no saving is counted" in rows["pump"]["warnings"][0]
    assert "No saving is counted for 1 part type" in str(plan)
    plan.save(tmp_path / "plan.xlsx")
    dm.write_report(plan, tmp_path / "plan.html")
    mapped = dm.plan_fleet(records, costs={"fan": (Listed(100), {"interval": 40})}, **options)
    assert 3 * mapped.saving == pytest.approx(plan.saving)
    assert mapped.decision("fan").choice == alone.choice


PLUGIN = """
from dataclasses import dataclass
import decimaint as dm

@dataclass(frozen=True)
class Swap(dm.AgeReplacement):
    kind = "swap"
"""


@pytest.fixture
def installed(tmp_path):
    """A folder that holds a package with one sound entry point and one that is broken."""
    (tmp_path / "swap_policy.py").write_text(PLUGIN)
    about = tmp_path / "swap_policy-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: swap-policy\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[decimaint.problems]\nswap = swap_policy:Swap\nbroken = absent:Policy\n")
    return tmp_path


@pytest.mark.slow
def test_the_command_line_finds_a_kind_through_its_entry_point(installed):
    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(installed)}
        command = [sys.executable, "-m", "decimaint", *arguments, "--json"]
        return subprocess.run(command, cwd=installed, env=environment, capture_output=True, text=True)

    study = 'lifetime = {shape = 2, scale = 30}\n[[decision]]\nkind = "KIND"\npreventive_cost = 38\nfailure_cost = 300'
    for kind in ("swap", "broken"):
        (installed / f"{kind}.toml").write_text(study.replace("KIND", kind))
    assert json.loads(run("run", "swap.toml").stdout)["decisions"][0]["choice"]["interval"] == pytest.approx(11.565089)
    assert "absent:Policy, which failed to load" in run("run", "broken.toml").stderr
    pd.concat([pd.DataFrame(WORN).assign(part=name) for name in "ab"]).to_csv(installed / "lives.csv", index=False)
    (installed / "costs.csv").write_text("part,policy,preventive_cost,failure_cost\na,swap,1,9\nb,broken,1,9\n")
    planned = run("fleet", "lives.csv", "--costs=costs.csv", "--out=plan.csv", "--draws=200", "--workers=2")
    sound, broken = json.loads(planned.stdout)["parts"]
    assert (sound["policy"], sound["saving"] > 0) == ("swap", True)
    assert "failed to load" in broken["error"]
