"""Simulated plants with known Weibull lives of scale 1, and their true costs."""

import numpy as np
import pandas as pd
from scipy import special

import decimaint as dm


def weibull_plant(shapes, units=20, end=0.7, seed=0):
    random = np.random.default_rng(seed)
    names = [f"P{index:03}" for index in range(len(shapes))]
    lives = random.weibull(np.array(shapes, float)[:, None], (len(shapes), units)).ravel()
    records = {"part": np.repeat(names, units), "time": np.minimum(lives, end), "event": (lives < end).astype(int)}
    return pd.DataFrame(records), pd.DataFrame({"part": names, "preventive_cost": 1.0, "failure_cost": 10.0})


def true_saving(plan, shapes):
    """In money, and as a share of the cost of running to failure."""
    shapes = np.array(shapes, float)
    hazard = plan.summary().sort_index()["interval"].to_numpy() ** shapes
    mean_life = special.gamma(1 + 1 / shapes)
    advised = (10 - 9 * np.exp(-hazard)) / (mean_life * special.gammainc(1 / shapes, hazard))
    saved = np.sum(10 / mean_life - advised)
    return saved, saved / np.sum(10 / mean_life)


AS_OF = pd.Timestamp("2025-12-31")
ORDER_TYPES = {"failed": "CM", "preventive": "PM", "on_condition": "CBM"}


def orders_of(life, positions=20, days=3000, due=lambda random: np.inf, caught=0.0, part="seal", seed=0):
    """The last so many days of a far older plant. ``life`` and ``due`` draw ages, the first from the date too."""
    random = np.random.default_rng(seed)
    rows = []
    for position in range(positions):
        day = -days - random.uniform(20_000, 30_000)
        while day < 0:
            failing, planned = life(random, day), due(random)
            day += min(failing, planned)
            kind = "PM" if planned < failing else "CBM" if random.random() < caught else "CM"
            if -days < day < 0:
                rows.append((f"U{position}", part, AS_OF + pd.Timedelta(days=np.ceil(day)), kind))
    return pd.DataFrame(rows, columns=["unit", "part", "date", "event"])


def weibull_life(shape, scale):
    return lambda random, day: scale * random.weibull(shape)


def read(orders, **options):
    return dm.read_work_orders(orders, by="part", as_of=AS_OF, **ORDER_TYPES, **options)


def age_cost(shape, scale, age, preventive=1.0, failure=10.0):
    """The closed form for a Weibull, as the cost and the length of a cycle."""
    hazard = (np.asarray(age, float) / scale) ** shape
    length = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return failure - (failure - preventive) * np.exp(-hazard), length
