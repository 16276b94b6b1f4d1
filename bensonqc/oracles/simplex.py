"""P1(w) for many weights in one call, where HiGHS's set-up would outlast the pivots."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bensonqc.arrays import Array, Matrix
from bensonqc.budget import Budget
from bensonqc.feasible_set import FeasibleSet
from bensonqc.kernel import _native
from bensonqc.oracles import make_oracle
from bensonqc.oracles.duality import snap
from bensonqc.oracles.linear import LinearOracle
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.tolerances import LP_TOLERANCE, ROUNDING, SOLVE_NOISE

_LARGEST_BASIS = 600
"""With more basic entries of x, HiGHS's sparse factors beat the kernel's dense inverse."""

_WORK_OF_A_CALL = 2e6
"""The multiplications beside which Python's share of a call no longer matters."""

_LARGEST_BATCH = 128
_FREE_FAILURES, _SOLVES_PER_FAILURE = 5, 4


class Sums(NamedTuple):
    """For each weight w, a row: the best x, its image y, and a proved bound on w · y."""

    x: Array
    y: Array
    bounds: Array


class SimplexOracle(LinearOracle):
    """The kernel goes on from HiGHS's basis, and hands back the LPs that it cannot prove."""

    batch = 1
    """How many weights are worth passing at once."""
    _is_started = False
    _solved = _failures = 0

    def weighted_sums(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """Solve P1 for the first few weights, at least one.

        A minimum below its level is broken by the weight `tie`, so that y is a vertex of the image.
        """
        if self._is_started:
            sums = self._solve_in_kernel(weights, levels, tie)
            if len(sums.bounds) < len(weights):
                self._is_started, self._failures = False, self._failures + 1
            if len(sums.bounds):
                return sums
        sums = one_sum(self, weights[0])
        if self._failures <= _FREE_FAILURES + self._solved // _SOLVES_PER_FAILURE:
            self._is_started = self._start(sums.x[0] / self.scaling.columns)
        return sums

    def _start(self, x: Array) -> bool:
        basic = self._model.basic_variables()
        if basic is None or np.sum(basic < len(x)) > _LARGEST_BASIS:
            return False
        return self._simplex.restart(x, basic)

    def _solve_in_kernel(self, weights: Array, levels: Array, tie: Array) -> Sums:
        self.budget.poll()
        costs, sizes = self.scaled_costs(np.vstack([weights, tie]))
        units = sizes.max(axis=1, keepdims=True)
        units[units == 0] = 1.0
        costs, sizes, units = costs / units, sizes / units, units[:-1, 0]
        shifts, before = weights @ self.offset, self._simplex.work()
        x, minima = self._simplex.solve(
            costs[:-1], sizes[:-1], (levels - shifts) / units, costs[-1], self.budget.poll
        )
        count, work = len(x), self._simplex.work() - before
        self._solved += count
        self.budget.stats.lp_solves += count
        self.batch = int(min(1 + _WORK_OF_A_CALL * count / (work + costs.size), _LARGEST_BATCH))
        x = snap(self.scaling.region, x) * self.scaling.columns
        y = x @ self.P.T + self.offset
        y[np.abs(y) <= ROUNDING * (np.abs(x) @ self._abs_P.T + np.abs(self.offset))] = 0.0
        return Sums(x, y, minima * units[:count] + shifts[:count])

    @cached_property
    def _simplex(self) -> _native.Simplex:
        region = self.scaling.region
        A = sparse.csr_array(region.A).sorted_indices()
        return _native.Simplex(
            A.indptr.astype(np.int64),
            A.indices.astype(np.int64),
            A.data,
            np.concatenate([region.low, region.row_low]),
            np.concatenate([region.high, region.row_high]),
            ROUNDING,
            SOLVE_NOISE,
            LP_TOLERANCE,
        )


def oracle_for_many_sums(
    region: FeasibleSet, P: Matrix, offset: Array, budget: Budget, feasibility_tol: float
) -> PolyhedralOracle:
    is_linear = region.m > 0 and not region.integer.any()
    return (SimplexOracle if is_linear else make_oracle)(region, P, offset, budget, feasibility_tol)


def one_sum(oracle: PolyhedralOracle, w: Array) -> Sums:
    support = oracle.support(w)
    return Sums(support.point.x[None], support.point.y[None], np.array([support.cut.rhs]))
