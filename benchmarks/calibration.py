"""Simulation-based calibration: draw a truth from the prior, simulate records, and see how often intervals cover it.

Arguments: the number of simulations for quadrature, and for NUTS.
"""

import sys

import numpy as np

import decimaint as dm

PRIORS = {"shape": dm.LogNormal(2, 0.5), "scale": dm.LogNormal(10, 0.5)}


def covered(sampler, seed):
    random = np.random.default_rng(seed)
    truth = {name: prior.sample(1, random)[0] for name, prior in PRIORS.items()}
    lives = dm.Weibull(**truth).sample(15, random)
    records = {"time": np.minimum(lives, 8), "event": (lives < 8).astype(int)}
    table = dm.fit_lifetimes(records, priors=PRIORS, sampler=sampler, seed=seed).summary()
    return [table.loc[name, "low"] < value < table.loc[name, "high"] for name, value in truth.items()]


def main(quadrature=2000, nuts=100):
    print("| engine | simulations | shape | scale | standard error |\n| --- | --- | --- | --- | --- |")
    for sampler, count in (("quadrature", quadrature), ("nuts", nuts)):
        shape, scale = np.mean([covered(sampler, seed) for seed in range(count)], axis=0)
        error = (0.9 * 0.1 / count) ** 0.5
        print(f"| {sampler} | {count:,} | {shape:.1%} | {scale:.1%} | {error:.1%} |", flush=True)
        if max(abs(shape - 0.9), abs(scale - 0.9)) > 3 * error:
            sys.exit(f"The 90% intervals of {sampler} are not calibrated.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
