"""The feasible point behind a y that comes from elsewhere."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import PLAIN_VIOLATION
from bensonqc.oracles.base import Point
from bensonqc.oracles.distance import DistanceProblem
from bensonqc.oracles.linear import LinearOracle
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.solvers.duality import snap
from bensonqc.solvers.lp import Unknown
from bensonqc.solvers.scaling import largest, scale_matrix

_WIDEST_RANGE = 2.0**8
"""Of a scaled variable. A bound beyond this stands for "none", and says nothing of its size."""


class NearestPoint:
    """The point of an image nearest to y in the 1-norm. Raises `Stop` if the image is empty."""

    def __init__(self, image: PolyhedralOracle, feasibility_tol: float) -> None:
        image.support(np.zeros(image.q))
        region, P = image.region, image.P
        self._linear = LinearOracle(region, P, image.offset, image.budget, feasibility_tol)
        scaling = self._linear.scaling
        reach = np.maximum(np.abs(scaling.region.low), np.abs(scaling.region.high))
        self._typical_x = scaling.columns * np.where(reach <= _WIDEST_RANGE, reach, 1.0)
        self._units = power_of_two(largest(scale_matrix(P, np.ones(image.q), scaling.columns), 1))
        self._y_is_x = not (image.offset.any() or (sparse.csr_array(P) - sparse.eye(*P.shape)).nnz)
        self._y_is_x &= image.q == region.n

    def within_tolerance(self, y: Array) -> Point | None:
        """None if y lies outside the image by more than a solver's tolerance can explain."""
        linear = self._linear
        point = self._rounded(y) if self._y_is_x else None
        if point is None:
            if linear.region.integer.any():
                return None
            point = self._nearest(y)
        size = linear.magnitude(Point(np.maximum(np.abs(point.x), self._typical_x), y))
        slack = max(PLAIN_VIOLATION, linear.feasibility_tol) * size
        return point if (np.abs(point.y - y) <= slack).all() else None

    def _rounded(self, x: Array) -> Point | None:
        linear, region = self._linear, self._linear.region
        x = np.clip(np.where(region.integer, x.round(), x), region.low, region.high)
        return linear.point(x) if linear.program.is_feasible(x / linear.scaling.columns) else None

    def _nearest(self, y: Array) -> Point:
        linear, nearest = self._linear, self._problem.solve(y / self._units)
        if nearest is None or not linear.program.is_feasible(
            x := snap(linear.scaling.region, nearest.x)
        ):
            raise Unknown
        return linear.point(x * linear.scaling.columns)

    @cached_property
    def _problem(self) -> DistanceProblem:
        linear, axes = self._linear, np.eye(self._linear.q)
        matrix = scale_matrix(linear.P, 1 / self._units, linear.scaling.columns)
        shift, moves = linear.offset / self._units, np.vstack([axes, -axes])
        return DistanceProblem(linear.scaling.region, matrix, shift, axes[:0], moves, linear.budget)
