import json
import math

import numpy as np
import pytest
from scipy import integrate

import decimaint as dm
from decimaint.study.shipped import run_example

COSTS = {"inspection_cost": 100, "preventive_cost": 1000, "failure_cost": 10000}
DOWNTIMES = {"inspection_downtime": 0.1, "preventive_downtime": 1, "failure_downtime": 12}
LIFE = dm.Weibull(2, 300)


def decided(delay=40, life=LIFE, current=None, **options):
    return dm.decide(dm.Inspection(delay, **COSTS | options), life, current=current)


def cost(decision, interval):
    return decision.loss({"interval": float(interval)})


def uncertain(family, first, second, size, seed=0):
    generator = np.random.default_rng(seed)
    return family(first * generator.lognormal(0, 0.25, size), second * generator.lognormal(0, 0.3, size))


def simulated(life, delay, detection, interval, units=200_000):
    """Follows units from one inspection to the next: their inspections, whether they failed, and their running time."""
    generator = np.random.default_rng(1)
    defect = life.sample(units, generator)
    failure = defect + (delay.sample(units, generator) if isinstance(delay, dm.Distribution) else delay)
    inspections = np.zeros(units)
    ended = failure.copy()
    running = np.arange(units)
    age = interval
    while len(running := running[failure[running] > age]):
        inspections[running] += 1
        found = (defect[running] <= age) & (generator.random(len(running)) < detection)
        ended[running[found]] = age
        running = running[~found]
        age += interval
    return inspections, ended == failure, ended


@pytest.mark.parametrize(
    ("life", "delay", "detection", "interval", "rate"),
    [
        (dm.Exponential(300), dm.Exponential(40), 1, 19.7412, 14.4712),
        (dm.Gamma(3, 100), dm.Gamma(2, 20), 0.8, 17.8454, 13.3487),
    ],
)
def test_reference_values(life, delay, detection, interval, rate):
    decision = decided(delay, life, detection=detection)
    assert decision.choice["interval"] == pytest.approx(interval, abs=1e-4)
    assert decision.expected_cost_rate == pytest.approx(rate, abs=1e-4)
    assert decision.run_to_failure_cost_rate == pytest.approx(29.4118, abs=1e-4)


@pytest.mark.parametrize(
    ("life", "delay", "detection", "interval"),
    [
        (LIFE, dm.Weibull(1.5, 40), 0.7, 25),
        (LIFE, 40, 0.6, 17),
        (LIFE, 40, 1, 55),
        (dm.Weibull(0.6, 200), dm.Weibull(0.5, 30), 0.9, 30),
        (dm.Weibull(12, 300), dm.LogNormal(30, 0.2), 0.9, 140),
        (dm.Uniform(200, 400), dm.Uniform(20, 60), 0.05, 2),
    ],
)
def test_agrees_with_an_event_simulation(life, delay, detection, interval):
    decision = decided(delay, life, detection=detection, allowed_intervals=[interval], downtime_cost=50, **DOWNTIMES)
    inspections, failed, running = simulated(life, delay, detection, interval)
    down = 0.1 * inspections + np.where(failed, 12, 1)
    spent = 100 * inspections + np.where(failed, 10000, 1000) + 50 * down
    elapsed = running + down
    ratios = [
        (decision.expected_cost_rate, spent, elapsed),
        (decision.availability, running, elapsed),
        (decision.failure_frequency, failed, elapsed),
        (decision.share_caught, ~failed, np.ones(len(failed))),
        (decision.failure_probability, failed, inspections + failed),
    ]
    for predicted, amount, base in ratios:
        residuals = amount - predicted * base
        assert abs(residuals.mean()) < 4 * residuals.std() / math.sqrt(len(residuals))


@pytest.mark.parametrize("detection", [1, 0.5, 0.05, 0.001])
@pytest.mark.parametrize("size", [1, 3])
def test_exponential_closed_form_at_any_interval(detection, size):
    decision = decided(dm.Exponential(40), dm.Exponential(np.full(size, 300.0)), detection=detection)
    for interval in np.geomspace(1e-6, 1e7, 27):
        defect = -math.expm1(-interval / 300)
        reached = math.exp(-interval / 300) * -math.expm1(interval / 300 - interval / 40) / (300 / 40 - 1) / defect
        caught = detection * reached / (1 - (1 - detection) * math.exp(-interval / 40))
        spent = 100 * (1 / defect - 1 + caught / detection) + 1000 * caught + 10000 * (1 - caught)
        exact = spent / (300 + 40 * (1 - caught))
        assert cost(decision, interval) == pytest.approx(exact, rel=1e-6 if size == 1 else 1e-4)


