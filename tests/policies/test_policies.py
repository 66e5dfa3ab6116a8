import math

import numpy as np
import pytest

import decimaint as dm

WEIBULL, UNIFORM = dm.Weibull(2, 30), dm.Uniform(0, 1900)
STOPS = {"preventive_cost": 3800, "failure_cost": 30000, "opportunistic_cost": 2800, "opportunity_rate": 0.2}


@pytest.mark.parametrize(
    ("policy", "lifetime", "interval", "rate"),
    [
        (dm.MinimalRepair(400, 15), UNIFORM, 1838.915, 0.245558),
        (dm.MinimalRepair(400, 15), dm.Weibull(1.02, 1.6), 1852.616, 11.011456),
        (dm.AgeReplacement(3800, 30000, discount_rate=0.04), WEIBULL, 12.533637, 577.736165),
        (dm.BlockReplacement(3800, 30000), WEIBULL, 11.4812, 695.876),
    ],
)
def test_reference_optima(policy, lifetime, interval, rate):
    decision = dm.decide(policy, lifetime)
    assert (decision.choice["interval"], decision.expected_cost_rate) == pytest.approx((interval, rate), rel=1e-5)


def test_running_to_failure_beats_the_printed_block_interval():
    decision = dm.decide(dm.BlockReplacement(400, 700), UNIFORM)
    assert (decision.choice["interval"], decision.expected_cost_rate) == pytest.approx((math.inf, 0.736842), rel=1e-6)
    assert decision.local_minimum["choice"]["interval"] == pytest.approx(1537.466, rel=1e-4)
    assert decision.local_minimum["expected_cost_rate"] == pytest.approx(0.827508, rel=1e-5)
    assert "Running to failure beats" in str(decision)


@pytest.mark.parametrize(
    ("change", "start", "end", "rate"),
    [
        ({}, 6.736, 14.162, 624.5364),
        ({"shape": 1.5}, 7.632, 18.813, 837.3732),
        ({"shape": 2.5}, 7.264, 14.000, 495.9994),
        ({"scale": 20}, 4.246, 8.824, 955.9667),
        ({"scale": 40}, 9.441, 20.186, 461.1032),
        ({"opportunity_rate": 0.3}, 7.241, 15.646, 610.9297),
        ({"opportunity_rate": 0.4}, 7.661, 17.218, 602.4681),
        ({"failure_cost": 20000}, 8.947, 19.187, 490.7331),
        ({"failure_cost": 40000}, 5.583, 11.645, 736.7578),
        ({"opportunistic_cost": 1500}, 3.871, 16.693, 511.9158),
        ({"opportunistic_cost": 2500}, 6.045, 14.816, 602.6157),
        ({"opportunistic_cost": 3500}, 8.804, 12.444, 664.5192),
        ({"preventive_cost": 3500}, 6.956, 12.873, 618.0956),
        ({"preventive_cost": 4500}, 6.478, 17.175, 633.2388),
        ({"preventive_cost": 5500}, 6.345, 21.641, 638.2116),
    ],
)
def test_opportunistic_optima(change, start, end, rate):
    inputs = {"shape": 2, "scale": 30, **STOPS, **change}
    lifetime = dm.Weibull(inputs.pop("shape"), inputs.pop("scale"))
    decision = dm.decide(dm.OpportunisticReplacement(**inputs), lifetime)
    assert decision.choice == pytest.approx({"opportunity_age": start, "interval": end}, abs=1e-3)
    assert decision.expected_cost_rate == pytest.approx(rate, abs=1e-4)


def test_opportunistic_outcomes_at_the_printed_ages():
    printed = {"opportunity_age": 6.7, "interval": 14.2}
    decision = dm.decide(dm.OpportunisticReplacement(**STOPS), WEIBULL, current=printed)
    assert decision.current["expected_cost_rate"] == pytest.approx(624.53989, abs=1e-5)
    probabilities = decision.solver.outcome_probabilities(printed)
    assert list(probabilities.values()) == pytest.approx([0.12213, 0.699526, 0.178343], abs=1e-6)


@pytest.mark.parametrize("change", [{"opportunity_rate": 0}, {"opportunistic_cost": 5000}])
def test_useless_stops_leave_age_replacement(change):
    decision = dm.decide(dm.OpportunisticReplacement(**{**STOPS, **change}), WEIBULL)
    assert list(decision.choice.values()) == pytest.approx([11.565089] * 2)
    assert decision.expected_cost_rate == pytest.approx(673.345203)


def test_opportunistic_edges():
    def choice(lifetime=WEIBULL, **change):
        return dm.decide(dm.OpportunisticReplacement(**{**STOPS, **change}), lifetime).choice

    assert choice(opportunistic_cost=0)["opportunity_age"] == 0
    waiting = choice(preventive_cost=30000)
    assert waiting["opportunity_age"] < waiting["interval"] == math.inf
    assert set(choice(dm.Exponential(30)).values()) == {math.inf}


