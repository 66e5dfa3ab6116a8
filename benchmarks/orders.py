"""`decimaint lives` on simulated SAP exports of a tenth of a million and a million orders: the whole command."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_table, watch


def simulate(path, count):
    """About ten orders for each position, over twenty years."""
    random = np.random.default_rng(0)
    days = pd.date_range("2005-01-01", "2024-12-31").strftime("%d.%m.%Y")
    export = {
        "Order": 4_000_000 + np.arange(count),
        "Equipment": np.char.add("E-", random.integers(count // 1000, size=count).astype(str)),
        "Side": random.choice(["DE", "NDE"], count),
        "Component": np.char.add("C", random.integers(50, size=count).astype(str)),
        "Order Type": random.choice(["PM01", "PM02", "PM06"], count, p=[0.5, 0.4, 0.1]),
        "Status": random.choice(["TECO CNF", "TECO", "DLFL"], count, p=[0.6, 0.38, 0.02]),
        "Basic start date": random.choice(days, count),
        "Description": random.choice(["Leak at gland", "Noise", "Planned change"], count),
    }
    pd.DataFrame(export).to_csv(path, sep=";", index=False)


def rows(path):
    options = "--by Component --failed PM01 --preventive PM02 --ignore PM06 --as-of 2024-12-31"
    baseline = None
    for count in (100_000, 1_000_000):
        simulate(path, count)
        seconds, megabytes = watch([sys.executable, "-m", "decimaint", "lives", path, *options.split()])
        baseline = baseline or seconds
        yield {
            "orders": f"{count:,}",
            "seconds": f"{seconds:.1f}",
            "times as long": f"{seconds / baseline:.1f}",
            "MB": f"{megabytes:.0f}",
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_table(rows(Path(folder) / "orders.csv"))
