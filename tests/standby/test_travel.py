import numpy as np
import pytest

import decimaint as dm
from decimaint.core.arrays import credible_interval

ALWAYS = "Mon-Sun 00:00-24:00"
RATES = {"failure_rate": 0.001, "mttr": 6}


def test_a_distant_crew_costs_more_than_a_near_one():
    far = dm.Action("far", calendar=dm.Calendar([ALWAYS], travel_time=48))
    near = dm.Action("near", calendar=dm.Calendar([ALWAYS], travel_time=1), standing_cost=6000)
    actions = dm.decide(dm.RepairCall([far, near], downtime_cost=2000), RATES, time_unit="hours").actions
    assert actions["far"]["expected_annual_cost"] == pytest.approx(24_200, rel=0.005)
    assert actions["near"]["expected_annual_cost"] == pytest.approx(6_750, rel=0.005)


@pytest.mark.parametrize(
    ("curve", "utility"),
    [
        ({"decay": 0.05}, lambda time: np.exp(-0.05 * time)),
        ({"worst": 40}, lambda time: np.maximum(1 - time / 40, 0)),
        ({"function": lambda time: 1 / (1 + time / 9)}, lambda time: 1 / (1 + time / 9)),
    ],
)
def test_travel_against_simulation(curve, utility):
    random = np.random.default_rng(0)
    size = 400_000
    wait = np.maximum(random.uniform(-12, 12, size), 0)
    spare = random.exponential(30, size)
    start = np.minimum(wait, spare) + 20
    repair = random.uniform(2, 14, size)
    stop = np.maximum(start + repair - spare, 0)
    stops = pending = np.count_nonzero(stop)
    while pending:
        pending = np.count_nonzero(random.exponential(30, pending) < random.uniform(2, 14, pending))
        stops += pending

    action = dm.Action("a", calendar=dm.Calendar(["Mon-Sun 06:00-18:00"], travel_time=20))
    preferences = {"interruption": {"weight": 1, **curve}, "cost": {"weight": 0, "decay": 1}}
    problem = dm.RepairCall([action], preferences, repair_time=dm.Uniform(2, 14))
    decision = dm.decide(problem, {"failure_rate": 1 / 30}, time_unit="hours")
    figures = decision.actions["a"]["interruption"]
    assert decision.expected_utility == pytest.approx(utility(stop).mean(), abs=0.002)
    assert figures["mean"] == pytest.approx(stop.mean(), rel=0.005)
    assert figures["share_of_all_failures"] == pytest.approx(stops / (stops + size), abs=0.002)
    quantiles = [figures["median_if_any"], figures["high_if_any"]]
    assert quantiles == pytest.approx(np.quantile(stop[stop > 0], [0.5, 0.95]), rel=0.005)
    survival = decision.interruption_survival([0, 10, 25])["a"].tolist()
    assert survival == pytest.approx([np.mean(stop > time) for time in (0, 10, 25)], abs=0.003)


def test_the_range_of_two_scenarios_spans_them():
    assert credible_interval(np.array([1.0, 3.0])) == (1, 2, 3)
    assert credible_interval(np.arange(400.0)) == (19.5, 199.5, 379.5)
