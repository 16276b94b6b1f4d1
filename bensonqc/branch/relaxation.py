"""A node's relaxation: one warm-started LP, and the bound that its multipliers prove."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bensonqc.arrays import Array, stack
from bensonqc.branch.problem import SeparableProblem, with_rows
from bensonqc.branch.product_rows import ProductRows
from bensonqc.branch.scaled import Scaled
from bensonqc.branch.secants import Box
from bensonqc.branch.tangents import PIECES, Tangents
from bensonqc.equilibration import power_of_two
from bensonqc.errors import Status, Stop
from bensonqc.feasible_set import FeasibleSet
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.oracles.duality import duality_gap, snap, usable_multipliers
from bensonqc.oracles.highs import Model, Outcome, Solution
from bensonqc.oracles.linear import unproved
from bensonqc.oracles.scaling import largest, scale_matrix
from bensonqc.run import Run
from bensonqc.tolerances import LP_TOLERANCE, SOLVE_NOISE

_ATTEMPTS = [(2.0**6, False), (2.0**16, False), (2.0**6, True), (2.0**22, True)]
"""The largest cost, and whether to start cold. Larger costs make HiGHS heed the small ones."""

_WIDENINGS = 12

FALLS_WITHOUT_END = "The objective falls without end along the ray."


@dataclass(frozen=True, slots=True, eq=False)
class Relaxed:
    """A feasible x, with y = P x + offset, and what it proves.

    With g the objective less its terms, every feasible x' with its image y' in the box has
    g(x') + prices · (y' - y) >= bound.
    """

    x: Array
    y: Array
    z: Array
    """The best guess at R x for the exact convex part: halfway from the LP's to its prices."""
    prices: Array
    bound: float
    tangent_error: float = 0.0
    """What the bound loses because the convex part is not a polyhedron."""


