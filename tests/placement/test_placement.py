from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import decimaint as dm


@pytest.fixture
def options(root):
    return pd.read_csv(root / "decimaint" / "study" / "examples" / "placement_options.csv")


def test_the_exact_optimum_of_the_worked_example(options):
    decision = dm.decide(dm.Placement(options, 1000, 0.98, 0.999))
    assert decision.choice == {"interval": 125, "locations": {"1": "3", "2": "1", "3": "2"}}
    assert decision.total_cost == pytest.approx(485.43, abs=0.005)
    assert decision.reliability == pytest.approx(0.98110, abs=5e-6)


@pytest.mark.parametrize(
    ("places", "interval", "cost"), [((2, 1, 3), 59.17, 874.03), ((3, 2, 1), 58.18, 874.04), (None, 59.82, 836.05)]
)
def test_the_printed_plans(options, places, interval, cost):
    kept = options.iloc[[3 * row + place - 1 for row, place in enumerate(places)]] if places else options
    decision = dm.decide(dm.Placement(kept, 1000, 0.98, 0.999, reliability_weight=1))
    assert (decision.choice["interval"], decision.total_cost) == pytest.approx((interval, cost), abs=0.006)
    assert decision.reliability == pytest.approx(0.999)


def enumerated(table, horizon, least, most):
    """Cost and ΣH of every assignment at every interval of a dense grid, and at the bounds on reliability."""
    cells = table.set_index(["component", "location"])
    grid = np.concatenate([np.geomspace(horizon / 3000, horizon, 6000), horizon / np.arange(1, 400)])
    plans = []
    for places in permutations(sorted(set(table.location)), table.component.nunique()):
        if all(pair in cells.index for pair in enumerate(places)):
            rows = cells.loc[list(enumerate(places))]
            shape, scale = rows["shape"].to_numpy(), rows["scale"].to_numpy()
            totals = ((grid[:6000, None] / scale) ** shape).sum(axis=1)
            bounds = np.log([least * (1 + 1e-6), most * (1 - 1e-6)])
            times = np.append(grid, np.exp(np.interp(bounds, np.log(totals), np.log(grid[:6000]))))
            hazards = (times[:, None] / scale) ** shape
            cost = rows.placement_cost.sum() + horizon / times * (hazards @ rows.repair_cost.to_numpy())
            plans.append(
                [cost + (np.ceil(horizon / times - 1e-9) - 1) * rows.preventive_cost.sum(), hazards.sum(axis=1)]
            )
    cost, hazard = np.concatenate(plans, axis=1)
    kept = (hazard >= least) & (hazard <= most)
    return cost[kept], hazard[kept]


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_enumeration(seed):
    random = np.random.default_rng(seed)
    pairs = [(i, j) for i in range(3 + seed % 2) for j in range(4) if i == j or random.random() < 0.8]
    table = pd.DataFrame(pairs, columns=["component", "location"])
    ranges = {
        "placement_cost": (20, 90),
        "shape": (0.7, 4),
        "scale": (300, 900),
        "repair_cost": (1, 300 if seed % 3 else 5),
        "preventive_cost": (1, 15),
    }
    table = table.assign(**{name: random.uniform(*ends, len(table)) for name, ends in ranges.items()})
    low, high, weight = random.uniform(0.3, 0.85), random.uniform(0.87, 0.97), (0, 0, 0.2, 0.7)[seed // 4]
    decision = dm.decide(dm.Placement(table, 1000, low, high, weight))
    cost, hazard = enumerated(table, 1000, -np.log(high), -np.log(low))

    def objective(costs, hazards):
        return weight * hazards / -np.log(high) + (1 - weight) * costs / cost.min()

    assert low - 1e-9 <= decision.reliability <= high + 1e-9
    assert (
        1 - 1e-5
        < objective(decision.total_cost, -np.log(decision.reliability)) / objective(cost, hazard).min()
        < 1 + 1e-7
    )


def test_nothing_dominates_the_pareto_front(options):
    front = dm.decide(dm.Placement(options, 1000, 0.98, 0.999)).pareto_front(8)
    cost, hazard = enumerated(options.assign(component=options.component - 1), 1000, -np.log(0.999), -np.log(0.98))
    assert front.total_cost.iloc[[0, -1]].tolist() == pytest.approx([485.43, 836.05], abs=0.006)
    assert len(front) > 4
    for plan in front.itertuples():
        assert not np.any((cost < plan.total_cost - 1e-4) & (np.exp(-hazard) >= plan.reliability))


def test_a_posterior_cell_counts_by_its_mean_cumulative_hazard(options):
    life = dm.fit_lifetimes(priors={"shape": 4, "scale": dm.LogNormal(520, 0.15)})
    cells = [{"component": 3, "location": 2, "lifetime": life, "placement_cost": dm.Uniform(3, 93)}]
    decision = dm.decide(dm.Placement(options, 1000, 0.97, cells=cells))
    options["scale"] = options["scale"].where(options.index != 7, np.mean(life.lifetime.scale**-4.0) ** -0.25)
    options.loc[7, "placement_cost"] = 48
    equivalent = dm.decide(dm.Placement(options, 1000, 0.97))
    assert decision.choice == equivalent.choice
    assert (decision.total_cost, decision.reliability) == pytest.approx((equivalent.total_cost, equivalent.reliability))
    spread = decision.to_dict()["outcomes"]["reliability"]
    assert spread["low"] < decision.reliability < spread["high"]
    assert decision.evpi > 0
    assert len(np.unique(decision.optima["location of 3"])) > 1


def test_cells_in_a_study_file(options, tmp_path):
    options.to_csv(tmp_path / "options.csv", index=False)
    (tmp_path / "lives.csv").write_text("time,event\n400,1\n470,1\n520,1\n500,0\n")
    (tmp_path / "study.toml").write_text(
        '[[decision]]\nkind = "placement"\noptions = "options.csv"\nhorizon = 1000\nmin_reliability = 0.98\n'
        'cells = [{ component = 3, location = 2, lifetime = { records = "lives.csv", shape = 4 } }]\n'
    )
    result = dm.run_study(tmp_path / "study.toml")
    assert "With 90% probability" in str(result)
    assert result.to_dict()["posteriors"]["cells.1.lifetime"]["evidence"]["failures"] == 3


def test_allowed_intervals(options):
    assert dm.decide(dm.Placement(options, 1000, 0.98, allowed_intervals=[30, 90, 180])).choice["interval"] == 90


def test_what_cannot_be_met_is_explained(options):
    with pytest.raises(dm.InputError, match=r"it can be from .* to 0\.99"):
        dm.decide(dm.Placement(options, 1000, 0.9999, min_interval=100))
    with pytest.raises(dm.InputError, match="Only 2 of the 3"):
        dm.decide(dm.Placement(options[options.location < 3], 1000))
    with pytest.raises(dm.InputError, match=r"row 10.*twice"):
        dm.Placement(pd.concat([options, options[:1]]), 1000)
    with pytest.raises(dm.InputError, match="would not be used"):
        dm.decide(dm.Placement(options, 1000), dm.Weibull(2, 3))
