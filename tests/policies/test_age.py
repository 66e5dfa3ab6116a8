import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import decimaint as dm

POLICY = dm.AgeReplacement(preventive_cost=1, failure_cost=10)


@pytest.mark.parametrize(
    ("lifetime", "costs", "interval", "rate"),
    [
        (dm.Uniform(0, 1900), (400, 700), 1472.218, 0.701292),
        (dm.Weibull(2, 30), (3800, 30000), 11.565089, 673.345203),
        (stats.weibull_min(2, scale=30), (3800, 30000), 11.565089, 673.345203),
    ],
)
def test_reference_optima(lifetime, costs, interval, rate):
    decision = dm.decide(dm.AgeReplacement(*costs), lifetime)
    assert (decision.choice["interval"], decision.expected_cost_rate) == pytest.approx((interval, rate), rel=1e-6)
    assert decision.evpi == 0


@pytest.mark.parametrize(
    ("name", "scale_prior", "shapes", "scale", "interval", "rate", "evpi", "at_estimate"),
    [
        ("bearing_cage", 10000, (1.301, 1.934, 2.870), 13825, 3436.8, 5.3377e-4, 7.73e-5, 3973),
        ("shock_absorbers", 30000, (1.806, 2.708, 3.849), 29301, 10922, 1.5370e-4, 1.83e-6, 10860),
        ("generator_fans", 20000, (0.789, 1.135, 1.580), 24224, math.inf, 4.4032e-4, 4.58e-5, 88011),
        ("bleed_systems", 10000, (1.077, 1.404, 1.810), 30805, 10080, 3.1641e-4, 2.76e-5, 18112),
        ("transformers_hong", 80, (1.176, 1.479, 1.827), 156.04, 58.507, 0.054311, 1.37e-3, 60.57),
        ("heat_exchanger", 20, (0.936, 1.406, 2.078), 21.84, 6.6865, 0.44550, 0.0570, 10.72),
        ("turbine_wheels", 50, (1.700, 2.114, 2.564), 47.391, 16.242, 0.12095, 2.48e-4, 15.93),
    ],
)
def test_real_records(data, name, scale_prior, shapes, scale, interval, rate, evpi, at_estimate):
    life = dm.fit_lifetimes(
        data / f"{name}.csv", priors={"shape": dm.LogNormal(2, 0.5), "scale": dm.LogNormal(scale_prior, 1.5)}
    )
    decision, table = dm.decide(POLICY, life), life.summary()
    assert table.loc["shape", ["low", "median", "high"]].tolist() == pytest.approx(shapes, rel=0.005)
    assert table.loc["scale", "median"] == pytest.approx(scale, rel=0.005)
    assert decision.choice["interval"] == pytest.approx(interval, rel=0.01)
    assert decision.expected_cost_rate == pytest.approx(float(decision.score(interval).mean()), rel=1e-4)
    assert decision.expected_cost_rate == pytest.approx(rate, rel=0.002)
    assert decision.evpi == pytest.approx(evpi, rel=0.03)
    assert dm.decide(POLICY, dm.Weibull(**life.mle)).choice["interval"] == pytest.approx(at_estimate, rel=1e-3)


def test_each_draws_optimum_solves_the_first_order_condition():
    shapes = np.array([0.6, 1.0, 1.05, 1.3, 2, 5, 40])
    decision = dm.decide(POLICY, dm.Weibull(shapes, 7))

    def condition(age, life):
        return life.pdf(age) / life.sf(age) * integrate.quad(life.sf, 0, age, epsabs=1e-13)[0] - life.cdf(age) - 1 / 9

    lives = [stats.weibull_min(shape, scale=7) for shape in shapes[2:]]
    roots = [optimize.brentq(condition, 0.1, life.isf(1e-9), args=(life,), xtol=1e-13) for life in lives]
    assert decision.optima["interval"].to_numpy().ravel() == pytest.approx([math.inf, math.inf, *roots], rel=1e-8)
    assert decision.probability_run_to_failure == pytest.approx(2 / 7)


@pytest.mark.parametrize("failure_cost", [1.05, 3, 1e6])
def test_thousands_of_optima_are_each_right_to_eight_figures(failure_cost):
    shapes = np.geomspace(0.7, 60, 3000)
    ages = dm.decide(dm.AgeReplacement(1, failure_cost), dm.Weibull(shapes, 1)).optima["interval"].to_numpy().ravel()
    assert np.isinf(ages[shapes <= 1]).all()
    assert np.isfinite(ages[shapes > 1.01]).all()

    def condition(age, shape):
        length = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return shape * age ** (shape - 1) * length + np.expm1(-(age**shape)) - 1 / (failure_cost - 1)

    ages, shapes = ages[ages < 1e200], shapes[ages < 1e200]
    assert np.all((condition(ages * (1 - 1e-8), shapes) < 0) & (condition(ages * (1 + 1e-8), shapes) > 0))


