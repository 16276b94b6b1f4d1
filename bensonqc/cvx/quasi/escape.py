"""Tell an objective without a limit from one whose optimum is only far away.

The last step of the search is continued far beyond what a solver can reach, and the model itself
is evaluated there. The feasible set is convex, so it holds all that lies between.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bensonqc.base.tolerances import PLAIN_VIOLATION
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

FAR = 1e100
"""How many times a step is stretched."""

STEEP = 1e-2
"""The share by which the objective must still grow from a stretch of √FAR to one of FAR."""

LAG = 0.1
"""The power of the stretch that a lagging variable gets."""

_SHARES = (1e-1, 1e-3, 1e-6, 1e-9, 1e-12, 0.0)
"""Of the longest move. Shorter ones may be those of bounded variables, so each cut is tried."""

_Path = Callable[[float], Values]
"""Gives the point for a stretch."""


def escapes(model: QuasiconvexModel, before: Values, after: Values, accuracy: float) -> bool:
    """Whether the step continues as a feasible path on which the objective keeps improving."""
    rules = requirements(model.problem)
    # On the way to 0, noise is as large as the terms, so none is excused.
    for paths, sizes in ((_outward(before, after), ones(after)), (_inward(before, after), None)):
        for path in paths:
            near, far = tidy(path(math.sqrt(FAR))), tidy(path(FAR))
            if _keeps_falling(model, near, far) and violation(rules, far, sizes) <= accuracy:
                return True
    return False


def _outward(before: Values, after: Values) -> Iterator[_Path]:
    moves = {v: x - before[v] for v, x in after.items()}
    longest = _largest(moves)
    # Under x <= sqrt(y), no ray raises x: the shorter moves must be stretched less.
    lags = {v: np.where(np.abs(move) >= PROBE * longest, 1, LAG) for v, move in moves.items()}
    for share in _SHARES:
        ray = {v: np.where(np.abs(move) >= share * longest, move, 0) for v, move in moves.items()}
        yield partial(_along, after, ray, ones(ray))
        yield partial(_along, after, ray, lags)


def _inward(before: Values, after: Values) -> Iterator[_Path]:
    """Entries that shrink go on to 0 at about their rates, as in x / y under x² <= y."""
    rates = {v: np.log(np.abs(before[v] / x)) for v, x in after.items()}
    rates = {v: np.where(np.isfinite(rate) & (rate > 0), rate, 0) for v, rate in rates.items()}
    shares = {v: rate / (_largest(rates) or 1) for v, rate in rates.items()}
    origin = {v: 0 * x for v, x in after.items()}
    for bend in (1 - LAG, 1, 1 + LAG):
        powers = {v: np.where(share > LAG, -(share**bend), 0) for v, share in shares.items()}
        yield partial(_along, origin, after, powers)


def _largest(values: Values) -> float:
    return max(float(np.max(np.abs(x), initial=0)) for x in values.values())


def _along(start: Values, ray: Values, powers: Values, stretch: float) -> Values:
    return {v: x + stretch ** powers[v] * ray[v] for v, x in start.items()}


def _keeps_falling(model: QuasiconvexModel, near: Values, far: Values) -> bool:
    first = model.sense * evaluate(model.objective, near).item()
    value, spread = (part.item() for part in measure(model.objective, far, magnitudes(far)))
    last = model.sense * value
    # A small difference of huge terms may be only the step's noise, stretched.
    is_plain = last < -PLAIN_VIOLATION * spread
    return bool(last == -math.inf or (is_plain and first - last > STEEP * -last))
