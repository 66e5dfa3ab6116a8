"""Simulated plants with known Weibull lives of scale 1, and their true costs."""

import numpy as np
import pandas as pd
from scipy import special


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
