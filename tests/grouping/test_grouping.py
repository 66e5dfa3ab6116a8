import json
import math
from itertools import product

import numpy as np
import pytest
from matplotlib.figure import Figure

import decimaint as dm
from decimaint.grouping.stops import stop_rate
from decimaint.testing import check_problem

STANDARD = [3, 6, 12, 24, 48]
RENEWED = {
    "bearing": dm.Job(dm.BlockReplacement(800, 6000), dm.Weibull([2, 2.5, 3], [30, 24, 27]), units=4),
    "seal": dm.Job(dm.BlockReplacement(300, 1500), dm.Weibull([1.6, 2.2, 1.9], [20, 16, 24]), units=2),
    "gearbox": dm.Job(dm.BlockReplacement(2500, 30000), dm.Weibull([3, 3.5, 4], [70, 60, 80])),
    "fan": dm.Job(dm.BlockReplacement(200, 900), dm.Weibull([0.8, 0.9, 1], [40, 50, 45])),
}


def mended(*rows, **limits):
    """Jobs under minimal repair, from rows of shape, scale, planned cost and repair cost."""
    return {
        f"job {index}": dm.Job(dm.MinimalRepair(planned, repair, **limits), dm.Weibull(shape, scale))
        for index, (shape, scale, planned, repair) in enumerate(rows)
    }


MENDED = mended((3, 12, 800, 6000), (2.5, 25, 1500, 9000), (2, 30, 3800, 30000), (3.5, 60, 2500, 4000))
REPLENISHED = mended((2, 1, 120, 80), (2, 1, 840, 10), (2, 1, 300, 25))  # stockpyl's joint replenishment example


def intervals_of(decision):
    return list(decision.choice["intervals"].values())


@pytest.mark.parametrize(
    ("jobs", "setup", "allowed", "base", "multiples", "cost"),
    [
        (RENEWED, 1000, None, 12.1884, [1, 1, 2, math.inf], 917.820),
        (RENEWED, 1000, STANDARD, 12, [1, 1, 2, math.inf], 917.952),
        (MENDED, 5000, None, 9.83917, [1, 1, 1, 4], 1967.90),
        (MENDED, 5000, STANDARD, 12, [1, 1, 1, 4], 2034.96),
        (REPLENISHED, 600, None, 3.103164, [1, 3, 1], 837.8544),
    ],
)
def test_reference_values(jobs, setup, allowed, base, multiples, cost):
    decision = dm.decide(dm.Grouping(jobs, setup, allowed))
    assert decision.choice["base_interval"] == pytest.approx(base, rel=2e-5)
    assert intervals_of(decision) == pytest.approx(np.multiply(multiples, base), rel=2e-5)
    assert decision.expected_cost_rate == pytest.approx(cost, rel=3e-6)


@pytest.mark.parametrize("seed", range(20))
def test_stops_are_counted_as_a_calendar_shows_them(seed):
    intervals = np.random.default_rng(seed).integers(2, 16, 4).tolist()
    span = math.lcm(*intervals)
    days = {day for interval in intervals for day in range(interval, span + 1, interval)}
    assert stop_rate(np.multiply(intervals, 0.37)) == pytest.approx(len(days) / span / 0.37, rel=1e-9)
    present_value = sum(math.exp(-0.05 * day) for day in days) / -math.expm1(-0.05 * span)
    assert stop_rate(intervals, discount=0.05) == pytest.approx(0.05 * present_value, rel=1e-9)


def test_half_a_year_and_a_year_share_their_stops_however_they_are_rounded():
    assert stop_rate([180, 365]) == 1 / 180


