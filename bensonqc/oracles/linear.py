"""P1(w) as a warm-started linear program."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.base.tolerances import LP_TOLERANCE, ROUNDING, SOLVE_NOISE
from bensonqc.geometry.cut import Cut
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Point, Support, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle, infeasible
from bensonqc.solvers.duality import dual_terms, duality_gap, snap, usable_multipliers
from bensonqc.solvers.highs import Highs, Outcome, Solution
from bensonqc.solvers.scaling import scale


class _Attempt(NamedTuple):
    """Settings for HiGHS. Its answer is checked, so none of them can make it wrong."""

    largest_cost: float
    """Large costs make HiGHS heed the small ones."""
    cold: bool
    slack: float = LP_TOLERANCE


_ATTEMPTS = [
    _Attempt(1.0, cold=False),
    _Attempt(2.0**14, cold=False),
    _Attempt(1.0, cold=True),
    _Attempt(2.0**20, cold=True),
    _Attempt(2.0**7, cold=True, slack=1e-7),
    _Attempt(2.0**7, cold=True, slack=1e-5),
]


_CANCELLING = 1e-3
"""A sum this much smaller than its terms has lost digits that matter."""


class LinearOracle(PolyhedralOracle):
    """Each point is checked against the rows, and each cut is proved by its multipliers."""

    def __init__(
        self, region: FeasibleSet, P: Matrix, offset: Array, budget: Budget, feasibility_tol: float
    ) -> None:
        super().__init__(region, P, offset, budget)
        self.scaling = scale(region, P)
        self.feasibility_tol = feasibility_tol
        self._known: Point | None = None
        self._slack = LP_TOLERANCE

    @cached_property
    def _model(self) -> Highs:
        return Highs(self.scaling.region, self.budget)

    def support(self, w: Array) -> Support:
        costs, sizes = self.scaled_costs(w)
        unit = sizes.max() or 1.0
        best = None
        for attempt in _ATTEMPTS:
            if best and attempt.slack > LP_TOLERANCE:
                break  # Between nearly parallel rows, a little slack lets a point move far.
            factor = attempt.largest_cost / unit
            solution = self._solve(costs * factor, attempt.cold, attempt.slack)
            if solution.outcome is Outcome.OPTIMAL:
                support, tight = self.prove(w, solution.x, solution.duals / factor)
                if support and tight:
                    return support
                if support and (best is None or support.cut.rhs > best.cut.rhs):
                    best = support
            elif solution.outcome is not Outcome.FAILED:
                self._raise_if_infeasible_or_unbounded(costs, sizes)
        if best is None:
            self._raise_if_infeasible_or_unbounded(costs, sizes)
        return best or self._support_by_presolve(w, costs, unit)

    def _support_by_presolve(self, w: Array, costs: Array, unit: float) -> Support:
        """The last resort. Presolve turns a huge row in one variable into a harmless bound."""
        for largest_cost in (1.0, 2.0**20):
            model = Highs(self.scaling.region, self.budget, presolve=True)
            model.set_costs(costs * (largest_cost / unit))
            solution = model.solve()
            if solution.outcome is Outcome.OPTIMAL:
                support, _ = self.prove(w, solution.x, solution.duals * (unit / largest_cost))
                if support:
                    return support
        raise unproved()

    def scaled_costs(self, w: Array) -> tuple[Array, Array]:
        costs, sizes = self.costs(w)
        return costs * self.scaling.columns, sizes * self.scaling.columns

    def prove(self, w: Array, x: Array, duals: Array) -> tuple[Support | None, bool]:
        """What a scaled primal and dual solution prove about P1(w), and whether that is all."""
        region = self.scaling.region
        x = snap(region, x)
        if not self.is_feasible(x):
            return None, False
        costs, sizes = self.scaled_costs(w)
        multipliers = usable_multipliers(region, duals)
        gap = duality_gap(region, costs, x, multipliers, sizes)
        if not np.isfinite(gap):
            return None, False
        size = sizes @ np.abs(x)
        self._known = point = self.point(x * self.scaling.columns)
        rhs = float(w @ point.y) - (gap if gap > ROUNDING * size else 0.0)
        if abs(rhs) < _CANCELLING * size:
            # If x is far out, its rounding can lift the cut where it passes the points near 0.
            terms = np.append(dual_terms(region, costs, multipliers, sizes), w * self.offset)
            rhs = float(terms.sum()) if np.abs(terms).sum() < _CANCELLING * size else rhs
        cut = Cut(w, rhs, multipliers * self.scaling.rows)
        return Support(point, cut), bool(gap <= SOLVE_NOISE * size)

    def is_feasible(self, x: Array) -> bool:
        """Whether a scaled x within its bounds meets the rows."""
        return self.scaling.is_feasible(x, self.feasibility_tol)

    def starting_point(self, x0: object, feasibility_tol: float) -> Point:
        """x0, or a point of the set next to it: one just outside could beat the optimum."""
        start = super().starting_point(x0, feasibility_tol)
        if self.region.violation(start.x) <= ROUNDING:
            return start
        x, region = start.x / self.scaling.columns, self.scaling.region
        for share in (1e3 * feasibility_tol, np.inf):
            reach = np.full(len(x), share) * (np.abs(x).max() or 1.0)
            low, high = np.maximum(region.low, x - reach), np.minimum(region.high, x + reach)
            near = Highs(replace(region, low=low, high=high), self.budget).solve()
            if near.outcome is Outcome.OPTIMAL and self.is_feasible(tidy := self._tidy(near.x)):
                return self.point(tidy * self.scaling.columns)
        return start

    def _raise_if_infeasible_or_unbounded(self, costs: Array, sizes: Array) -> None:
        point = self._known = self._known or self._any_point()
        ray = self._descending_ray(costs, sizes)
        if ray is not None:
            direction = self.P @ ray
            direction[np.abs(direction) <= SOLVE_NOISE * (self._abs_P @ np.abs(ray))] = 0.0
            raise Unbounded(point, ray, direction)

    def _any_point(self) -> Point:
        """Infeasibility is believed only once more slack has found no point either."""
        outcomes = set()
        for slack in (LP_TOLERANCE, self.feasibility_tol, 100 * self.feasibility_tol):
            solution = self._solve(np.zeros(self.region.n), True, slack)
            if solution.outcome is Outcome.OPTIMAL:
                x = self._tidy(solution.x)
                if self.is_feasible(x):
                    return self.point(x * self.scaling.columns)
            outcomes.add(solution.outcome)
        raise unproved() if outcomes <= {Outcome.OPTIMAL, Outcome.FAILED} else infeasible()

    def _solve(self, costs: Array, cold: bool, slack: float) -> Solution:
        if slack != self._slack:
            self._model.relax_feasibility(slack)
            self._slack = slack
        self._model.set_costs(costs)
        return self._model.solve(cold=cold)

    def _tidy(self, x: Array) -> Array:
        return snap(self.scaling.region, x)

    @cached_property
    def _recession(self) -> tuple[FeasibleSet, Highs]:
        cone = self.scaling.region.recession_cone(reach=1.0)
        return cone, Highs(cone, self.budget)

    def _descending_ray(self, costs: Array, sizes: Array) -> Array | None:
        cone, model = self._recession
        costs = np.where(cone.low < cone.high, costs, 0.0)
        if not costs.any():
            return None
        model.set_costs(costs * (2.0**10 / np.abs(costs).max()))
        solution = model.solve(cold=True)
        if solution.outcome is not Outcome.OPTIMAL:
            return None
        ray = snap(cone, solution.x)
        descends = costs @ ray < -SOLVE_NOISE * (sizes @ np.abs(ray))
        if not descends or cone.violation(ray) > LP_TOLERANCE:
            return None
        ray *= self.scaling.columns
        return np.asarray(ray / np.abs(ray).max())


def unproved() -> Stop:
    return Stop(Status.NUMERICAL_ERROR, "HiGHS could not solve a subproblem to a proof.")
