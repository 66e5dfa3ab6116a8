"""Time and memory to decide each policy on 4,000 draws, and to place 60 components. All inputs are simulated.

Times include every figure of the JSON result, and are also given as a ratio to age replacement in the same run.
"""

import time
import tracemalloc

import numpy as np
import pandas as pd

import decimaint as dm

POLICIES = {
    "age": dm.AgeReplacement(1, 10),
    "age, discounted": dm.AgeReplacement(1, 10, 0.01),
    "block": dm.BlockReplacement(1, 10),
    "block, discounted": dm.BlockReplacement(1, 10, 0.01),
    "minimal repair": dm.MinimalRepair(4, 1),
    "minimal repair, discounted": dm.MinimalRepair(4, 1, 0.01),
    "opportunistic": dm.OpportunisticReplacement(1, 10, 0.7, 0.2),
    "unpunctual": dm.UnpunctualReplacement(1, 10, dm.Uniform(-2, 4)),
}


def measure(problem, posterior):
    """The median seconds of three runs, and the peak megabytes allocated."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        dm.decide(problem, posterior).to_dict()
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    dm.decide(problem, posterior).to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.median(seconds), peak / 1e6


def placement(random, shapes, size=60):
    table = pd.DataFrame([(i, j) for i in range(size) for j in range(size)], columns=["component", "location"])
    ranges = {
        "placement_cost": (50, 90),
        "shape": shapes,
        "scale": (400, 500),
        "repair_cost": (1, 4),
        "preventive_cost": (11, 15),
    }
    return dm.Placement(
        table.assign(**{name: random.uniform(*ends, len(table)) for name, ends in ranges.items()}), 1000, 0.98, 0.999
    )


def main():
    random = np.random.default_rng(0)
    lives = dm.Weibull(2, 30).sample(40, random)
    life = dm.fit_lifetimes({"time": np.minimum(lives, 18), "event": (lives < 18).astype(int)})
    cases = {name: (policy, life) for name, policy in POLICIES.items()}
    cases["placement of 60, shape 4"] = placement(random, (4, 4)), None
    cases["placement of 60, shapes 2 to 5"] = placement(random, (2, 5)), None
    print("| problem | seconds | against age | MB |\n| --- | --- | --- | --- |")
    baseline = None
    for name, case in cases.items():
        seconds, megabytes = measure(*case)
        baseline = baseline or seconds
        print(f"| {name} | {seconds:.2f} | {seconds / baseline:.0f}× | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
