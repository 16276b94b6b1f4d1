"""A brief search of the kernel's tree on a small nonconvex quadratic, entry by entry.

Most such models close within a few nodes, in less time than a split of Q and its ranges take.
"""

import math

import numpy as np

from bensonqc.base.arrays import Array, dense
from bensonqc.base.tolerances import LP_TOLERANCE, ROUNDING, SOLVE_NOISE
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.objectives import Expression
from bensonqc.oracles.base import Point
from bensonqc.presolve.lifting import Lifted, LiftedTerm
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.run import Run

_MOST_VARIABLES, _MOST_ROWS, _MOST_PRODUCTS = 60, 100, 60
_MOST_WORK = 60_000_000
"""About a twentieth of a second's worth."""
_PLAINLY_CURVED = 1e-3
"""The least downward curvature, as a share of the largest either way."""

_FOR_THE_OTHER_SEARCHES = (
    *("method", "x0", "warm_start", "workers", "executor", "callback", "max_iterations"),
    *("enumerator", "selection", "direction", "trace", "certify"),
)


def settles(presolved: Presolved) -> bool:
    """Whether the search closes the gap. If not, the run is left without a point and a bound."""
    model, run = presolved.model, presolved.run
    region, objective = model.region, model.objective
    if not isinstance(objective, Expression) or objective.Q is None or model.terms:
        return False
    is_small = region.n <= _MOST_VARIABLES and region.m <= _MOST_ROWS
    if not (is_small and model.is_separable) or region.integer.any():
        return False
    if any(map(run.options.is_set, _FOR_THE_OTHER_SEARCHES)):
        return False
    Q = dense(objective.Q)
    if np.count_nonzero(Q) + np.count_nonzero(Q.diagonal()) > 2 * _MOST_PRODUCTS:
        return False
    values = np.linalg.eigvalsh(Q)
    if not values[0] < -_PLAINLY_CURVED * values[-1]:
        return False
    return _Search(run, region, Q, objective.c, objective.constant).closes()


class _Search:
    def __init__(self, run: Run, region: FeasibleSet, Q: Array, c: Array, constant: float) -> None:
        self._run, self._region, self._Q, self._c, self._constant = run, region, Q, c, constant
        self._tree = _lifted(region, Q, c).tree(run.options.feasibility_tol)
        self._x: Array | None = None
        self._least = math.inf

    def closes(self) -> bool:
        run, tree, budget = self._run, self._tree, self._run.budget
        budget.poll()
        tree.advance(_MOST_WORK, 1, self._judge, budget.poll)
        if tree.open_boxes and tree.bound > -math.inf:
            tree.advance(_MOST_WORK - tree.work, 2**60, self._judge, budget.poll)
        run.stats.nodes += tree.nodes
        if self._x is None:
            return False
        x = min(self._x, _stationary(self._region, self._Q, self._c, self._x), key=self._value)
        fun, bound = self._value(x) + self._constant, tree.bound + self._constant
        if fun - bound > self._tolerance(x, fun) or self._region.violation(x) > LP_TOLERANCE:
            return False
        budget.iterations += tree.nodes
        run.method = "branch"
        run.offer(Point(x, np.empty(0)), fun, self._rounding(x))
        run.raise_bound(bound)
        return True

    def _judge(self, z: Array, *sizes: float) -> None:
        x = z[: len(self._c)] + 0.0
        if (value := self._value(x)) < self._least:
            self._x, self._least = x, value
            room = self._tolerance(x, value + self._constant) / 2
            self._tree.lower_cutoff(value - room, room)

    def _value(self, x: Array) -> float:
        return float(x @ (self._Q @ x / 2 + self._c))

    def _rounding(self, x: Array) -> float:
        return ROUNDING * float(abs(x) @ (abs(self._Q) @ abs(x) / 2 + abs(self._c)))

    def _tolerance(self, x: Array, fun: float) -> float:
        options = self._run.options
        return max(options.atol, options.rtol * abs(fun), self._rounding(x))


def _lifted(region: FeasibleSet, Q: Array, c: Array) -> Lifted:
    """With a column for each product xᵢ xⱼ."""
    n, (first, second) = region.n, np.nonzero(Q)
    first, second = first[first <= second], second[first <= second]
    terms = [
        LiftedTerm("power", [2], t, i, j) if i == j else LiftedTerm("product", [], t, i, j)
        for t, (i, j) in enumerate(zip(first.tolist(), second.tolist(), strict=True), n)
    ]
    free = np.full(len(terms), np.inf)
    wide = region.with_variables(-free, free, np.zeros(len(terms), dtype=bool))
    return Lifted(
        n, wide, np.concatenate([c, Q[first, second] / (1 + (first == second))]), 0, terms
    )


def _stationary(region: FeasibleSet, Q: Array, c: Array, x: Array) -> Array:
    """The stationary point on the face of x, if it is feasible; else x."""
    free = (region.low < x) & (x < region.high)
    A = dense(region.A)
    activity = A @ x
    slack = np.minimum(activity - region.row_low, region.row_high - activity)
    rows = A[slack <= LP_TOLERANCE * (abs(A) @ abs(x))][:, free]
    _, strengths, right = np.linalg.svd(rows)
    along = right[np.count_nonzero(strengths > SOLVE_NOISE * strengths.max(initial=0.0)) :]
    if not len(along):
        return x
    moved, curvature = x.copy(), along @ Q[free][:, free] @ along.T
    moved[free] -= np.linalg.lstsq(curvature, along @ (Q @ x + c)[free], rcond=None)[0] @ along
    return moved if region.violation(moved) <= max(region.violation(x), ROUNDING) else x
