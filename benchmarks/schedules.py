"""What a schedule saves, whether its forecast holds, and how long it takes; and what grouping jobs saves.

All plants are simulated. Each is planned from a few censored lives of each part type, and then run forward on its true
lives by a simulator that shares no code with the forecast. It is scheduled again before every stop. The rival replaces
the parts that are past the plan's age, within the same budget: the oldest first, or those furthest past it as a share.

Run with the names of some of the parts below, or with none for all: forward, grouping, size.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import psutil
import simulator
from measure import print_table
from simulator import YEAR, Life

import decimaint as dm

GAP = YEAR / 2
STOPS, AHEAD = 12, 4
PART_TYPES, POSITIONS, RECORDS = 8, 25, 30
PLANTS = 24
LIVES = {
    "Weibull, all wearing": [simulator.weibull],
    "other lives, a quarter not wearing": [
        simulator.lognormal,
        simulator.bathtub,
        simulator.plateau,
        simulator.two_suppliers,
    ],
}
BUDGETS = {"none": np.inf, "40% of the need": 0.4}


class Plant:
    """The true lives and costs, the plan that was made from some records, and the ages at the first stop."""

    def __init__(self, lives, seed):
        rng = np.random.default_rng(seed)
        kinds = LIVES[lives]
        self.lives = []
        for index in range(PART_TYPES):
            wears = len(kinds) == 1 or rng.random() > 0.25
            survival = kinds[index % len(kinds)](rng, rng.uniform(2, 4) if wears else 1.0)
            self.lives.append(Life(survival, YEAR * np.exp(rng.uniform(np.log(3), np.log(12)))))
        self.names = np.array([f"part {index}" for index in range(PART_TYPES)])
        self.planned_costs = np.round(np.exp(rng.uniform(np.log(200), np.log(3000), PART_TYPES)), -1)
        self.failure_costs = self.planned_costs * np.exp(rng.uniform(np.log(3), np.log(20), PART_TYPES))
        records = []
        for name, life in zip(self.names, self.lives, strict=True):
            ages, ends = life.age_at(rng.exponential(size=RECORDS)), life.mean * rng.uniform(0.5, 2.5, RECORDS)
            records.append(pd.DataFrame({"part": name, "time": np.minimum(ages, ends), "event": 1 * (ages < ends)}))
        costs = {"part": self.names, "preventive_cost": self.planned_costs, "failure_cost": self.failure_costs}
        self.plan = dm.plan_fleet(pd.concat(records), costs=costs, time_unit="days", draws=400, workers=1)
        self.types = np.repeat(np.arange(PART_TYPES), POSITIONS)
        self.intervals = self.plan.summary().loc[self.names, "interval"].to_numpy()[self.types]
        self.prices = self.planned_costs[self.types]
        self.first_ages = np.concatenate([life.mean * rng.uniform(0, 0.8, POSITIONS) for life in self.lives])
        self.seed = seed

    @property
    def need(self):
        """What the planned work of one stop costs in the long run, if every part goes at the plan's age."""
        rates = [
            life.survival(age) / life.restricted_mean(age) if np.isfinite(age) else 0.0
            for life, age in zip(self.lives, self.intervals[::POSITIONS], strict=True)
        ]
        return GAP * POSITIONS * self.planned_costs @ rates

    def liability(self, ages):
        """What these ages will cost beyond the long run, under the true lives and their best age."""
        total = 0.0
        for index, life in enumerate(self.lives):
            grid = life.mean * np.geomspace(0.01, 30, 400)
            planned, failure = self.planned_costs[index], self.failure_costs[index]
            costs = planned * life.survival(grid) + failure * (1 - life.survival(grid))
            rate = np.min(costs / life.restricted_mean(grid))
            for age in ages[self.types == index]:
                ends = np.maximum(grid, age)
                kept = life.survival(ends) / life.survival(age)
                served = (life.restricted_mean(ends) - life.restricted_mean(age)) / life.survival(age)
                total += np.min(planned * kept + failure * (1 - kept) - rate * served)
        return total

    def run(self, choose):
        """The failures and spend of each period, and the whole cost. `choose` says which parts go at a stop.

        The whole cost counts failures by their hazard, which has the same mean and far less noise.
        """
        luck = [np.random.default_rng([self.seed, position]) for position in range(len(self.types))]
        lives = [self.lives[index] for index in self.types]
        ages = self.first_ages.copy()
        fails_at = [
            life.age_at(life.cumulative_hazard(age) + rng.exponential())
            for life, age, rng in zip(lives, ages, luck, strict=True)
        ]
        failures, spend = np.zeros((2, STOPS))
        cost = 0.0
        for stop in range(STOPS):
            chosen = choose(stop, ages)
            spend[stop] = self.prices @ chosen
            cost += spend[stop]
            for position, (life, rng) in enumerate(zip(lives, luck, strict=True)):
                price = self.failure_costs[self.types[position]]
                if chosen[position]:
                    ages[position], fails_at[position] = 0.0, life.draw(rng)
                left = GAP
                while left > 0:
                    age = ages[position]
                    reached = min(age + left, fails_at[position])
                    cost += price * (life.cumulative_hazard(reached) - life.cumulative_hazard(age))
                    if reached < fails_at[position]:
                        ages[position] = reached
                        break
                    left -= reached - age
                    ages[position], fails_at[position] = 0.0, life.draw(rng)
                    failures[stop] += 1
                    spend[stop] += price
        return pd.DataFrame({"failures": failures, "spend": spend}), cost + self.liability(ages)


