"""The convex oracle of a model with an expression, and the run that its points are offered to."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import CANCELLATION, LP_TOLERANCE, SOLVE_NOISE
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.oracles.base import Point, Support, Unbounded
from bensonqc.oracles.convex import ConvexOracle
from bensonqc.results.run import Run

_SPREAD = 1e3
"""A point far out, where large parts cancel, must not excuse a gap that matters elsewhere."""


def given_points(run: Run, oracle: ConvexOracle) -> list[Point]:
    """Those of `x0` and `warm_start` that meet the nonlinear rows."""
    if run.options.x0 is None and run.options.warm_start is None:
        return []
    starts = run.given_points(run.oracle(oracle.region, oracle.P))
    return [point for start in starts if (point := oracle.point(start.x))]


@dataclass(frozen=True, eq=False)
class Incumbents:
    """Values points on the model itself. The oracle's last entry is the convex part."""

    run: Run
    model: Model[Expression]
    oracle: ConvexOracle

    def offer(self, point: Point) -> None:
        """A value that is 0 but for the solver's noise comes with that noise as its rounding."""
        run, model = self.run, self.model
        if not (value := model.sign * model.value(point.x)) < run.fun:
            return
        share = LP_TOLERANCE if self.oracle.image.cones else SOLVE_NOISE
        size = min(self._size(point.x), _SPREAD * self._typical_size)
        noise = size * (run.options.feasibility_tol if model.rows else share)
        run.offer(Point(point.x, point.y[:-1]), value, noise if abs(value) <= noise else 0.0)

    def least_convex_part(self, gap: float | None = None) -> Support:
        """The other entries must be bounded, so that a ray of this one is a ray of the model."""
        try:
            support = self.oracle.support(np.eye(self.oracle.q)[-1], gap)
        except Unbounded as far:
            point = Point(far.point.x, np.empty(0))
            self.run.unbounded(point, far.ray, "The objective falls without end along a ray.")
        self.offer(support.point)
        return support

    def charge_cancellation(self) -> None:
        """Where the best value is a small difference of huge parts, the bound is no surer."""
        run = self.run
        if run.best is not None and math.isfinite(run.fun):
            rounding = CANCELLATION * self._size(run.best.x)
            if rounding > run.tolerance / 10:
                run.weaken_bound(rounding)

    @cached_property
    def _typical_size(self) -> float:
        size = self._size(self.oracle.typical_x)
        return size if size > 0 else math.inf

    def _size(self, x: Array) -> float:
        """Of the parts that the value at x sums."""
        objective, terms, sizes = self.model.objective, self.model.terms, np.abs(x)
        size = abs(objective.constant) + np.abs(objective.c) @ sizes
        if objective.Q is not None:
            size += sizes @ (abs(objective.Q) @ sizes) / 2
        if terms:
            size += np.abs(objective.weights) @ np.abs(terms.values(x))
        return float(size)
