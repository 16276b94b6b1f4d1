"""A polytope that is given as an image: where a ray leaves it, and its polar."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.arrays import Array, Matrix, show
from bensonqc.errors import AssumptionError, Status, Stop
from bensonqc.feasible_set import FeasibleSet
from bensonqc.functions.programs import blocks, continuous, multipliers
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Point, Unbounded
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

    def exit(self, start: Point, direction: Array) -> Point:
        """The last point of the polytope on the ray from `start`."""
        image, region = self.image, self.image.region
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
        length = np.eye(1, on_ray.n, region.n)
        try:
            farthest = self._oracle(on_ray, length).support(-np.ones(1))
        except Stop as stop:
            raise unproved() if stop.status is Status.INFEASIBLE else stop from None
        return image.point(farthest.point.x[:-1])

    def polar(self, origin: Array) -> PolyhedralOracle:
        """The a with a · (y - origin) <= 1 on the polytope, as an image, by LP duality."""
        image, dual = self.image, multipliers(self.image.region)
        rows = blocks(
            [[image.P.T, dual.columns], [(origin - image.offset)[None], dual.sides[None]]]
        )
        zeros = np.zeros(image.region.n)
        low = np.append(np.full(image.q, -np.inf), dual.low)
        region = continuous(rows, np.append(zeros, -1.0), np.append(zeros, np.inf), low)
        return self._oracle(region, blocks([[sparse.eye(image.q, region.n)]]))

    def _oracle(self, region: FeasibleSet, P: Matrix) -> PolyhedralOracle:
        run = self._run
        return make_oracle(region, P, np.zeros(P.shape[0]), run.budget, run.options.feasibility_tol)


def _unbounded(direction: Array, understood: str) -> AssumptionError:
    direction = direction / np.abs(direction).max()
    return AssumptionError(
        f"The set of all y is unbounded in the direction {show(direction)}, but must be a "
        "polytope. Add bounds=; x is free unless bounded, and A, b mean A x >= b. The problem "
        f"was understood as {understood}.",
        direction,
    )
