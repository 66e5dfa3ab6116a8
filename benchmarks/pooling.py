"""The speed and regret of pooled decisions, on simulated plants of eight sites.

A plant's sites share a Weibull shape, log-uniform from 1 to 4.5, and a failure cost. Their scales are lognormal, with a
factor of 1.5 as one standard deviation. Each site watches 15 units until 3 are expected to have failed, as in
regret.py. Standard errors are between plants.

The first plant is also fitted in new processes, by default and by NUTS, and the two posteriors are compared.

Usage: pooling.py [PLANTS]
"""

import os
import sys
import time

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from measure import print_table
from regret import DRAWS, FAILURE_COSTS, log_uniform, mean, observe, ratio, regrets

import decimaint as dm

SITES = list("abcdefgh")
BASELINE = "each site's own MLE"


def simulate(index):
    random = np.random.default_rng([len(SITES), index])
    shape, policy = log_uniform(random, 1, 4.5), dm.AgeReplacement(1, FAILURE_COSTS[index % 3])
    truths = {site: dm.Weibull(shape, 1.5 ** random.normal()) for site in SITES}
    records = {site: observe(random, truth, 3, 15).assign(site=site) for site, truth in truths.items()}
    return shape, policy, truths, records


def first_call(records, sampler):
    """Processor seconds, which include whatever the call imports and any compiler that it starts."""
    start = time.process_time() + sum(os.times()[2:4])
    fit = dm.fit_lifetimes
    loading = time.process_time() + sum(os.times()[2:4]) - start
    life = fit(records, by="site", sampler=sampler)
    return time.process_time() + sum(os.times()[2:4]) - start, loading, life.arrays, life.diagnostics


def speed():
    records = pd.concat(simulate(0)[-1].values())
    runs = []
    for sampler in ("auto", "nuts"):
        with ProcessPoolExecutor(1, env={"OMP_NUM_THREADS": "1"}) as pool:
            runs.append(pool.submit(first_call, records, sampler).result())
    (seconds, loading, fast, diagnostics), (nuts_seconds, _, nuts, nuts_diagnostics) = runs
    levels = np.array([0.05, 0.5, 0.95])
    variance = (
        levels * (1 - levels) * sum(1 / each["effective_sample_size"] for each in (diagnostics, nuts_diagnostics))
    )
    gaps = np.array(
        [
            abs(np.mean(theirs[:, None] <= np.quantile(ours, levels), axis=0) - levels)
            for name in nuts
            for ours, theirs in zip(
                *(each[name].reshape(diagnostics["draws"], -1).T for each in (fast, nuts)), strict=True
            )
        ]
    )
    errors = np.max(gaps / np.sqrt(variance))
    assert diagnostics["sampler"] == "importance"
    assert errors < 4, f"The posterior differs from NUTS by {errors:.1f} standard errors."
    row = {
        "work": "eight pooled sites, first call in a new process",
        "default": f"{seconds:.2f} s",
        "of which importing decimaint": f"{loading:.2f} s",
        "NUTS": f"{nuts_seconds:.1f} s",
        "ratio": f"{seconds / nuts_seconds:.3f}",
        f"largest gap in {gaps.size} quantiles": f"{gaps.max():.3f} in probability, {errors:.1f} standard errors",
        "integration error": f"{diagnostics['integration_error']:.1g}",
    }
    print_table([row])


def one_plant(index):
    shape, policy, truths, records = simulate(index)
    together = pd.concat(records.values())
    pooled, merged = dm.fit_lifetimes(together, by="site"), dm.fit_lifetimes(together, draws=DRAWS)
    rows = []
    for site, truth in truths.items():
        own = dm.fit_lifetimes(records[site], draws=DRAWS)
        methods = {
            "pooled posterior": pooled.for_group(site),
            "each site's own posterior": own,
            "MLE of the merged records": dm.Weibull(**merged.mle),
            BASELINE: dm.Weibull(**own.mle),
        }
        rows.append(regrets(policy, truth, methods))
    return pd.DataFrame(rows).assign(plant=index, shape=shape, doubtful=bool(pooled.warnings))


def main(count=150):
    speed()
    with ProcessPoolExecutor() as pool:
        sites = pd.concat(pool.map(one_plant, range(count)))
    plants = sites.groupby("plant").mean()
    bands = {"shape 1 to 2": plants[plants["shape"] < 2], "shape 2 to 4.5": plants[plants["shape"] >= 2]}
    print_table(
        {
            "decided on": method,
            "mean regret": mean(plants[method]),
            "95th percentile": f"{sites[method].quantile(0.95):.0%}",
            "ratio": ratio(plants[method], plants[BASELINE]),
            **{f"ratio, {name}": ratio(band[method], band[BASELINE]) for name, band in bands.items()},
        }
        for method in plants.columns.drop(["shape", "doubtful"])
    )
    print(f"{plants['doubtful'].sum():.0f} of {count} pooled fits gave a warning; all are counted.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
