"""Local search, since a good incumbent early closes most boxes."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.methods.descent import descend
from bensonqc.methods.full_space.newton import newton_step
from bensonqc.methods.full_space.relaxation import LinearRelaxation
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.tangents import Tangents
from bensonqc.methods.full_space.valuation import Valuation
from bensonqc.model.box import Box
from bensonqc.oracles.base import Point
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run

_LINEARISATIONS = 6
_NEWTON_STEPS = 8

_DIFFERENCE = 1e-4
"""The step of a finite difference, relative to the size of y."""


class Descent:
    """Linearises the terms and solves the LP while that helps; Newton steps find inner minima."""

    def __init__(
        self,
        run: Run,
        problem: SeparableProblem,
        scaled: Scaled,
        relaxation: LinearRelaxation,
        valuation: Valuation,
    ) -> None:
        self._run = run
        self._problem = problem
        self._scaled = scaled
        self._relaxation = relaxation
        self._valuation = valuation

    def offer(self, x: Array) -> None:
        """Offer a feasible point, and descend from it if it is the best so far."""
        run, problem, before = self._run, self._problem, self._run.fun
        root = self._valuation.root

        def linear_step(gain: float) -> tuple[float, float] | None:
            """From the best point, with tangents that suit the last gain."""
            unpolished = run.fun
            best, before = polish(run, problem, self._scaled, self._valuation), run.fun
            if not problem.q:
                return None
            tangents = Tangents.around(problem.R @ best.x, gain + unpolished - before)
            relaxed = self._relaxation.solve(root, _derivatives(problem, root, best)[0], tangents)
            if relaxed is None or not self._valuation.offer_x(relaxed.x):
                return None
            return before - run.fun, run.fun

        if self._valuation.offer_x(x):
            descend(linear_step, before - run.fun, run.fun, _LINEARISATIONS)


def polish(run: Run, problem: SeparableProblem, scaled: Scaled, valuation: Valuation) -> Point:
    """Move the best point to the minimum of its face, and return it."""
    best = valuation.best
    for _ in range(0 if problem.is_concave else _NEWTON_STEPS):
        run.budget.poll()
        z = problem.R @ best.x
        slopes, curvatures = _derivatives(problem, valuation.root, best)
        x = newton_step(
            scaled, best.x, np.append(slopes, z), np.append(curvatures, np.ones(len(z)))
        )
        if x is None:
            break
        point, before = valuation.point(x), run.fun
        valuation.offer(point)
        if run.fun >= before - run.floor:
            return point if run.best and run.best.x is point.x else best
        best = point
    return best


def _derivatives(problem: SeparableProblem, root: Box, point: Point) -> tuple[Array, Array]:
    """Of each term, by differences within its range."""
    y, low, high = point.y, root.low, root.high
    width = np.where(np.isfinite(high - low), high - low, 1.0)
    size = problem.magnitude(point.x)
    step = _DIFFERENCE * np.where(size > 0, np.minimum(size, width), width)
    left, right = np.maximum(y - step, low), np.minimum(y + step, high)
    before, here, after = problem.terms(np.array([left, y, right]))
    slopes = (after - before) / np.where(right > left, right - left, 1.0)
    inner = (low < left) & (right < high) & (step > 0)
    bend = (before - 2 * here + after) / np.where(inner, step, 1.0) ** 2
    return slopes, np.where(inner, np.minimum(bend, 0.0), 0.0)
