import numpy as np
import pytest
from scipy import optimize

import decimaint as dm

UTILITY = {"interruption": {"weight": 0.6, "decay": 0.1}, "cost": {"weight": 0.4, "decay": 0.0382}}
WEEKDAYS = "Mon-Fri 08:00-18:00"


@pytest.mark.parametrize(
    ("hours", "wait"),
    [
        ([WEEKDAYS, "Sat 08:00-Sun 18:00"], 3.5),
        ([WEEKDAYS], 13.774),
        (["Mon-Sun 22:00-06:00"], 16**2 / 48),
        (["sat,Sunday 00:00-24:00"], 120**2 / 336),
        (["Mon-Sun 00:00-24:00"], 0),
    ],
)
def test_mean_waits(hours, wait):
    assert dm.Calendar(hours).mean_wait_hours == pytest.approx(wait, abs=5e-4)


def test_holidays_add_the_closures_they_should():
    import holidays

    days = np.arange("2026-01-05", "2035-12-31", dtype="datetime64[D]")
    working = np.flatnonzero(
        np.is_busday(days, holidays=list(holidays.country_holidays("DE", subdiv="BY", years=range(2026, 2036))))
    )
    gaps = np.diff(working, append=working[0] + len(days)) * 24 - 10
    assert dm.Calendar([WEEKDAYS], holidays="DE-BY").mean_wait_hours == pytest.approx(
        (gaps**2).sum() / 2 / (24 * len(days))
    )


@pytest.mark.parametrize("repair", [dm.Exponential(15), dm.LogNormal(8, 1), dm.Weibull(3, 20)], ids=repr)
def test_calendars_repairs_utilities_and_money_agree_with_simulation(repair):
    rate, cycles, random = 0.02, 400_000, np.random.default_rng(0)
    moments, openings = random.uniform(0, 168, cycles), np.array([8, 32, 56, 80, 104, 176])
    is_open = (moments < 120) & (moments % 24 >= 8) & (moments % 24 < 18)
    delays = np.where(is_open, 0, openings[np.searchsorted(openings, moments)] - moments)
    spare, work = random.exponential(1 / rate, cycles), repair.sample(cycles, random)
    starts = np.minimum(delays, spare) + 2
    stops = np.maximum(0, starts + work - spare)
    down, elapsed = stops.sum(), (random.exponential(1 / rate, cycles) + starts + work).sum()
    waiting = np.count_nonzero(stops)
    while waiting:
        running, work = random.exponential(1 / rate, waiting), repair.sample(waiting, random)
        down, elapsed, waiting = (
            down + np.maximum(work - running, 0).sum(),
            elapsed + work.sum(),
            np.count_nonzero(running < work),
        )

    def decide(costs, unit="hours", hours=1, **criterion):
        action = dm.Action("a", calendar={"open": [WEEKDAYS], "travel_time": 2 / hours}, **costs)
        return dm.decide(
            dm.RepairCall([action], **{"repair_time": repair, **criterion}),
            {"failure_rate": rate * hours},
            time_unit=unit,
        )

    costs = {"standing_cost": 5000, "callout_cost": 300}
    money = decide(costs, downtime_cost=90)
    assert money.expected_annual_cost == pytest.approx(5000 + 8766 * (300 * cycles + 90 * down) / elapsed, rel=0.01)
    if isinstance(repair, dm.Exponential):
        in_days = decide(costs, "days", 24, downtime_cost=90 * 24, repair_time=dm.Exponential(15 / 24))
        assert in_days.expected_annual_cost == pytest.approx(money.expected_annual_cost)
    curves = [
        {"decay": 0.1},
        {"decay": rate},
        {"worst": 40},
        {"worst": 60, "decay": -0.03},
        {"points": [[2, 1], [5, 0.4], [30, 0]]},
        {"function": lambda x: 1 / (1 + x)},
    ]
    for curve in curves:
        attribute = dm.Attribute(0.7, **curve)
        utility, interruption_utility = (
            dm.Utility(attribute, dm.Attribute(0.6, worst=10), "multiplicative"),
            attribute(stops).mean(),
        )
        assert decide({"fixed_cost": 5}, utility=utility).expected_utility == pytest.approx(
            0.7 * interruption_utility + 0.3 - 0.15 * interruption_utility, abs=1.5e-3
        )


def test_fitted_repair_times_replace_the_exponential():
    times = dm.Exponential(9).sample(30, 0)
    prior, actions = dm.LogNormal(9, 1), [dm.Action("a", 20)]
    fitted = dm.fit_lifetimes({"time": times, "event": np.ones(30)}, "exponential", priors={"scale": prior})
    general = dm.decide(dm.RepairCall(actions, UTILITY, repair_time=fitted), {"failure_rate": 0.01})
    assert general.expected_utility == pytest.approx(
        dm.decide(dm.RepairCall(actions, UTILITY), dm.fit_rates(0.01, prior, repair_times=times)).expected_utility
    )


def test_the_best_continuous_delay():
    utility = {"interruption": {"weight": 0.8, "decay": 0.1}, "cost": {"weight": 0.2, "decay": -0.05, "worst": 100}}
    rates = {"failure_rate": 0.002, "mttr": 20}
    decision = dm.decide(dm.RepairDelay([dm.Action("now", 0, 100), dm.Action("late", 200, 0)], utility), rates)

    def loss(delay):
        return -dm.decide(dm.RepairCall([dm.Action("a", delay, 100 - delay / 2)], utility), rates).expected_utility

    best = optimize.minimize_scalar(loss, bounds=(0, 200), method="bounded").x
    assert 1 < best < 199
    assert decision.choice["delay"] == pytest.approx(best, rel=1e-4)
    assert str(decision).startswith("Call the crew after")


def test_curves_and_weights_from_answers():
    truth = dm.Attribute(decay=-0.02, worst=100)
    fitted = dm.Attribute(worst=100, certainty_equivalents=[(float(truth(x)), x) for x in (30, 60, 85)])
    assert fitted(45) == pytest.approx((np.exp(0.9) - np.exp(2)) / (1 - np.exp(2)))
    assert dm.Utility(truth, truth, swing={"interruption": 100, "cost": 25}).weights == pytest.approx((0.8, 0.2))
    lines = dm.Attribute(worst=10), dm.Attribute(worst=100)
    assert dm.Utility(*lines, indifference={"interruption": 2, "cost": 60}).weights == pytest.approx((0.75, 0.25))


@pytest.mark.parametrize(("decay", "flat"), [(3.82, True), (0.0382, False)])
def test_a_flat_utility_warns(decay, flat):
    actions = [dm.Action("a1", 0, 70), dm.Action("a2", 7, 27), dm.Action("a3", 31)]
    decision = dm.decide(
        dm.RepairCall(actions, {**UTILITY, "cost": {"weight": 0.4, "decay": decay}}), {"failure_rate": 1e-5, "mttr": 50}
    )
    assert any("cost is flat" in warning for warning in decision.warnings) == flat


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dm.Calendar(["Mon-Fry 08:00-18:00"]), "Cannot read"),
        (lambda: dm.Calendar([]), "never open"),
        (lambda: dm.Calendar([WEEKDAYS], holidays="ZZ"), "No holidays"),
        (lambda: dm.RepairCall([dm.Action("a", 1, 5)], downtime_cost=3), "fixed_cost does not count"),
        (lambda: dm.Attribute(decay=1, points=[[0, 1], [1, 0]]), "one of"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(dm.InputError, match=message):
        build()
