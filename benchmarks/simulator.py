"""Simulated plants that keep work orders, with the truth behind them. Times are in days."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

YEAR = 365.25
AS_OF = pd.Timestamp("2025-12-31")
_AGES = np.append(0, np.geomspace(1e-5, 400, 2500))
_FOUND_AT = 0.95  # the share of its life at which a monitored part is caught

Survival = Callable[[np.ndarray], np.ndarray]


class Life:
    """A tabulated lifetime, rescaled to a given mean."""

    def __init__(self, survival: Survival, mean: float) -> None:
        self._survival = survival(_AGES)
        steps = np.diff(_AGES) * (self._survival[1:] + self._survival[:-1]) / 2
        self._ages = _AGES * mean / steps.sum()
        self._service = np.append(0, np.cumsum(steps)) * mean / steps.sum()
        self._hazard = -np.log(np.maximum(self._survival, 1e-300)) + 1e-15 * np.arange(len(_AGES))
        self.mean = mean

    def survival(self, age: np.ndarray) -> np.ndarray:
        return np.interp(age, self._ages, self._survival)

    def restricted_mean(self, age: np.ndarray) -> np.ndarray:
        return np.interp(age, self._ages, self._service)

    def draw(self, rng: np.random.Generator) -> float:
        return float(self.age_at(rng.exponential()))

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        return np.interp(age, self._ages, self._hazard)

    def age_at(self, cumulative_hazard: np.ndarray) -> np.ndarray:
        return np.interp(cumulative_hazard, self._hazard, self._ages)


# Each kind of life takes a Weibull shape, which says how strongly the part wears out.


def weibull(rng: np.random.Generator, shape: float) -> Survival:
    return lambda age: np.exp(-(age**shape))


def lognormal(rng: np.random.Generator, shape: float) -> Survival:
    """With the Weibull's coefficient of variation. Its hazard rises, then falls."""
    variation = special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2
    return stats.lognorm(np.sqrt(np.log(variation))).sf


def early_failures(rng: np.random.Generator, shape: float) -> Survival:
    """Some parts are badly fitted, and fail soon."""
    weak = rng.uniform(0.05, 0.2)
    return lambda age: weak * np.exp(-age / 0.03) + (1 - weak) * np.exp(-(age**shape))


def bathtub(rng: np.random.Generator, shape: float) -> Survival:
    early = rng.uniform(0.1, 0.3)
    return lambda age: np.exp(-early * np.sqrt(age) - age**shape)


def plateau(rng: np.random.Generator, shape: float) -> Survival:
    """The hazard stops rising at some age."""
    knee = rng.uniform(0.3, 0.7)
    rate = shape * knee ** (shape - 1)
    return lambda age: np.exp(-(np.minimum(age, knee) ** shape) - rate * np.maximum(age - knee, 0))


def two_suppliers(rng: np.random.Generator, shape: float) -> Survival:
    """Parts come from two makers, and one's last two to four times as long. No curve of the library is like that."""
    share = rng.uniform(0.3, 0.7)
    ratio = rng.uniform(2, 4)
    return lambda age: share * np.exp(-(age**shape)) + (1 - share) * np.exp(-((age / ratio) ** shape))


def failure_free_period(rng: np.random.Generator, shape: float) -> Survival:
    """A part that wears cannot fail until some age, and then fails at a steady rate. No curve of the library is so."""
    threshold = rng.uniform(0.3, 1.5) if shape > 1.5 else 0.0
    return lambda age: np.exp(-np.maximum(age - threshold, 0))


@dataclass(frozen=True)
class Scenario:
    """How a plant differs from the textbook one."""

    life: Callable[[np.random.Generator, float], Survival] = weibull
    share_wearing: float = 0.4
    practice: str = "none"  # today's planned replacement: none, fair, best or arbitrary
    states_interval: bool = False  # whether the costs give today's interval
    lateness: float = 0.05  # the standard deviation of ln(actual age / planned age)
    caught: float = 0.0  # the share of failures that monitoring catches in time
    follow_ups: float = 0.0  # the share of failures with a second order within two weeks
    years: float = 8
    mean_lives: tuple[float, float] = (1.5, 10)  # in years
    part_types: int = 120