def closed_form(rows, intervals, setup):
    of_jobs = sum(
        (planned + repair * (interval / scale) ** shape) / interval
        for (shape, scale, planned, repair), interval in zip(rows, intervals, strict=True)
    )
    return of_jobs + setup * stop_rate(intervals)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_that_is_enumerated_beats_the_search(seed):
    rng = np.random.default_rng(seed)
    rows = [(rng.uniform(1.8, 4), rng.uniform(5, 60), rng.uniform(100, 900), rng.uniform(500, 5000)) for _ in range(3)]
    setup = rng.choice([30, 300, 3000])
    allowed = [2, 3, 5, 8, 12, 18, 30]
    listed = dm.decide(dm.Grouping(mended(*rows), setup, allowed))
    assert listed.expected_cost_rate == pytest.approx(
        min(closed_form(rows, intervals, setup) for intervals in product(allowed, repeat=3)), rel=1e-9
    )
    free = dm.decide(dm.Grouping(mended(*rows), setup))
    assert free.expected_cost_rate == pytest.approx(closed_form(rows, intervals_of(free), setup), rel=1e-9)
    shapes, scales, planned, repairs = np.transpose(rows)
    bases = np.geomspace(1, 80, 2000)[:, None, None]
    intervals = bases * np.arange(1, 30)[:, None]
    costs = ((planned + repairs * (intervals / scales) ** shapes) / intervals).min(axis=1).sum(axis=1)
    assert free.expected_cost_rate <= np.min(costs + setup / bases.ravel()) * (1 + 1e-6)


def test_today_is_priced_with_the_stops_that_it_shares():
    rows = [(3, 12, 800, 6000), (2.5, 25, 1500, 9000)]
    decision = dm.decide(dm.Grouping(mended(*rows), 5000), current={"job 0": 4, "job 1": 6})
    assert decision.current["expected_cost_rate"] == pytest.approx(closed_form(rows, [4, 6], 0) + 5000 / 3)


def test_no_stops_are_made_where_they_cost_too_much():
    decision = dm.decide(dm.Grouping(RENEWED, 1e6))
    assert set(intervals_of(decision)) == {decision.choice["base_interval"]} == {math.inf}
    assert str(decision).startswith("Make no stops")
    assert decision.saving == 0


@pytest.mark.parametrize("allowed", [None, [12, 60]])
def test_a_short_lived_job_may_join_stops_that_are_many_lives_apart(allowed):
    jobs = {
        "sets the stops": dm.Job(dm.MinimalRepair(7, 120, max_interval=60), dm.Uniform(100, 200)),
        "joins": dm.Job(dm.BlockReplacement(60, 190), dm.Uniform(5, 10)),
    }
    assert intervals_of(dm.decide(dm.Grouping(jobs, 1000, allowed))) == pytest.approx([60, 60])


def test_a_jobs_limit_holds_and_may_set_the_base():
    jobs = RENEWED | {"fan": dm.Job(dm.BlockReplacement(200, 900, max_interval=11), dm.Weibull(1, 45))}
    decision = dm.decide(dm.Grouping(jobs, 1000))
    assert intervals_of(decision) == pytest.approx([11, 11, 22, 11])
    assert decision.choice["intervals"]["fan"] <= 11
    assert dm.decide(dm.Grouping(jobs, 1000, STANDARD)).choice["intervals"]["fan"] == 6
    with pytest.raises(dm.InputError, match="No standard interval is within the limits of 'fan'"):
        dm.decide(dm.Grouping(jobs, 1000, [12, 24]))


@pytest.mark.parametrize("allowed", [None, STANDARD])
@pytest.mark.parametrize("today", [26.0, math.inf, None])
def test_a_job_with_no_failures_keeps_todays_interval(allowed, today):
    unfailed = dm.fit_lifetimes({"time": [5, 8, 9], "event": [0, 0, 0]}, draws=200)
    jobs = {"bearing": RENEWED["bearing"], "new": dm.Job(dm.BlockReplacement(100, 90_000), unfailed)}
    current = None if today is None else {"intervals": {"bearing": 6, "new": today}}
    decision = dm.decide(dm.Grouping(jobs, 1000, allowed), current=current)
    assert decision.choice["intervals"]["new"] == (today or math.inf)
    assert decision.draws.size == 3 * 200  # so that each job's draws weigh the same
    if today == 26 and allowed is None:
        assert decision.choice["intervals"]["bearing"] == pytest.approx(13)


