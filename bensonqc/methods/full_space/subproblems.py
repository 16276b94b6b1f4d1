"""What a relaxation returns, and the linear programs over a box that are solved from scratch."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array, stack
from bensonqc.base.errors import Status, Stop
from bensonqc.methods.full_space.tangents import Tangents
from bensonqc.model.box import Box
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Point, Support, Unbounded
from bensonqc.presolve.ranges import offer_early
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run

FALLS_WITHOUT_END = "The objective falls without end along the ray."


@dataclass(frozen=True, slots=True, eq=False)
class Relaxed:
    """A feasible x, with y = P x + offset, and what it proves.

    With g the objective less its terms, every feasible x' with its image y' in the box has
    g(x') + prices · (y' - y) >= bound.
    """

    x: Array
    y: Array
    z: Array
    """The best guess at R x for the exact convex part: halfway from the LP's to its prices."""
    prices: Array
    bound: float
    tangent_error: float = 0.0
    """What the bound loses because the convex part is not a polyhedron."""
    is_tight: bool = True


class IntegerRelaxation:
    """min c · x + slopes · y over a box, with integer variables: one MILP a node."""

    def __init__(self, run: Run, problem: SeparableProblem) -> None:
        self._run = run
        self._problem = problem

    def solve(self, box: Box, slopes: Array, tangents: Tangents) -> Relaxed | None:
        """None if the box holds no feasible point."""
        problem = self._problem
        try:
            support = _follow(self._run, problem, problem.within(box.low, box.high), slopes)
        except Stop as stop:
            if stop.status is Status.INFEASIBLE:
                return None
            raise
        x, y = support.point.x, support.point.y[:-1]
        return Relaxed(x, y, np.empty(0), slopes, support.cut.rhs - float(slopes @ y))


@contextmanager
def despite_numerical_errors() -> Iterator[None]:
    """Go on after a step that rounding defeats, with the point and the bound that it has left."""
    try:
        yield
    except Stop as stop:
        if stop.status is not Status.NUMERICAL_ERROR:
            raise


def minimise(run: Run, region: FeasibleSet, costs: Array) -> Support:
    """One linear program. Raises `Unbounded`, or `Stop` if the region is empty."""
    return run.oracle(region, costs[None]).support(np.ones(1))


def end_if_unbounded(
    run: Run, problem: SeparableProblem, box: Box, slopes: Array, x: Array
) -> None:
    """End the run if the objective falls along a ray in the box that leaves R x as it is."""
    z = problem.R @ x
    _follow(run, problem, problem.within(box.low, box.high).with_rows(problem.R, z, z), slopes)


def _follow(run: Run, problem: SeparableProblem, region: FeasibleSet, slopes: Array) -> Support:
    """Minimise c · x + slopes · y, which the objective follows along every ray of `region`."""
    P, offset = stack([problem.P, problem.c[None]]), np.append(problem.offset, problem.constant)
    oracle = run.oracle(region, P, offset)
    oracle.on_stop = lambda last: offer_early(run, problem, [Point(last.x, last.y[:-1])])
    try:
        return oracle.support(np.append(slopes, 1.0))
    except Unbounded as found:
        run.unbounded(Point(found.point.x, found.point.y[:-1]), found.ray, FALLS_WITHOUT_END)
