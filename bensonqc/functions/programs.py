"""A polyhedral function as a linear program in further variables, and the operations on that."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Matrix, dense
from bensonqc.base.budget import Budget
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.lp import DescendingRay, Infeasible, LinearProgram, Unknown
from bensonqc.solvers.scaling import scale
from bensonqc.storage import Stored

_DENSE_ENTRIES = 20_000
"""Up to this size, NumPy multiplies faster than SciPy's sparse arrays."""


@dataclass(frozen=True, eq=False)
class Program(Stored):
    """The function x ↦ min {costs · (x, u) : (x, u) in region}, where x has n free entries.

    Each row of the region is A (x, u) >= b or an equation, and each u is free or nonnegative.
    """

    n: int
    region: FeasibleSet
    costs: Array

    def plus(self, other: "Program") -> "Program":
        n, first, second = self.n, self.region, other.region
        rows = blocks(
            [[first.A[:, :n], first.A[:, n:], None], [second.A[:, :n], None, second.A[:, n:]]]
        )
        costs = np.concatenate([self.costs, other.costs[n:]])
        costs[:n] += other.costs[:n]
        return Program(n, _joined(rows, first, second, n), costs)

    def conjugate(self) -> "Program":
        """By LP duality, f*(y) = min {-b · λ : λ A + μ + (y, 0) = costs}.

        λ is nonnegative except on an equation, and μ is 0 except on a nonnegative variable.
        """
        n, region = self.n, self.region
        rows = blocks([[sparse.eye(region.n, n), region.A.T]])
        at_least = np.where(region.low == 0, -np.inf, self.costs)
        is_free = np.append(np.ones(n, dtype=bool), region.row_low == region.row_high)
        dual = continuous(-rows, -self.costs, -at_least, np.where(is_free, -np.inf, 0.0))
        return Program(n, dual, np.append(np.zeros(n), -region.row_low))

    def restricted(self, columns: Indices) -> "Program":
        region, kept = self.region, np.concatenate([columns, np.arange(self.n, self.region.n)])
        smaller = continuous(region.A[:, kept], region.row_low, region.row_high, region.low[kept])
        return Program(len(columns), smaller, self.costs[kept])

    def at_infinity(self) -> "Program":
        """The recession function, whose epigraph is the recession cone of this one's."""
        region = self.region
        low, high = (np.where(np.isinf(s), s, 0.0) for s in (region.row_low, region.row_high))
        return replace(self, region=replace(region, row_low=low, row_high=high))

    def over(self, domain: FeasibleSet, P: Matrix, offset: Array) -> tuple[FeasibleSet, Array]:
        """The set of (x, u) for the argument P x + offset with x in `domain`, and their costs.

        The costs leave out the constant that the offset causes.
        """
        n, region = self.n, self.region
        shift = region.A[:, :n] @ offset
        moved = replace(region, row_low=region.row_low - shift, row_high=region.row_high - shift)
        rows = blocks([[domain.A, None], [region.A[:, :n] @ P, region.A[:, n:]]])
        costs = np.concatenate([self.costs[:n] @ P, self.costs[n:]])
        return _joined(rows, domain, moved, n), costs

    def values(self, points: Array, budget: Budget) -> Array:
        """One LP per point, each from the basis of the last."""
        n, region = self.n, self.region
        reach = np.abs(points).max(axis=0, initial=0.0)
        low, high = np.append(-reach, region.low[n:]), np.append(reach, region.high[n:])
        scaling = scale(replace(region, low=low, high=high), self.costs[None])
        costs = self.costs * scaling.columns
        lp, own_costs = (
            LinearProgram(scaling, budget, exact=True),
            np.append(np.zeros(n), costs[n:]),
        )

        def value(x: Array) -> float:
            lp.set_bounds(np.arange(n), x, x)
            try:
                return float(costs[:n] @ x + own_costs @ lp.minimize(own_costs).x)
            except Infeasible:
                return np.inf
            except DescendingRay:
                raise Unknown from None

        return np.array([value(x) for x in points / scaling.columns[:n]])


def continuous(
    A: Matrix, row_low: Array, row_high: Array | float = np.inf, low: Array | float = -np.inf
) -> FeasibleSet:
    """A set without integers or upper bounds."""
    m, n = A.shape
    lows, highs = np.full(n, low), np.full(n, np.inf)
    return FeasibleSet(A, row_low, np.full(m, row_high), lows, highs, np.zeros(n, dtype=bool))


def blocks(grid: list[list[Matrix | None]]) -> Matrix:
    """A matrix from its blocks, with None for zeros; dense if it is small."""
    parts = [[None if part is None else sparse.coo_array(part) for part in row] for row in grid]
    matrix = sparse.csr_array(sparse.bmat(parts))
    return dense(matrix) if np.prod(matrix.shape) <= _DENSE_ENTRIES else matrix


def _joined(rows: Matrix, first: FeasibleSet, second: FeasibleSet, shared: int) -> FeasibleSet:
    """The sides of both sets, without the first `shared` variables of the second."""
    return FeasibleSet(
        rows,
        np.append(first.row_low, second.row_low),
        np.append(first.row_high, second.row_high),
        np.append(first.low, second.low[shared:]),
        np.append(first.high, second.high[shared:]),
        np.append(first.integer, second.integer[shared:]),
    )
