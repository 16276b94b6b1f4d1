"""Example 2: the Toland-Singer dual, min h*(y) - g*(y), for a polyhedral h.

Here g includes the constraints. From a dual point y, the minimiser x of g(x) - y · x is no worse,
because h(x) >= y · x - h*(y).
"""

import itertools
import math

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.functions import PolyhedralFunction
from bensonqc.functions.programs import blocks
from bensonqc.methods.dc.conjugates import conjugate_of
from bensonqc.methods.dc.epigraph import descends, minimize_on_epigraph
from bensonqc.methods.dc.problem import DCProblem, sum_without_noise
from bensonqc.model.black_box import BlackBox
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.results.reduced_run import ReducedRun


def count_pieces(h: object) -> int:
    """In how many ways one piece can be taken from each term of h; 0 if it has no such terms."""
    maxima = h.maxima if isinstance(h, PolyhedralFunction) else ()
    return math.prod(len(slopes) for slopes, _ in maxima) if maxima else 0


class ConjugateForm:
    """Its points are the (t, r) with r >= core*(t), and stand for y = linear + t basis."""

    def __init__(self, problem: DCProblem) -> None:
        assert isinstance(problem.core, PolyhedralFunction)
        self._problem, self._core = problem, problem.core
        self._g = conjugate_of(problem.g, problem.feasible, problem.run)
        self._g.on_stop = lambda point, g: problem.offer(point.x, g)
        self._run = ReducedRun(problem.run, self._recover)

    def solve(self) -> None:
        dual = self._core.program.conjugate()
        matrix = blocks([[sparse.eye(dual.n, dual.region.n)], [dual.costs[None]]])
        objective = BlackBox(self._values)
        minimize_on_epigraph(self._run, dual.region, matrix, objective, self._end_if_descending)

    def try_each_piece(self) -> None:
        """The affine pieces of h include every vertex of the epigraph of h*."""
        run = self._run
        terms = [np.column_stack([slopes, -levels]) for slopes, levels in self._core.maxima]
        for choice in itertools.product(*terms):
            run.budget.begin_iteration()
            piece = sum_without_noise(np.zeros(1), np.ones(len(choice)), np.array(choice))
            run.offer(Point(None, piece), self._values(piece[None])[0])
            run.report()
        run.raise_bound(np.inf)

    def _values(self, points: Array) -> Array:
        return np.asarray(points[:, -1] + self._g.bounds(-self._slopes(points)))

    def _slopes(self, points: Array) -> Array:
        return sum_without_noise(self._problem.linear, points[..., :-1], self._problem.basis)

    def _recover(self, point: Point, value: float) -> None:
        y = self._slopes(point.y)
        try:
            minimum = self._g.minimum(-y)
        except Unbounded as far:
            if value == -np.inf:  # Otherwise only rounding keeps y outside the domain of g*.
                self._problem.unbounded(far)
            return
        x = minimum.point.x
        self._problem.offer(x, minimum.g, np.abs(y) @ np.abs(x) + abs(point.y[-1]))

    def _end_if_descending(self, far: Unbounded) -> None:
        """A ray (t, r) of the epigraph of h* says that h is +∞ wherever t · basis x > r."""
        normal = far.direction[:-1] @ self._problem.basis
        try:
            point = self._g.farthest(-normal)
        except Unbounded as beyond:
            self._problem.unbounded(beyond)
        if descends(far, normal @ point.x, np.abs(normal) @ np.abs(point.x)):
            self._problem.run.unbounded(point, None, "h is +∞ at a feasible point.")
