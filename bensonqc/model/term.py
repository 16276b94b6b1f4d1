"""What a model knows of its nonlinear functions."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array


class Term(ABC):
    """A function of one form, defined from `start` on. Unless it says otherwise, it is concave."""

    @property
    def start(self) -> float:
        """The lower end of the domain."""
        return 0.0

    @abstractmethod
    def evaluate(self, y: Array) -> Array:
        """The values at points of the domain."""

    @abstractmethod
    def far_slope(self, direction: int) -> float:
        """The limit of term(direction · t) / t as t grows, for `direction` 1 or -1."""

    def curvature(self, low: float, high: float) -> int:
        """1 if it is convex on the interval, -1 if concave, and 0 if neither."""
        return -1

    def trend(self, low: float, high: float) -> int:
        """1 if it never falls on the interval, -1 if it never rises, and 0 if that is not known."""
        return 1 if self.far_slope(1) >= 0 else 0

    def __call__(self, y: ArrayLike) -> Any:
        points = np.asarray(y, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(points >= self.start, self.evaluate(points), np.nan)[()]


class PairTerm(ABC):
    """A function of two forms."""

    @abstractmethod
    def evaluate(self, first: Array, second: Array) -> Array: ...
