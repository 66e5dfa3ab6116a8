"""What a plant teaches about its life curves, and what programs written for a Weibull plan still get."""

import json

import numpy as np
import pandas as pd
import pytest
from fleet.simulation import orders_of, read, true_saving, weibull_life, weibull_plant
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app

MIXED = [3.0] * 20 + [0.9] * 40


@pytest.fixture(scope="module")
def mixed():
    records, costs = weibull_plant(MIXED, units=30, end=1.3)
    return records, costs, dm.plan_fleet(records, costs=costs)


def test_a_weibull_plant_loses_little_to_the_library(mixed):
    records, costs, plan = mixed
    saved = true_saving(plan, MIXED)[0]
    assert plan.family == "flexible"
    assert saved > 0.95 * true_saving(dm.plan_fleet(records, costs=costs, family="weibull"), MIXED)[0]
    assert plan.saving_range[0] < saved == pytest.approx(plan.saving, rel=0.15)
    assert plan.learned_prior.share_wearing_out == pytest.approx(1 / 3, abs=0.1)
    assert sum(plan.saving_set_apart.values()) + plan.saving_by_evidence["records"] == pytest.approx(plan.saving)


def test_a_plant_without_wear_is_promised_next_to_nothing():
    shapes = [0.85] * 150
    records, costs = weibull_plant(shapes, end=0.25)
    plan = dm.plan_fleet(records, costs=costs)
    assert plan.saving_share < 0.01
    assert true_saving(plan, shapes)[1] > -0.02


def test_a_plant_with_early_failures_is_told_so():
    def life(random, day):
        return random.exponential(40) if random.random() < 0.15 else 1000 * random.weibull(3)

    orders = read(pd.concat(orders_of(life, 10, part=f"P{seed}", seed=seed) for seed in range(30)))
    plan = dm.plan_fleet(orders, preventive_cost=1, failure_cost=10)
    table = plan.summary()
    assert table["early_failure_share"].notna().mean() > 0.8
    assert table["early_failure_share"].mean() == pytest.approx(0.15, abs=0.04)
    assert table["interval"].lt(1000).all()
    assert "some new parts fail early" in str(plan)


def test_maintained_part_types_learn_apart_and_a_saved_prior_keeps_that(tmp_path):
    wearing = (
        orders_of(weibull_life(3, 1000), due=lambda random: 500, part=f"W{seed}", seed=seed) for seed in range(15)
    )
    steady = (orders_of(weibull_life(1, 1000), part=f"S{seed}", seed=seed) for seed in range(15))
    orders = read(pd.concat([*wearing, *steady]))
    plan = dm.plan_fleet(orders, preventive_cost=1, failure_cost=10)
    plan.learned_prior.save(tmp_path / "prior.json")
    saved = json.loads((tmp_path / "prior.json").read_text())
    shares = {name: each["share_wearing_out"] for name, each in saved["by_practice"].items()}
    assert shares["maintained"] > 0.45 > 0.15 > shares["unmaintained"]
    again = dm.plan_fleet(
        orders, preventive_cost=1, failure_cost=10, priors={"shape": dm.load_prior(tmp_path / "prior.json")}
    )
    assert again.family == "flexible"
    assert again.summary()["interval"].to_dict() == pytest.approx(plan.summary()["interval"].to_dict())


def test_a_damaged_prior_of_curves_is_refused(mixed, tmp_path):
    content = mixed[2].learned_prior.to_dict()
    for curves in ({"forms": ["cubic"]}, {"weights": [0.5]}, {"shapes": [-1.0] * len(content["curves"]["shapes"])}):
        (tmp_path / "prior.json").write_text(json.dumps(content | {"curves": content["curves"] | curves}))
        with pytest.raises(dm.InputError, match="damaged"):
            dm.load_prior(tmp_path / "prior.json")


def test_one_part_type_cannot_teach_itself():
    records, costs = weibull_plant([5.0], end=2)
    learned, alone = (dm.plan_fleet(records, costs=costs, learn=learn).rows[0] for learn in (True, False))
    assert learned["interval"] == pytest.approx(alone["interval"])


def test_a_program_for_a_weibull_plan_still_finds_a_shape_and_a_scale(mixed):
    records, _, plan = mixed
    decision = plan.decision("P001")
    one = records[records["part"] == "P001"]
    weibull = dm.fit_lifetimes(one, priors={"shape": plan.learned_prior})
    for name in ("shape", "scale"):
        assert np.median(decision.draws[name]) == pytest.approx(np.median(weibull.draws[name]), rel=0.15)
        assert decision.posterior.mle[name] == pytest.approx(weibull.mle[name], rel=0.3)
        assert name in decision.posterior.summary().index
    flexible = dm.fit_lifetimes(one, "flexible", priors={"shape": plan.learned_prior})
    assert dm.decide(dm.AgeReplacement(1, 10), flexible).choice == pytest.approx(decision.choice, rel=0.03)


@pytest.mark.parametrize(
    ("options", "family"),
    [
        ({"learn": False}, "flexible"),
        ({"priors": {"shape": dm.between(2, 4)}}, "weibull"),
        ({"priors": {"shape": dm.between(2, 4)}, "family": "flexible"}, "flexible"),
        ({"priors": {"b10": dm.between(0.2, 0.8)}, "family": "flexible"}, "flexible"),
    ],
)
def test_priors_on_a_weibull_keep_the_weibull(options, family):
    records, costs = weibull_plant([3, 3])
    plan = dm.plan_fleet(records, costs=costs, **options)
    assert (plan.family, plan.errors, plan.decision("P000").posterior.family) == (family, {}, family)


def test_the_command_saves_a_prior_that_serves_one_part(mixed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records, costs, plan = mixed
    records.to_csv("records.csv", index=False)
    costs.to_csv("costs.csv", index=False)
    records[records["part"] == "P001"].to_csv("one.csv", index=False)
    run = CliRunner().invoke
    run(app, "fleet records.csv --costs costs.csv --out plan.csv --save-prior prior.json")
    printed = run(
        app, "replace one.csv --preventive-cost 1 --failure-cost 10 --prior prior.json --family flexible --json"
    )
    interval = json.loads(printed.stdout)["decisions"][0]["choice"]["interval"]
    assert interval == pytest.approx(plan.summary().loc["P001", "interval"], rel=0.03)


@pytest.mark.parametrize(("cap", "is_warned"), [(1e-3, True), (0.1, False), (0.9, False)])
def test_a_cap_that_possible_early_failures_set_is_explained(cap, is_warned):
    records, costs = weibull_plant([3], units=60)
    (row,) = dm.plan_fleet(records, costs=costs.assign(max_failure_probability=cap)).rows
    assert any("max_failure_probability must also cover" in warning for warning in row["warnings"]) == is_warned
