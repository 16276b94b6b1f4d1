"""P2(t) as a linear program: how far is a point t from the upper image?

    min Σ z   subject to   u + generators' λ - directions' z = t,   u in the image,   λ >= 0

With the one direction c this is the paper's problem. Where the cone has no interior, the
directions ±e_i with z >= 0 measure the 1-norm instead, which needs no lifting.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix, stack
from bensonqc.base.budget import Budget
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.highs import Highs, Outcome

_MAGNIFY = 2.0**7
"""Scales the rows for t, so that HiGHS's tolerance on them is finer than the enumeration's."""


@dataclass(frozen=True, slots=True)
class Distance:
    x: Array
    duals: Array
    """Of the region's rows, for the costs normal · u."""
    normal: Array
    boundary: Array
    """Where the way from t meets the upper image."""


class DistanceProblem:
    """P2(t) for the image u = matrix x + shift of a scaled `region`."""

    def __init__(
        self,
        region: FeasibleSet,
        matrix: Matrix,
        shift: Array,
        generators: Array,
        directions: Array,
        budget: Budget,
    ) -> None:
        self._shift, self._directions, self._m = shift, directions, region.m
        self._rows = region.m + np.arange(len(shift))
        zeros = np.zeros(len(shift))
        self._model = Highs(region, budget)
        self._model.add_rows(_MAGNIFY * matrix, zeros, zeros)

        moves = np.vstack([-directions, generators])
        costs, low = np.zeros(len(moves)), np.zeros(len(moves))
        costs[: len(directions)] = 1
        if len(directions) == 1:
            low[0] = -np.inf
        above = sparse.csr_array((region.m, len(moves)))
        self._model.add_columns(stack([above, moves.T]).T, costs, low, np.full(len(moves), np.inf))
        self._is_x = np.arange(region.n + len(moves)) < region.n
        self._z = region.n + np.arange(len(directions))

    def add_variable(self, in_region: Array, in_image: Array) -> None:
        """Extend x by a nonnegative variable, with its columns in the region and in `matrix`."""
        column = np.concatenate([in_region, _MAGNIFY * in_image])[None]
        self._model.add_columns(column, np.zeros(1), np.zeros(1), np.full(1, np.inf))
        self._is_x = np.append(self._is_x, True)

    def solve(self, t: Array) -> Distance | None:
        """None if HiGHS fails, both warm and cold."""
        target = _MAGNIFY * (t - self._shift)
        self._model.set_row_bounds(self._rows, target, target)
        solution = self._model.solve()
        if solution.outcome is not Outcome.OPTIMAL:
            solution = self._model.solve(cold=True)
        if solution.outcome is not Outcome.OPTIMAL:
            return None
        return Distance(
            solution.x[self._is_x],
            solution.duals[: self._m] / _MAGNIFY,
            -solution.duals[self._m :],
            t + solution.x[self._z] @ self._directions / _MAGNIFY,
        )
