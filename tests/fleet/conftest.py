import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def plant():
    """Makes the simulated records and costs of so many part types."""

    def simulate(parts, seed=0):
        random = np.random.default_rng(seed)
        names = [f"P{index:03}" for index in range(parts)]
        shape, scale = random.uniform(0.8, 4, (parts, 1)), random.uniform(10, 1000, (parts, 1))
        lives, ends = random.weibull(shape, (parts, 20)) * scale, random.uniform(0.3, 1.5, (parts, 20)) * scale
        records = {"part": np.repeat(names, 20), "time": np.minimum(lives, ends).ravel()}
        costs = {"part": names, "preventive_cost": 10, "failure_cost": random.choice([30.0, 100, 300], parts)}
        return pd.DataFrame({**records, "event": (lives < ends).ravel().astype(int)}), pd.DataFrame(costs)

    return simulate