def compare(lives, share, seed):
    """One plant's cost under the schedule as a saving on each rival, and its forecasts beside what happened."""
    plant = Plant(lives, seed)
    budget = share * plant.need if np.isfinite(share) else np.inf
    forecasts = []

    def by_schedule(stop, ages):
        is_checked = stop % AHEAD == 0
        units = {"part": plant.names[plant.types], "age": ages}
        stops = GAP * np.arange(AHEAD + 1)
        result = dm.schedule(plant.plan, units=units, stops=stops, budget=budget, simulations=500 if is_checked else 20)
        if is_checked:
            forecasts.append(result.periods)
        return result.units["stop"].eq(0).fillna(False).to_numpy(bool)

    def overdue(stop, ages, measure):
        chosen, left = np.zeros(len(ages), bool), budget
        for position in np.argsort(-ages / measure):
            if ages[position] >= plant.intervals[position] and plant.prices[position] <= left:
                chosen[position] = True
                left -= plant.prices[position]
        return chosen

    happened, cost = plant.run(by_schedule)
    rivals = np.array([plant.run(partial(overdue, measure=measure))[1] for measure in (1, plant.intervals)])
    return 1 - cost / rivals, pd.concat(forecasts, ignore_index=True).join(happened.add_suffix("_true"))


def forward():
    with ProcessPoolExecutor(2) as pool:
        for lives, (budget, share) in product(LIVES, BUDGETS.items()):
            savings, periods = zip(*pool.map(compare, [lives] * PLANTS, [share] * PLANTS, range(PLANTS)), strict=True)
            periods = pd.concat(periods)
            row = {"lives": lives, "budget": budget}
            for rival, shares in zip(("oldest first", "most overdue first"), np.transpose(savings), strict=True):
                row[f"saving on {rival}"] = f"{shares.mean():.1%} ± {shares.std(ddof=1) / PLANTS**0.5:.1%}"
            for name in ("failures", "spend"):
                true = periods[f"{name}_true"]
                row[f"{name} in range"] = f"{true.between(periods[f'{name}_low'], periods[f'{name}_high']).mean():.0%}"
                row[f"{name}, true over forecast"] = f"{true.sum() / periods[name].sum():.2f}"
            yield row


def grouping():
    """Sets of six jobs, chosen together or each rounded by itself to the standard interval that suits it best."""
    standard = [1, 3, 6, 12, 24, 48]
    for multiple in (0.3, 1, 3, 10):
        savings = []
        for seed in range(40):
            rng = np.random.default_rng(seed)
            jobs = {}
            for name in "abcdef":
                cost = np.exp(rng.normal(np.log(500), 0.7))
                life = dm.Weibull(rng.uniform(2, 4), np.exp(rng.uniform(np.log(8), np.log(80))))
                jobs[name] = dm.Job(dm.BlockReplacement(cost, cost * rng.uniform(5, 30)), life)
            alone = {
                name: dm.decide(dm.Grouping({name: job}, 0, standard)).choice["base_interval"]
                for name, job in jobs.items()
            }
            savings.append(dm.decide(dm.Grouping(jobs, 500 * multiple, standard), current=alone).current["saving"])
        low, median, high = np.quantile(savings, [0.1, 0.5, 0.9])
        yield {
            "stop over typical job": multiple,
            "median saving": f"{median:.0%}",
            "middle 80%": f"{low:.0%} to {high:.0%}",
        }


def timed(part_types):
    """10,000 parts over 10 stops, with 40% of the money and 60% of the hours that they would take."""
    rng = np.random.default_rng(0)
    names = [f"part {index}" for index in range(part_types)]
    shapes, scales = rng.uniform(1.8, 4, (part_types, 1)), np.exp(rng.uniform(np.log(20), np.log(120), (part_types, 1)))
    lives, ends = (
        scales * rng.weibull(shapes, (part_types, RECORDS)),
        scales * rng.uniform(0.5, 2, (part_types, RECORDS)),
    )
    records = {
        "part": np.repeat(names, RECORDS),
        "time": np.minimum(lives, ends).ravel(),
        "event": (lives < ends).ravel(),
    }
    prices = np.round(np.exp(rng.uniform(4, 8, part_types)))
    costs = {"part": names, "preventive_cost": prices, "failure_cost": prices * rng.uniform(4, 15, part_types)}
    costs["preventive_hours"] = rng.integers(1, 13, part_types)
    start = time.perf_counter()
    plan = dm.plan_fleet(records, costs=costs, time_unit="months", workers=1)
    planning = time.perf_counter() - start
    each = 10_000 // part_types
    units = {"part": np.repeat(names, each), "age": (scales * rng.uniform(0, 0.8, (part_types, each))).ravel()}
    stops = 3 * np.arange(11)
    free = dm.schedule(plan, units=units, stops=stops, simulations=20).periods
    limits = {"budget": 0.4 * free["listed_cost"].mean(), "crew_hours": 0.6 * free["listed_hours"].mean()}
    start = time.perf_counter()
    result = dm.schedule(plan, units=units, stops=stops, **limits)
    result.to_dict()
    seconds = time.perf_counter() - start
    return {
        "part types": part_types,
        "seconds": f"{seconds:.1f}",
        "against its plan": f"{seconds / planning:.1f}×",
        "gap, as a share of the work's worth": f"{result.gap / result.worth:.2%}",
    }


def size():
    for part_types in (20, 100, 500):
        with ProcessPoolExecutor(1) as pool:  # a process of its own, so that its memory can be watched
            work = pool.submit(timed, part_types)
            peak = 0
            while not work.done():
                peak = max([peak, *(child.memory_info().rss for child in psutil.Process().children())])
                time.sleep(0.05)
        yield work.result() | {"peak MB": f"{peak / 1e6:.0f}"}


if __name__ == "__main__":
    parts = {"forward": forward, "grouping": grouping, "size": size}
    for name in sys.argv[1:] or parts:
        print_table(parts[name]())
