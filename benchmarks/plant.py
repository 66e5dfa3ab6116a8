"""`decimaint fleet` on simulated plants with 50 records of each part type: the whole command, workers included.

It is set beside a loop of relife's fit and optimum, and its intervals are checked against deciding each part type
alone. The same plant is then given downtime, limits and stock, and dates for a backtest.

Usage: plant.py [PART_TYPES]
"""

import os
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import LocalCluster
from measure import print_table, watch
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

import decimaint as dm

RECORDS = 50
SAMPLE = 300


def simulate(folder, count):
    random = np.random.default_rng(0)
    names = [f"P{index:05}" for index in range(count)]
    shapes, scales = np.exp(random.uniform(np.log([0.7, 1e2]), np.log([8, 1e5]), (count, 1, 2))).transpose(2, 0, 1)
    lives = scales * random.weibull(shapes, (count, RECORDS))
    ends = scales * random.uniform(0.5, 2, (count, 1)) * random.uniform(0.1, 1, (count, RECORDS))
    records = {"time": np.minimum(lives, ends).ravel(), "event": (lives < ends).ravel().astype(int)}
    records = pd.DataFrame({"part": np.repeat(names, RECORDS), **records})
    records.to_csv(folder / "records.csv", index=False)
    preventive = random.integers(10, 5000, count)
    costs = {"preventive_cost": preventive, "failure_cost": preventive * random.choice([3, 10, 30], count)}
    costs = pd.DataFrame({"part": names, **costs})
    costs.to_csv(folder / "costs.csv", index=False)
    life = scales.ravel()
    downtime = {
        "preventive_downtime": life / 1000,
        "failure_downtime": life / 100,
        "downtime_cost": 10 * preventive / life,
    }
    limits = {"min_interval": life / 50, "max_interval": 2 * life, "min_availability": 0.9}
    costs.assign(**downtime, **limits, lead_time=life / 20, units_in_service=20).to_csv(
        folder / "limits.csv", index=False
    )
    removed = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.uniform(0, 15 * 8766, len(records)), "h")
    dates = {"installed_at": removed - pd.to_timedelta(records["time"], "h"), "removed_at": removed}
    dated = records.drop(columns="time").assign(**{name: pd.Series(each).dt.ceil("s") for name, each in dates.items()})
    dated[records["time"] > 0.001].to_csv(folder / "dated.csv", index=False)


def relife_seconds(folder, count):
    """For the whole plant, from the first few part types. The reading of the file is not counted."""
    records = pd.read_csv(folder / "records.csv", nrows=SAMPLE * RECORDS)
    costs = pd.read_csv(folder / "costs.csv", index_col="part")
    start = time.perf_counter()
    for part, lives in records.groupby("part"):
        with warnings.catch_warnings(action="ignore"), suppress(RuntimeError, ValueError):  # some have no optimum
            model = Weibull().fit(lives["time"].to_numpy(), lives["event"].to_numpy(bool))
            AgeReplacementPolicy(model).compute_optimal_ar(
                cf=float(costs.loc[part, "failure_cost"]), cp=float(costs.loc[part, "preventive_cost"])
            )
    return (time.perf_counter() - start) * count / SAMPLE


def worst_extra_cost(folder):
    """The 99% quantile of the extra cost of the plan's intervals, over each part type's best on 4,000 draws."""
    records = pd.read_csv(folder / "records.csv", nrows=SAMPLE * RECORDS)
    costs = pd.read_csv(folder / "costs.csv", index_col="part")
    plan = pd.read_csv(folder / "plan.csv", index_col="part")
    priors = {"shape": dm.load_prior(folder / "prior.json")}
    extras = []
    for part, lives in records.groupby("part"):
        if plan.loc[part, "saving"]:
            policy = dm.AgeReplacement(*costs.loc[part].tolist())
            decision = dm.decide(
                policy, dm.fit_lifetimes(lives, "flexible", priors=priors), current=plan.loc[part, "interval"]
            )
            extras.append(decision.current["saving"])
    return np.quantile(extras, 0.99)


def run(folder, out, *options, records="records.csv", costs="costs.csv"):
    command = [sys.executable, "-m", "decimaint", "fleet", folder / records, "--costs", folder / costs]
    return watch([*command, "--out", folder / out, *options])


def row(work, measured, beside, their_seconds):
    seconds, megabytes = measured
    figures = {"seconds": f"{seconds:.1f}", "beside": beside, "ratio": f"{seconds / their_seconds:.3g}"}
    return {"run": work, **figures, "MB, all processes": f"{megabytes:.0f}"}


def rows(folder, count):
    simulate(folder, count)
    small = run(folder, "plan.csv", "--workers=1", "--save-prior", folder / "prior.json")
    yield row(f"{count:,} part types, one core", small, "a loop of relife", relife_seconds(folder, count))
    print(f"Nearly every interval costs within {worst_extra_cost(folder):.3%} of the best.", file=sys.stderr)
    yield row("the same, to a workbook", run(folder, "plan.xlsx", "--workers=1"), "to CSV", small[0])
    yield row("the same, as Weibulls", run(folder, "plan.csv", "--workers=1", "--family=weibull"), "flexible", small[0])
    limited = run(folder, "plan.csv", "--workers=1", costs="limits.csv")
    yield row("the same, with downtime, limits and stock on every row", limited, "without", small[0])
    yield row(
        "the same, with a backtest by folds", run(folder, "plan.csv", "--workers=1", "--backtest"), "without", small[0]
    )
    dated = [
        run(folder, "plan.csv", "--workers=1", "--time-unit=hours", *more, records="dated.csv")
        for more in ([], ["--backtest"])
    ]
    yield row("the same from dates, with a backtest at a cut", dated[1], "without", dated[0][0])
    simulate(folder, 10 * count)
    large = run(folder, "one.csv", "--workers=1")
    yield row(f"{10 * count:,} part types, one core", large, "a tenth of them", small[0])
    yield row("the same, on two cores", run(folder, "two.csv", "--workers=2"), "one core", large[0])
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        on_dask = run(folder, "dask.csv", "--scheduler", cluster.scheduler_address)
    yield row("the same, on two Dask workers, whose memory is not counted", on_dask, "one core", large[0])
    assert len({(folder / name).read_bytes() for name in ("one.csv", "two.csv", "dask.csv")}) == 1


def main(count=5000):
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        print_table(rows(Path(folder), count))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
