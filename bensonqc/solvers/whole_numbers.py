"""The kernel's tree, for small programs in whole numbers, where HiGHS's set-up costs the most."""

import math

import numpy as np

from bensonqc.base.arrays import Array, compressed
from bensonqc.kernel import _native
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.milp import MixedIntegerProgram

_MOST_ROWS = 500
_MOST_WORK = 500_000_000
"""About a second's worth. A program that takes more needs HiGHS's cuts."""


class WholeNumberSearch:
    """For a series of similar programs. It declines the rest of them once one was too hard."""

    def __init__(self) -> None:
        self._has_failed = False

    def minimize(self, program: MixedIntegerProgram, costs: Array, gap: float) -> float | None:
        """A bound `gap` below the cost of `program.start`, which it improves; or else None."""
        region, budget, least = program.region, program.budget, math.inf
        is_finite = region.integer.all() and np.isfinite(region.high - region.low).all()
        if self._has_failed or not (gap and is_finite and region.m <= _MOST_ROWS):
            return None
        tree = _tree(region, costs, program.feasibility_tol)

        def judge(x: Array, *sizes: float) -> None:
            nonlocal least
            x = program.tidy(x)
            if costs @ x < least and program.is_feasible(x):
                program.start, least = x, float(costs @ x)
                tree.lower_cutoff(least - gap, gap)

        if program.start is not None:
            judge(program.start)
        budget.poll()
        tree.advance(_MOST_WORK, 2**60, judge, budget.poll)
        budget.stats.nodes += tree.nodes
        self._has_failed = tree.bound < least - gap
        return None if self._has_failed or least == math.inf else tree.bound


def _tree(region: FeasibleSet, costs: Array, feasibility_tol: float) -> _native.Tree:
    A = compressed(region.A).sorted_indices()
    return _native.Tree(
        region.n,
        costs,
        np.array([region.low, region.high]),
        np.arange(region.n),
        A.indptr.astype(np.int64),
        A.indices.astype(np.int64),
        A.data,
        np.array([region.row_low, region.row_high]),
        [],
        0.0,
        feasibility_tol,
    )
