"""A feasible set that changes between solves, for the proofs and for the solvers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bensonqc.base.arrays import Array, Indices, Matrix, joined
from bensonqc.base.budget import Budget
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.highs import Highs
from bensonqc.solvers.scaling import Scaling


class EditableSet:
    """HiGHS gets its copy only when it is first needed, and from then on each change."""

    def __init__(self, scaling: Scaling, budget: Budget) -> None:
        self.budget = budget
        self._scaling = scaling
        region = scaling.region
        self._A = region.A
        self._bounds = np.array([region.low, region.high])
        self._sides = np.array([region.row_low, region.row_high])
        self._highs: Highs | None = None
        self._current: Scaling | None = None
        self._known: Array | None = None
        self._recession: tuple[FeasibleSet, Highs] | None = None

    @property
    def highs(self) -> Highs:
        if self._highs is None:
            self._highs = Highs(self.region, self.budget)
        return self._highs

    @property
    def shape(self) -> tuple[int, int]:
        return self._sides.shape[1], self._bounds.shape[1]

    @property
    def scaling(self) -> Scaling:
        if self._current is None:
            self._current = self._with_matrix(self._A)
        return self._current

    @property
    def region(self) -> FeasibleSet:
        return self.scaling.region

    def set_bounds(self, columns: ArrayLike, low: Array, high: Array) -> None:
        if self._highs:
            self._highs.set_bounds(columns, low, high)
        indices = np.asarray(columns)
        self._bounds[0][indices], self._bounds[1][indices] = low, high
        self._known = self._recession = None

    def set_row_bounds(self, rows: Indices, low: Array, high: Array) -> None:
        if self._highs:
            self._highs.set_row_bounds(rows, low, high)
        self._sides[0][rows], self._sides[1][rows] = low, high
        self._known = self._recession = None

    def add_rows(self, rows: Matrix, low: Array, high: Array) -> None:
        self.replace_rows(self.shape[0], rows, low, high)

    def replace_rows(self, first: int, rows: Matrix, low: Array, high: Array) -> None:
        """Put rows in the place of those from the row `first` on."""
        if self._highs:
            self._highs.replace_rows(first, rows, low, high)
        self._A = joined(self._A[:first], rows, axis=0)
        self._sides = np.hstack([self._sides[:, :first], [low, high]])
        self._known = self._recession = self._current = None

    def add_columns(self, columns: Matrix, low: Array, high: Array) -> None:
        """Each row of `columns` becomes a column."""
        if self._highs:
            self._highs.add_columns(columns, np.zeros(len(low)), low, high)
        self._A = joined(self._A, columns.T, axis=1)
        self._bounds = np.concatenate([self._bounds, (low, high)], axis=1)
        self._known = self._recession = self._current = None

    def _with_matrix(self, A: Matrix) -> Scaling:
        first, (m, n) = self._scaling, self.shape
        integer = _padded(first.region.integer, n, False)
        (row_low, row_high), (low, high) = self._sides, self._bounds
        return Scaling(
            FeasibleSet(A, row_low, row_high, low, high, integer),
            _padded(first.rows, m, 1.0),
            _padded(first.columns, n, 1.0),
        )


def _padded(values: NDArray[Any], size: int, fill: float) -> NDArray[Any]:
    if len(values) == size:
        return values
    longer = np.empty(size, values.dtype)
    longer[: len(values)], longer[len(values) :] = values, fill
    return longer
