"""A projection that loses no dimension: the feasible set's own rows are then all the cuts."""

import math
from dataclasses import replace

import numpy as np

from bensonqc.base.arrays import Array, dense
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.errors import Stop
from bensonqc.base.tolerances import ON_PLANE, ROUNDING, SOLVE_NOISE
from bensonqc.geometry.enumeration import Enumerator
from bensonqc.geometry.subframe import Subframe
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.approximations import Outer
from bensonqc.methods.vlp.first_approximation import FirstApproximation
from bensonqc.oracles.base import Point
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.sums import images
from bensonqc.presolve.vector import half_spaces

_WORST_CONDITION = 1e4
"""Of P in the frame. Beyond it, the rows in y would be less exact than an LP's answers."""

_SHARE_OF_TIME = 1 / 4
"""An enumeration that is cut short leaves nothing, so Benson's algorithm keeps the rest."""


def by_own_rows(
    oracle: PolyhedralOracle, first: FirstApproximation, enumerator: type[Enumerator]
) -> Answer | None:
    """None where P has no left inverse, or a limit or rounding is in the way."""
    budget = oracle.budget
    if (chart := _preimage_map(oracle, first.frame)) is None:
        return None
    origin, slopes = chart
    A, b = half_spaces(oracle.region)
    normals, rhs = A @ slopes, b - A @ origin
    varies = np.any(np.abs(normals) > ON_PLANE * (np.abs(A) @ np.abs(slopes)), axis=1)
    keep_back = (1 - _SHARE_OF_TIME) * budget.seconds_left

    def poll(memory: int) -> None:
        budget.poll(memory)
        if budget.seconds_left < keep_back < math.inf:
            raise budget.out_of_time()

    try:
        rows = replace(first, normals=normals[varies], rhs=rhs[varies])
        outer = Outer(rows, enumerator, poll)
    except Stop:
        return None
    u = outer.vertices()[1]
    x, sizes = origin + u @ slopes.T, np.abs(origin) + (1 + np.abs(u)) @ np.abs(slopes.T)
    for level in (0.0, oracle.region.low, oracle.region.high):
        x = np.where(np.abs(x - level) <= ROUNDING * sizes, level, x)
    if not len(x) or np.any(b - x @ A.T > SOLVE_NOISE * (np.abs(x) @ np.abs(A.T))):
        return None
    budget.stats.cuts, budget.stats.peak_vertices = int(varies.sum()), len(x)
    y = images(oracle, x)
    return Answer(outer.polyhedron(y), list(map(Point, x, y)))


def _preimage_map(oracle: PolyhedralOracle, frame: Subframe) -> tuple[Array, Array] | None:
    """x = origin + slopes u, for each u of the frame."""
    region = oracle.region
    is_free = region.low < region.high
    if is_free.sum() > len(frame.scale) or len(frame.lines) or region.integer.any():
        return None
    P = dense(oracle.P)[:, is_free] / frame.scale[:, None]
    columns = power_of_two(np.abs(P).max(axis=0))
    if not np.linalg.cond(P / columns) <= _WORST_CONDITION:
        return None
    inverse = np.zeros((region.n, len(P)))
    invert = np.linalg.inv if P.shape[0] == P.shape[1] else np.linalg.pinv
    inverse[is_free] = invert(P / columns) / columns[:, None] / frame.scale
    return np.where(is_free, inverse @ frame.centre, region.low), inverse @ frame.up
