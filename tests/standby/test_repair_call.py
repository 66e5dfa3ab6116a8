import numpy as np
import pytest

import decimaint as dm

UTILITY = {"interruption": {"weight": 0.6, "decay": 0.1}, "cost": {"weight": 0.4, "decay": 0.0382}}


def textbook(fixed_costs=(70, 27, 0, 0), repair_costs=(0.003, 0.0013, 2, 1)):
    rows = zip(("a1", "a2", "a3", "a4"), (0, 7, 31, 360), fixed_costs, repair_costs, strict=True)
    return dm.RepairCall([dm.Action(*row) for row in rows], UTILITY)


def utilities(decision):
    return [figures["expected_utility"] for figures in decision.actions.values()]


def test_printed_priors():
    rates = dm.fit_rates(
        dm.Frechet(1, 1.157e-5).truncated(0.18e-5, 6.28e-5), dm.Weibull(2.77, 1 / 0.021).truncated(0, 130)
    )
    decision = dm.decide(textbook(), rates)
    assert utilities(decision) == pytest.approx([0.627218, 0.742172, 0.999342, 0.996586], abs=1e-6)
    assert list(decision.summary().index) == ["a3", "a4", "a2", "a1"]


def test_fitted_priors(root):
    rates = dm.fit_rates(*(dm.fit_fractiles(root / "priors" / f"{name}.csv") for name in ("failure_rate", "mttr")))
    assert utilities(dm.decide(textbook(), rates)) == pytest.approx([0.627089, 0.742043, 0.999211, 0.996497], abs=1e-6)


def test_real_records(transceiver_rates):
    rates = transceiver_rates
    assert utilities(dm.decide(textbook(), rates)) == pytest.approx([0.627521, 0.742407, 0.999357, 0.993540], abs=1e-6)


def test_a_close_call():
    decision = dm.decide(
        textbook((12, 8, 4, 0), (0,) * 4), dm.fit_rates(dm.LogNormal(0.003, 1), dm.LogNormal(20, 0.5)), current="a1"
    )
    assert utilities(decision) == pytest.approx([0.816155, 0.847310, 0.864454, 0.741714], abs=5e-5)
    assert decision.evpi == pytest.approx(0.005088, rel=0.005)
    assert decision.current["gain"] == pytest.approx(0.864454 - 0.816155, abs=5e-5)
    assert sum(figures["probability_best"] for figures in decision.actions.values()) == pytest.approx(1)
    assert decision.actions["a3"]["probability_best"] == float((decision.optima["action"] == "a3").mean())


@pytest.mark.parametrize("factors", [(0.7, 1), (1.3, 1), (1, 0.7), (1, 1.3)])
def test_a3_stays_best_when_a_prior_moves(factors):
    rate = dm.Frechet(1, 1.157e-5 * factors[0]).truncated(0.18e-5, 6.28e-5)
    mttr = dm.Weibull(2.77, factors[1] / 0.021).truncated(0, 130)
    assert dm.decide(textbook(), {"failure_rate": rate, "mttr": mttr}).choice == {"action": "a3"}


@pytest.mark.parametrize("delay", [0, 12, dm.Uniform(0, 30), dm.LogNormal(10, 0.8)], ids=repr)
def test_closed_forms_agree_with_a_simulated_pair(delay):
    rate, mttr, cycles, random = 0.02, 15.0, 400_000, np.random.default_rng(0)
    delays = delay.sample(cycles, random) if isinstance(delay, dm.Distribution) else delay
    spare, repair = random.exponential(1 / rate, cycles), random.exponential(mttr, cycles)
    stops = np.maximum(0, np.minimum(delays + repair - spare, repair))
    down, elapsed = stops.sum(), (random.exponential(1 / rate, cycles) + np.minimum(delays, spare) + repair).sum()
    waiting = np.count_nonzero(stops)
    while waiting:  # the crew goes on to the other unit, while the mended one may fail again
        running, repair = random.exponential(1 / rate, waiting), random.exponential(mttr, waiting)
        down, elapsed = down + np.maximum(repair - running, 0).sum(), elapsed + repair.sum()
        waiting = np.count_nonzero(running < repair)

    decision = dm.decide(dm.RepairCall([dm.Action("a", delay, 5, 10)], UTILITY), {"failure_rate": rate, "mttr": mttr})
    figures = decision.actions["a"]
    assert decision.expected_utility == pytest.approx(
        0.6 * np.exp(-0.1 * stops).mean() + 0.4 * np.exp(-0.0382 * 8), abs=1.5e-3
    )
    assert 1 - figures["availability"] == pytest.approx(down / elapsed, rel=0.015)
    assert figures["interruption"]["mean"] == pytest.approx(stops.mean(), rel=0.015)
    assert figures["interruption"]["high_if_any"] == pytest.approx(np.quantile(stops[stops > 0], 0.95), rel=0.02)
    assert decision.interruption_survival([0, 20])["a"].tolist() == pytest.approx(
        [np.mean(stops > 0), np.mean(stops > 20)], abs=3e-3
    )


def test_a_tie_is_shared_and_said():
    decision = dm.decide(
        dm.RepairCall([dm.Action("a", 1), dm.Action("b", 1)], UTILITY), {"failure_rate": 0.01, "mttr": 5}
    )
    assert decision.actions["b"]["probability_best"] == 0.5
    assert "too close" in decision.warnings[0]


@pytest.mark.parametrize(
    ("actions", "utility", "message"),
    [
        ([], UTILITY, "at least one"),
        ([{"name": "a", "delay": 1}] * 2, UTILITY, "named 'a'"),
        ([{"name": "a", "dely": 1}], UTILITY, "Did you mean 'delay'"),
        ([{"name": "a", "delay": -1}], UTILITY, "delay is -1"),
        ([{"name": "a", "delay": 1}], {**UTILITY, "cost": {"weight": 0.9, "decay": 1}}, "add up to 1.5"),
    ],
)
def test_bad_problems(actions, utility, message):
    with pytest.raises(dm.InputError, match=message):
        dm.RepairCall(actions, utility)
