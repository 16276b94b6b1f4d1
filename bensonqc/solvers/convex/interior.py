"""Suggestions from Clarabel's interior-point method, for cones and for large sparse data."""

from typing import Any

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Sparse
from bensonqc.base.budget import Budget
from bensonqc.solvers.convex.cones import EXPONENTIAL
from bensonqc.solvers.convex.problem import Objective, Suggestion
from bensonqc.solvers.convex.rescaled import Rescaled
from bensonqc.solvers.scaling import scale_matrix

_TOLERANCE = 1e-11

_FAR = 1e5
"""A side this many units away would swamp the others, so it is drawn in."""

_CANCELLED = 1e-4
"""The least size of a cone's entry, as a share of its terms."""


class NoOptimum(Exception):
    """The solver's claim: multipliers that show an empty set, or else a direction of descent."""

    def __init__(self, found: Suggestion, is_empty: bool) -> None:
        super().__init__(found, is_empty)
        self.found, self.is_empty = found, is_empty


class InteriorPoint:
    """A square of several variables gets a variable of its own, which keeps the data sparse."""

    def __init__(self, rescaled: Rescaled, budget: Budget) -> None:
        self._rescaled, self._budget = rescaled, budget
        squares: Sparse = sparse.csr_array(rescaled.squares.matrix)
        n, (low, high) = rescaled.region.n, rescaled.sides
        self._is_long = np.diff(squares.indptr) > 1
        long, self._short = squares[self._is_long], squares[~self._is_long].power(2).T
        self._lengths: Array = np.sqrt(long.power(2) @ np.ones(n))
        rows = sparse.csr_array(sparse.vstack([sparse.eye(n), sparse.csr_array(rescaled.region.A)]))
        equal, lower, upper = (
            np.flatnonzero(which)
            for which in (
                low == high,
                (low < high) & (low > -np.inf),
                (low < high) & (high < np.inf),
            )
        )
        self._places, self._equations = np.r_[equal, lower, upper], len(equal)
        self._signs = np.r_[np.ones(len(equal) + len(lower)), -np.ones(len(upper))]
        self._balancing, entries, offset = self._cones()
        signed = scale_matrix(rows[self._places], self._signs, np.ones(n))
        count = long.shape[0]
        blocks: list[list[Sparse]] = [
            [scale_matrix(long, 1 / self._lengths, np.ones(n)), -sparse.eye(count)],
            [signed, None],
            [entries, None],
        ]
        self._matrix = sparse.csc_matrix(-sparse.bmat(blocks))
        room = np.minimum(np.r_[-low[lower], high[upper]], _FAR)
        self._rhs = np.r_[np.zeros(count), -low[equal], room, offset]

    def solve(self, objective: Objective) -> Suggestion | None:
        """Raises `NoOptimum`."""
        rescaled, weights = self._rescaled, objective.weights
        costs = np.append(rescaled.costs(objective), np.zeros(len(self._lengths)))
        diagonal = np.append(
            self._short @ weights[~self._is_long], weights[self._is_long] * self._lengths**2
        )
        unit = max(np.abs(costs).max(), diagonal.max()) or 1.0
        solution = self._run(diagonal / unit, costs / unit)
        step, duals, slacks = np.array(solution.x), np.array(solution.z), np.array(solution.s)
        if not (np.isfinite(step).all() and np.isfinite(duals).all()):
            return None
        n, status = rescaled.region.n, str(solution.status)
        linear = slice(len(self._lengths), len(self._lengths) + len(self._places))
        rests = duals[linear] > slacks[linear]
        rests[: self._equations] = True
        signed, sides = (
            np.bincount(self._places, self._signs * values, rescaled.sides.shape[1]).astype(float)
            for values in (duals[linear], rests)
        )
        cone_duals = self._balancing.T @ duals[linear.stop :]
        found = rescaled.restore(step[:n], unit * signed[n:], unit * cone_duals, np.zeros(n))
        if status.endswith("Infeasible"):
            raise NoOptimum(found._replace(z=step[:n] * rescaled.units), "Primal" in status)
        return found._replace(sides=sides)

    def _cones(self) -> tuple[Sparse, Sparse, Array]:
        cones = self._rescaled.image.cones
        entries = self._rescaled.of(cones.entries)
        terms = abs(entries.matrix) @ np.ones(entries.n)
        sizes = np.where(entries.offset > 0, np.maximum(entries.offset, _CANCELLED * terms), terms)
        balancing = cones.balancing(np.where(sizes > 0, sizes, 1.0))
        return balancing, balancing @ sparse.csr_array(entries.matrix), balancing @ entries.offset

    def _run(self, diagonal: Array, costs: Array) -> Any:
        import clarabel

        settings, cones = clarabel.DefaultSettings(), self._rescaled.image.cones
        settings.verbose, settings.max_threads = False, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _TOLERANCE
        settings.time_limit = max(self._budget.seconds_left, 0.0)
        kinds = [
            clarabel.ZeroConeT(len(self._lengths) + self._equations),
            clarabel.NonnegativeConeT(len(self._places) - self._equations),
        ]
        for length, alpha in zip(cones.lengths.tolist(), cones.alphas.tolist(), strict=True):
            if alpha == EXPONENTIAL:
                kinds.append(clarabel.ExponentialConeT())
            else:
                is_round = alpha == 0.5
                kinds.append(
                    clarabel.SecondOrderConeT(length) if is_round else clarabel.PowerConeT(alpha)
                )
        used = np.flatnonzero(diagonal)
        hessian = sparse.csc_matrix((diagonal[used], (used, used)), shape=(len(costs),) * 2)
        return clarabel.DefaultSolver(
            hessian, costs, self._matrix, self._rhs, kinds, settings
        ).solve()
