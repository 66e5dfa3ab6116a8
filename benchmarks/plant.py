"""`decimaint fleet` on a simulated plant with 50 records of each part type: the whole command, workers included.

Usage: plant.py [PART_TYPES]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_table, watch

RECORDS = 50


def simulate(folder, count):
    random = np.random.default_rng(0)
    names = [f"P{index:05}" for index in range(count)]
    shapes, scales = np.exp(random.uniform(np.log([0.7, 1e2]), np.log([8, 1e5]), (count, 1, 2))).transpose(2, 0, 1)
    lives = scales * random.weibull(shapes, (count, RECORDS))
    ends = scales * random.uniform(0.5, 2, (count, 1)) * random.uniform(0.1, 1, (count, RECORDS))
    records = {"time": np.minimum(lives, ends).ravel(), "event": (lives < ends).ravel().astype(int)}
    pd.DataFrame({"part": np.repeat(names, RECORDS), **records}).to_csv(folder / "records.csv", index=False)
    preventive = random.integers(10, 5000, count)
    costs = {"preventive_cost": preventive, "failure_cost": preventive * random.choice([3, 10, 30], count)}
    pd.DataFrame({"part": names, **costs}).to_csv(folder / "costs.csv", index=False)


def rows(folder):
    command = [sys.executable, "-m", "decimaint", "fleet", folder / "records.csv", "--by=part"]
    command += ["--costs", folder / "costs.csv", "--out"]
    cases = {
        "one worker, CSV": [folder / "one.csv", "--workers=1"],
        "every core, CSV": [folder / "all.csv"],
        "every core, xlsx": [folder / "all.xlsx"],
    }
    baseline = None
    for name, arguments in cases.items():
        seconds, megabytes = watch([*command, *arguments])
        baseline = baseline or seconds
        yield {
            "run": name,
            "seconds": f"{seconds:.0f}",
            "times as fast": f"{baseline / seconds:.1f}",
            "MB, all processes": f"{megabytes:.0f}",
        }
    assert (folder / "one.csv").read_bytes() == (folder / "all.csv").read_bytes()


def main(count=5000):
    with tempfile.TemporaryDirectory() as folder:
        simulate(Path(folder), count)
        print_table(rows(Path(folder)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
