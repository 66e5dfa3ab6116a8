"""Simulation-based calibration: draw a truth from the prior, simulate records, and see how often intervals cover it.

It then does the same for the B10 life and the mean life of a flexible fit, on lives that are not in its library.

Arguments: the number of simulations for quadrature, and for NUTS.
"""

import sys

import numpy as np
from measure import print_table

import decimaint as dm

PRIORS = {"shape": dm.LogNormal(2, 0.5), "scale": dm.LogNormal(10, 0.5)}


def covered(sampler, seed):
    random = np.random.default_rng(seed)
    truth = {name: prior.sample(1, random)[0] for name, prior in PRIORS.items()}
    lives = dm.Weibull(**truth).sample(15, random)
    records = {"time": np.minimum(lives, 8), "event": (lives < 8).astype(int)}
    table = dm.fit_lifetimes(records, priors=PRIORS, sampler=sampler, seed=seed).summary()
    return [table.loc[name, "low"] < value < table.loc[name, "high"] for name, value in truth.items()]


def with_early_failures(share, mean):
    def lives(random, count):
        wear = 800 * random.weibull(3, count)
        return np.where(random.random(count) < share, random.exponential(mean, count), wear)

    return lives


TRUE_LIVES = {
    "Weibull": with_early_failures(0, 1),
    "lognormal": lambda random, count: random.lognormal(6.5, 0.5, count),
    "gamma": lambda random, count: random.gamma(2, 400, count),
    "5% fail early": with_early_failures(0.05, 30),
    "15% fail early": with_early_failures(0.15, 40),
    "25% fail very early": with_early_failures(0.25, 10),
}


def life_figures(name, samples=300, units=70):
    random = np.random.default_rng(0)
    population = TRUE_LIVES[name](random, 1_000_000)
    truths = {"b10": np.quantile(population, 0.1), "mean": population.mean()}
    outcomes = []
    for _ in range(samples):
        lives, watched = TRUE_LIVES[name](random, units), random.uniform(0, 2500, units)
        fit = dm.fit_lifetimes(np.minimum(lives, watched), lives < watched, family="flexible", draws=400)
        figures = fit.to_dict()["life"]
        held = [figures[key]["low"] <= truth <= (figures[key]["high"] or np.inf) for key, truth in truths.items()]
        outcomes.append([*held, figures["b10_is_rough"]])
    shares = (f"{share:.0%}" for share in np.mean(outcomes, axis=0))
    return {"true lives": name, **dict(zip(("B10 life", "mean life", "B10 said to be rough"), shares, strict=True))}


def main(quadrature=2000, nuts=100):
    print("| engine | simulations | shape | scale | standard error |\n| --- | --- | --- | --- | --- |")
    for sampler, count in (("quadrature", quadrature), ("nuts", nuts)):
        shape, scale = np.mean([covered(sampler, seed) for seed in range(count)], axis=0)
        error = (0.9 * 0.1 / count) ** 0.5
        print(f"| {sampler} | {count:,} | {shape:.1%} | {scale:.1%} | {error:.1%} |", flush=True)
        if max(abs(shape - 0.9), abs(scale - 0.9)) > 3 * error:
            sys.exit(f"The 90% intervals of {sampler} are not calibrated.")
    print()
    print_table(list(map(life_figures, TRUE_LIVES)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
