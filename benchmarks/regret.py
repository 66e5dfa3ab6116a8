"""How much more the advice costs than the true optimum, on simulated records, beside the optimum at the MLE.

Each sample has a truth with a log-uniform shape, a failure cost of 3, 10 or 30, and n units watched until f are
expected to have failed. Samples with under two failures are drawn again. Every method fits a Weibull.

Usage: regret.py [SAMPLES [SAMPLES_FOR_AVERAGING]]
"""

import sys
from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from measure import print_table

import decimaint as dm

DESIGNS = [(3, 15), (5, 10), (10, 20)]
FAILURE_COSTS = [3, 10, 30]
DRAWS = 1000
OTHER_PRIORS = [dm.LogNormal(1.5, 1), dm.LogNormal(2, 0.7), dm.LogNormal(2, 0.5), dm.LogNormal(2.4, 0.6)]


def weibull(shape):
    return dm.Weibull(shape, 1)


def lognormal(shape):
    """With the same spread of ln life as that Weibull."""
    return dm.LogNormal(1, np.pi / 6**0.5 / shape)


POPULATIONS = [
    (weibull, [1, 1.3, 2, 3, 4.5], OTHER_PRIORS),
    (weibull, [0.7, 1, 1.3, 2, 4.5, 8], OTHER_PRIORS),
    (lognormal, [1, 1.3, 2, 3, 4.5], []),
]


def log_uniform(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def observe(random, truth, failures, units):
    end = truth.quantile(failures / units)
    while np.sum((lives := truth.sample(units, random)) < end) < 2:
        pass
    return pd.DataFrame({"time": np.minimum(lives, end), "event": (lives < end).astype(int)})


def regrets(policy, truth, methods):
    """The regret of deciding on each method's posterior or estimate."""
    best = dm.decide(policy, truth)
    return {
        name: best.score(dm.decide(policy, knowledge).choice).item() / best.expected_cost_rate - 1
        for name, knowledge in methods.items()
    }


def one_sample(population, index):
    family, bands, priors = POPULATIONS[population]
    random = np.random.default_rng([population, index])
    shape, (failures, units) = log_uniform(random, bands[0], bands[-1]), DESIGNS[index % 3]
    records = observe(random, family(shape), failures, units)
    life = dm.fit_lifetimes(records, draws=DRAWS)
    others = {repr(prior): dm.fit_lifetimes(records, priors={"shape": prior}, draws=DRAWS) for prior in priors}
    policy = dm.AgeReplacement(1, FAILURE_COSTS[index // 3 % 3])
    methods = {"default": life, "MLE": dm.Weibull(**life.mle), **others}
    return {"shape": shape, "design": index % 3, **regrets(policy, family(shape), methods)}


def mean(values):
    return f"{values.mean():.1%} ± {values.sem():.1%}"


def ratio(values, baseline):
    """The ratio of two paired means, and its standard error."""
    value = values.mean() / baseline.mean()
    return f"{value:.2f} ± {(values - value * baseline).sem() / baseline.mean():.2f}"


def comparison(label, samples):
    ours, point = samples["default"], samples["MLE"]
    return {
        "truth": label,
        "samples": f"{len(samples):,}",
        "mean regret": mean(ours),
        "at the MLE": mean(point),
        "ratio": ratio(ours, point),
        "95th percentile": f"{ours.quantile(0.95):.0%}",
        "95th at the MLE": f"{point.quantile(0.95):.0%}",
    }


def one_averaged(family, failures, index):
    random = np.random.default_rng([failures, index])
    truth = family(log_uniform(random, 1, 4.5))
    records = observe(random, truth, failures, 2 * failures)
    families = {"Weibull": "weibull", "lognormal": "lognormal", "averaged": ["weibull", "lognormal"]}
    methods = {name: dm.fit_lifetimes(records, each, draws=DRAWS) for name, each in families.items()}
    return regrets(dm.AgeReplacement(1, FAILURE_COSTS[index % 3]), truth, methods)


def averaging(pool, count):
    for family, failures in product((weibull, lognormal), (5, 20)):
        samples = pd.DataFrame(pool.map(partial(one_averaged, family, failures), range(count), chunksize=10))
        yield {"truth": family.__name__, "failures": failures, **{name: mean(each) for name, each in samples.items()}}


def main(count=9000, averaged=300):
    rows, priors = [], {}
    with ProcessPoolExecutor() as pool:
        print_table(averaging(pool, averaged))
        for population, (family, bands, others) in enumerate(POPULATIONS if count else []):
            samples = pd.DataFrame(pool.map(partial(one_sample, population), range(count), chunksize=50))
            shapes = f"shape {bands[0]:g} to {bands[-1]:g}"
            rows.append(comparison(f"**{family.__name__.title()}, {shapes}**", samples))
            for low, high in pairwise(bands):
                rows.append(comparison(f"shape {low:g} to {high:g}", samples[samples["shape"].between(low, high)]))
            for index, (failures, units) in enumerate(DESIGNS if population == 0 else []):
                rows.append(comparison(f"{failures} of {units} fail", samples[samples["design"] == index]))
            for name in ["default", *map(repr, others)] if others else []:
                priors.setdefault(name, {"prior on the shape": name})[shapes] = ratio(samples[name], samples["MLE"])
    print_table(rows)
    print_table(priors.values())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