def test_jobs_with_different_numbers_of_draws_weigh_each_of_them_evenly():
    other = dm.Job(dm.BlockReplacement(300, 1500), dm.Weibull([1.6, 2.2, 1.9, 3], [20, 16, 24, 90]))
    jobs = {"bearing": RENEWED["bearing"], "other": other}
    alone = [
        job.units * dm.decide(job.policy, job.lifetime, current=9).current["expected_cost_rate"]
        for job in jobs.values()
    ]
    assert dm.decide(dm.Grouping(jobs, 0), current=9).current["expected_cost_rate"] == pytest.approx(sum(alone))


def test_todays_intervals_may_be_given_to_the_jobs():
    jobs = {name: dm.Job(job.policy, job.lifetime, job.units, 6) for name, job in RENEWED.items()}
    assert dm.decide(dm.Grouping(jobs, 1000)).current == dm.decide(dm.Grouping(RENEWED, 1000), current=6).current
    with pytest.raises(dm.InputError, match="differs from the current_interval"):
        dm.decide(dm.Grouping(jobs, 1000), current=12)


def test_one_discounted_job_is_its_policy_with_the_stop_in_its_price():
    life = dm.Weibull(2.5, 27)
    alone = dm.decide(dm.BlockReplacement(1800, 6000, 0.02), life)
    grouped = dm.decide(dm.Grouping({"job": dm.Job(dm.BlockReplacement(800, 6000, 0.02), life)}, 1000))
    assert grouped.choice["base_interval"] == pytest.approx(alone.choice["interval"], rel=1e-3)
    assert grouped.expected_cost_rate == pytest.approx(alone.expected_cost_rate, rel=1e-6)


def test_it_works_with_the_analyses_and_the_report():
    life = dm.fit_lifetimes(priors={"shape": dm.between(2, 4), "scale": dm.between(20, 40)}, draws=100)
    test = dm.ProofTest(200, 3000, renews=False, downtime_cost=400)
    jobs = {
        "<b>$pump$": dm.Job(dm.MinimalRepair(800, dm.Uniform(4000, 8000)), life),
        "trip": dm.Job(test, dm.Exponential(300)),
    }
    problem = dm.Grouping(jobs, dm.Uniform(500, 1500))
    check_problem(problem)
    decision = dm.decide(problem, current=10)
    assert decision.evpi > 0
    assert json.loads(json.dumps(decision.to_dict()))["jobs"][1]["job"] == "trip"
    assert dm.sensitivity(decision, {"setup_cost": 50, "trip.test_cost": 50}).rows[0]["swing"] > 0
    assert dm.plot_decision(decision, Figure().add_subplot()).get_xlabel() == "Time between stops"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dm.Job(dm.AgeReplacement(1, 9), dm.Weibull(2, 9)), "Use block replacement"),
        (lambda: dm.Job(dm.Weibull(2, 9), dm.BlockReplacement(1, 9)), "lifetime|policy"),
        (lambda: dm.Job(dm.BlockReplacement(1, 9), dm.Weibull(2, 9), units=0), "units is 0"),
        (lambda: dm.Grouping({}, 10), "Map each job"),
        (lambda: dm.Grouping(RENEWED, -1), "setup_cost is -1"),
        (lambda: dm.decide(dm.Grouping(RENEWED, 10, range(1, 14))), "at most 12"),
        (lambda: dm.decide(dm.Grouping(RENEWED, 10), current={"bearings": 6}), "Did you mean 'bearing'"),
        (lambda: dm.decide(dm.Grouping(RENEWED, 10), current={"bearing": 6}), "no interval for 'seal'"),
        (
            lambda: dm.decide(dm.Grouping(RENEWED | mended((2, 9, 1, 9), discount_rate=0.1), 10)),
            "share a discount_rate",
        ),
        (
            lambda: dm.Job(
                dm.BlockReplacement(1, 9),
                dm.fit_lifetimes({"time": [3, 4, 5, 6], "site": list("aabb"), "event": [1] * 4}, by="site", draws=40),
            ),
            "for_group",
        ),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(dm.InputError, match=words):
        make()
