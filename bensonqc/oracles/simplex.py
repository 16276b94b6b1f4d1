"""P1(w) by the kernel's simplex method, where HiGHS's set-up would outlast the pivots."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Status, Stop
from bensonqc.base.tolerances import LP_TOLERANCE, ROUNDING, SOLVE_NOISE
from bensonqc.geometry.cut import Cut
from bensonqc.kernel import _native
from bensonqc.oracles.base import Point, Support
from bensonqc.oracles.linear import LinearOracle
from bensonqc.oracles.sums import BatchOracle, Sums, images, one_sum
from bensonqc.solvers.basis import BasisFinder
from bensonqc.solvers.duality import snap

_LARGEST_BASIS = 600
"""With more basic entries of x, HiGHS's sparse factors beat the kernel's dense inverse."""

_FREE_FAILURES, _SOLVES_PER_FAILURE = 5, 4


class SimplexOracle(BatchOracle, LinearOracle):
    """The kernel goes on from HiGHS's basis, and hands back the LPs that it cannot prove."""

    _is_started = False
    _solved = _failures = 0
    program: BasisFinder
    _kind = BasisFinder

    def support(self, w: Array) -> Support:
        """Where HiGHS's multipliers are too rough for a proof, the kernel's may do."""
        try:
            return super().support(w)
        except Stop as stop:
            if stop.status is not Status.NUMERICAL_ERROR or not self._start():
                raise
            x, y, bounds = self._solve_in_kernel(w[None], np.full(1, -np.inf), w)
            if not len(bounds):
                raise
            return Support(Point(x[0], y[0]), Cut(w, float(bounds[0])))

    def weighted_sums(self, weights: Array, levels: Array, tie: Array) -> Sums:
        is_reliable = self._failures <= _FREE_FAILURES + self._solved // _SOLVES_PER_FAILURE
        if self._is_started or (is_reliable and self._start()):
            sums = self._solve_in_kernel(weights, levels, tie)
            if len(sums.bounds):
                return sums
        return one_sum(self, weights[0])

    def _start(self) -> bool:
        x, self.program.fresh = self.program.fresh, None
        basic = None if x is None else self.program.highs.basic_variables()
        if x is None or basic is None or np.sum(basic < len(x)) > _LARGEST_BASIS:
            return False
        self._is_started = self._simplex.restart(x, basic)
        return self._is_started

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
        x = snap(self.scaling.region, x)
        count, work = self._count_feasible(x), self._simplex.work() - before
        self._solved += count
        if count < len(weights):
            self._is_started, self._failures = False, self._failures + 1
        self.budget.stats.lp_solves += count
        self.work = (work + costs.size) / max(count, 1)
        x = x[:count] * self.scaling.columns
        return Sums(x, images(self, x), minima[:count] * units[:count] + shifts[:count])

    def _count_feasible(self, x: Array) -> int:
        """How many rows of x, from the first, also pass the test that HiGHS's points must."""
        region = self.scaling.region
        activity = (region.A @ x.T).T
        breach = np.maximum(region.row_low - activity, activity - region.row_high)
        undecided = np.flatnonzero((breach > self.feasibility_tol * np.abs(activity)).any(axis=1))
        return next((int(k) for k in undecided if not self.program.is_feasible(x[k])), len(x))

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
