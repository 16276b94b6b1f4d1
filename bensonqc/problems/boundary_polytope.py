"""A polytope that is given as an image: where a ray leaves it, and its polar."""

from dataclasses import replace

import numpy as np

from bensonqc.arrays import Array, show
from bensonqc.errors import AssumptionError, Status, Stop
from bensonqc.functions.programs import blocks
from bensonqc.geometry.cut import Cut
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Oracle, Point, Support, Unbounded
from bensonqc.oracles.linear import unproved
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.run import Run


class Polytope:
    def __init__(self, run: Run, image: PolyhedralOracle) -> None:
        self.image, self._run = image, run
        axes = np.eye(image.q)
        try:
            ends = [image.support(w).point for w in np.vstack([axes, -axes])]
        except Unbounded as far:
            raise _unbounded(far.direction, run.understood) from None
        widths = np.ptp([point.y for point in ends], axis=0)
        self.widths = np.where(widths > 0, widths, 1.0)
        """Of the bounding box; 1 where it is flat."""

    def exit(self, start: Point, direction: Array) -> tuple[Point, Array]:
        """The last point on the ray from `start`, and the normal of a plane that ends it there."""
        image, region, run = self.image, self.image.region, self._run
        step = direction / np.abs(direction / self.widths).max()
        target = image.P @ start.x
        on_ray = replace(
            region,
            A=blocks([[region.A, None], [image.P, -step[:, None]]]),
            row_low=np.append(region.row_low, target),
            row_high=np.append(region.row_high, target),
            low=np.append(region.low, 0.0),
            high=np.append(region.high, 2.0),
            integer=np.append(region.integer, False),
        )
        length, tolerance = np.eye(1, on_ray.n, region.n), run.options.feasibility_tol
        try:
            last = make_oracle(on_ray, length, np.zeros(1), run.budget, tolerance).support(
                -np.ones(1)
            )
        except Stop as stop:
            raise unproved() if stop.status is Status.INFEASIBLE else stop from None
        assert last.cut.multipliers is not None
        return image.point(last.point.x[:-1]), last.cut.multipliers[region.m :]


class Polar(Oracle):
    """The a with a · (y - origin) <= 1 for all y of a polytope, whose points are thus the cuts."""

    def __init__(self, polytope: Polytope, origin: Point) -> None:
        self.q, self.budget = polytope.image.q, polytope.image.budget
        self._polytope, self._origin = polytope, origin

    def support(self, w: Array) -> Support:
        if not w.any():
            return Support(Point(None, np.zeros(self.q)), Cut(w, 0.0))
        last, normal = self._polytope.exit(self._origin, -w)
        per_width = w / self._polytope.widths**2
        length = float((self._origin.y - last.y) @ per_width / (w @ per_width))
        _, height = self._highest(normal)
        if not (length > 0 and height > 0):
            raise unproved()
        return Support(Point(None, normal / height), Cut(w, -1 / length))

    def separate(self, y: Array) -> Support:
        vertex, height = self._highest(y)
        return Support(Point(None, y / max(height, 1.0)), Cut(self._origin.y - vertex, -1.0))

    def _highest(self, a: Array) -> tuple[Array, float]:
        """A y where a · (y - origin) is largest, and a proved upper bound on that."""
        support = self._polytope.image.support(-a)
        return support.point.y, -support.cut.rhs - float(a @ self._origin.y)


def _unbounded(direction: Array, understood: str) -> AssumptionError:
    direction = direction / np.abs(direction).max()
    return AssumptionError(
        f"The set of all y is unbounded in the direction {show(direction)}, but must be a "
        "polytope. Add bounds=; x is free unless bounded, and A, b mean A x >= b. The problem "
        f"was understood as {understood}.",
        direction,
    )
