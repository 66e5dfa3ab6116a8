"""States an assignment of parts to options as a linear or an integer program, and has HiGHS solve it.

Costs are part × option, and infinite where an option is ruled out. The last option is "later", which takes nothing from
any limit. Like parts form one *kind*, whose variables count how many of them take each option.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import numpy as np
import scipy

from decimaint.core.arrays import Array

_FEW_VARIABLES = 100
_NODES_FOR_FEW, _NODES_FOR_MANY = 2000, 5
"""The search ends by a count of nodes, and not by the clock, so that a schedule can be repeated. With many variables,
nearly all the gain comes at the root."""
_CLOSE_ENOUGH = 1e-4
_WHOLE = 1e-6
_STANDARD_OUTPUT = 1


@contextmanager
def _standard_output_muted() -> Iterator[None]:
    """Discard what compiled code prints. HiGHS 1.12 prints a stray line, which would spoil the JSON of a command."""
    with ExitStack() as restore:
        with suppress(OSError):  # a program with no console has no standard output
            original = os.dup(_STANDARD_OUTPUT)
            restore.callback(os.close, original)
            restore.callback(os.dup2, original, _STANDARD_OUTPUT)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
            if os.name == "posix":  # C holds a line back if the output is a file or a pipe
                restore.callback(ctypes.CDLL(None).fflush, None)
        yield


class Solved(NamedTuple):
    """Each part's option, whether the program split it between several, and a cost that no assignment is below."""

    options: Array
    is_split: Array
    bound: float
    prices: Array | None = None
    """From a linear program: what one more unit of each limit is worth, as resource × stop."""


class Program:
    """The variables and the constraints for some parts, which take ``uses`` (resource × part) of the ``limits``."""

    def __init__(self, costs: Array, uses: Array, limits: Array) -> None:
        table = np.column_stack([costs, uses.T])
        _, first, kind_of, self._counts = np.unique(
            table, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._parts_by_kind = np.argsort(kind_of.ravel(), kind="stable")
        self._kinds, self._options = np.nonzero(np.isfinite(costs[first]))
        self._costs = costs[first][self._kinds, self._options]
        self.size = len(self._costs)
        self._choices = scipy.sparse.csr_array((np.ones(self.size), (self._kinds, np.arange(self.size))))
        self._is_limited = np.isfinite(limits)
        self._resources, stops = np.nonzero(self._is_limited)
        self._limits = limits[self._is_limited]
        is_at_stop = self._options == stops[:, None]
        self._uses = scipy.sparse.csr_array(uses[:, first][self._resources][:, self._kinds] * is_at_stop)

    def solve(self, is_integer: bool, excess_costs: Array | None = None) -> Solved | None:
        """Return any solution that is found. With ``excess_costs`` by resource, a limit may be exceeded."""
        costs, choices, uses = self._costs, self._choices, self._uses
        integrality = np.ones(self.size, int)
        if excess_costs is not None:
            excesses = len(self._limits)
            costs = np.append(costs, excess_costs[self._resources])
            integrality = np.append(integrality, np.zeros(excesses, int))
            choices = scipy.sparse.hstack([choices, scipy.sparse.csr_array((len(self._counts), excesses))])
            uses = scipy.sparse.hstack([uses, -scipy.sparse.eye_array(excesses)])
        if is_integer:
            constraints = [(choices, self._counts, self._counts), (uses, -np.inf, self._limits)]
            nodes = _NODES_FOR_FEW if self.size <= _FEW_VARIABLES else _NODES_FOR_MANY
            settings = {"node_limit": nodes, "mip_rel_gap": _CLOSE_ENOUGH}
            with _standard_output_muted():
                found = scipy.optimize.milp(costs, integrality=integrality, constraints=constraints, options=settings)
            return None if found.x is None else Solved(*self._options_in(found.x), found.mip_dual_bound)
        found = scipy.optimize.linprog(costs, uses, self._limits, choices, self._counts)
        if not found.success:
            return None
        prices = np.zeros(self._is_limited.shape)
        prices[self._is_limited] = np.maximum(-found.ineqlin.marginals, 0)
        return Solved(*self._options_in(found.x), found.fun, prices)

    def _options_in(self, solution: Array) -> tuple[Array, Array]:
        """Return each part's option, and whether it was split. Split parts get their kind's largest remainders."""
        amounts = solution[: self.size]
        whole = np.floor(amounts + _WHOLE).astype(int)
        by_remainder = np.lexsort((whole - amounts, self._kinds))
        starts = np.searchsorted(self._kinds, np.arange(len(self._counts)))
        ranks = np.empty_like(whole)
        ranks[by_remainder] = np.arange(self.size) - starts[self._kinds[by_remainder]]
        left_over = self._counts - np.bincount(self._kinds, whole).astype(int)
        repeats = np.column_stack([whole, ranks < left_over[self._kinds]]).ravel()
        options, is_split = np.empty((2, len(self._parts_by_kind)), np.intp)
        options[self._parts_by_kind] = np.repeat(np.repeat(self._options, 2), repeats)
        is_split[self._parts_by_kind] = np.repeat(np.tile([0, 1], self.size), repeats)
        return options, is_split.astype(bool)
