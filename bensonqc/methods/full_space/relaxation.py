"""A node's relaxation: one warm-started LP, and the bound that its multipliers prove."""

import math

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import LP_TOLERANCE, SOLVE_NOISE
from bensonqc.methods.full_space.product_rows import ProductRows
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.secants import Box
from bensonqc.methods.full_space.subproblems import Relaxed, end_if_unbounded, point_in
from bensonqc.methods.full_space.tangents import PIECES, Tangents
from bensonqc.oracles.linear import unproved
from bensonqc.presolve.separable import SeparableProblem, with_rows
from bensonqc.results.run import Run
from bensonqc.solvers.duality import duality_gap, snap, usable_multipliers
from bensonqc.solvers.highs import Highs, Outcome, Solution
from bensonqc.solvers.scaling import largest, scale_matrix

_ATTEMPTS = [(2.0**6, False), (2.0**16, False), (2.0**6, True), (2.0**22, True)]
"""The largest cost, and whether to start cold. Larger costs make HiGHS heed the small ones."""

_SMALL_LOSS = 0.1
"""The share of the tolerance that an LP may lose before it is solved again."""

_WIDENINGS = 12


class LinearRelaxation:
    """min g(x) + slopes · y over a box, in the columns x, y and the pieces of z.

    g is the objective less its terms, and z = R x. Rows tie y and z to x, and their multipliers
    are the prices of y and z.
    """

    def __init__(self, run: Run, problem: SeparableProblem, scaled: Scaled, root: Box) -> None:
        self._run = run
        self._problem = problem
        self._scaled = scaled
        n, q, p = problem.region.n, problem.q, problem.R.shape[0]
        self._units = power_of_two(largest(scaled.forms, axis=1))
        self._owners = np.concatenate([np.arange(q), q + np.repeat(np.arange(p), PIECES)])
        self._column_units = self._units[self._owners]
        self._columns = np.arange(n, n + len(self._owners), dtype=np.int32)
        self._model = self._build()
        self._products = None
        if problem.products:
            self._products = ProductRows(self._model, problem.products, root, self._units, n)

    def solve(self, box: Box, slopes: Array, tangents: Tangents) -> Relaxed | None:
        """None if the box holds no feasible point."""
        relaxed = self._attempt(box, slopes, tangents)
        if isinstance(relaxed, Relaxed):
            return relaxed
        run, problem = self._run, self._problem
        if relaxed is Outcome.INFEASIBLE:
            return None
        if (x := point_in(run, problem, box, self._units[: problem.q])) is None:
            return None
        end_if_unbounded(run, problem, box, slopes, x)
        # The convex part stops every descent, but perhaps only beyond the outermost tangent.
        for _ in range(_WIDENINGS):
            tangents = tangents.widened()
            if isinstance(relaxed := self._attempt(box, slopes, tangents), Relaxed):
                return relaxed
        raise unproved()

    def _attempt(self, box: Box, slopes: Array, tangents: Tangents) -> Relaxed | Outcome:
        """The best bound that HiGHS can be brought to prove, or else what it has shown."""
        costs, best = self._load(box, slopes, tangents), None
        for largest_cost, cold in _ATTEMPTS:
            factor = largest_cost / (np.abs(costs).max() or 1.0)
            self._model.set_costs(costs * factor)
            solution = self._model.solve(cold=cold)
            if solution.outcome is Outcome.OPTIMAL:
                relaxed, tight = self._prove(box, slopes, solution, factor)
                if relaxed and tight:
                    return relaxed
                if relaxed and (best is None or relaxed.bound > best.bound):
                    best = relaxed
            elif solution.outcome is Outcome.INFEASIBLE:
                if best is None and (cold or self._proves_empty(box)):
                    return Outcome.INFEASIBLE
            elif solution.outcome is not Outcome.FAILED:
                break
        return best or Outcome.FAILED

    def _build(self) -> Highs:
        region, count = self._scaled.region, len(self._owners)
        zeros = np.zeros(len(self._units))
        rows = scale_matrix(self._scaled.forms, 1 / self._units, np.ones(region.n))
        model = Highs(with_rows(region, rows, zeros, zeros), self._run.budget)
        entries = (np.full(count, -1.0), region.m + self._owners, np.arange(count + 1))
        columns = sparse.csr_array(entries, shape=(count, region.m + len(zeros)))
        model.add_columns(columns, np.zeros(count), np.zeros(count), np.zeros(count))
        return model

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
        self._model.set_bounds(self._columns, low / units, high / units)
        if self._products is None:
            return np.concatenate([self._scaled.c, slopes * units])
        self._products.load(box)
        return np.concatenate([self._scaled.c, slopes * units, self._products.costs])

    def _prove(
        self, box: Box, slopes: Array, solution: Solution, factor: float
    ) -> tuple[Relaxed | None, bool]:
        """The Lagrangian bound, and whether HiGHS's tolerances cost it little."""
        problem, region, q = self._problem, self._scaled.region, len(slopes)
        x = snap(region, solution.x[: region.n])
        if not self._scaled.is_feasible(x):
            return None, False
        duals = solution.duals / factor
        prices = self._prices(duals)
        # Towards an infinite end, a price beyond the slope would prove nothing.
        prices[:q] = np.where(box.high == np.inf, np.minimum(prices[:q], slopes), prices[:q])
        prices[:q] = np.where(box.low == -np.inf, np.maximum(prices[:q], slopes), prices[:q])
        gap = self._loss(x, self._scaled.c, prices, duals)
        if gap == math.inf:
            return None, False
        image = self._scaled.forms @ x
        y, z, x = image[:q] + problem.offset, image[q:], x * self._scaled.columns
        # ½‖z‖² lies above its tangent plane at the prices, and this far above it at z.
        miss = z - prices[q:]
        tangent_error = float(miss @ miss / 2)
        bound = problem.convex_value(x) - tangent_error - gap
        if self._products is not None:
            value, asymptotes = self._products.plane(duals, y)
            bound, prices[:q] = bound + value, prices[:q] - asymptotes
        reduced = slopes - prices[:q]
        room = y - np.where(reduced > 0, box.low, np.where(reduced < 0, box.high, y))
        tight = gap + reduced @ room <= _SMALL_LOSS * max(self._run.tolerance, tangent_error)
        return Relaxed(x, y, z - miss / 2, prices[:q], bound, tangent_error), bool(tight)

    def _prices(self, duals: Array) -> Array:
        return -duals[self._scaled.region.m :][: len(self._units)] / self._units

    def _loss(self, x: Array, c: Array, prices: Array, duals: Array) -> float:
        """How far below its value at x the duals allow c · x + prices · (y, z) to fall."""
        scaled, region = self._scaled, self._scaled.region
        costs, sizes = c + prices @ scaled.forms, np.abs(c) + np.abs(prices) @ scaled.abs_forms
        return duality_gap(region, costs, x, usable_multipliers(region, duals[: region.m]), sizes)

    def _proves_empty(self, box: Box) -> bool:
        """Whether HiGHS's dual ray separates the box from the feasible set."""
        ray = self._model.dual_ray()
        if ray is None or self._run.best is None:
            return False
        q, offset = len(box.low), self._problem.offset
        prices = self._prices(ray)
        prices[q:] = 0.0
        x = self._run.best.x / self._scaled.columns
        least = prices @ (self._scaled.forms @ x) - self._loss(x, np.zeros(len(x)), prices, ray)
        corner = np.where(prices[:q] > 0, box.high, np.where(prices[:q] < 0, box.low, offset))
        parts = prices[:q] * (corner - offset)
        return bool(least - parts.sum() > SOLVE_NOISE * np.abs(parts).sum())
