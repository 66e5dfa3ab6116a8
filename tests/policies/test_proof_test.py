import math

import numpy as np
import pytest
from scipy import integrate, stats

import decimaint as dm

COSTS = {"test_cost": 200, "repair_cost": 3000, "downtime_cost": 400}
UNCERTAIN = dm.Exponential(1 / stats.gamma(2, scale=1e-6).ppf((np.arange(20_000) + 0.5) / 20_000))


def unavailability(interval, life, **options):
    return dm.decide(dm.ProofTest(**COSTS, allowed_intervals=[interval], **options), life).unavailability


def test_one_unit_meets_the_reference():
    decision = dm.decide(dm.ProofTest(**COSTS, renews=False), dm.Weibull(2, 30))
    figures = decision.choice["interval"], decision.expected_cost_rate, decision.unavailability
    assert figures == pytest.approx((6.87203, 174.806, 0.114447), rel=1e-5)
    assert unavailability(6.87203, dm.Weibull(2, 30), renews=True) == pytest.approx(0.0172187, rel=1e-5)


@pytest.mark.parametrize(
    ("voting", "beta", "expected"),
    [
        ("1oo1", 0, (8.70906e-3, 1000.67, 8.68393e-3, 1001.00)),
        ("1oo2", 0, (1.00983e-4, 27963.6, 1.49523e-4, 23135.2)),
        ("1oo2", 0.1, (9.57285e-4, 9119.54, 9.96345e-4, 8788.74)),
        ("2oo3", 0.1, (1.11896e-3, 7980.04, 1.23298e-3, 7421.53)),
    ],
)
def test_voted_channels_meet_the_reference(voting, beta, expected):
    group = {"voting": voting, "common_cause": beta}
    for life, figures, tolerance in ((dm.Exponential(5e5), expected[:2], 1e-5), (UNCERTAIN, expected[2:], 3e-4)):
        decision = dm.decide(dm.ProofTest(**group, max_unavailability=1e-3), life)
        assert (unavailability(8760, life, **group), decision.choice["interval"]) == pytest.approx(
            figures, rel=tolerance
        )
    assert 0.3 < decision.to_dict()["probability_misses_target"] < 0.42


@pytest.mark.parametrize("voting", ["1oo1", "1oo3", "2oo4", "5oo12", "3oo3"])
@pytest.mark.parametrize("hazard", [1e-7, 1e-3, 0.2, 1, 30])
def test_voting_keeps_its_digits(voting, hazard):
    needed, channels = map(int, voting.split("oo"))
    exact = integrate.quad(lambda t: stats.binom.sf(channels - needed, channels, -math.expm1(-t)), 0, hazard, epsabs=0)
    assert unavailability(hazard, dm.Exponential(1), voting=voting) == pytest.approx(exact[0] / hazard, rel=1e-6, abs=0)


@pytest.mark.parametrize("life", [dm.Weibull(0.6, 30), dm.Weibull(15, 30), dm.LogNormal(30, 1)], ids=repr)
@pytest.mark.parametrize("interval", [0.05, 2.1, 11, 90])
def test_ageing_units_match_the_plain_sum(life, interval):
    tests = life.survival(interval * np.arange(3_000_000 if interval < 1 else 100_000)).sum()
    exact = 1 - life.expected_value() / (tests * interval)
    assert unavailability(interval, life, renews=False) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("renews", [False, True])
def test_one_unit_matches_a_simulation(renews):
    lives = 30 * np.random.default_rng(0).weibull(2, 400_000)
    tests = np.ones(len(lives)) if renews else np.ceil(lives / 9)
    lying = np.maximum(9 * tests - lives, 0)
    cost = (200 * tests + 3000 * (lying > 0) + 400 * lying).sum() / (9 * tests.sum())
    decision = dm.decide(dm.ProofTest(**COSTS, renews=renews), dm.Weibull(2, 30), current=9)
    assert decision.current["expected_cost_rate"] == pytest.approx(cost, rel=0.01)
    assert decision.current["unavailability"] == pytest.approx(lying.sum() / (9 * tests.sum()), rel=0.02)


