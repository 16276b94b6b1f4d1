"""A box of the forms y."""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.storage import Stored


@dataclass(frozen=True, slots=True, eq=False)
class Box(Stored):
    """low <= y <= high. Either end may be infinite."""

    low: Array
    high: Array

    def snap(self, y: Array, low_noise: Array, high_noise: Array) -> Array:
        """y inside the box, and exactly at an end where it is within that end's noise."""
        near_high = np.where(self.high - y <= high_noise, self.high, y)
        return np.where(y - self.low <= low_noise, self.low, near_high)

    def with_interval(self, i: int, low: float, high: float) -> "Box":
        box = Box(self.low.copy(), self.high.copy())
        box.low[i], box.high[i] = low, high
        return box
