"""The assignment problem with side constraints, over a list of allowed pairs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError

Rows = tuple[int, ...]
"""An assignment: for each component, its row in the list of pairs."""


class Assignments:
    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        self._component, components = pd.factorize(np.array([pair[0] for pair in pairs], dtype=object))
        self._location, locations = pd.factorize(np.array([pair[1] for pair in pairs], dtype=object))
        self._row = np.full((len(components), len(locations)), -1)
        self._row[self._component, self._location] = np.arange(len(pairs))
        placed, places = optimize.linear_sum_assignment(self._row < 0)
        if (most := int((self._row[placed, places] >= 0).sum())) < len(components):
            raise InputError(
                f"Only {most} of the {len(components)} components can have a location of their own. Add rows for "
                "more locations or more allowed pairs."
            )

    def cheapest(self, costs: Array) -> Array:
        matrix = np.full(self._row.shape, np.inf)
        matrix[self._component, self._location] = costs
        return self._row[optimize.linear_sum_assignment(matrix)]

    def bound(self, costs: Array, weights: Array, limit: float, enough: float) -> tuple[float, Array | None, bool]:
        """A Lagrangian lower bound on Σ costs with Σ weights ≤ limit, an assignment within the limit, and whether it
        is optimal. It stops early at ``enough``."""
        over = self.cheapest(costs)
        bound = float(costs[over].sum())
        if weights[over].sum() <= limit:
            return bound, over, True
        under = self.cheapest(weights)
        if weights[under].sum() > limit:
            return np.inf, None, True
        for _ in range(30):
            if bound >= enough:
                break
            price = (costs[under].sum() - costs[over].sum()) / (weights[over].sum() - weights[under].sum())
            priced = costs + max(price, 0) * weights
            rows = self.cheapest(priced)
            bound = max(bound, float(priced[rows].sum() - max(price, 0) * limit))
            if priced[rows].sum() >= priced[under].sum() - 1e-12 * abs(priced[under].sum()):
                break
            under, over = (rows, over) if weights[rows].sum() <= limit else (under, rows)
        return bound, under, False

    def solve(self, costs: Array, sides: Sequence[tuple[Array, float]]) -> tuple[float, Array | None]:
        """The exact optimum with Σ weights ≤ limit for each side, by MILP."""
        size = len(costs)
        scale = float(costs[self.cheapest(costs)].sum()) / 1e4 or 1.0
        usable = costs / scale < 1e13
        constraints = [
            optimize.LinearConstraint(sparse.csr_array((np.ones(size), (index, np.arange(size)))), least, 1)
            for index, least in ((self._component, 1), (self._location, 0))
        ]
        for weights, limit in sides:  # scaled up, since the solver's tolerances are absolute
            constraints.append(
                optimize.LinearConstraint(1e3 * np.clip(weights / abs(limit), -2, 2), ub=1e3 * np.sign(limit))
            )
        found = optimize.milp(
            np.where(usable, costs / scale, 0),
            constraints=constraints,
            integrality=np.ones(size),
            bounds=optimize.Bounds(0, usable.astype(float)),
            options={"mip_rel_gap": 1e-8},
        )
        # SciPy also gives status 2 to a model that HiGHS rejects. Only the message tells the two apart.
        if found.status == 2 and "infeasible" in found.message.lower():
            return np.inf, None
        if not found.success:
            raise RuntimeError(f"The MILP solver failed: {found.message}")
        rows = np.flatnonzero(found.x > 0.5)
        return float(costs[rows].sum()), rows[np.argsort(self._component[rows])]
