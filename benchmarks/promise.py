"""Whether a plan saves what it promises, on simulated plants whose true lives are known.

Each part type is watched until 3 to 10 failures are expected, among 1.5 to 6 times as many units. A failure costs 4, 8
or 20 times a planned replacement, and so much that every part type has so far cost the same per unit of time.

Usage: promise.py [TABLE ...], of savings and doubts
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from measure import print_table
from scipy import special, stats

import decimaint as dm

DRAWS = 400
POPULATIONS = {
    "0.7 to 1.1": {1.0: dm.Uniform(0.7, 1.1)},
    "LogNormal(1.3, 0.4)": {1.0: dm.LogNormal(1.3, 0.4)},
    "35% from 1.8 to 4, the rest 0.7 to 1.2": {0.35: dm.Uniform(1.8, 4), 0.65: dm.Uniform(0.7, 1.2)},
    "1.5 to 4.5": {1.0: dm.Uniform(1.5, 4.5)},
}
PLANTS = {400: 4, 30: 36}


def true_spread(population):
    parts = POPULATIONS[population]
    return dm.pool_experts(list(parts.values()), list(parts)) if len(parts) > 1 else parts[1.0]


def simulate(population, size, index):
    """The records, and the costs beside the true shapes. Every true scale is 1."""
    random = np.random.default_rng([list(POPULATIONS).index(population), size, index])
    records = []
    costs = []
    for part, shape in enumerate(true_spread(population).sample(size, random)):
        expected = random.integers(3, 11)
        units = round(expected * random.uniform(1.5, 6))
        end = stats.weibull_min.ppf(expected / units, shape)
        lives = random.weibull(shape, units)
        ages = np.minimum(lives, end)
        records += [(str(part), age, int(age < end)) for age in ages]
        failure_cost = ages.sum() / max(np.sum(lives < end), 1)
        costs.append((str(part), failure_cost / random.choice([4, 8, 20]), failure_cost, shape))
    return (
        pd.DataFrame(records, columns=["part", "time", "event"]),
        pd.DataFrame(costs, columns=["part", "preventive_cost", "failure_cost", "shape"]),
    )


def true_cost(costs, intervals):
    shape = costs["shape"].to_numpy()
    hazard = np.asarray(intervals, float) ** shape
    spent = costs["failure_cost"] - (costs["failure_cost"] - costs["preventive_cost"]) * np.exp(-hazard)
    return spent.to_numpy() / (special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard))


def outcome(records, costs, **options):
    plan = dm.plan_fleet(records, by="part", costs=costs.drop(columns="shape"), draws=DRAWS, workers=1, **options)
    table = plan.summary().loc[costs["part"]]
    today = true_cost(costs, np.inf)
    advised = true_cost(costs, table["interval"])
    changed = np.isfinite(table["interval"].to_numpy())
    saved = np.sum(today - advised)
    return {
        "promised": plan.saving / today.sum(),
        "realised": saved / today.sum(),
        "harmed": np.mean(advised > 1.05 * today),
        "in range": plan.saving_range[0] <= saved <= plan.saving_range[1],
        "changed": changed.sum(),
        "said to improve": table["probability_improves"][changed].sum(),
        "improved": np.sum(advised < today),
    }


def one_plant(population, size, index):
    records, costs = simulate(population, size, index)
    return {
        "learned": outcome(records, costs),
        "alone": outcome(records, costs, learn=False) if index < PLANTS[size] // 3 else None,
        "weibull": outcome(records, costs, family="weibull"),
        "true": outcome(records, costs, priors={"shape": true_spread(population)}),
    }


def mean(values):
    return f"{values.mean():.1%} ± {values.sem():.1%}"


def savings(pool):
    for size, population in product(PLANTS, POPULATIONS):
        plants = list(pool.map(one_plant, *zip(*product([population], [size], range(PLANTS[size])), strict=True)))
        learned, alone, weibull, true = (
            pd.DataFrame(filter(None, (each[key] for each in plants))) for key in plants[0]
        )
        changed = learned["changed"].sum()
        said, improved = (learned[key].sum() / max(changed, 1) for key in ("said to improve", "improved"))
        yield {
            "part types": size,
            "true shapes": population,
            "promised": f"{learned['promised'].mean():.1%}",
            "realised": mean(learned["realised"]),
            "as a Weibull": f"{weibull['promised'].mean():.1%} / {weibull['realised'].mean():.1%}",
            "with the true prior": f"{true['realised'].mean():.1%}",
            "each alone": f"{alone['promised'].mean():.1%} / {alone['realised'].mean():.1%}",
            "harmed": f"{learned['harmed'].mean():.0%}",
            "improves: said / true": f"{said:.2f} / {improved:.2f}" if changed > 100 else "few changes",
            "total in its range": f"{learned['in range'].mean():.0%}",
        }


def single_parts(population, index):
    records, costs = simulate(population, 400, index)
    rows = []
    for (_, lives), part in zip(records.groupby("part", sort=False), costs.itertuples(), strict=True):
        policy = dm.AgeReplacement(part.preventive_cost, part.failure_cost)
        decision = dm.decide(policy, dm.fit_lifetimes(lives, draws=DRAWS))
        doubted = any("show wear-out" in warning or "misfit" in warning for warning in decision.warnings)
        rows.append((decision.choice["interval"], doubted, part.shape > 2.5 and lives["event"].sum() >= 5))
    table = pd.DataFrame(rows, columns=["interval", "doubted", "clear"])
    return table.assign(harmful=true_cost(costs, table["interval"]) > 1.05 * true_cost(costs, np.inf))


def doubts(pool):
    parts = pd.concat(pool.map(single_parts, *zip(*product(POPULATIONS, range(3)), strict=True)))
    cases = {
        "harmful: over 5% dearer than running to failure": "harmful",
        "for a shape over 2.5, five failures": "clear",
    }
    for words, column in cases.items():
        chosen = parts[parts[column]]
        yield {"advice": words, "parts": f"{len(chosen):,}", "doubted": f"{chosen['doubted'].mean():.0%}"}


if __name__ == "__main__":
    tables = {table.__name__: table for table in (savings, doubts)}
    with ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as workers:
        for name in sys.argv[1:] or tables:
            print_table(tables[name](workers))
