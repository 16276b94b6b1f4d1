"""The sublevel sets of the quasiconvex atoms of vectors and matrices."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from bensonqc.base.errors import Refusal
from bensonqc.cvx.quasi.conditions import GUARD, IMPOSSIBLE, Condition, Limit
from bensonqc.cvx.trees import flat, is_curved, known_sign
from bensonqc.cvx.values import value_of


def affine_argument(atom: Any, k: int) -> cp.Expression:
    if not atom.args[k].is_affine():
        raise Refusal(atom, "the arguments of this atom must be affine")
    return atom.args[k]


def _length(atom: Any, limit: Limit) -> Iterator[Condition]:
    (vector,) = atom.args
    if not (vector.is_affine() or (known_sign(vector) and is_curved(vector, known_sign(vector)))):
        raise Refusal(atom, "the argument of length must be affine, or convex and >= 0")
    yield from limit.needs(0.0)
    tail = ~limit.admits(np.arange(1.0, vector.size + 1))
    if tail.any():
        entries = (known_sign(vector) or 1) * flat(vector)[np.flatnonzero(tail)]
        yield Condition(entries, "==" if vector.is_affine() else "<=")


def _dist_ratio(atom: Any, limit: Limit) -> Iterator[Condition]:
    """A ball, which grows into the half-space where the atom is quasiconvex."""
    x, a, b = affine_argument(atom, 0), value_of(atom.args[1]), value_of(atom.args[2])
    yield from limit.needs(0.0)
    beyond_middle = 2 * cp.sum(cp.multiply(b - a, x - (a + b) / 2))
    if (t := max(limit.top[0], 0)) >= 1:
        yield Condition(beyond_middle, "<=")
    else:
        ball = (1 - t**2) * cp.sum_squares(x - a) + t**2 * beyond_middle
        yield from limit.on(ball, np.array([True]))


def _gen_lambda_max(atom: Any, limit: Limit) -> Iterator[Condition]:
    A, B = (affine_argument(atom, k) for k in range(2))
    A, B, t = (A + A.H) / 2, (B + B.H) / 2, limit.top[0]
    yield IMPOSSIBLE if t == -np.inf else Condition(cp.lambda_max(-B), "<", GUARD)
    if np.isfinite(t):
        yield from limit.on(cp.lambda_max(A - t * B), np.array([True]))


SUBLEVEL_SETS = {cp.length: _length, cp.dist_ratio: _dist_ratio, cp.gen_lambda_max: _gen_lambda_max}
