"""Newton's method on the face that a point lies on, for minima that are not vertices.

Tangents place such a minimum only to the square root of the tolerance.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Mask, Matrix, dense, stack
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import LP_TOLERANCE
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.duality import snap
from bensonqc.solvers.scaling import largest, scale_matrix

_DAMPING = 1e-11
"""Keeps the system regular where rows are dependent or the objective is flat."""

_REFINEMENTS = 3
_DENSE_LIMIT = 400


def newton_step(scaled: Scaled, x: Array, slopes: Array, curvatures: Array) -> Array | None:
    """A feasible step towards the stationary point on the face of x, if there is one.

    `slopes` and `curvatures` are the derivatives of the objective in each of the forms.
    """
    region, x = scaled.region, x / scaled.columns
    free = np.flatnonzero((region.low < x) & (x < region.high))
    activity = region.A @ x
    slack = np.minimum(activity - region.row_low, region.row_high - activity)
    tight = slack <= LP_TOLERANCE
    curved = scale_matrix(scaled.forms, np.sqrt(np.abs(curvatures)), np.ones(region.n))[:, free]
    if not len(free) or not curved.shape[0]:
        return None
    unit = power_of_two(largest(curved, axis=1).max(keepdims=True))[0]
    gradient = (scaled.c + slopes @ scaled.forms)[free] / unit**2
    rows = stack([region.A[np.flatnonzero(tight)][:, free], curved / unit])
    softness = np.concatenate([np.zeros(tight.sum()), np.where(curvatures < 0, -1.0, 1.0)])
    step = np.zeros(region.n)
    try:
        step[free] = _solve_saddle(rows, softness, gradient)
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    x = snap(region, x + _longest_share(region, x, step, ~tight) * step)
    return x * scaled.columns if np.isfinite(x).all() and scaled.is_feasible(x) else None


def _solve_saddle(rows: Matrix, softness: Array, gradient: Array) -> Array:
    """The d with rowsᵀ u = -gradient and rows d = softness · u, for some u."""
    m, n = rows.shape
    damping = np.concatenate([np.full(n, _DAMPING), -_DAMPING * (softness == 0)])
    middle = damping - np.concatenate([np.zeros(n), softness])
    solve = _factorise(rows, middle)
    target, solution = np.concatenate([-gradient, np.zeros(m)]), np.zeros(n + m)
    for _ in range(_REFINEMENTS):
        solution = solve(target + damping * solution)
    return solution[:n]


def _factorise(rows: Matrix, middle: Array) -> Callable[[Array], Array]:
    """A solver for the matrix with `middle` on its diagonal, and `rows` and rowsᵀ beside it."""
    from scipy.linalg import lapack
    from scipy.sparse.linalg import splu

    if len(middle) > _DENSE_LIMIT and not isinstance(rows, np.ndarray):
        blocks = sparse.bmat([[None, rows.T], [rows, None]]) + sparse.diags(middle)
        return splu(sparse.csc_array(blocks)).solve
    n, matrix = rows.shape[1], np.diag(middle)
    matrix[n:, :n] = dense(rows)
    matrix[:n, n:] = matrix[n:, :n].T
    factors, pivots, singular = lapack.dgetrf(matrix)
    if singular:
        raise np.linalg.LinAlgError
    return lambda rhs: lapack.dgetrs(factors, pivots, rhs)[0]


def _longest_share(region: FeasibleSet, x: Array, step: Array, loose: Mask) -> float:
    """How much of `step` the bounds and the `loose` rows allow."""
    at = np.concatenate([x, (region.A @ x)[loose]])
    move = np.concatenate([step, (region.A @ step)[loose]])
    low = np.concatenate([region.low, region.row_low[loose]])
    high = np.concatenate([region.high, region.row_high[loose]])
    moving = move != 0
    return float(np.min((np.where(move > 0, high, low) - at)[moving] / move[moving], initial=1.0))