class LinearRelaxation:
    """min g(x) + slopes · y over a box, in the columns x, y and the pieces of z."""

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
        for widening in range(_WIDENINGS):
            best = None
            costs = self._load(box, slopes, tangents)
            for largest_cost, cold in _ATTEMPTS:
                factor = largest_cost / (np.abs(costs).max() or 1.0)
                self._model.set_costs(costs * factor)
                solution = self._model.solve(cold=cold)
                if solution.outcome is Outcome.OPTIMAL:
                    relaxed, tight = self._prove(box, slopes, solution, factor)
                    if relaxed and (tight or best is None or relaxed.bound > best.bound):
                        best = relaxed
                    if best and tight:
                        return best
                elif solution.outcome is Outcome.INFEASIBLE:
                    if best is None and (cold or self._proves_empty(box)):
                        return None
                elif solution.outcome is not Outcome.FAILED:
                    break
            if best is not None:
                return best
            if widening == 0 and not self._has_bounded_point(box, slopes):
                return None
            tangents = tangents.widened()
        raise unproved()

    def _build(self) -> Model:
        region, count = self._scaled.region, len(self._owners)
        zeros = np.zeros(len(self._units))
        rows = scale_matrix(self._scaled.forms, 1 / self._units, np.ones(region.n))
        model = Model(with_rows(region, rows, zeros, zeros), self._run.budget)
        entries = (np.full(count, -1.0), region.m + self._owners, np.arange(count + 1))
        columns = sparse.csr_array(entries, shape=(count, region.m + len(zeros)))
        model.add_columns(columns, np.zeros(count), np.zeros(count), np.zeros(count))
        return model

    def _load(self, box: Box, slopes: Array, tangents: Tangents) -> Array:
        """Set the bounds of the LP, and return its costs."""
        offset, units = self._problem.offset, self._column_units
        low, high = box.low - offset, box.high - offset
        # Across an interval that the LP cannot resolve, a steep secant would only drown the rest.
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
        prices = -duals[region.m :][: len(self._units)] / self._units
        # Towards an infinite end, a price beyond the slope would prove nothing.
        prices[:q] = np.where(box.high == np.inf, np.minimum(prices[:q], slopes), prices[:q])
        prices[:q] = np.where(box.low == -np.inf, np.maximum(prices[:q], slopes), prices[:q])
        costs = self._scaled.c + prices @ self._scaled.forms
        sizes = np.abs(self._scaled.c) + np.abs(prices) @ self._scaled.abs_forms
        gap = duality_gap(region, costs, x, usable_multipliers(region, duals[: region.m]), sizes)
        if gap == math.inf:
            return None, False
        image = self._scaled.forms @ x
        y, z, x = image[:q] + problem.offset, image[q:], x * self._scaled.columns
        # ½‖z‖² lies above its tangent plane at the prices, and this far above it at z.
        miss = z - prices[q:]
        tangent_error = float(miss @ miss / 2)
        bound = problem.convex_value(x) - tangent_error - gap
        if self._products is not None:
            value, tilts = self._products.plane(duals, y)
            bound, prices[:q] = bound + value, prices[:q] - tilts
        reduced = slopes - prices[:q]
        room = y - np.where(reduced > 0, box.low, np.where(reduced < 0, box.high, y))
        tight = gap + reduced @ room <= 0.1 * max(self._run.tolerance, tangent_error)
        return Relaxed(x, y, z - miss / 2, prices[:q], bound, tangent_error), bool(tight)

    def _proves_empty(self, box: Box) -> bool:
        """Whether HiGHS's dual ray separates the box from the feasible set."""
        ray = self._model.dual_ray()
        if ray is None or self._run.best is None:
            return False
        region, q, offset = self._scaled.region, len(box.low), self._problem.offset
        prices = -ray[region.m :][: len(self._units)] / self._units
        prices[q:] = 0.0
        costs, sizes = prices @ self._scaled.forms, np.abs(prices) @ self._scaled.abs_forms
        x = self._run.best.x / self._scaled.columns
        multipliers = usable_multipliers(region, ray[: region.m])
        least = costs @ x - duality_gap(region, costs, x, multipliers, sizes)
        corner = np.where(prices[:q] > 0, box.high, np.where(prices[:q] < 0, box.low, offset))
        parts = prices[:q] * (corner - offset)
        return bool(least - parts.sum() > SOLVE_NOISE * np.abs(parts).sum())

    def _has_bounded_point(self, box: Box, slopes: Array) -> bool:
        """False if the box is empty. Ends the run if a ray descends that leaves z as it is."""
        problem = self._problem
        region = problem.within(box.low, box.high)
        if not problem.is_concave:
            anywhere = _solve_cold(self._run, replace(problem, c=0 * problem.c), region, 0 * slopes)
            if anywhere is None:
                return False
            region = with_rows(region, problem.R, anywhere.z, anywhere.z)
        return _solve_cold(self._run, problem, region, slopes) is not None or not problem.is_concave


class IntegerRelaxation:
    """The same for a concave objective with integer variables: one MILP a node."""

    def __init__(self, run: Run, problem: SeparableProblem) -> None:
        self._run = run
        self._problem = problem

    def solve(self, box: Box, slopes: Array, tangents: Tangents) -> Relaxed | None:
        return _solve_cold(
            self._run, self._problem, self._problem.within(box.low, box.high), slopes
        )


def _solve_cold(
    run: Run, problem: SeparableProblem, region: FeasibleSet, slopes: Array
) -> Relaxed | None:
    """Minimise c · x + slopes · y, which the objective follows along every ray of `region`."""
    P, offset = stack([problem.P, problem.c[None]]), np.append(problem.offset, problem.constant)
    oracle = make_oracle(region, P, offset, run.budget, run.options.feasibility_tol)
    try:
        support = oracle.support(np.append(slopes, 1.0))
    except Unbounded as found:
        run.unbounded(Point(found.point.x, found.point.y[:-1]), found.ray, FALLS_WITHOUT_END)
    except Stop as stop:
        if stop.status is Status.INFEASIBLE:
            return None
        raise
    x, y = support.point.x, support.point.y[:-1]
    return Relaxed(x, y, problem.R @ x, slopes, support.cut.rhs - float(slopes @ y))
