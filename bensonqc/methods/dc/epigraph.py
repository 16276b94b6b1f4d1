"""min r - k(t) over a polyhedral epigraph of points (t, r), for a convex k.

Both forms of a DC problem are of this kind. The objective grows with r. Where t is unbounded too,
it either falls without end along a ray, or never decreases along the epigraph's recession cone.
"""

from collections.abc import Callable

import numpy as np

from bensonqc.base.arrays import Array, Matrix, show
from bensonqc.base.errors import AssumptionError
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.geometry.cone import Cone
from bensonqc.methods.qcp.driver import benson
from bensonqc.model.black_box import BlackBox
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Oracle, Unbounded
from bensonqc.results.reduced_run import ReducedRun
from bensonqc.solvers.lp import Unknown


def minimize_on_epigraph(
    run: ReducedRun,
    region: FeasibleSet,
    matrix: Matrix,
    objective: BlackBox,
    end_if_descending: Callable[[Unbounded], None],
) -> None:
    """The epigraph is the image of `region` under `matrix`, and all that lies above it.

    `end_if_descending` raises unless the objective never decreases along the ray that it gets.
    """
    q, oracle = matrix.shape[0], run.oracle(region, matrix)
    cone = Cone.from_signs(np.eye(q)[-1])
    confirmed: dict[bytes, Array] = {}
    while far := _ray_outside(oracle, cone, confirmed):
        end_if_descending(far)
        if cone.contains(-far.direction):
            smaller = _without_line(region, matrix, far.direction)
            return minimize_on_epigraph(run, smaller, matrix, objective, end_if_descending)
        cone = Cone.from_generators(np.vstack([cone.generators, far.direction]))
    return benson(run, oracle, objective, cone)


def descends(far: Unbounded, slope_of_k: float, magnitude: float) -> bool:
    """Whether k outgrows r along a ray, by more than the noise in terms of size `magnitude`."""
    rise = far.direction[-1]
    return bool(slope_of_k - rise > SOLVE_NOISE * (abs(rise) + magnitude))


def needs_bounds(direction: Array, because: str) -> AssumptionError:
    return AssumptionError(
        f"The feasible set is unbounded in the direction {show(direction)}, and {because}. Add "
        "bounds=; x is free unless bounded.",
        direction,
    )


def _ray_outside(oracle: Oracle, cone: Cone, confirmed: dict[bytes, Array]) -> Unbounded | None:
    """`confirmed` collects the normals that have a minimiser, with its image."""
    for normal in cone.inequalities:
        if (key := normal.astype(np.float32).tobytes()) not in confirmed:
            try:
                confirmed[key] = oracle.support(normal).point.y
            except Unbounded as far:
                if cone.contains(far.direction):
                    raise Unknown from None
                return far
    return None


def _without_line(region: FeasibleSet, matrix: Matrix, line: Array) -> FeasibleSet:
    """The objective is constant along a line of the epigraph, so one cross-section will do."""
    if region.integer.any():
        raise needs_bounds(line[:-1], "integer variables cannot be moved freely along it")
    row = np.append(line[:-1], 0.0) @ matrix
    return region.with_rows(row[None], np.zeros(1), np.zeros(1))
