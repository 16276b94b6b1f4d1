"""The best point and the best bound among the suggestions for one objective."""

import math
from typing import NamedTuple

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import LP_TOLERANCE, PLAIN_VIOLATION, SOLVE_NOISE
from bensonqc.solvers.convex.problem import ConvexImage


class Feasible(NamedTuple):
    z: Array
    y: Array
    """The true image of the x in z."""


class Record:
    """For min w · y. It aims at a gap of `goal`, or else at the noise of the solvers."""

    def __init__(self, image: ConvexImage, w: Array, goal: float | None, tolerance: float) -> None:
        self._image, self.w, self._goal, self._tolerance = image, w, goal, tolerance
        self.objective = image.entries.weighted(w)
        self.point: Feasible | None = None
        self.value, self.bound = math.inf, -math.inf
        self.size = 0.0
        """Of the terms that the value sums."""

    @property
    def gap(self) -> float:
        return abs(self.value - self.bound)

    @property
    def is_tight(self) -> bool:
        noise = (LP_TOLERANCE if self._image.cones else SOLVE_NOISE) * self.size
        return self.gap <= (noise if self._goal is None else self._goal)

    @property
    def is_refuted(self) -> bool:
        """Whether the point lies further under the bound than its tolerance explains."""
        excess = self.bound - self.value - max(PLAIN_VIOLATION, self._tolerance) * self.size
        return excess > 0 and excess > SOLVE_NOISE * self._size_in_rows()

    def _size_in_rows(self) -> float:
        """A term such as |x - 1| has no size where it is 0, but the rows that define it do."""
        assert self.point is not None
        A = self._image.lifted.abs_A
        rows, columns = A @ np.abs(self.point.z), np.ones(A.shape[0]) @ (A * A)
        sizes = (rows @ A) / np.where(columns > 0, columns, 1.0)
        return float(np.abs(self.objective.costs) @ sizes)

    def raise_bound(self, bound: float | Array) -> None:
        if bound > self.bound:  # False for NaN.
            self.bound = float(bound)

    def offer(self, z: Array, entries: Array, *, meets_rows: bool = False) -> None:
        """A z within its bounds, with its entries of y."""
        image = self._image
        x = z[: image.region.n]
        if not (meets_rows or self._meets_rows(x)):
            return
        if (y := entries if image.evaluate is None else image.evaluate(x, self._tolerance)) is None:
            return
        # A point under the bound owes that to the tolerance, so one nearer to it is better.
        value = float(self.w @ y)
        if value < self.value or abs(value - self.bound) < self.gap:
            self.point, self.value = Feasible(z, y), value
            self.size = image.entries.size(z, self.w) + float(np.abs(self.w) @ np.abs(y))

    def _meets_rows(self, x: Array) -> bool:
        region = self._image.region
        activity = region.A @ x
        breach = np.maximum(region.row_low - activity, activity - region.row_high)
        return bool(
            (breach <= min(self._tolerance, LP_TOLERANCE) * (region.abs_A @ np.abs(x))).all()
        )
