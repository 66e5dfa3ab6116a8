from itertools import product

import numpy as np
import pytest
from scipy import optimize, sparse

from decimaint.fleet.schedule.assignment import assign, total_of, used_by


def instance(seed, parts, stops, share, forced=0.0):
    rng = np.random.default_rng(seed)
    uses = np.array([rng.choice([40, 100, 350, 900], parts), rng.integers(0, 9, parts)], float)
    due = rng.uniform(-2, stops + 1, (parts, 1))
    costs = uses[:1].T * rng.lognormal(0, 1, (parts, 1)) * (np.arange(stops + 1) - due) ** 2
    deadlines = np.where(rng.random(parts) < forced, rng.integers(0, stops, parts), stops)
    costs[np.arange(stops + 1) > deadlines[:, None]] = np.inf
    limits = np.outer(uses.sum(axis=1), rng.uniform(0.5, 1.5, stops)) * share / stops
    return costs, uses, limits, uses[0] / limits[0].mean() + uses[1] / limits[1].mean()


@pytest.mark.parametrize("seed", range(30))
def test_a_few_parts_get_the_best_assignment_of_all(seed):
    costs, uses, limits, sizes = instance(seed, 7, 2, 0.7, forced=0.2)
    options, gap = assign(costs, uses, limits, sizes)
    every = map(np.array, product(range(3), repeat=7))
    least = min(total_of(costs, other) for other in every if (used_by(other, uses, 2) <= limits).all())
    assert np.isfinite(total_of(costs, options))
    is_over = (used_by(options, uses, 2) > limits).any(axis=0)
    assert is_over.any() == np.isinf(least)
    if np.isfinite(least):
        assert total_of(costs, options) == pytest.approx(least, rel=1e-4)
        assert gap <= 1e-4 * least


@pytest.mark.parametrize(("parts", "forced"), [(150, 0), (2500, 0), (2500, 0.2)])
def test_many_parts_keep_the_limits_and_report_a_true_gap(parts, forced, capfd):
    costs, uses, limits, sizes = instance(1, parts, 4, 0.4, forced)
    options, gap = assign(costs, uses, limits, sizes)
    assert (used_by(options, uses, 4) <= limits * (1 + 1e-8)).all()
    rows = sparse.vstack([sparse.kron(use[None], np.eye(4, 5)) for use in uses])
    bounds = np.column_stack([np.zeros(costs.size), np.isfinite(costs).ravel()])
    choices = sparse.kron(sparse.eye(parts), np.ones((1, 5)))
    finite = np.nan_to_num(costs, posinf=0).ravel()
    relaxed = optimize.linprog(finite, rows, limits.ravel(), choices, np.ones(parts), bounds)
    assert gap <= total_of(costs, options) - relaxed.fun * (1 - 1e-4)
    assert total_of(costs, options) < 1.01 * relaxed.fun
    assert capfd.readouterr().out == ""


def test_like_parts_are_shared_out_among_the_stops():
    costs = np.tile([0.0, 1, 2, 9], (5000, 1))
    options, gap = assign(costs, np.ones((1, 5000)), np.full((1, 3), 1000.5), np.ones(5000))
    assert np.bincount(options).tolist() == [1000, 1000, 1000, 2000]
    assert gap == pytest.approx(0.5 * (9 + 8 + 7))  # the bound fills the half places too


@pytest.mark.parametrize("parts", [40, 3000])
def test_only_forced_parts_exceed_a_limit(parts):
    costs, uses, limits, sizes = instance(2, parts, 3, 0.2, forced=0.5)
    options, _ = assign(costs, uses, limits, sizes)
    is_forced = np.isinf(costs[:, -1])
    assert np.isfinite(total_of(costs, options))
    assert (used_by(options, uses, 3) > limits).any()
    by_forced = used_by(options[is_forced], uses[:, is_forced], 3)
    assert (used_by(options, uses, 3) <= np.maximum(limits, by_forced) * (1 + 1e-8)).all()
