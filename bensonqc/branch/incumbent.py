"""Turn the points that LPs return into incumbents."""


from bensonqc.arrays import Array
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges
from bensonqc.branch.secants import Box
from bensonqc.oracles.base import Point
from bensonqc.run import Run
from bensonqc.tolerances import ROUNDING


def point_at(problem: SeparableProblem, root: Box, x: Array) -> Point:
    """x with its y, which is exactly at an end of its range if only noise says otherwise."""
    noise = ROUNDING * problem.magnitude(x)
    return Point(x, root.snap(problem.P @ x + problem.offset, noise, noise))


class Incumbent:
    """Values feasible points for `run`, and keeps its floor at the objective's rounding level."""

    def __init__(self, run: Run, problem: SeparableProblem, ranges: Ranges) -> None:
        self._run = run
        self._problem = problem
        self._root = ranges.box
        self._floor_at_zero = 0.0
        points = [self.point(point.x) for point in ranges.points]
        for point in points:
            self.offer(point)
        # Where the optimum is 0 at x = 0, only other points can tell the objective's size.
        sizes = [size for size in map(problem.size, points) if size > 0]
        self._floor_at_zero = ROUNDING * min(sizes, default=0.0)
        self._set_floor(0.0)

    @property
    def best(self) -> Point:
        assert self._run.best is not None
        return self._run.best

    def point(self, x: Array) -> Point:
        return point_at(self._problem, self._root, x)

    def offer(self, point: Point) -> bool:
        """Offer a feasible point, and say whether it gains more than the tolerance."""
        run = self._run
        cutoff, value = run.cutoff, self._problem.value(point)
        # A tie must not lower the floor under which boxes have been closed.
        kept = run.floor if value >= run.fun - run.floor else 0.0
        if run.offer(point, value):
            self._set_floor(kept)
        return value < cutoff

    def offer_x(self, x: Array) -> bool:
        return self.offer(self.point(x))

    def _set_floor(self, least: float) -> None:
        run = self._run
        if run.best is not None:
            at_zero = self._floor_at_zero if abs(run.fun) <= self._floor_at_zero else 0.0
            run.floor = max(least, at_zero, ROUNDING * self._problem.size(run.best))
