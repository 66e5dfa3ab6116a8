import json
import math

import numpy as np
import pandas as pd
import pytest
from fleet.simulation import true_saving, weibull_plant
from scipy import integrate, stats
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app

MIXED = [3.0] * 20 + [0.9] * 40


def plan_of(records, costs, **options):
    return dm.plan_fleet(records, by="part", costs=costs, draws=400, **{"family": "weibull", **options})


def prior_of(records, costs, **options):
    """Part types without costs still teach, so one row of costs makes this quick."""
    return plan_of(records, costs[:1], **options).learned_prior


@pytest.fixture(scope="module")
def mixed():
    records, costs = weibull_plant(MIXED, units=30)
    return records, costs, plan_of(records, costs)


def test_a_plant_without_wear_is_not_promised_a_saving():
    shapes = [0.85] * 150
    records, costs = weibull_plant(shapes, end=0.25)
    learned = plan_of(records, costs)
    alone = plan_of(records, costs, learn=False)
    assert learned.saving_share < 0.01
    assert true_saving(learned, shapes)[1] > -0.01
    assert true_saving(alone, shapes)[1] < -0.1 < 0.05 < alone.saving_share
    assert alone.learned_prior is None


def test_a_mixed_plant_is_described_and_its_promise_is_kept(mixed):
    plan = mixed[2]
    assert "about a third of these part types wear out" in str(plan)
    low, middle, high = np.diff(plan.learned_prior.cdf([0.65, 1.2, 2.25, 4.2]))  # equal widths of ln shape
    assert middle < min(low, high)
    low, high = plan.saving_range
    assert low < true_saving(plan, MIXED)[0] < high < 1.4 * plan.saving
    assert sum(plan.saving_by_evidence.values()) == pytest.approx(plan.saving)
    values = list(plan.more_records.values())
    assert values == sorted(values, reverse=True)
    assert values[0] == plan.summary()["evpi"].max()


def test_the_learned_prior_is_a_distribution(mixed):
    prior = mixed[2].learned_prior
    assert integrate.quad(prior.pdf, 0.01, 2, limit=200)[0] == pytest.approx(prior.cdf(2))
    assert prior.cdf(prior.quantile([0.01, 0.5, 0.99])) == pytest.approx([0.01, 0.5, 0.99], abs=2e-4)
    assert prior.sample(40_000, 0).mean() == pytest.approx(prior.expected_value(), rel=0.02)


def test_a_few_complete_lives_of_each_part_type_teach_no_false_wear():
    assert prior_of(*weibull_plant([1.0] * 600, units=2, end=math.inf)).quantile(0.5) == pytest.approx(1, abs=0.1)


def test_one_part_type_cannot_teach_itself():
    prior = prior_of(*weibull_plant([5.0], end=2))
    assert prior.quantile([0.05, 0.5, 0.95]) == pytest.approx(dm.LogNormal(1.2, 0.55).quantile([0.05, 0.5, 0.95]), 0.01)


def test_inspections_and_late_entry_teach_the_true_shape():
    records, costs = weibull_plant([2.5] * 40, units=30, end=1.2)
    lower = np.where(records["event"], records["time"] // 0.2 * 0.2, 1.2)
    inspected = records[["part"]].assign(lower=lower, upper=np.where(records["event"], lower + 0.2, np.nan))
    late = records[records["time"] > 0.5].assign(entry=0.5)
    for table in (inspected, late):
        assert prior_of(table, costs).quantile(0.5) == pytest.approx(2.5, rel=0.12)


@pytest.mark.parametrize(
    ("family", "truth", "value"),
    [
        ("lognormal", stats.lognorm(0.4), 0.4),
        ("gamma", stats.gamma(4), 4),
        ("loglogistic", stats.fisk(3.5), 3.5),
        ("frechet", stats.invweibull(2.5), 2.5),
    ],
)
def test_other_families_learn_their_own_parameter(family, truth, value):
    records, costs = weibull_plant([1] * 30)
    records = records.assign(time=truth.rvs(len(records), random_state=0), event=1)
    assert prior_of(records, costs, family=family).quantile(0.5) == pytest.approx(value, rel=0.15)


def test_a_family_with_no_shape_says_that_it_learns_nothing():
    assert "no shape to learn" in str(plan_of(*weibull_plant([1] * 3), family="exponential"))


def test_the_users_own_prior_wins():
    records, costs = weibull_plant([1] * 5)
    plan = plan_of(records, costs, priors={"shape": 3})
    assert plan.learned_prior is None
    assert plan.summary().equals(plan_of(records, costs, priors={"shape": 3}, learn=False).summary())


def test_bearings_learn_from_bearings(mixed, tmp_path):
    records, costs, _ = mixed
    plan = plan_of(records, costs.assign(family_of_parts=["bearings"] * 20 + ["cards"] * 39 + [""]))
    plan.learned_prior.save(tmp_path / "prior.json")
    assert dm.load_prior(tmp_path / "prior.json", "bearings").share_wearing_out > 0.9
    assert dm.load_prior(tmp_path / "prior.json").for_family("cards").share_wearing_out < 0.1
    assert true_saving(plan, MIXED)[0] > true_saving(mixed[2], MIXED)[0]


def test_the_order_of_rows_changes_nothing():
    records, costs = weibull_plant([1, 2, 3, 4])
    shuffled = plan_of(records.sample(frac=1, random_state=0), costs[::-1])
    assert shuffled.to_dict() == plan_of(records, costs).to_dict()


def test_a_saved_prior_gives_the_plans_answer_everywhere(mixed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records, costs, plan = mixed
    records.to_csv("records.csv", index=False)
    costs[1:2].to_csv("costs.csv", index=False)
    records[records["part"] == "P001"].to_csv("one.csv", index=False)
    run = CliRunner().invoke
    run(app, "fleet records.csv --by part --costs costs.csv --out plan.csv --save-prior prior.json --family weibull")
    life = dm.fit_lifetimes("one.csv", priors={"shape": dm.load_prior("prior.json")}, draws=400)
    assert life.prior_origins == {"shape": "learned", "scale": "default"}
    replaced = run(app, "replace one.csv --preventive-cost 1 --failure-cost 10 --prior prior.json --draws 400 --json")
    (tmp_path / "study.toml").write_text(
        '[lifetime]\nrecords = "one.csv"\ndraws = 400\nshape = { learned = "prior.json" }\n'
        '[[decision]]\nkind = "age"\npreventive_cost = 1\nfailure_cost = 10\n'
    )
    intervals = [
        dm.decide(dm.AgeReplacement(1, 10), life).choice["interval"],
        json.loads(replaced.stdout)["decisions"][0]["choice"]["interval"],
        dm.run_study("study.toml").decisions[0].choice["interval"],
        pd.read_csv("plan.csv")["interval"][0],
    ]
    assert intervals == pytest.approx([plan.summary().loc["P001", "interval"]] * 4, rel=0.005)
    life.save("life.nc")
    assert dm.load_posterior("life.nc").prior_origins == life.prior_origins


def test_a_prior_is_refused_where_it_does_not_belong(mixed, tmp_path):
    prior = mixed[2].learned_prior
    with pytest.raises(dm.InputError, match="learned for the shape of the weibull family"):
        dm.fit_lifetimes({"time": [1, 2]}, "gamma", priors={"shape": prior})
    path = tmp_path / "prior.json"
    for content, message in [("[1]", "damaged"), (json.dumps(prior.to_dict() | {"format": 9}), "Upgrade")]:
        path.write_text(content)
        with pytest.raises(dm.InputError, match=message):
            dm.load_prior(path)