def test_voted_channels_match_a_simulation():
    random = np.random.default_rng(0)
    channels = np.minimum(random.exponential(30 / 0.8, (3, 400_000)), random.exponential(30 / 0.2, 400_000))
    lying = np.maximum(9 - np.median(channels, axis=0), 0)
    cost = (200 + 3000 * (channels < 9).sum(axis=0) + 400 * lying).mean() / 9
    decision = dm.decide(dm.ProofTest(**COSTS, voting="2oo3", common_cause=0.2), {"failure_rate": 1 / 30}, current=9)
    assert decision.current["expected_cost_rate"] == pytest.approx(cost, rel=0.01)
    assert decision.current["unavailability"] == pytest.approx(lying.mean() / 9, rel=0.02)


def test_a_study_is_worth_its_passes_and_fails():
    rates = stats.gamma(2, scale=0.01).ppf((np.arange(1000) + 0.5) / 1000)
    decision = dm.decide(dm.ProofTest(**COSTS), dm.Exponential(1 / rates))
    failing = -np.expm1(-rates * decision.choice["interval"])
    losses = np.array([decision.loss(choice) for choice in decision.alternatives()])
    outcomes = stats.binom.pmf(np.arange(21)[:, None], 20, failing) / 1000
    exact = decision.expected_loss - (outcomes @ losses.T).min(axis=1).sum()
    assert dm.evsi(decision, [20]).rows[0]["evsi"] == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize(
    ("options", "life", "words"),
    [
        (COSTS, dm.Weibull(2, 30), "renews=True or renews=False"),
        ({**COSTS, "voting": "2oo3", "renews": True}, dm.Weibull(2, 30), "needs a constant failure rate"),
        ({**COSTS, "voting": "3oo2"}, dm.Exponential(30), "voting is '3oo2'"),
        ({"criterion": "availability"}, dm.Exponential(30), "testing without pause"),
        ({**COSTS, "renews": False}, dm.Frechet(0.9, 30), "no finite mean"),
        ({"test_cost": 5}, dm.Exponential(30), "Nothing speaks for testing"),
        ({"downtime_cost": 5}, dm.Exponential(30), "without a test_cost"),
        ({"max_unavailability": 1e-4, "min_interval": 1}, dm.Exponential(30), "no interval allowed meets"),
        ({"max_unavailability": 1e-4, "preventive_downtime": 0.1}, dm.Exponential(30), "no interval allowed meets"),
    ],
)
def test_what_cannot_be_done_is_refused(options, life, words):
    with pytest.raises(dm.InputError, match=words):
        dm.decide(dm.ProofTest(**options), life)


@pytest.mark.parametrize(
    "options", [{**COSTS, "renews": True}, {"max_unavailability": 0.02, "renews": False}], ids=["cost", "target"]
)
def test_it_passes_the_checks(options):
    dm.testing.check_problem(dm.ProofTest(**options))


def test_data_are_not_called_worthless_where_a_target_sets_the_interval():
    decision = dm.decide(dm.ProofTest(max_unavailability=1e-9), {"failure_rate": dm.Gamma(2, 1e-6)})
    assert decision.choice["interval"] == pytest.approx(1e-3, rel=1e-3)
    for result in (dm.evppi(decision), dm.evsi(decision, [10])):
        assert "lies in meeting the target" in result.sentences()[0]
        assert "hold it where it is" in result.warnings[0]


def test_a_mode_has_its_share_of_whole_lives_where_tests_do_not_renew():
    life = dm.competing({"wear": dm.Weibull(3, 30), "shock": dm.Exponential(100)})
    shock = integrate.quad(lambda age: math.exp(-((age / 30) ** 3) - age / 100) / 100, 0, 200)[0]
    modes = dm.decide(dm.ProofTest(**COSTS, renews=False), life).modes
    assert modes["shock"]["share_of_failures"] == pytest.approx(shock, rel=1e-3)