@dataclass
class PartType:
    """The truth about one part type."""

    name: str
    life: Life
    positions: int
    preventive_cost: float
    failure_cost: float
    scenario: Scenario
    interval: float = np.inf

    def _cycle(self, age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        caught = self.scenario.caught
        failed = (1 - caught) * (1 - self.life.survival(age))
        monitored = _FOUND_AT * self.life.restricted_mean(age / _FOUND_AT)
        length = caught * monitored + (1 - caught) * self.life.restricted_mean(age)
        return self.preventive_cost + (self.failure_cost - self.preventive_cost) * failed, length

    def cost(self, age: float | np.ndarray) -> np.ndarray:
        """Money a day over all positions, when each part is replaced at exactly this age."""
        cost, length = self._cycle(np.asarray(age, float))
        return self.positions * cost / length

    def cost_today(self) -> float:
        spread = np.exp(self.scenario.lateness * stats.norm.ppf((np.arange(41) + 0.5) / 41))
        cost, length = self._cycle(self.interval * spread)
        return self.positions * cost.mean() / length.mean()

    def best_interval(self) -> float:
        ages = self.life.mean * np.geomspace(0.02, 6, 120)
        costs = self.cost(ages)
        return ages[costs.argmin()] if costs.min() < 0.98 * self.cost(np.inf) else np.inf


def _todays_interval(rng: np.random.Generator, part: PartType, wears: bool) -> float:
    arbitrary = part.life.mean * rng.uniform(0.25, 0.9)
    roughly_right = min(part.best_interval(), part.life.mean) * rng.lognormal(0, 0.4)
    share, interval = {
        "none": (0, np.inf),
        "best": (1, part.best_interval()),
        "arbitrary": (0.6, arbitrary),
        "fair": (0.8, roughly_right) if wears else (0.2, arbitrary),
    }[part.scenario.practice]
    return float(np.round(interval)) if rng.random() < share else np.inf


def _part_type(rng: np.random.Generator, name: str, scenario: Scenario) -> PartType:
    wears = rng.random() < scenario.share_wearing
    shape = rng.uniform(1.8, 4) if wears else rng.uniform(0.8, 1.2)
    mean = YEAR * np.exp(rng.uniform(*np.log(scenario.mean_lives)))
    positions = int(np.exp(rng.uniform(np.log(4), np.log(40))))
    # Part types weigh about the same, with enough noise that no cost gives a life away.
    failure_cost = round(30 * mean / positions * rng.lognormal(0, 0.5), 2)
    preventive_cost = round(failure_cost / rng.choice([3, 5, 10, 20]), 2)
    part = PartType(name, Life(scenario.life(rng, shape), mean), positions, preventive_cost, failure_cost, scenario)
    part.interval = _todays_interval(rng, part, wears)
    return part


def _history(rng: np.random.Generator, part: PartType) -> list[tuple[float, str]]:
    """One position's orders, as (days relative to AS_OF, order type). It is far older than the records."""
    scenario = part.scenario
    orders = []
    day = -YEAR * rng.uniform(25, 40)
    while day < 0:
        age = part.life.draw(rng)
        kind = "CM"
        if rng.random() < scenario.caught:
            age *= _FOUND_AT
            kind = "CBM"
        planned = part.interval * rng.lognormal(0, scenario.lateness)
        if planned < age:
            age = planned
            kind = "PM"
        day += age
        orders.append((day, kind))
        if kind == "CM" and rng.random() < scenario.follow_ups:
            orders.append((day + rng.uniform(1, 14), "CM"))
    return [order for order in orders if -scenario.years * YEAR < order[0] < 0]


def simulate(scenario: Scenario, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, list[PartType]]:
    """Return the work orders, the table of costs, and the truth."""
    rng = np.random.default_rng(seed)
    parts = [_part_type(rng, f"P{number:03}", scenario) for number in range(scenario.part_types)]
    rows = []
    for part in parts:
        for position in range(part.positions):
            for day, kind in _history(rng, part):
                rows.append((f"{part.name}-{position}", part.name, np.ceil(day), kind))
    orders = pd.DataFrame(rows, columns=["unit", "part", "date", "event"])
    orders["date"] = AS_OF + pd.to_timedelta(orders["date"], "D")
    costs = pd.DataFrame(
        [(part.name, part.preventive_cost, part.failure_cost, part.positions) for part in parts],
        columns=["part", "preventive_cost", "failure_cost", "units_in_service"],
    )
    if scenario.states_interval:
        costs["current_interval"] = pd.Series([part.interval for part in parts]).replace(np.inf, np.nan)
    return orders, costs, parts


def score(parts: list[PartType], changes: dict[str, float], promised: float) -> dict[str, float]:
    """Savings in points of today's true cost. A part type that is not in `changes` keeps today's practice."""
    today = np.array([part.cost_today() for part in parts])
    advised = np.array([part.cost(changes[part.name]) if part.name in changes else part.cost_today() for part in parts])
    best = np.minimum(today, [part.cost(part.best_interval()) for part in parts])
    return {
        "promised": 100 * promised / today.sum(),
        "realised": 100 * (1 - advised.sum() / today.sum()),
        "knowing the truth": 100 * (1 - best.sum() / today.sum()),
        "harmed": 100 * np.mean(advised > 1.05 * today),
    }


SCENARIOS = {
    "textbook": Scenario(),
    "no wear": Scenario(share_wearing=0),
    "fair practice": Scenario(practice="fair", lateness=0.2),
    "best practice": Scenario(practice="best"),
    "arbitrary practice": Scenario(practice="arbitrary", states_interval=True),
    "early failures": Scenario(life=early_failures),
    "early failures, fair practice": Scenario(life=early_failures, practice="fair", states_interval=True),
    "bathtub, best practice": Scenario(life=bathtub, practice="best", states_interval=True),
    "lognormal": Scenario(life=lognormal),
    "plateau": Scenario(life=plateau, share_wearing=0.7),
    "monitored": Scenario(caught=0.7),
    "follow-up orders": Scenario(follow_ups=0.15),
    "short records": Scenario(years=2.5, mean_lives=(2, 15)),
    "small plant": Scenario(part_types=12, practice="fair"),
    "two suppliers": Scenario(life=two_suppliers, share_wearing=0.7, practice="fair"),
    "failure-free period": Scenario(life=failure_free_period, practice="arbitrary"),
}
