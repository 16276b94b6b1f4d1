"""The feasible point behind a y that comes from elsewhere."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bensonqc.arrays import Array
from bensonqc.equilibration import power_of_two
from bensonqc.oracles.base import Point
from bensonqc.oracles.distance import DistanceProblem
from bensonqc.oracles.duality import snap
from bensonqc.oracles.linear import LinearOracle, unproved
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.scaling import largest, scale_matrix
from bensonqc.tolerances import PLAIN_VIOLATION


class NearestPoint:
    """The point of an image nearest to y in the 1-norm. Raises `Stop` if the image is empty."""

    def __init__(self, image: PolyhedralOracle, feasibility_tol: float) -> None:
        self._image, self._tolerance = image, feasibility_tol
        self._some_point = image.support(np.zeros(image.q)).point
        n, P = image.region.n, sparse.csr_array(image.P)
        self._y_is_x = image.q == n and not ((P - sparse.eye(n)).nnz or image.offset.any())

    def within_tolerance(self, y: Array) -> Point | None:
        """None if y lies outside the image by more than a solver's tolerance can explain."""
        image, region = self._image, self._image.region
        if self._y_is_x:
            x = np.clip(np.where(region.integer, y.round(), y), region.low, region.high)
        if self._y_is_x and (region.integer.any() or region.violation(x) <= self._tolerance):
            point = image.point(x)
            if region.violation(x) > self._tolerance:
                return None
        else:
            point = self._nearest(y)
        size = image.units([point, self._some_point])
        slack = max(PLAIN_VIOLATION, self._tolerance) * size
        return point if (np.abs(point.y - y) <= slack).all() else None

    def _nearest(self, y: Array) -> Point:
        linear, units, problem = self._problem
        nearest = problem.solve(y / units)
        if nearest is None or not linear.is_feasible(x := snap(linear.scaling.region, nearest.x)):
            raise unproved()
        return linear.point(x * linear.scaling.columns)

    @cached_property
    def _problem(self) -> tuple[LinearOracle, Array, DistanceProblem]:
        image, axes = self._image, np.eye(self._image.q)
        linear = LinearOracle(image.region, image.P, image.offset, image.budget, self._tolerance)
        columns = linear.scaling.columns
        units = power_of_two(largest(scale_matrix(image.P, np.ones(image.q), columns), axis=1))
        matrix, moves = scale_matrix(image.P, 1 / units, columns), np.vstack([axes, -axes])
        problem = DistanceProblem(
            linear.scaling.region, matrix, image.offset / units, axes[:0], moves, image.budget
        )
        return linear, units, problem
