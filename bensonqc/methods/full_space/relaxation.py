"""A node's relaxation: one warm-started LP, and the bound that its multipliers prove."""

import math
from functools import partial

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import LP_TOLERANCE
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.subproblems import Relaxed, end_if_unbounded
from bensonqc.methods.full_space.tangents import PIECES, Tangents
from bensonqc.model.box import Box
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run
from bensonqc.solvers.duality import duality_gap, snap, usable_multipliers
from bensonqc.solvers.lp import DescendingRay, Infeasible, LinearProgram, Unknown
from bensonqc.solvers.scaling import Scaling, largest, scale_matrix

_LEAST_COST = 2.0**6
"""Of the largest cost. Larger costs make HiGHS heed the small ones."""
_SMALL_LOSS = 0.1
"""The share of the tolerance that an LP may lose before it is solved again."""

_WIDENINGS = 12
_MOST_INEXACT = 200
"""LPs in a row whose multipliers are too rough. No split makes up for that."""


class LinearRelaxation:
    """min g(x) + slopes · y over a box, in the columns x, y and the pieces of z.

    g is the objective less its terms, and z = R x. Rows tie y and z to x, and their multipliers
    are the prices of y and z.
    """

    def __init__(self, run: Run, problem: SeparableProblem, scaled: Scaled) -> None:
        self._run = run
        self._problem = problem
        self._scaled = scaled
        n, q, p = problem.region.n, problem.q, problem.R.shape[0]
        self._units = power_of_two(largest(scaled.forms, axis=1))
        self._owners = np.concatenate([np.arange(q), q + np.repeat(np.arange(p), PIECES)])
        self._column_units = self._units[self._owners]
        self._columns = np.arange(n, n + len(self._owners), dtype=np.int32)
        self._lp = self._build()
        self._inexact = 0

    def solve(self, box: Box, slopes: Array, tangents: Tangents) -> Relaxed | None:
        """None if the box holds no feasible point."""
        run, problem, prove = self._run, self._problem, partial(self._prove, box, slopes)
        # The convex part stops every descent, but perhaps only beyond the outermost tangent.
        for widenings in range(_WIDENINGS):
            try:
                relaxed = self._lp.solve(self._load(box, slopes, tangents), prove)
            except Infeasible:
                return None
            except DescendingRay as found:
                if not widenings:
                    x = found.x[: problem.region.n] * self._scaled.columns
                    end_if_unbounded(run, problem, box, slopes, x)
            except Unknown:
                if problem.is_concave:
                    raise
            else:
                self._inexact = 0 if relaxed.is_tight else self._inexact + 1
                if self._inexact > _MOST_INEXACT:
                    break
                return relaxed
            tangents = tangents.widened()
        raise Unknown

    def _build(self) -> LinearProgram:
        region, count, run = self._scaled.region, len(self._owners), self._run
        zeros = np.zeros(len(self._units))
        rows = scale_matrix(self._scaled.forms, 1 / self._units, np.ones(region.n))
        tied, tolerance = region.with_rows(rows, zeros, zeros), run.options.feasibility_tol
        lp = LinearProgram(
            Scaling.none(tied), run.budget, tolerance, exact=True, least_cost=_LEAST_COST
        )
        entries = (np.full(count, -1.0), region.m + self._owners, np.arange(count + 1))
        columns = sparse.csr_array(entries, shape=(count, tied.m))
        lp.add_columns(columns, np.zeros(count), np.zeros(count))
        return lp

    def _load(self, box: Box, slopes: Array, tangents: Tangents) -> Array:
        """Set the bounds of the LP, and return its costs."""
        offset, units = self._problem.offset, self._column_units
        low, high = box.low - offset, box.high - offset
        # Across an interval that the LP cannot resolve, a steep secant only hides the other costs.
        slopes = slopes * (high - low > LP_TOLERANCE * units[: len(low)])
        if len(tangents.centre):
            slopes, low, high = (
                np.concatenate([ours, theirs.ravel()])
                for ours, theirs in zip((slopes, low, high), tangents.pieces(), strict=True)
            )
        self._lp.set_bounds(self._columns, low / units, high / units)
        return np.concatenate([self._scaled.c, slopes * units])

    def _prove(self, box: Box, slopes: Array, columns: Array, duals: Array) -> Relaxed | None:
        """The Lagrangian bound, and whether HiGHS's tolerances cost it little."""
        problem, region, q = self._problem, self._scaled.region, len(slopes)
        x = snap(region, columns[: region.n])
        if not self._scaled.is_feasible(x):
            return None
        prices = self._prices(duals)
        # Towards an infinite end, a price beyond the slope would prove nothing.
        prices[:q] = np.where(box.high == np.inf, np.minimum(prices[:q], slopes), prices[:q])
        prices[:q] = np.where(box.low == -np.inf, np.maximum(prices[:q], slopes), prices[:q])
        gap = self._loss(x, self._scaled.c, prices, duals)
        if gap == math.inf:
            return None
        image = self._scaled.forms @ x
        y, z, x = image[:q] + problem.offset, image[q:], x * self._scaled.columns
        # ½‖z‖² lies above its tangent plane at the prices, and this far above it at z.
        miss = z - prices[q:]
        tangent_error = float(miss @ miss / 2)
        bound = problem.convex_value(x) - tangent_error - gap
        reduced = slopes - prices[:q]
        room = y - np.where(reduced > 0, box.low, np.where(reduced < 0, box.high, y))
        tight = gap + reduced @ room <= _SMALL_LOSS * max(self._run.tolerance, tangent_error)
        return Relaxed(x, y, z - miss / 2, prices[:q], bound, tangent_error, bool(tight))

    def _prices(self, duals: Array) -> Array:
        return -duals[self._scaled.region.m :][: len(self._units)] / self._units

    def _loss(self, x: Array, c: Array, prices: Array, duals: Array) -> float:
        """How far below its value at x the duals allow c · x + prices · (y, z) to fall."""
        scaled, region = self._scaled, self._scaled.region
        costs, sizes = c + prices @ scaled.forms, np.abs(c) + np.abs(prices) @ scaled.abs_forms
        return duality_gap(region, costs, x, usable_multipliers(region, duals[: region.m]), sizes)
