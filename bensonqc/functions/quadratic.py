"""Convex quadratic functions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bensonqc.base.arrays import (
    Array,
    Indices,
    Matrix,
    MatrixLike,
    as_symmetric,
    as_vector,
    dense,
    show,
)
from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.functions.base import ExplicitFunction
from bensonqc.solvers.factors import DENSE_LIMIT, diagonal, semidefinite_root
from bensonqc.solvers.scaling import largest, scale_matrix
from bensonqc.storage import Stored


class QuadraticFunction(ExplicitFunction, Stored):
    """½ xᵀQx + cᵀx, where the symmetric part of Q is positive semidefinite.

    Examples
    --------
    >>> QuadraticFunction([[2, 0], [0, 4]], [1, 0])([1, 1])
    4.0
    """

    def __init__(self, Q: MatrixLike, c: ArrayLike | None = None) -> None:
        matrix = as_symmetric("Q", Q)
        self.Q: Matrix = dense(matrix) if matrix.shape[0] <= DENSE_LIMIT else matrix
        self.c = as_vector("c", 0 if c is None else c, self.n, "row of Q")
        self._factor = _factor(self.Q)

    def _fields(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<QuadraticFunction of {self.n} variables, of rank {self.forms.shape[0]}>"

    @property
    def n(self) -> int:
        return int(self.Q.shape[0])

    @property
    def linear(self) -> Array:
        return self.c

    @property
    def forms(self) -> Matrix:
        """Independent rows R with Q = RᵀR."""
        return self._factor

    def values(self, points: Array, budget: Budget) -> Array:
        return np.asarray(np.sum((points @ self.Q / 2 + self.c) * points, axis=1))

    def slope_at_infinity(self, direction: Array, budget: Budget) -> float:
        noise = SOLVE_NOISE * (abs(self.forms) @ np.abs(direction))
        is_curved = (np.abs(self.forms @ direction) > noise).any()
        return np.inf if is_curved else float(self.c @ direction)

    def restricted(self, columns: Indices) -> Self:
        return type(self)(self.Q[columns][:, columns], self.c[columns])

    def magnitude(self, x: Array) -> float:
        return super().magnitude(x) + float(np.abs(x) @ abs(self.Q) @ np.abs(x)) / 2


def _factor(Q: Matrix) -> Matrix:
    """Eigenvalues are judged at a unit diagonal, so that the units of x do not matter."""
    used = np.flatnonzero(largest(Q, axis=0))
    block, n = Q[used][:, used], Q.shape[0]
    sizes = np.abs(block.diagonal())
    units = np.sqrt(np.where(sizes > 0, sizes, largest(block, axis=0)))
    block, back = scale_matrix(block, 1 / units, 1 / units), diagonal(np.ones(n))[used]
    if len(used) > DENSE_LIMIT and not isinstance(block, np.ndarray):
        if not sizes.all() or (root := semidefinite_root(block)) is None:
            raise _not_convex(None)
        return sparse.csr_array(root @ diagonal(units) @ back)
    curvatures, axes = np.linalg.eigh(dense(block))
    noise = ROUNDING * np.abs(curvatures).max(initial=0.0)
    if len(used) and (curvatures[0] < -noise or not sizes.all()):
        raise _not_convex(axes[:, 0] / units @ back)
    kept = curvatures > noise
    return np.ascontiguousarray((axes[:, kept] * np.sqrt(curvatures[kept])).T * units @ back)


def _not_convex(direction: Array | None) -> AssumptionError:
    along = "" if direction is None else f" along {show(direction)}"
    return AssumptionError(
        f"Q must be positive semidefinite, but curves down{along}. For a quadratic of any "
        "inertia, use minimize_quadratic.",
        direction,
    )
