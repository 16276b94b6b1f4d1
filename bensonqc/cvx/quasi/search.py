"""Bisect on the level of a quasiconvex model's objective."""

import math
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from bensonqc.bisection import NEAREST, UNUSED_OPTIONS, Bisection, Undecided
from bensonqc.cvx.evaluation import (
    ON_JUMP,
    evaluate,
    magnitudes,
    measure,
    requirements,
    snap,
    violation,
)
from bensonqc.cvx.quasi.levels import IMPOSSIBLE, Condition
from bensonqc.cvx.quasi.margin import Margin, widest_margin
from bensonqc.cvx.quasi.model import QuasiconvexModel
from bensonqc.cvx.quasi.scale import WELL_SCALED, Scale
from bensonqc.cvx.subproblem import ConvexSolver, Outcome, parse_keywords
from bensonqc.cvx.values import Values, value_of
from bensonqc.errors import Status, Stop
from bensonqc.oracles.base import Point
from bensonqc.result import Result
from bensonqc.run import Run
from bensonqc.tolerances import SOLVE_NOISE

HORIZON = 1e7
"""Beyond this multiple of a model's largest number, conic and integer solvers prove nothing."""

LINEAR_HORIZON = 1e20
"""The same for linear programs, which can be rescaled exactly."""

LONGEST_STRETCH = 1e5
"""Where a level makes some coefficients this much larger, the solver may overlook the others."""

STEEP = 1e-2
"""An objective that still grows by this share beyond the horizon counts as unbounded."""


def solve_by_bisection(model: QuasiconvexModel, keywords: Mapping[str, Any]) -> Result:
    options, solver = parse_keywords(keywords, ["bisection"])
    options.forbid(*UNUSED_OPTIONS, because="bisection has no use for it")
    run = Run(options, sign=model.sense)
    with np.errstate(all="ignore"):  # Far levels overflow, and are then left undecided.
        result = run.execute(_Search(model, run, solver).search)
    result.y = None
    return result


