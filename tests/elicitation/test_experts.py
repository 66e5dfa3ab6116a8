import numpy as np
import pytest

import decimaint as dm


def test_experts_are_mixed_by_weight_and_updated():
    tables = [{0.1: 2, 0.5: 4, 0.9: 7}, {0.1: 10, 0.5: 14, 0.9: 20}]
    pool, (first, second) = dm.pool_experts(tables, [3, 1]), map(dm.fit_fractiles, tables)
    points = np.array([1.0, 5, 12, 25])
    assert pool.cdf(points) == pytest.approx(0.75 * first.cdf(points) + 0.25 * second.cdf(points))
    assert pool.quantile(pool.cdf(points)) == pytest.approx(points)
    grid = np.linspace(0.01, 40, 20_000)
    density = (3 * first.pdf(grid) + second.pdf(grid)) * grid**-2 * np.exp(-20 / grid)
    assert dm.fit_rates(0.1, pool, repair_times=[9, 11]).draws["mttr"].mean() == pytest.approx(
        np.average(grid, weights=density), rel=1e-3
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_a_stated_b10_life_is_what_the_prior_implies(family):
    life = dm.fit_lifetimes(family=family, priors={"b10": dm.between(2000, 9000)}).lifetime
    assert np.quantile(life.quantile(0.1), [0.05, 0.95]) == pytest.approx([2000, 9000], rel=0.005)


def test_experts_in_a_study_file(tmp_path):
    for name, middle in (("a", 40), ("b", 60)):
        (tmp_path / f"{name}.csv").write_text(f"probability,value\n10%,20\n50%,{middle}\n90%,90\n")
    (tmp_path / "study.toml").write_text(
        'time_unit = "hours"\n[rates]\nfailure_rate = { between = [1e-4, 1e-3] }\nmttr = '
        '{ experts = ["a.csv", "b.csv"], weights = [2, 1] }\n'
        '[[decision]]\nkind = "repair_delay"\ndowntime_cost = 900\nsweep = '
        "{ downtime_cost = [1, 9e5], actions.now.standing_cost = 20 }\n"
        'actions = [{ name = "now", delay = 0, standing_cost = 9000 }, { name = "week", delay = 168 }]\n'
    )
    result = dm.run_study(tmp_path / "study.toml")
    assert [row["delay"] for row in result.to_dict()["analyses"][0]["rows"]] == [168] * 3 + [0] * 3
    assert "0.667 ×" in str(result)
