"""The size of an objective near a point, to which the gap that rounding excuses is proportional."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.model.term_list import is_square
from bensonqc.oracles.base import Point
from bensonqc.presolve.separable import SeparableProblem

_SPREAD = 1e6
"""How far the size at a point may count above the typical one."""


class Size:
    """`points` are feasible, and show what values the objective takes."""

    def __init__(self, problem: SeparableProblem, points: list[Point]) -> None:
        self._problem = problem
        term_sizes = np.abs(problem.terms(np.array([point.y for point in points]))).max(axis=0)
        sizes = [*map(problem.size, points), *term_sizes, _dip(problem)]
        # The least of these is not inflated by huge bounds that only stand for none.
        self._typical = min((size for size in sizes if size > 0), default=0.0)

    def near(self, point: Point, value: float) -> float:
        size = self._problem.size(point)
        # Where the optimum is 0 at x = 0, only other points can tell the objective's size.
        if abs(value) <= ROUNDING * self._typical:
            size = max(size, self._typical)
        # A point far out, where large parts cancel, must not excuse a gap that matters elsewhere.
        return min(size, _SPREAD * max(self._typical, abs(self._problem.constant)))


def _dip(problem: SeparableProblem) -> float:
    """About how far the linear part can move the objective before the squares take over."""
    curvatures = _curvatures(problem)
    curved = curvatures > 0
    return float(np.max(problem.c[curved] ** 2 / curvatures[curved], initial=0.0))


def length_near(problem: SeparableProblem, x: Array) -> float:
    """The size of x, or of a typical step after which the squares take over; 0 if neither tells."""
    curvatures = _curvatures(problem)
    curved = curvatures > 0
    steps = np.abs(problem.c[curved]) / curvatures[curved]
    return float(max(np.abs(x).max(), np.median(steps[steps > 0]) if steps.any() else 0.0))


def _curvatures(problem: SeparableProblem) -> Array:
    weights = np.array([-2 * term.scale if is_square(term) else 0.0 for term in problem.terms])
    return np.asarray(np.ones(problem.R.shape[0]) @ problem.R**2 + weights @ problem.P**2)