class _Search:
    def __init__(self, model: QuasiconvexModel, run: Run, solver: ConvexSolver) -> None:
        self._model = model
        self._run = run
        self._solver = solver
        self._integer = model.is_integer_valued
        self._bisection = Bisection(run, self._test, integer=self._integer, greedy=True)
        self._requirements = requirements(model.problem)
        ones = {variable: np.ones(variable.shape) for variable in model.problem.variables()}
        self._scale = Scale(ones, ones)
        self._unit = 0.0
        """The least size that a variable counts as having."""
        self._spread = 0.0
        """How far the objective moves at the incumbent if each variable moves by its own size."""
        self._first_reach = math.nan
        self._at_horizon = -math.inf
        self._near_pole = False
        constants = [np.abs(value_of(constant)) for constant in model.problem.constants()]
        self._largest_number = max(
            [1, *(np.max(c, where=c < np.inf, initial=0) for c in constants)]
        )

    def search(self) -> None:
        if not self._may_be_feasible():
            self._model.state_constraints(clearance=0.0)
            if not self._may_be_feasible():
                raise Stop(Status.INFEASIBLE, "No point satisfies the constraints and the domains.")
        self._look_for_pole()
        self._bisection.search()

    def _may_be_feasible(self) -> bool:
        margin = self._solve(self._model.below(math.inf))
        self._offer(margin, math.inf)
        if self._run.best is None and margin.outcome in (Outcome.FAILED, Outcome.UNBOUNDED):
            raise Stop(Status.NUMERICAL_ERROR, "The solver failed on the constraints alone.")
        return self._run.best is not None or not self._is_empty(margin)

    def _look_for_pole(self) -> None:
        """End the run if the objective tends to -∞ at a finite point, as log x does at 0."""
        conditions = self._model.below(-math.inf, strict=False)
        margin = self._solve(conditions)
        if self._run.best is None or margin.point is None or not margin.depth > 1:
            return
        self._near_pole = True
        closed = [c.expression <= 0 for c in conditions + self._model.conditions]
        closed += [c.expression == 0 for c in self._model.conditions if c.relation == "=="]
        for point in self._readings(margin.point):
            if self._satisfies([*closed, *self._model.cones], point, magnitudes(point)):
                message = (
                    "The objective grows without limit towards a point on the feasible set's edge."
                )
                self._run.unbounded(self._run.best, None, message)

    def _test(self, level: float) -> None:
        """Look for a point below `level`, or at it if the objective is integer-valued."""
        run, below = self._run, level + 0.5 if self._integer else level
        conditions = self._model.below(below)
        margin = self._solve(conditions)
        self._offer(margin, below)
        if run.fun < below:
            return
        # With only strict rows added, a solver that finds no point at all is mistaken.
        only_strict = run.best is not None and all(c.relation == "<" for c in conditions)
        if not self._is_empty(margin) or (margin.point is None and only_strict):
            raise Undecided("the solver found neither a point nor a proof that there is none")
        if margin.accuracy and self._stretch(conditions) > LONGEST_STRETCH:
            raise Undecided("it is too far from the points found")
        slop = 0.0 if IMPOSSIBLE in conditions else margin.accuracy * self._spread
        run.floor = max(run.floor, 4 * slop)
        run.raise_bound(level + 1 if self._integer else level - slop)

    def _stretch(self, conditions: list[Condition]) -> float:
        """How many times larger the coefficients are than at the incumbent's level."""
        if self._run.best is None:
            return 1.0
        here, there = (
            max((float(np.max(self._scale.norms(c.expression))) for c in rows), default=1.0)
            for rows in (self._model.below(self._run.fun, strict=False), conditions)
        )
        return there / here

    def _solve(self, conditions: list[Condition]) -> Margin:
        conditions = [*conditions, *self._model.conditions]
        if IMPOSSIBLE in conditions:
            return Margin(Outcome.INFEASIBLE, None, math.nan, 0.0)
        cones, budget = self._model.cones, self._run.budget
        return widest_margin(conditions, cones, self._scale, self._solver, budget)

    def _is_empty(self, margin: Margin) -> bool:
        no_room = margin.depth < -1 if self._near_pole else margin.depth <= 1
        return margin.outcome is Outcome.INFEASIBLE or (
            margin.outcome is Outcome.SOLVED and no_room
        )

    def _readings(self, point: Values) -> list[Values]:
        """The point with the solver's noise rounded away, and as it is."""
        sizes = self._scale.sizes
        return [
            {v: snap(x, ON_JUMP * np.max(sizes[v], initial=0)) for v, x in point.items()},
            point,
        ]

    def _satisfies(self, constraints: list[cp.Constraint], point: Values, sizes: Values) -> bool:
        return violation(constraints, point, sizes) <= self._run.options.feasibility_tol

    def _offer(self, margin: Margin, level: float) -> None:
        """Keep the solver's point if the original model accepts it."""
        for point in self._readings(margin.point) if margin.point is not None else []:
            value = self._model.sense * evaluate(self._model.objective, point).item()
            # Without a margin the point may be noise over noise, as at 0 / 0, so it must be exact.
            scale = self._scale_at(point)
            sizes = scale.sizes if margin.depth > 1 else magnitudes(point)
            if value < self._run.fun and self._satisfies(self._requirements, point, sizes):
                self._accept(scale, value, margin.accuracy)
            if self._run.fun < level:
                return

    def _scale_at(self, point: Values) -> Scale:
        largest = {v: float(np.max(size, initial=0)) for v, size in magnitudes(point).items()}
        unit = min(1.0, max([self._unit, *largest.values()])) or 1.0
        for variable, size in largest.items():
            if size < unit and not (
                0 < size < unit / WELL_SCALED and self._matters(variable, point)
            ):
                largest[variable] = unit
        return Scale(point, {v: np.full(v.shape, size) for v, size in largest.items()})

    def _matters(self, variable: cp.Variable, point: Values) -> bool:
        """Whether a small variable is small by its units, rather than close to 0."""
        sizes = magnitudes(point)
        value, spread = measure(self._model.objective, point, sizes)
        alone = {v: size if v is variable else 0 * size for v, size in sizes.items()}
        own = measure(self._model.objective, point, alone)[1]
        return bool(WELL_SCALED * own > np.abs(value) + spread)

    def _accept(self, scale: Scale, value: float, accuracy: float) -> None:
        run = self._run
        if value < run.bound - run.tolerance:
            run.bound = -math.inf  # The solver was mistaken about an earlier level.
        run.offer(Point(scale.point, np.array([value])), value)
        self._scale = scale
        self._unit = max(self._unit, _largest(scale.sizes))
        self._watch_horizon(LINEAR_HORIZON if accuracy <= SOLVE_NOISE else HORIZON)
        self._set_floor(accuracy)

    def _watch_horizon(self, horizon: float) -> None:
        run = self._run
        if run.best is None or _largest(self._scale.sizes) <= horizon * self._largest_number:
            return
        self._at_horizon = max(self._at_horizon, run.fun)
        if run.fun < 0 and self._at_horizon - run.fun > STEEP * -run.fun:
            run.unbounded(
                run.best,
                None,
                f"The objective reached {run.sign * run.fun:g} and still grows at a point beyond "
                "the threshold from which a problem counts as unbounded.",
            )

    def _set_floor(self, accuracy: float) -> None:
        """Accept a gap that is only the solver's noise, so that an optimum of 0 can close."""
        point, objective = self._scale.point, self._model.objective
        self._spread = measure(objective, point, magnitudes(point))[1].item()
        reach = measure(objective, point, self._scale.sizes)[1].item()
        if math.isnan(self._first_reach):
            self._first_reach = min(reach, 1.0)
        zero = accuracy * max(reach, self._first_reach)
        is_zero = abs(self._run.fun) <= zero
        self._run.floor = max(NEAREST, 4 * accuracy * self._spread, 2 * zero * is_zero)


def _largest(sizes: Values) -> float:
    return max((float(np.max(size, initial=0)) for size in sizes.values()), default=0.0)