@pytest.mark.parametrize("interval", [3, 60, 5000])
def test_infinite_densities_against_quadrature(interval):
    life = dm.Weibull(0.5, 150)
    delay = dm.Weibull(0.6, 30)
    inspections = interval * np.arange(1, 150_000 // interval + 2)

    def caught_after(probability):
        wait = min(delay.quantile(probability), interval)
        return np.sum(life.survival(inspections - wait) - life.survival(inspections))

    exact = integrate.quad(caught_after, 0, delay.cdf(interval))[0] + delay.survival(interval)
    assert decided(delay, life, allowed_intervals=[interval]).share_caught == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("family", [dm.Weibull, dm.Gamma, dm.LogLogistic])
@pytest.mark.parametrize("fixed", [False, True])
def test_each_draw_is_priced_as_if_it_were_known(family, fixed):
    delay = 40 if fixed else uncertain(dm.Weibull, 1.5, 40, 1000, seed=1)
    decision = decided(delay, uncertain(family, 2.5, 200, 1000), detection=dm.Uniform(0.3, 1))
    for index in (3, 500, 998):
        one = decision.draws.subset(np.array([index]))
        known = decided(one.lifetimes.get("delay", 40), one.lifetime, detection=float(one["detection"][0]))
        for interval in (0.5, 15, 40, 200, 2000):
            assert cost(decision, interval)[index] == pytest.approx(cost(known, interval)[0], rel=2e-4)
        assert decision.optimal_losses[index] == pytest.approx(known.expected_loss, rel=5e-4)


def test_a_sure_inspection_once_in_a_fixed_delay_catches_everything():
    decision = decided(40, uncertain(dm.Weibull, 2, 300, 400))
    assert decision.choice["interval"] == pytest.approx(40, rel=1e-9)
    assert decision.share_caught == pytest.approx(1, abs=1e-5)
    assert decision.half_pf_rule["choice"] == {"interval": 20}


@pytest.mark.parametrize("life", [LIFE, dm.Exponential(300), uncertain(dm.Weibull, 1.2, 300, 400)])
def test_never_inspecting_competes(life):
    decision = decided(dm.Exponential(2), life, inspection_cost=3000)
    assert decision.choice == {"interval": math.inf}
    assert decision.probability_run_to_failure == 1
    assert decision.share_caught == 0
    assert str(decision).startswith("Do not inspect.")
    assert decision.checked_every == 1


def test_the_rule_and_today_are_priced_like_the_advice():
    decision = decided(dm.Gamma(2, 40), detection=0.8, current=40)
    rule = json.loads(json.dumps(decision.to_dict()))["half_pf_rule"]
    assert rule["expected_cost_rate"] == decision.current["expected_cost_rate"]
    assert rule["extra"] == pytest.approx(rule["expected_cost_rate"] / decision.expected_cost_rate - 1)
    assert rule["share_caught"] < decision.to_dict()["share_caught"]
    assert "mean delay" in str(decision)
    assert decision.summary()["share_caught"]["do not inspect"] == 0


@pytest.mark.parametrize(
    ("limit", "figure", "bound"),
    [
        ("max_failure_probability", "failure_probability", 0.002),
        ("max_failure_frequency", "failure_frequency", 2e-4),
        ("min_availability", "availability", 0.994),
    ],
)
def test_limits_bind(limit, figure, bound):
    decision = decided(dm.Exponential(40), preventive_downtime=1, failure_downtime=12, **{limit: bound})
    assert getattr(decision, figure) == pytest.approx(bound, rel=1e-6)
    assert "the limits do not allow it" in str(decision)


def test_availability_needs_no_costs():
    decision = dm.decide(dm.Inspection(dm.Exponential(40), criterion="availability", **DOWNTIMES), LIFE)
    priced = decided(dm.Exponential(40), inspection_cost=1e-9, preventive_cost=0, failure_cost=1e-9, **DOWNTIMES)
    assert decision.availability > priced.availability
    assert decision.availability == pytest.approx(decision.cost_curve(np.arange(5, 40, 0.25)).iloc[:, 0].max(), 1e-6)
    assert "its downtime is" in str(decision)


@pytest.mark.parametrize(
    "policy",
    [
        dm.Inspection(dm.Gamma(2, 3), **COSTS, detection=0.8),
        dm.Inspection(5, **COSTS, detection=0.6),
        dm.Inspection(dm.Posterior.of(uncertain(dm.Weibull, 2, 6, 200)), **COSTS),
        dm.Inspection(dm.between(2, 9), criterion="availability", **DOWNTIMES),
    ],
)
def test_check_problem(policy):
    dm.testing.check_problem(policy)


def test_a_posterior_of_rates_is_a_constant_rate_of_defects():
    rates = dm.fit_rates(dm.LogNormal(1 / 300, 0.5), dm.LogNormal(1, 0.3), failures=3, exposure=900, draws=400)
    decision = decided(dm.Exponential(40), rates)
    same = decided(dm.Exponential(40), dm.Exponential(1 / rates.flat_draws["failure_rate"]))
    assert decision.choice == same.choice
    assert "rate at which defects appear" in decision.warnings[0]
    assert [row["input"] for row in dm.evppi(decision).rows] == ["failure_rate"]
    assert 0 < dm.evsi(decision, [10]).rows[0]["evsi"] < decision.evpi


def test_a_study_does_not_reveal_the_delay():
    decision = decided(uncertain(dm.Weibull, 2, 40, 200), detection=0.5)
    assert decision.checked_every == 2 * decision.choice["interval"]
    assert decision.evpi > 0
    assert dm.evsi(decision, [1000]).rows[0]["evsi"] == pytest.approx(0, abs=1e-12)


def test_exact_times_are_doubted_and_inspection_records_are_not():
    exact = dm.fit_lifetimes({"time": [120, 190, 230, 280, 310]}, draws=200)
    inspected = dm.fit_lifetimes({"lower": [100, 150, 200, 250], "upper": [150, 200, 250, 300]}, draws=200)
    assert any("ages at which defects appeared" in each for each in decided(life=exact).warnings)
    assert not any("defects" in each for each in decided(life=inspected).warnings)


def test_it_is_not_ranked_beside_replacement_or_forecast():
    with pytest.raises(dm.InputError, match="subjects"):
        dm.compare_policies([dm.Inspection(40, **COSTS), dm.AgeReplacement(1000, 10000)], LIFE)
    methods = {"by eye": dm.Inspection(10, **COSTS), "vibration": dm.Inspection(60, **COSTS)}
    assert dm.compare_policies(methods, LIFE).best == "vibration"
    with pytest.raises(dm.InputError, match="follows age replacement"):
        dm.forecast(decided(), [10], period=30)


def test_the_delay_can_be_varied():
    assert dm.sensitivity(decided(), {"delay": [30, 50]}).cases["interval"].tolist() == pytest.approx([30, 50])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 0}, "delay"),
        ({"delay": None}, "delay"),
        ({"delay": "soon"}, "delay"),
        ({"delay": math.inf}, "delay"),
        ({"delay": dm.Uniform(-1, 4)}, "negative"),
        ({"delay": dm.LogLogistic(0.9, 40)}, "no finite mean"),
        ({"delay": dm.fit_rates(0.1, 1)}, "fit_lifetimes"),
        ({"life": None}, "needs a lifetime"),
        ({"detection": 0}, "detection"),
        ({"detection": 80}, "detection"),
        ({"inspection_cost": 0}, "inspection_cost"),
        ({"failure_cost": None}, "lacks failure_cost"),
        ({"criterion": "availability", "failure_downtime": 2}, "inspection_downtime"),
        ({"downtime_cost": 5}, "time that the work takes"),
        ({"min_availability": 0.9999, **DOWNTIMES}, "no interval allowed"),
    ],
)
def test_bad_inputs(options, message):
    with pytest.raises(dm.InputError, match=message):
        decided(**options)


