"""Turn the points that LPs return into incumbents."""

import numpy as np

from bensonqc.arrays import Array
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges
from bensonqc.branch.secants import Box
from bensonqc.branch.term_list import is_square
from bensonqc.oracles.base import Point
from bensonqc.run import Run
from bensonqc.tolerances import ROUNDING

_SIZE_SPREAD = 1e6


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
        self._modest_size = 0.0
        points = [self.point(point.x) for point in ranges.points]
        for point in points:
            self.offer(point)
        self._modest_size = _modest_size(problem, points)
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
        run, modest = self._run, self._modest_size
        size = self._problem.size(self.best)
        # Where the optimum is 0 at x = 0, only other points can tell the objective's size.
        if abs(run.fun) <= ROUNDING * modest:
            size = max(size, modest)
        # A point far out, where large parts cancel, must not excuse a gap that matters elsewhere.
        size = min(size, _SIZE_SPREAD * max(modest, abs(self._problem.constant)))
        run.floor = max(least, ROUNDING * size)


def _modest_size(problem: SeparableProblem, points: list[Point]) -> float:
    """A size that the objective takes, and that huge bounds standing for none do not inflate."""
    term_sizes = np.abs(problem.terms(np.array([point.y for point in points]))).max(axis=0)
    sizes = [*map(problem.size, points), *term_sizes, _dip(problem)]
    return min((size for size in sizes if size > 0), default=0.0)


def _dip(problem: SeparableProblem) -> float:
    """About how far the linear part can move the objective before the squares take over."""
    weights = np.array([-2 * term.scale if is_square(term) else 0.0 for term in problem.terms])
    curvatures = np.ones(problem.R.shape[0]) @ problem.R**2 + weights @ problem.P**2
    curved = curvatures > 0
    return float(np.max(problem.c[curved] ** 2 / curvatures[curved], initial=0.0))
