"""A polytope that is given as an image: where a ray leaves it, and its polar."""

import numpy as np

from bensonqc.base.arrays import Array, show
from bensonqc.base.errors import AssumptionError, Status, Stop
from bensonqc.base.tolerances import LP_TOLERANCE, ROUNDING
from bensonqc.functions.programs import blocks
from bensonqc.geometry.cut import Cut
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Oracle, Point, Support, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.results.run import Run
from bensonqc.solvers.lp import Unknown

_REFINEMENTS = 3


class Polytope:
    def __init__(self, run: Run, image: PolyhedralOracle) -> None:
        self.image, self._run = image, run
        axes = np.eye(image.q)
        try:
            sides = np.array([image.support(w).cut.rhs for w in np.vstack([axes, -axes])])
        except Unbounded as far:
            raise _unbounded(far.direction, run.understood) from None
        self._low, self._high = sides[: image.q], -sides[image.q :]
        self.widths = self._high - self._low
        """Of the bounding box."""

    def noise(self, point: Point) -> Array:
        """How far rounding can have moved each entry of y."""
        return np.asarray(ROUNDING * self.image.magnitude(point))

    def touches_box(self, point: Point) -> bool:
        room = np.minimum(point.y - self._low, self._high - point.y)
        return bool((room <= self.noise(point)).any())

    def exit(self, start: Point, direction: Array) -> tuple[Point, Array]:
        """The last point on the ray from `start`, and the normal of a plane that ends it there."""
        room = np.where(direction > 0, self._high - start.y, start.y - self._low)
        step = direction / np.abs(direction / room).max()
        for _ in range(_REFINEMENTS):
            point, normal, longest = self._farthest(start, step)
            step = longest * step
            # The boundary lies between the point and the end of the step, which must thus agree.
            miss = np.abs(start.y + step - point.y) - self.noise(start) - self.noise(point)
            if (miss / room).max() <= LP_TOLERANCE * np.abs(step / room).max():
                return point, normal
        raise Unknown

    def _farthest(self, start: Point, step: Array) -> tuple[Point, Array, float]:
        """The LP's last point and normal, and a proved upper bound on the number of steps."""
        image, run = self.image, self._run
        region = image.region.about(start.x, kept=0 * start.x)
        # As a row, the limit of two steps scales the LP to the step and not to far bounds.
        on_ray = FeasibleSet(
            blocks([[region.A, None], [image.P, -step[:, None]], [None, np.ones((1, 1))]]),
            np.r_[region.row_low, np.zeros(image.q), -np.inf],
            np.r_[region.row_high, np.zeros(image.q), 2.0],
            np.append(region.low, 0.0),
            np.append(region.high, np.inf),
            np.append(region.integer, False),
        )
        oracle = run.oracle(on_ray, np.eye(1, on_ray.n, region.n))
        try:
            last = oracle.support(-np.ones(1))
        except Stop as stop:
            raise Unknown() if stop.status is Status.INFEASIBLE else stop from None
        assert last.cut.multipliers is not None
        x = np.clip(start.x + last.point.x[:-1], image.region.low, image.region.high)
        return image.point(x), last.cut.multipliers[region.m : -1], -last.cut.rhs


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
            raise Unknown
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
