"""Products of two entries of y, and the two planes that lie under each on a box.

The planes are those of McCormick, "Computability of global solutions to factorable nonconvex
programs". They are exact on the box's faces, which a difference of squares is not.
"""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Products:
    """Σ weights[k] · y[factors[0, k]] · y[factors[1, k]]."""

    factors: Indices
    weights: Array

    def __len__(self) -> int:
        return len(self.weights)

    def __call__(self, y: Array) -> Array:
        return np.asarray(self.weights * y[self.factors].prod(axis=0))

    def corners(self, low: Array, high: Array) -> Array:
        """Where the planes touch, by plane, factor and product."""
        corners = np.array([low[self.factors], high[self.factors]])
        corners[:, 1] = np.where(self.weights > 0, corners[:, 1], corners[::-1, 1])
        return corners

    def misses(self, corners: Array, y: Array) -> Array:
        """How far each plane lies under its product at y."""
        return np.asarray(self.weights * (y[self.factors] - corners).prod(axis=1))

    def slopes(self, corners: Array, shares: Array, q: int) -> Array:
        """The gradient in y of the planes, each counted with its share."""
        gradients = self.weights * (shares[:, None] * corners[:, ::-1]).sum(axis=0)
        return np.asarray(np.bincount(self.factors.ravel(), gradients.ravel(), q), dtype=float)

    def blame(self, low: Array, high: Array, y: Array, full_widths: Array) -> Array:
        """The errors of the planes at y, shared among the factors by how wide they still are."""
        errors = self.misses(self.corners(low, high), y).min(axis=0)
        widths = ((high - low) / full_widths)[self.factors]
        shares = widths / np.maximum(widths.sum(axis=0), np.finfo(float).tiny)
        blamed = np.bincount(self.factors.ravel(), (errors * shares).ravel(), len(y))
        return np.asarray(blamed, dtype=float)


NO_PRODUCTS = Products(np.empty((2, 0), dtype=np.int64), np.empty(0))
