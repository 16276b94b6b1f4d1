"""The products in a node's LP: a column for each, held up by a row for each of its two planes."""

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.model.box import Box
from bensonqc.presolve.products import Products
from bensonqc.solvers.lp import LinearProgram


class ProductRows:
    """Appends them to an `lp` whose columns from `first_y` on hold y / `units`."""

    def __init__(
        self, lp: LinearProgram, products: Products, root: Box, units: Array, first_y: int
    ) -> None:
        self._lp, self._products = lp, products
        count, (height, width) = len(products), lp.shape
        self._factor_units = units[products.factors]
        reach = np.maximum(np.abs(root.low), np.abs(root.high))[products.factors]
        sizes = power_of_two((reach / self._factor_units).max(axis=0))
        self._units = self._factor_units.prod(axis=0) * sizes
        self._signs = np.sign(products.weights)
        self.costs = np.abs(products.weights) * self._units
        self._rows = height + np.arange(2 * count).reshape(2, count)
        self._entry_rows, self._entry_columns = np.broadcast_arrays(
            self._rows[:, None], first_y + products.factors
        )
        self._corners = np.zeros((2, 2, count))
        free = np.full(2 * count, np.inf)
        lp.add_columns(sparse.csr_array((count, height)), -free[:count], free[:count])
        entries = np.ones(2 * count), width + np.tile(np.arange(count), 2), np.arange(2 * count + 1)
        lp.add_rows(sparse.csr_array(entries), -free, free)

    def load(self, box: Box) -> None:
        corners = self._products.corners(box.low, box.high)
        moved = (corners != self._corners)[:, ::-1]
        entries = -self._signs * corners[:, ::-1] * self._factor_units / self._units
        self._lp.set_entries(self._entry_rows[moved], self._entry_columns[moved], entries[moved])
        sides = (-self._signs * corners.prod(axis=1) / self._units).ravel()
        self._lp.set_row_bounds(self._rows.ravel(), sides, np.full(len(sides), np.inf))
        self._corners = corners

    def plane(self, duals: Array, y: Array) -> tuple[float, Array]:
        """The value at y and the slopes of the mix of planes that the duals choose."""
        weights = np.maximum(duals[self._rows], np.finfo(float).tiny)
        shares = weights / weights.sum(axis=0)
        products = self._products
        value = products(y).sum() - (shares * products.misses(self._corners, y)).sum()
        return float(value), products.slopes(self._corners, shares, len(y))
