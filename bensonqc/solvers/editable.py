"""A feasible set that HiGHS holds, with our own copy of it for the proofs."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Matrix, fastest_form
from bensonqc.base.budget import Budget
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.highs import Highs
from bensonqc.solvers.scaling import Scaling


class EditableSet:
    """Changes go to both. The copy of the matrix is put together only when a proof needs it."""

    def __init__(self, scaling: Scaling, budget: Budget) -> None:
        self.budget = budget
        self._scaling = scaling
        region = scaling.region
        self._blocks: list[tuple[int, int, Matrix]] = [(0, 0, region.A)]
        """Parts of the matrix, with their first row and column."""
        self._entries: dict[tuple[int, int], float] = {}
        self._bounds = np.array([region.low, region.high])
        self._sides = np.array([region.row_low, region.row_high])
        self._current: Scaling | None = self._with_matrix(region.A)
        self._known: Array | None = None
        self._recession: tuple[FeasibleSet, Highs] | None = None

    @cached_property
    def highs(self) -> Highs:
        return Highs(self._scaling.region, self.budget)

    @property
    def shape(self) -> tuple[int, int]:
        return self._sides.shape[1], self._bounds.shape[1]

    @property
    def scaling(self) -> Scaling:
        if self._current is None:
            self._current = self._with_matrix(self._matrix())
        return self._current

    @property
    def region(self) -> FeasibleSet:
        return self.scaling.region

    def set_bounds(self, columns: ArrayLike, low: Array, high: Array) -> None:
        self.highs.set_bounds(columns, low, high)
        self._bounds[:, np.asarray(columns)] = low, high
        self._known = self._recession = None

    def set_row_bounds(self, rows: Indices, low: Array, high: Array) -> None:
        self.highs.set_row_bounds(rows, low, high)
        self._sides[0][rows], self._sides[1][rows] = low, high
        self._known = self._recession = None

    def set_entries(self, rows: Indices, columns: Indices, values: Array) -> None:
        """Entries that were 0 when their row and column were added."""
        self.highs.set_entries(rows, columns, values)
        places = zip(rows.tolist(), columns.tolist(), strict=True)
        self._entries.update(zip(places, values.tolist(), strict=True))
        self._known = self._recession = self._current = None

    def add_rows(self, rows: Matrix, low: Array, high: Array) -> None:
        self.replace_rows(self.shape[0], rows, low, high)

    def replace_rows(self, first: int, rows: Matrix, low: Array, high: Array) -> None:
        """Put rows in the place of those that were added last, from the row `first` on."""
        self.highs.replace_rows(first, rows, low, high)
        self._blocks = [
            *(block for block in self._blocks if block[0] < first and block[2].size),
            (first, 0, rows),
        ]
        self._sides = np.hstack([self._sides[:, :first], [low, high]])
        self._known = self._recession = self._current = None

    def add_columns(self, columns: Matrix, low: Array, high: Array) -> None:
        """Each row of `columns` becomes a column."""
        self.highs.add_columns(columns, np.zeros(len(low)), low, high)
        self._blocks.append((0, self.shape[1], columns.T))
        self._bounds = np.concatenate([self._bounds, (low, high)], axis=1)
        self._known = self._recession = self._current = None

    def _matrix(self) -> Matrix:
        places = np.array(list(self._entries), dtype=np.int64).reshape(-1, 2)
        parts = [(np.array(list(self._entries.values())), *places.T)]
        for row, column, block in self._blocks:
            entries = sparse.coo_array(block)
            parts.append((entries.data, entries.row + row, entries.col + column))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return fastest_form(sparse.csr_array((values, (rows, columns)), shape=self.shape))

    def _with_matrix(self, A: Matrix) -> Scaling:
        first, (m, n) = self._scaling, self.shape
        integer = np.append(first.region.integer, np.zeros(n - first.region.n, dtype=bool))
        (row_low, row_high), (low, high) = self._sides, self._bounds
        return Scaling(
            FeasibleSet(A, row_low, row_high, low, high, integer),
            np.append(first.rows, np.ones(m - len(first.rows))),
            np.append(first.columns, np.ones(n - len(first.columns))),
        )
