"""Convex quadratic programs whose linear term changes, by a primal active-set method.

Nocedal and Wright, "Numerical Optimization", section 16.5. It ends on the optimal face to
rounding accuracy, which a proof by weak duality needs, and starts from the last answer.
"""

import numpy as np

from bensonqc.base.arrays import Array, Mask, Matrix, dense
from bensonqc.base.budget import Budget
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.duality import duality_gap, snap, usable_multipliers
from bensonqc.solvers.highs import Highs, Outcome
from bensonqc.solvers.lp import DescendingRay, LinearProgram, Unknown
from bensonqc.solvers.scaling import scale

_STEPS_PER_CONSTRAINT = 50

_REFINEMENTS = 3
"""A long step, as from a far bound, leaves a rounding error that a further short one removes."""


_LARGEST_CURVATURE = 2.0**10
"""HiGHS's QP solver adds 1e-7 to the diagonal, which this makes small."""


def estimate(region: FeasibleSet, R: Matrix, c: Array, budget: Budget) -> Array | None:
    """HiGHS's guess at the minimiser of ½|R x|² + c · x over a scaled set. It proves nothing."""
    hessian = R.T @ R
    factor = _LARGEST_CURVATURE / hessian.diagonal().max()
    highs = Highs(region, budget)
    highs.set_costs(factor * c)
    highs.set_hessian(factor * hessian)
    solution = highs.solve()
    is_found = solution.outcome is Outcome.OPTIMAL and np.isfinite(solution.x).all()
    return snap(region, solution.x) if is_found else None