@pytest.mark.parametrize(
    ("low", "high", "interval", "rate"),
    [
        (0, 4, 9.651, 676.3662),
        (-5, 4, 12.501, 688.3240),
        (-2.5, 4, 11.043, 681.2553),
        (-4, 0, 13.651, 676.3662),
        (-4, 2.5, 12.543, 681.2553),
        (-4, 5, 11.501, 688.3240),
        (0, 5, 9.200, 678.0518),
        (0, 20, 3.697, 740.4836),
        (-5, 2, 13.329, 682.4992),
    ],
)
def test_unpunctual_optima(low, high, interval, rate):
    decision = dm.decide(dm.UnpunctualReplacement(3800, 30000, dm.Uniform(low, high)), WEIBULL)
    assert decision.choice["interval"] == pytest.approx(interval, abs=1e-3)
    assert decision.expected_cost_rate == pytest.approx(rate, abs=1e-4)
    assert decision.unpunctuality_ratio == pytest.approx(rate / 673.345203)


def test_unpunctual_edges():
    assert str(dm.decide(dm.UnpunctualReplacement(3800, 30000, dm.Uniform(15, 25)), WEIBULL)).startswith("Order each")
    assert dm.decide(dm.UnpunctualReplacement(1, 100, dm.Normal(0, 2).truncated(-9)), WEIBULL).choice[
        "interval"
    ] == pytest.approx(9)
    with pytest.raises(dm.InputError, match="no lower bound"):
        dm.UnpunctualReplacement(1, 10, dm.Normal(0, 2))


def test_minimal_repair_warns_when_a_few_draws_dominate():
    lifetime = dm.Weibull(dm.LogNormal(2, 0.6).sample(2000, 1), dm.LogNormal(10, 0.5).sample(2000, 2))
    assert "dominate" in dm.decide(dm.MinimalRepair(50, 1, min_interval=30), lifetime).warnings[0]
    assert not dm.decide(dm.MinimalRepair(5, 1), dm.Weibull(2, dm.LogNormal(10, 0.2).sample(2000, 2))).warnings


def test_minimal_repair_finds_an_optimum_many_lives_away():
    decision = dm.decide(dm.MinimalRepair(10, 1), dm.Gamma(3, 1))
    assert decision.expected_cost_rate == pytest.approx(dm.Gamma(3, 1).hazard(decision.choice["interval"]), rel=1e-6)
    assert decision.expected_cost_rate < 0.999


def next_event(policy, choice, lifetime, age, period_left, random):
    """For many units at once: the wait to the next event, its cost, and the age after it."""
    life = lifetime.inverse_cumulative_hazard(lifetime.cumulative_hazard(age) + random.exponential(size=len(age))) - age
    planned, cost = np.full(len(age), choice["interval"]), np.full(len(age), float(policy.preventive_cost))
    if policy.kind in ("block", "minimal_repair"):
        planned = period_left
    elif policy.kind == "unpunctual":
        planned = planned + policy.deviation.sample(len(age), random)
    elif policy.kind == "opportunistic":
        stop = choice["opportunity_age"] + random.exponential(1 / policy.opportunity_rate, len(age))
        planned, cost = np.minimum(planned, stop), np.where(stop < planned, policy.opportunistic_cost, cost)
    failed, mended = life < planned, policy.kind == "minimal_repair"
    cost = np.where(failed, policy.repair_cost if mended else policy.failure_cost, cost)
    return np.minimum(life, planned), cost, np.where(failed & mended, age + life, 0), failed


@pytest.mark.parametrize("lifetime", [WEIBULL, dm.Gamma(3, 9), dm.Gompertz(0.2, 16)], ids=repr)
@pytest.mark.parametrize(
    "policy",
    [
        *(
            kind(1, 8, discount_rate=rate)
            for kind in (dm.AgeReplacement, dm.BlockReplacement, dm.MinimalRepair)
            for rate in (0, 0.03)
        ),
        dm.OpportunisticReplacement(1, 8, 0.6, 0.15),
        dm.UnpunctualReplacement(1, 8, dm.Gamma(2, 2)),
    ],
    ids=repr,
)
def test_cost_rates_agree_with_event_by_event_simulation(policy, lifetime):
    decision = dm.decide(policy, lifetime)
    units, random, discount = 8000, np.random.default_rng(0), getattr(policy, "discount_rate", 0)
    clock, age, spent = np.zeros((3, units))
    period_left = np.full(units, decision.choice["interval"])
    for _ in range(60):
        wait, cost, age, failed = next_event(policy, decision.choice, lifetime, age, period_left, random)
        clock, period_left = clock + wait, np.where(failed, period_left - wait, decision.choice["interval"])
        spent += cost * np.exp(-discount * clock)
    simulated = discount * spent.mean() if discount else spent.sum() / clock.sum()
    assert decision.expected_cost_rate == pytest.approx(simulated, rel=0.02 if discount else 0.01)
