"""How much more the advice costs than the true optimum, on simulated records, beside the optimum at the MLE.

Each sample has a Weibull truth with a log-uniform shape, a failure cost of 3, 10 or 30, and n units watched until f
are expected to have failed. Samples with under two failures are drawn again.
"""

import sys

import numpy as np

import decimaint as dm

DESIGNS = [(3, 15), (5, 10), (10, 20)]
SHAPES = [(1.0, 4.5), (0.7, 8.0)]


def regrets(random, shapes, failures, units):
    while True:
        truth = dm.Weibull(np.exp(random.uniform(*np.log(shapes))), 1.0)
        lives, end = truth.sample(units, random), truth.quantile(failures / units)
        if np.sum(lives < end) >= 2:
            break
    policy = dm.AgeReplacement(1, random.choice([3, 10, 30]))
    life = dm.fit_lifetimes({"time": np.minimum(lives, end), "event": (lives < end).astype(int)}, draws=400)
    best = dm.decide(policy, truth)
    choices = (dm.decide(policy, knowledge).choice for knowledge in (life, dm.Weibull(**life.mle)))
    return [best.score(choice).item() / best.expected_cost_rate - 1 for choice in choices]


def main(samples=400):
    print("| true shapes | mean regret | at the MLE | ratio |\n| --- | --- | --- | --- |")
    for shapes in SHAPES:
        random = np.random.default_rng(0)
        ours, point = np.transpose([regrets(random, shapes, *design) for design in DESIGNS for _ in range(samples)])
        ratio = ours.mean() / point.mean()
        error = np.std(ours - ratio * point) / point.mean() / len(ours) ** 0.5
        print(
            f"| {shapes[0]:g} to {shapes[1]:g} | {ours.mean():.1%} | {point.mean():.1%} | {ratio:.2f} ± {error:.2f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
