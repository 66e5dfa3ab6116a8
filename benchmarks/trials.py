"""Whether a plan from work orders saves what it promises, on simulated plants that already do maintenance.

Usage: trials.py [TABLE ...], of savings and backtests
"""

import sys
from itertools import repeat

import pandas as pd
from loky import ProcessPoolExecutor
from measure import print_table
from simulator import AS_OF, SCENARIOS, YEAR, score, simulate

import decimaint as dm

PLANTS = 8
BACKTESTED_PLANTS = 30
ORDER_TYPES = {"failed": "CM", "preventive": "PM", "on_condition": "CBM"}


def outcome(name, seed, options):
    """Plan one plant, and return its figures in points of today's true cost."""
    scenario = SCENARIOS[name]
    orders, costs, parts = simulate(scenario, seed)
    start = AS_OF - pd.Timedelta(days=round(scenario.years * YEAR) + 1)
    read = dm.read_work_orders(orders, by="part", as_of=AS_OF, observed_from=start, **ORDER_TYPES)
    plan = dm.plan_fleet(read, costs=costs, workers=1, **options)
    figures = score(parts, {row["part"]: row["interval"] for row in plan.planned if row["saving"] > 0}, plan.saving)
    low, high = (100 * end / sum(part.cost_today() for part in parts) for end in plan.saving_range)
    figures["in its range"] = low - 1e-9 <= figures["realised"] <= high + 1e-9
    figures["warned"] = sum(bool(row["warnings"]) for row in plan.planned) / len(plan.planned)
    if plan.backtest:
        low, high = plan.backtest.interval
        figures |= {"held out": 100 * plan.backtest.realised, "low": 100 * low, "high": 100 * high}
    return figures


def outcomes(pool, name, plants, **options):
    return pd.DataFrame(pool.map(outcome, repeat(name), range(plants), repeat(options)))


def savings(pool):
    held = []
    for name, scenario in SCENARIOS.items():
        count = PLANTS * max(1, 60 // scenario.part_types)
        plants = outcomes(pool, name, count)
        weibull = outcomes(pool, name, count, family="weibull").mean()
        held += plants["in its range"].tolist()
        yield {
            "scenario": name,
            "promised": f"{plants['promised'].mean():.1f}",
            "realised": f"{plants['realised'].mean():.1f} ± {plants['realised'].sem():.1f}",
            "knowing every life": f"{plants['knowing the truth'].mean():.1f}",
            "as a Weibull: promised / realised": f"{weibull['promised']:.1f} / {weibull['realised']:.1f}",
            "total in its range": f"{plants['in its range'].sum()} of {count}",
            "rows warned of": f"{plants['warned'].mean():.0%}",
        }
    print(f"The range held the true total in {sum(held)} of {len(held)} plants.", file=sys.stderr)


def backtests(pool):
    for name, count in (("textbook", BACKTESTED_PLANTS), ("early failures, fair practice", 12), ("plateau", 12)):
        for split, options in (("a date", {}), ("folds", {"folds": 5})):
            plants = outcomes(pool, name, count, backtest=True, **options)
            assert plants.notna().all(axis=None)
            yield {
                "scenario": name,
                "held out by": split,
                "true saving": f"{plants['realised'].mean():.1f}",
                "held-out saving": f"{plants['held out'].mean():.1f} ± {plants['held out'].sem():.1f}",
                "worst error": f"{(plants['held out'] - plants['realised']).abs().max():.1f}",
                "mean interval": f"{plants['low'].mean():.1f} to {plants['high'].mean():.1f}",
                "covers": f"{plants['realised'].between(plants['low'], plants['high']).sum()} of {count}",
            }


if __name__ == "__main__":
    tables = {table.__name__: table for table in (savings, backtests)}
    with ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as workers:
        for table in sys.argv[1:] or tables:
            print_table(tables[table](workers))
