"""What the convex functions that are given by their data have in common."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array, Indices, Matrix, as_array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError, Stop
from bensonqc.base.options import Options


class ExplicitFunction(ABC):
    """A convex function of `n` variables. It is `linear` · x plus a function of `forms` x."""

    def __call__(self, x: ArrayLike) -> Any:
        """The value at a point, or at each row of a (k, n) array; +∞ outside the domain."""
        points = as_array("x", x)
        if points.ndim > 2 or np.atleast_2d(points).shape[1] != self.n:
            raise InputError(
                f"x has shape {points.shape}, but the function has {self.n} variables. Give one "
                "point, or one point per row."
            )
        try:
            values = self.values(np.atleast_2d(points), Budget(Options()))
        except Stop as stop:
            raise ArithmeticError(stop.message) from None
        return values if points.ndim == 2 else float(values[0])

    @property
    @abstractmethod
    def n(self) -> int: ...

    @property
    @abstractmethod
    def linear(self) -> Array: ...

    @property
    @abstractmethod
    def forms(self) -> Matrix: ...

    @abstractmethod
    def values(self, points: Array, budget: Budget) -> Array: ...

    @abstractmethod
    def slope_at_infinity(self, direction: Array, budget: Budget) -> float:
        """The limit of f(x + s direction) / s as s grows."""

    @abstractmethod
    def restricted(self, columns: Indices) -> Self:
        """The function of these variables, with the others at 0."""

    def magnitude(self, x: Array) -> float:
        """The size of terms that may cancel in the value at x, which sets its rounding error."""
        return float(np.abs(self.linear) @ np.abs(x))