def test_the_lowest_of_several_minima_is_found():
    for early in (1, 30):
        decision = dm.decide(POLICY, dm.Weibull(12, np.array([1.0] * early + [20.0] * 200)))
        assert (
            decision.expected_cost_rate <= decision.cost_curve(np.geomspace(0.1, 60, 900))["expected_cost_rate"].min()
        )


@pytest.mark.parametrize(
    "lifetime", [dm.Exponential(5), dm.Weibull(0.7, 5), dm.LogNormal(5, 2), dm.LogLogistic(1.05, 5)], ids=repr
)
def test_without_wear_it_runs_to_failure(lifetime):
    decision = dm.decide(POLICY, lifetime)
    assert decision.choice == {"interval": math.inf}
    assert decision.expected_cost_rate == pytest.approx(10 / lifetime.expected_value())
    assert decision.to_dict()["choice"] == {"interval": None}


def test_near_best_range_and_savings():
    decision = dm.decide(POLICY, dm.Weibull(np.array([2, 2.5, 3]), 30), current={"interval": 20})
    ends = decision.cost_curve(decision.near_best)["expected_cost_rate"] / decision.expected_cost_rate
    assert ends.tolist() == pytest.approx([1.02, 1.02], abs=2e-4)
    never = np.mean(10 / stats.weibull_min([2, 2.5, 3], scale=30).mean())
    assert decision.saving == pytest.approx(1 - decision.expected_cost_rate / never)
    assert decision.current["saving"] == pytest.approx(
        1 - decision.expected_cost_rate / float(decision.score(20).mean())
    )


def test_the_monte_carlo_error_matches_the_spread_of_random_draws():
    decisions = [
        dm.decide(
            POLICY, dm.Weibull(dm.LogNormal(3, 0.2).sample(1000, seed), dm.LogNormal(9, 0.2).sample(1000, seed + 99))
        )
        for seed in range(40)
    ]
    figures = {
        "interval": lambda each: each.choice["interval"],
        "expected_cost_rate": lambda each: each.expected_cost_rate,
        "evpi": lambda each: each.evpi,
        "saving": lambda each: each.saving,
    }
    for name, figure in figures.items():
        reported = np.mean([each.monte_carlo_error[name] for each in decisions])
        assert reported == pytest.approx(np.std([figure(each) for each in decisions]), rel=0.35)


def test_swapped_costs_warn():
    assert "swapped" in dm.decide(dm.AgeReplacement(10, 1), dm.Weibull(3, 5)).warnings[0]


def test_advice_that_only_the_default_prior_supports_warns():
    def doubted(first_failure, failure_cost=30, **options):
        records = {"time": [first_failure, 60, 90, 100], "event": [1, 1, 1, 0], "count": [1, 1, 1, 3]}
        decision = dm.decide(dm.AgeReplacement(1, failure_cost), dm.fit_lifetimes(records, **options))
        return "no wear-out" in str(decision)

    assert doubted(3)
    assert not doubted(40)
    assert not doubted(3, failure_cost=1.2)
    assert not doubted(3, priors={"shape": dm.LogNormal(2, 0.6)})


def test_advice_far_past_the_records_warns():
    life = dm.fit_lifetimes({"time": [2, 4, 5, 7, 8], "event": [1, 1, 1, 1, 0], "count": [1, 1, 1, 1, 150]})
    assert "No part has yet run beyond 8" in dm.decide(dm.AgeReplacement(1, 5), life).warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dm.decide(POLICY, dm.Weibull(2, 3), time_unit=5), "time_unit is 5"),
        (lambda: dm.AgeReplacement(0, 5), "preventive_cost is 0"),
        (lambda: dm.AgeReplacement(1, math.nan), "failure_cost is nan"),
        (lambda: dm.decide(dm.Weibull(2, 3), POLICY), "problem first"),
        (lambda: dm.decide(POLICY, dm.fit_rates(1, 1)), "needs a lifetime"),
        (lambda: dm.decide(POLICY, dm.Weibull(2, 3), current={"intervl": 2}), "Did you mean 'interval'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dm.InputError, match=message):
        call()
