"""min w · z over the points with z <= caps: a MILP, or a model for the global search."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, dense, stack
from bensonqc.base.budget import Budget
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.errors import Status, Stop
from bensonqc.base.options import Options
from bensonqc.methods.fronts.digits import with_whole_row
from bensonqc.model.conditions import NonlinearRows
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.presolve.pareto import ParetoProblem
from bensonqc.results.result import Result
from bensonqc.solvers.kernel_milp import KernelMILP
from bensonqc.solvers.lp import DescendingRay, Infeasible, LinearProgram
from bensonqc.solvers.milp import MixedIntegerProgram
from bensonqc.solvers.scaling import Scaling, scale

IMPROVES_WITHOUT_BOUND = "An objective improves without bound."


class Minimum(NamedTuple):
    x: Array
    bound: float


class Subproblems(Protocol):
    problem: ParetoProblem

    def minimize(self, w: Array, caps: Array, start: Array | None, gap: float) -> Minimum | None:
        """None if no point is within the caps. `start` is one that is. `gap` is good enough."""


class LinearSubproblems:
    def __init__(self, problem: ParetoProblem, feasibility_tol: float, budget: Budget) -> None:
        self.problem, self._feasibility_tol, self._budget = problem, feasibility_tol, budget
        P = dense(problem.criteria.forms.matrix)
        self._scaling = scale(problem.model.region, P)
        self._P = P * self._scaling.columns
        self._kernel = KernelMILP()

    def minimize(self, w: Array, caps: Array, start: Array | None, gap: float) -> Minimum | None:
        self._budget.stats.oracle_calls += 1
        program, n = self._program(caps, start), self._scaling.region.n
        P = np.pad(self._P, [(0, 0), (0, program.region.n - n)])
        region = program.region
        is_finite = region.integer.all() and np.isfinite(region.high - region.low).all()
        if gap and is_finite and isinstance(program, MixedIntegerProgram):
            found = self._kernel.minimize(program, w @ P, program.start, gap)
            if found and found.x is not None and found.bound >= w @ P @ found.x - gap:
                return Minimum(found.x[:n] * self._scaling.columns, found.bound)
        try:
            optimum = program.minimize(w @ P, w @ np.abs(P))
        except Infeasible:
            return None
        except DescendingRay:
            raise Stop(Status.UNBOUNDED, IMPROVES_WITHOUT_BOUND) from None
        return Minimum(optimum.x[:n] * self._scaling.columns, optimum.bound)

    def _program(self, caps: Array, start: Array | None) -> LinearProgram:
        first, region, has_step = self._scaling, self._scaling.region, self.problem.has_step
        sizes = power_of_two(np.abs(self._P).max(axis=1))
        plain = np.flatnonzero(np.isfinite(caps) & ~has_step)
        rows, high = self._P[plain] / sizes[plain, None], caps[plain] / sizes[plain]
        region = region.with_rows(rows, np.full(len(high), -np.inf), high)
        point = np.zeros(region.n) if start is None else start / first.columns
        for i in np.flatnonzero(np.isfinite(caps) & has_step):
            region, point = with_whole_row(region, self._P[i], caps[i], point)
        scaling = Scaling(region, _padded(first.rows, region.m), _padded(first.columns, region.n))
        if not region.integer.any():
            return LinearProgram(scaling, self._budget, self._feasibility_tol)
        program = _CappedProgram(scaling, self._budget, self._feasibility_tol)
        program.whole = self._P[has_step], caps[has_step]
        program.start = None if start is None else point
        return program


def _padded(factors: Array, size: int) -> Array:
    return np.append(factors, np.ones(size - len(factors)))


class _CappedProgram(MixedIntegerProgram):
    """The caps on a whole z hold exactly: a tolerance relative to its size could exceed a step."""

    whole: tuple[Array, Array]

    def is_feasible(self, x: Array) -> bool:
        P, caps = self.whole
        return bool(np.all(P @ x[: P.shape[1]] <= caps)) and super().is_feasible(x)


class GlobalSubproblems:
    """`solve` is the path that a model with one objective takes."""

    def __init__(
        self,
        problem: ParetoProblem,
        solve: Callable[[Model[Expression], Options], Result],
        feasibility_tol: float,
        budget: Budget,
    ) -> None:
        self.problem, self._solve, self._budget = problem, solve, budget
        self._options = Options(feasibility_tol=feasibility_tol, memory_limit=budget.memory_limit)

    def minimize(self, w: Array, caps: Array, start: Array | None, gap: float) -> Minimum | None:
        budget = self._budget
        budget.poll()
        seconds = max(budget.seconds_left, 0.0) if budget.seconds_left < math.inf else None
        options = replace(self._options, atol=gap, time_limit=seconds)
        result = self._solve(self._model(w, caps, start), options)
        budget.stats.oracle_calls += 1
        budget.stats.lp_solves += result.stats.lp_solves
        budget.stats.nodes += result.stats.nodes
        if result.status is Status.INFEASIBLE:
            return None
        if result.status is Status.TIME_LIMIT:
            raise budget.out_of_time()
        if result.status is Status.UNBOUNDED:
            raise Stop(Status.UNBOUNDED, IMPROVES_WITHOUT_BOUND)
        # A gap that rounding keeps open may still be narrow enough, which the caller judges.
        if result.x is None or result.status not in (Status.OPTIMAL, Status.NUMERICAL_ERROR):
            raise Stop(result.status, result.message)
        return Minimum(result.x, result.bound)

    def _model(self, w: Array, caps: Array, start: Array | None) -> Model[Expression]:
        model, criteria = self.problem.model, self.problem.criteria
        P, never = dense(criteria.forms.matrix), np.full(len(caps), -np.inf)
        flat, bent = np.isfinite(caps) & criteria.is_linear, np.isfinite(caps) & ~criteria.is_linear
        region = model.region.with_rows(P[flat], never[flat], caps[flat])
        rows = NonlinearRows(
            sparse.csr_array(P[bent]),
            sparse.csr_array(criteria.weights[bent]),
            never[bent],
            caps[bent],
            tuple(f"the cap on objective {i}" for i in np.flatnonzero(bent)),
        )
        rows = rows if model.rows is None else _joined(model.rows, rows)
        parts = model.terms, None, rows or None, model.disjunctions, start
        return Model(region, criteria.combined(w), 1.0, *parts)


def _joined(first: NonlinearRows, second: NonlinearRows) -> NonlinearRows:
    return NonlinearRows(
        sparse.csr_array(stack([first.linear, second.linear])),
        sparse.csr_array(stack([first.weights, second.weights])),
        np.append(first.low, second.low),
        np.append(first.high, second.high),
        (first.names or ("",) * len(first)) + second.names,
    )
