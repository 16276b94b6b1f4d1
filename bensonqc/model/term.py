"""The nonlinear functions that a model is built from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array
from bensonqc.storage import Stored


class Term(ABC):
    """A function that is concave from `start` on."""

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

    def __call__(self, y: ArrayLike) -> Any:
        points = np.asarray(y, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(points >= self.start, self.evaluate(points), np.nan)[()]


@dataclass(frozen=True)
class Product(Stored):
    """The product of two forms, or the square of one."""
