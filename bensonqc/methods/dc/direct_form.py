"""Example 1: min r - h(x) over the epigraph of a polyhedral g."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import AssumptionError
from bensonqc.functions import PolyhedralFunction
from bensonqc.functions.base import ExplicitFunction
from bensonqc.functions.programs import blocks
from bensonqc.methods.dc.epigraph import descends, minimize_on_epigraph, needs_bounds
from bensonqc.methods.dc.problem import DCProblem, sum_without_noise
from bensonqc.model.black_box import BlackBox
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.results.reduced_run import ReducedRun

_WITNESS_OF_A_DIP = 3
"""The number of points with which the sampled check refutes quasi-concavity."""


def solve_directly(problem: DCProblem) -> None:
    """The image is (t, r) = (basis x, g(x) - linear · x), and the objective r - core(t)."""
    g, core, n = problem.g, problem.core, problem.region.n
    assert isinstance(g, PolyhedralFunction)
    region, costs = g.program.over(problem.region, problem.feasible.P, np.zeros(n))
    net = sum_without_noise(costs[:n], -np.ones(1), problem.linear[None])
    matrix = blocks([[problem.basis, None], [net[None], costs[None, n:]]])

    def objective(points: Array) -> Array:
        return np.asarray(points[:, -1] - problem.values(core, points[:, :-1]))

    def recover(point: Point, value: float) -> None:
        problem.offer(point.x[:n], costs @ point.x, np.abs(costs) @ np.abs(point.x))

    def end_if_descending(far: Unbounded) -> None:
        t = far.direction[:-1]
        if not t.any():
            problem.unbounded(far)
        if not isinstance(core, ExplicitFunction):
            raise needs_bounds(t, "how fast a callable h grows there cannot be decided")
        magnitude = core.magnitude(t) + np.abs(costs) @ np.abs(far.ray)
        if descends(far, core.slope_at_infinity(t, problem.run.budget), magnitude):
            problem.unbounded(far)

    run = ReducedRun(problem.run, recover)
    checked = BlackBox(objective, trusted=isinstance(core, ExplicitFunction))
    try:
        minimize_on_epigraph(run, region, matrix, checked, end_if_descending)
    except AssumptionError as error:
        points = np.asarray(error.witness)
        if points.shape != (_WITNESS_OF_A_DIP, n + 1):
            raise
        raise AssumptionError(
            f"h is not convex, for with f(x, r) = r - h(x), {error}",
            points[:, :-1],
        ) from None