def test_swapped_costs_are_doubted():
    assert "not swapped" in decided(preventive_cost=20000).warnings[0]


@pytest.mark.parametrize(
    ("delay", "is_uncertain"),
    [
        ("40", False),
        ('{ family = "gamma", shape = 2, scale = 20 }', False),
        ('{ family = "uniform", low = 20, high = 60 }', False),
        ("{ between = [15, 90] }", False),
        ('{ fractiles = "first.csv" }', False),
        ('{ experts = ["first.csv", "second.csv"] }', True),
        ('{ records = "delays.csv", draws = 200 }', True),
    ],
)
def test_every_kind_of_delay_in_a_study(tmp_path, delay, is_uncertain):
    (tmp_path / "first.csv").write_text("probability,value\n0.1,15\n0.5,40\n0.9,70\n")
    (tmp_path / "second.csv").write_text("probability,value\n0.1,30\n0.5,60\n0.9,110\n")
    (tmp_path / "delays.csv").write_text("time\n22\n35\n41\n48\n66\n")
    costs = "\n".join(f"{name} = {value}" for name, value in COSTS.items())
    study = tmp_path / "study.toml"
    study.write_text(f'[lifetime]\nshape = 2\nscale = 300\n[[decision]]\nkind = "inspection"\ndelay = {delay}\n{costs}')
    (decision,) = dm.run_study(study).decisions
    assert 15 < decision.choice["interval"] < 45
    assert (decision.evpi > 0) == is_uncertain


def test_the_shipped_example():
    (decision,) = run_example("inspection").decisions
    assert 15 < decision.choice["interval"] < 30
    assert decision.current["saving"] > 0.1
