"""The regret of pooled decisions, on simulated plants of eight sites.

A plant's sites share a Weibull shape, log-uniform from 1 to 4.5, and a failure cost. Their scales are lognormal, with a
factor of 1.5 as one standard deviation. Each site watches 15 units until 3 are expected to have failed, as in
regret.py. Standard errors are between plants.

Usage: pooling.py [PLANTS]
"""

import sys

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from measure import print_table
from regret import DRAWS, FAILURE_COSTS, log_uniform, mean, observe, ratio, regrets

import decimaint as dm

SITES = list("abcdefgh")
BASELINE = "each site's own MLE"


def one_plant(index):
    random = np.random.default_rng([len(SITES), index])
    shape, policy = log_uniform(random, 1, 4.5), dm.AgeReplacement(1, FAILURE_COSTS[index % 3])
    truths = {site: dm.Weibull(shape, 1.5 ** random.normal()) for site in SITES}
    records = {site: observe(random, truth, 3, 15).assign(site=site) for site, truth in truths.items()}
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
