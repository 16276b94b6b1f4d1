"""Tell an objective without a limit from one whose optimum is only far away.

The last step of the search is continued far beyond what a solver can reach, and the model itself
is evaluated there. The feasible set is convex, so it holds all that lies between.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bensonqc.cvx.evaluation import (
    PROBE,
    evaluate,
    magnitudes,
    measure,
    ones,
    requirements,
    tidy,
    violation,
)
from bensonqc.cvx.quasi.model import QuasiconvexModel
from bensonqc.cvx.values import Values
from bensonqc.tolerances import PLAIN_VIOLATION

FAR = 1e100
"""How many times a step is stretched."""

STEEP = 1e-2
"""The share by which the objective must still grow from a stretch of √FAR to one of FAR."""

LAG = 0.1
"""The power of the stretch that a lagging variable gets."""

_SHARES = (1e-1, 1e-3, 1e-6, 1e-9, 1e-12, 0.0)
"""Of the longest move. Shorter ones may be those of bounded variables, so each cut is tried."""


def escapes(model: QuasiconvexModel, before: Values, after: Values, accuracy: float) -> bool:
    """Whether the step continues as a feasible path on which the objective keeps improving."""
    rules = requirements(model.problem)
    for path in _paths(before, after):
        near, far = tidy(path(math.sqrt(FAR))), tidy(path(FAR))
        if _keeps_falling(model, near, far) and violation(rules, far, ones(far)) <= accuracy:
            return True
    return False


def _paths(before: Values, after: Values) -> Iterator[Callable[[float], Values]]:
    moves = {v: x - before[v] for v, x in after.items()}
    longest = max(np.max(np.abs(move), initial=0) for move in moves.values())
    for share in _SHARES:
        ray = {v: np.where(np.abs(move) >= share * longest, move, 0) for v, move in moves.items()}
        yield partial(_along, after, ray, ones(ray))
        # Under x <= sqrt(y), no ray raises x: the shorter moves must be stretched less.
        lags = {v: np.where(np.abs(move) >= PROBE * longest, 1, LAG) for v, move in moves.items()}
        yield partial(_along, after, ray, lags)


def _along(start: Values, ray: Values, powers: Values, stretch: float) -> Values:
    return {v: x + stretch ** powers[v] * ray[v] for v, x in start.items()}


def _keeps_falling(model: QuasiconvexModel, near: Values, far: Values) -> bool:
    first = model.sense * evaluate(model.objective, near).item()
    value, spread = (part.item() for part in measure(model.objective, far, magnitudes(far)))
    last = model.sense * value
    # A small difference of huge terms may be only the step's noise, stretched.
    is_plain = last < -PLAIN_VIOLATION * spread
    return bool(last == -math.inf or (is_plain and first - last > STEEP * -last))
