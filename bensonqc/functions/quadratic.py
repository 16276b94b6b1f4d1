"""Convex quadratic functions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array, Indices, MatrixLike, as_matrix, as_vector, dense, show
from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.functions.base import ExplicitFunction
from bensonqc.storage import Stored


class QuadraticFunction(ExplicitFunction, Stored):
    """½ xᵀQx + cᵀx, where the symmetric part of Q is positive semidefinite.

    >>> QuadraticFunction([[2, 0], [0, 4]], [1, 0])([1, 1])
    4.0
    """

    def __init__(self, Q: MatrixLike, c: ArrayLike | None = None) -> None:
        matrix = dense(as_matrix("Q", Q))
        if matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(
                f"Q has shape {matrix.shape}; give it a row and a column per variable."
            )
        self.Q = matrix / 2 + matrix.T / 2
        self.c = as_vector("c", 0 if c is None else c, self.n, "row of Q")
        self._factor = _factor(self.Q)

    def _fields(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<QuadraticFunction of {self.n} variables, of rank {len(self.forms)}>"

    @property
    def n(self) -> int:
        return len(self.Q)

    @property
    def linear(self) -> Array:
        return self.c

    @property
    def forms(self) -> Array:
        """Independent rows R with Q = RᵀR."""
        return self._factor

    def values(self, points: Array, budget: Budget) -> Array:
        return np.asarray(np.sum((points @ self.Q / 2 + self.c) * points, axis=1))

    def slope_at_infinity(self, direction: Array, budget: Budget) -> float:
        noise = SOLVE_NOISE * (np.abs(self.forms) @ np.abs(direction))
        is_curved = (np.abs(self.forms @ direction) > noise).any()
        return np.inf if is_curved else float(self.c @ direction)

    def restricted(self, columns: Indices) -> Self:
        return type(self)(self.Q[np.ix_(columns, columns)], self.c[columns])

    def magnitude(self, x: Array) -> float:
        return super().magnitude(x) + float(np.abs(x) @ np.abs(self.Q) @ np.abs(x)) / 2


def _factor(Q: Array) -> Array:
    """Eigenvalues are judged at a unit diagonal, so that the units of x do not matter."""
    used = np.flatnonzero(Q.any(axis=0))
    block = Q[np.ix_(used, used)]
    sizes = np.abs(np.diag(block))
    units = np.sqrt(np.where(sizes > 0, sizes, np.abs(block).max(axis=0, initial=0.0)))
    curvatures, axes = np.linalg.eigh(block / np.outer(units, units))
    noise = ROUNDING * np.abs(curvatures).max(initial=0.0)
    embedding = np.eye(len(Q))[used]
    if len(used) and (curvatures[0] < -noise or not sizes.all()):
        direction = axes[:, 0] / units @ embedding
        raise AssumptionError(
            f"Q must be positive semidefinite, but curves down along {show(direction)}. For a "
            "quadratic of any inertia, use minimize_quadratic.",
            direction,
        )
    kept = curvatures > noise
    return np.asarray((axes[:, kept] * np.sqrt(curvatures[kept])).T * units @ embedding)
