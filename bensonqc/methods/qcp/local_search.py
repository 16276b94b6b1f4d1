"""A good first incumbent, so that the pruned method has few vertices to keep."""

import math
from functools import cache

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.geometry.cone import into_dual
from bensonqc.geometry.frame import Frame
from bensonqc.methods.descent import descend
from bensonqc.methods.qcp.problem import QuasiconcaveProblem
from bensonqc.oracles.base import Point

_STEP = 1e-6
"""Of a finite difference, in the frame."""

_MOST_STEPS = 20


def local_search(problem: QuasiconcaveProblem, frame: Frame, start: Point | None = None) -> None:
    """From `start` or the incumbent, by P1 at the slopes of f."""
    cone = frame.cone_from_user(problem.cone)

    def linear_step(point: Point) -> tuple[Point, float] | None:
        if (key := point.y.tobytes()) in problem.descended_from:
            return None
        problem.descended_from.add(key)
        w = into_dual(cone, slopes(problem, frame, point.y))
        if not w.any() or (cone.generators @ w < -ROUNDING * np.abs(w).max()).any():
            return None
        found = problem.oracle.support(frame.normal_to_user(w / np.abs(w).max())).point
        return found, problem.observe(found)

    start = start or problem.run.best
    assert start is not None
    descend(linear_step, start, problem.observe(start), _MOST_STEPS)


def slopes(problem: QuasiconcaveProblem, frame: Frame, y: Array) -> Array:
    """One-sided differences of f in the frame, each to a side that stays in (O)."""
    q = len(y)
    *ends, here = problem.values_within(frame, y + frame.scale * _steps(q)).tolist()
    sides = ((ahead - here, here - behind) for ahead, behind in zip(ends, ends[q:], strict=False))
    return np.array([next(filter(math.isfinite, pair), 0.0) for pair in sides])


@cache
def _steps(q: int) -> Array:
    return _STEP * np.vstack([np.eye(q), -np.eye(q), np.zeros(q)])