class QuadraticProgram:
    """min ½ |R x + shift|² + c · x over a feasible set.

    Bounds and rows are numbered together, bounds first. Each is held at its lower side (1), at
    its upper side (-1), or not at all (0).
    """

    def __init__(
        self, region: FeasibleSet, R: Array, shift: Array, budget: Budget, feasibility_tol: float
    ) -> None:
        image = np.vstack([R, np.zeros(region.n)])
        anywhere = LinearProgram(scale(region, image), budget, feasibility_tol)
        start = anywhere.minimize(np.zeros(region.n)).x * anywhere.scaling.columns
        # In a box far from 0, cancellation would make the gradient look like noise.
        self._origin, self._user_region = np.clip(0.0, region.low, region.high), region
        start, shift = start - self._origin, shift + R @ self._origin
        self._scaling, self._tolerance = (
            scale(region.about(self._origin, start), image),
            feasibility_tol,
        )
        self._budget, self._columns = budget, self._scaling.columns
        self._region = scaled = self._scaling.region
        self._A, self._R, self._shift = dense(scaled.A), R * self._columns, shift
        self._low = np.append(scaled.low, scaled.row_low)
        self._high = np.append(scaled.high, scaled.row_high)
        self._x = start / self._columns
        self._held = (self._low == self._high).astype(float)
        self._held[: region.n] = np.where(self._x == scaled.low, 1, -1.0 * (self._x == scaled.high))
        self._random = np.random.default_rng(0)

    def solve(self, c: Array, sizes: Array) -> tuple[Array, float]:
        """A minimiser, and how far below its value the minimum may lie. Raises `DescendingRay`.

        `sizes` holds the magnitude of the terms behind each entry of c.
        """
        self._budget.stats.lp_solves += 1
        c, sizes = c * self._columns, sizes * self._columns
        refinements = 0
        for _ in range(_STEPS_PER_CONSTRAINT * len(self._held)):
            self._budget.poll()
            before = self._x
            if not self._advance(*self._direction(*self._gradient(c, sizes))):
                continue
            gradient, size = self._gradient(c, sizes)
            duals, wrong_signs = self._multipliers(gradient, size)
            if wrong_signs.any():
                self._release(wrong_signs, stalled=np.array_equal(before, self._x))
                continue
            duals = usable_multipliers(self._region, duals)
            gap = duality_gap(self._region, gradient, self._x, duals, size)
            if np.isfinite(gap) and self._scaling.is_feasible(self._x, self._tolerance):
                if gap <= ROUNDING * (size @ np.abs(self._x)) or refinements == _REFINEMENTS:
                    return self._unscaled(), gap
                refinements += 1
        raise Unknown

    def _unscaled(self) -> Array:
        region = self._user_region
        return np.asarray(np.clip(self._origin + self._x * self._columns, region.low, region.high))

    def _gradient(self, c: Array, sizes: Array) -> tuple[Array, Array]:
        R, x, shift = self._R, self._x, self._shift
        return (R @ x + shift) @ R + c, (np.abs(R) @ np.abs(x) + np.abs(shift)) @ np.abs(R) + sizes

    def _face(self) -> tuple[Mask, Mask]:
        """The free variables and the held rows."""
        n = self._region.n
        return self._held[:n] == 0, self._held[n:] != 0

    def _direction(self, gradient: Array, size: Array) -> tuple[Array, float]:
        """The way to the minimum on the face, of length 1; or an endless one, where it is flat."""
        free, rows = self._face()
        across, _ = _row_space(self._A[np.ix_(rows, free)], 1.0)

        def along_face(vectors: Array) -> Array:
            return np.asarray(vectors - vectors @ across.T @ across)

        slope, R = along_face(gradient[free]), self._R[:, free]
        curved, roots = _row_space(along_face(R), np.abs(R).max(initial=0.0))
        flat = along_face(slope - curved @ slope @ curved)
        step = np.zeros(len(free))
        if np.abs(flat).max(initial=0.0) > ROUNDING * size[free].max(initial=0.0):
            step[free] = -(flat - curved @ flat @ curved)
            return step, np.inf
        step[free] = -along_face(curved @ slope / roots**2 @ curved)
        return step, 1.0

    def _advance(self, step: Array, length: float) -> bool:
        """Go as far as allowed, hold what blocks the way, and say whether nothing did."""
        n, x = self._region.n, self._x
        at, rate = np.append(x, self._A @ x), np.append(step, self._A @ step)
        moving = (self._held == 0) & (np.abs(rate) > SOLVE_NOISE * np.abs(step).max())
        sides = np.where(rate > 0, self._high, self._low)
        room = np.full(len(at), np.inf)
        room[moving] = np.maximum((sides - at)[moving] / rate[moving], 0.0)
        first = int(np.argmin(room))
        if min(room[first], length) == np.inf:
            ray = step * self._columns
            raise DescendingRay(self._unscaled(), ray / np.abs(ray).max())
        self._x = np.clip(x + min(room[first], length) * step, self._low[:n], self._high[:n])
        if room[first] > length:
            return True
        self._held[first] = -np.sign(rate[first])
        if first < n:
            self._x[first] = sides[first]
        return False

    def _multipliers(self, gradient: Array, size: Array) -> tuple[Array, Array]:
        """Those of the rows; and for each bound and row, how much its own has the wrong sign."""
        free, rows = self._face()
        duals = np.zeros(len(rows))
        duals[rows] = np.linalg.lstsq(self._A[np.ix_(rows, free)].T, gradient[free], SOLVE_NOISE)[0]
        wrong = -self._held * np.append(gradient - duals @ self._A, duals)
        noise = ROUNDING * (size.max() + np.abs(duals).sum())
        return duals, np.where((wrong > noise) & (self._low < self._high), wrong, 0.0)

    def _release(self, wrong_signs: Array, *, stalled: bool) -> None:
        """Let go of the worst; at a degenerate point of a random one, so that it cannot cycle."""
        choices = np.flatnonzero(wrong_signs) if stalled else [np.argmax(wrong_signs)]
        self._held[choices[self._random.integers(len(choices))]] = 0


def _row_space(matrix: Array, unit: float) -> tuple[Array, Array]:
    """An orthonormal basis, and the singular values, without what is noise beside `unit`."""
    _, values, basis = np.linalg.svd(matrix, full_matrices=False)
    kept = values > SOLVE_NOISE * unit
    return basis[kept], values[kept]
