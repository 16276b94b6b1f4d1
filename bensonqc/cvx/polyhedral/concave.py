"""Minimise a quasi-concave function that is not separable, with a quadratic beside it or not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from bensonqc.api.quadratic import minimize_quadratic
from bensonqc.api.quasiconcave import minimize
from bensonqc.base.arrays import Array
from bensonqc.base.errors import AssumptionError, Status, Stop
from bensonqc.base.options import Options
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.cvx.polyhedral.matrices import Affine, Matrices
from bensonqc.cvx.polyhedral.outer import OuterFunction
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.cut import Cut
from bensonqc.methods.qcp import benson
from bensonqc.model.black_box import BlackBox
from bensonqc.model.feasible_set import SetKeywords
from bensonqc.oracles.base import Oracle, Point, Support
from bensonqc.presolve.split import Squares
from bensonqc.results.result import Result
from bensonqc.results.run import Run

FEW_LEAVES = 4
"""Up to this many entries of y, a flat image costs less than losing the cone would."""

INNER_ACCURACY = 1e-2
"""The share of the allowed gap that each convex subproblem may use."""


@dataclass(frozen=True, eq=False)
class ConcaveSum:
    """f(y) = outer(expand(u)) - ½‖v‖² + r, for y = (u, v, r). r includes ½‖up z‖²."""

    outer: OuterFunction
    expand: Affine
    y: Affine
    trends: Array
    up: Any = None
    has_rest: bool = False

    @classmethod
    def of(
        cls,
        outer: OuterFunction,
        matrices: Matrices,
        squares: Squares | None = None,
        rest: Affine | None = None,
    ) -> "ConcaveSum":
        leaves = Affine.stack([matrices[leaf] for leaf in outer.leaves])
        u, expand, trends = _independent(leaves, outer.trends())
        if squares is None or rest is None:
            return cls(outer, expand, u, trends)
        v = Affine(squares.down, np.zeros(squares.down.shape[0]))
        trends = np.concatenate([trends, np.zeros_like(v.offset), [1]])
        up = squares.up if squares.up.shape[0] else None
        return cls(outer, expand, Affine.stack([u, v, rest]), trends, up, has_rest=True)

    def __call__(self, y: Array) -> float:
        u, others = np.split(y, [self.expand.matrix.shape[1]])
        value = self.outer(self.expand.matrix @ u + self.expand.offset)
        return float(value - others[:-1] @ others[:-1] / 2 + others[-1]) if self.has_rest else value


def _independent(leaves: Affine, trends: Array) -> tuple[Affine, Affine, Array]:
    """Entries that determine all the leaves, the map back to those, and f's trend in each."""
    q = len(trends)
    everything = leaves, Affine(np.eye(q), np.zeros(q)), trends
    if q <= FEW_LEAVES:
        return everything
    rows = leaves.matrix.toarray()
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    R, order = linalg.qr((rows / np.where(sizes > 0, sizes, 1)).T, mode="r", pivoting=True)
    basis = np.sort(order[: max(1, np.count_nonzero(np.abs(np.diag(R)) > SOLVE_NOISE))])
    if len(basis) >= q - 1:
        return everything
    expand = np.linalg.lstsq(rows[basis].T, rows.T)[0].T
    expand[np.abs(expand) * sizes[basis].T <= SOLVE_NOISE * sizes] = 0
    expand[basis] = np.eye(len(basis))
    rises, falls = (
        ((way * expand * trends[:, None] > 0) | (expand == 0)).all(0) for way in (1, -1)
    )
    back = Affine(expand, leaves.offset - expand @ leaves.offset[basis])
    return leaves[basis], back, np.where(rises, 1, -1 * falls)


def minimize_concave(f: ConcaveSum, **keywords: Any) -> Result:
    cone = Cone.from_signs(f.trends)
    if f.up is None:
        return minimize(f, f.y.matrix, cone=cone, offset=f.y.offset, **keywords)
    region = {name: keywords.pop(name) for name in SetKeywords.__annotations__ if name in keywords}
    run = Run(Options.parse(keywords, ()))
    oracle = _QuadraticOracle(f, region, run)
    return run.execute(lambda: benson(run, oracle, BlackBox(f, vectorized=False), cone))


class _QuadraticOracle(Oracle):
    """With a convex quadratic in the last entry of y, a weighted sum is a convex QP."""

    def __init__(self, f: ConcaveSum, region: dict[str, Any], run: Run) -> None:
        self.q, self.budget = len(f.trends), run.budget
        self._y = f.y
        self._Q = sparse.csr_array(f.up.T @ f.up)
        self._keywords = {**region, "rtol": INNER_ACCURACY * run.options.rtol}

    def support(self, w: Array) -> Support:
        self.budget.poll()
        left = self.budget.seconds_left
        best = minimize_quadratic(
            max(w[-1], 0) * self._Q,
            w @ self._y.matrix,
            constant=float(w @ self._y.offset),
            time_limit=max(left, 0) if math.isfinite(left) else None,
            **self._keywords,
        )
        self.budget.stats.lp_solves += best.stats.lp_solves
        if best.status is Status.UNBOUNDED:
            raise AssumptionError("The concave term's argument is unbounded; bound the variables.")
        if best.status not in (Status.OPTIMAL, Status.NUMERICAL_ERROR) or math.isinf(best.gap):
            self.budget.poll()
            raise Stop(best.status, best.message)
        y = self._y.matrix @ best.x + self._y.offset
        y[-1] += best.x @ self._Q @ best.x / 2
        return Support(Point(best.x, y), Cut(w, best.bound))
