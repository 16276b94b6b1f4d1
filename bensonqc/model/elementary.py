"""The functions that formulas are built from."""

import math
from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.model.costs import Log
from bensonqc.model.term import PairTerm, Term
from bensonqc.storage import Stored


@dataclass(frozen=True)
class Monomial(Term, Stored):
    """y^exponent: for every y if the exponent is whole, else for y >= 0. A pole is no value."""

    exponent: float

    @property
    def start(self) -> float:
        return -math.inf if self.exponent % 1 == 0 else 0.0

    def evaluate(self, y: Array) -> Array:
        return np.where((y == 0) & (self.exponent < 0), np.nan, y**self.exponent)

    def far_slope(self, direction: int) -> float:
        return 0.0 if self.exponent < 1 else math.inf * (direction if self.exponent % 2 else 1)

    def curvature(self, low: float, high: float) -> int:
        return self._sign(low, high, -1 if 0 < self.exponent < 1 else 1, self.exponent)

    def trend(self, low: float, high: float) -> int:
        return self._sign(low, high, 1 if self.exponent > 0 else -1, self.exponent - 1)

    def _sign(self, low: float, high: float, right: int, power: float) -> int:
        """Of a derivative that has the sign `right` for y > 0, and the parity of y^power."""
        left = right if power % 2 == 0 else -right
        if max(low, self.start) >= 0:
            return right
        return left if high <= 0 else right * (left == right and self.exponent > 0)


@dataclass(frozen=True)
class Logarithm(Log):
    """Unlike the cost, it makes its domain a constraint instead of assuming it."""


@dataclass(frozen=True)
class Exponential(Term, Stored):
    @property
    def start(self) -> float:
        return -math.inf

    def evaluate(self, y: Array) -> Array:
        return np.exp(y)

    def far_slope(self, direction: int) -> float:
        return math.inf if direction > 0 else 0.0

    def curvature(self, low: float, high: float) -> int:
        return 1


@dataclass(frozen=True)
class Absolute(Term, Stored):
    @property
    def start(self) -> float:
        return -math.inf

    def evaluate(self, y: Array) -> Array:
        return np.abs(y)

    def far_slope(self, direction: int) -> float:
        return 1.0

    def curvature(self, low: float, high: float) -> int:
        return 1

    def trend(self, low: float, high: float) -> int:
        return 1 if low >= 0 else -1 if high <= 0 else 0


@dataclass(frozen=True)
class XLogX(Term, Stored):
    """y ln y, which is 0 at 0."""

    def evaluate(self, y: Array) -> Array:
        return y * np.log(np.where(y == 0, 1.0, y))

    def far_slope(self, direction: int) -> float:
        return math.inf

    def curvature(self, low: float, high: float) -> int:
        return 1

    def trend(self, low: float, high: float) -> int:
        return 1 if low >= 1 / math.e else -1 if high <= 1 / math.e else 0


@dataclass(frozen=True)
class RootPlusSquare(Term):
    """y^exponent + weight · y², whose envelope is much tighter than the sum of its parts'."""

    exponent: float
    weight: float

    def evaluate(self, y: Array) -> Array:
        return y**self.exponent + self.weight * y * y

    def far_slope(self, direction: int) -> float:
        return math.inf

    def curvature(self, low: float, high: float) -> int:
        return 0


@dataclass(frozen=True)
class Product(PairTerm, Stored):
    """The product of two forms, or the square of one."""

    def evaluate(self, first: Array, second: Array) -> Array:
        return first * second


@dataclass(frozen=True)
class Ratio(PairTerm, Stored):
    def evaluate(self, first: Array, second: Array) -> Array:
        return np.where(second == 0, np.nan, first / second)


@dataclass(frozen=True)
class Larger(PairTerm, Stored):
    def evaluate(self, first: Array, second: Array) -> Array:
        return np.maximum(first, second)


@dataclass(frozen=True)
class Hypotenuse(PairTerm, Stored):
    """The Euclidean norm of two forms. A tree of these is the norm of many."""

    def evaluate(self, first: Array, second: Array) -> Array:
        return np.hypot(first, second)
