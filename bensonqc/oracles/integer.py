"""P1(w) as a mixed-integer program, so that the image is that of the integer hull."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.base.tolerances import LP_TOLERANCE, SOLVE_NOISE
from bensonqc.geometry.cut import Cut
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Point, Support
from bensonqc.oracles.linear import LinearOracle, unproved
from bensonqc.oracles.polyhedral import infeasible
from bensonqc.solvers.highs import Highs, Outcome, Solution
from bensonqc.solvers.scaling import largest

_LARGEST_COSTS = (2.0**14, 2.0**7)
"""One per attempt. HiGHS prunes with absolute tolerances, which large costs make negligible."""

_DEEPEST = 30


class IntegerOracle(LinearOracle):
    """A cut rests on the bound that HiGHS's search proved, never on its best point."""

    def __init__(
        self, region: FeasibleSet, P: Matrix, offset: Array, budget: Budget, feasibility_tol: float
    ) -> None:
        super().__init__(region, P, offset, budget, feasibility_tol)
        self.scaling = replace(self.scaling, region=_with_whole_bounds(self.scaling.region))
        self._solved: dict[bytes, Support] = {}

    @cached_property
    def relaxation(self) -> LinearOracle:
        """The same set without integrality. Its cuts hold here too, and cost only an LP."""
        region = replace(_with_whole_bounds(self.region), integer=np.zeros(self.region.n, bool))
        return LinearOracle(region, self.P, self.offset, self.budget, self.feasibility_tol)

    def support(self, w: Array) -> Support:
        if (key := w.tobytes()) not in self._solved:
            self._solved[key] = self._minimize(w)
        return self._solved[key]

    def _minimize(self, w: Array) -> Support:
        if (self.scaling.region.low > self.scaling.region.high).any():
            raise infeasible()
        costs, sizes = self.scaled_costs(w)
        for largest_cost in _LARGEST_COSTS:
            factor = largest_cost / (sizes.max() or 1.0)
            x, bound = self._solve_exactly(costs * factor, w, self.scaling.region)
            if x is not None and np.isfinite(bound):
                gap = float(costs @ x) - bound / factor
                gap = gap if gap > SOLVE_NOISE * (sizes @ np.abs(x)) else 0.0
                self._known = point = self.point(x * self.scaling.columns)
                return Support(point, Cut(w, float(w @ point.y - gap)))
            if bound == np.inf and self._known is None:
                raise infeasible()
            self._raise_if_infeasible_or_unbounded(costs, sizes)
        raise unproved()

    def _solve_exactly(
        self, costs: Array, w: Array, part: FeasibleSet, depth: int = 0
    ) -> tuple[Array | None, float]:
        """The best point found within the bounds of `part`, and a bound there.

        Within HiGHS's tolerance, a binary variable of 1e-9 still opens a big-M row. Where
        rounding it changes the answer, branch on it here.
        """
        self._model.set_bounds(np.arange(part.n), part.low, part.high)
        solution = self._search(costs, w)
        if solution.outcome is not Outcome.OPTIMAL:
            is_empty = depth > 0 and solution.outcome is Outcome.INFEASIBLE
            return None, np.inf if is_empty else -np.inf
        x = self._completed(solution.x, costs)
        is_feasible = self.is_feasible(x)
        residue = np.abs(solution.x - x) * part.integer * (part.low < part.high)
        leak = residue * largest(part.A, axis=0)
        is_tight = costs @ x - solution.bound <= LP_TOLERANCE * (np.abs(costs) @ np.abs(x))
        if (is_feasible and is_tight) or leak.max() <= LP_TOLERANCE or depth == _DEEPEST:
            return x if is_feasible else None, solution.bound
        halves = _split(part, int(np.argmax(leak)), solution.x)
        answers = [self._solve_exactly(costs, w, half, depth + 1) for half in halves]
        points = [point for point, _ in answers if point is not None]
        best = min(points, key=lambda point: costs @ point, default=None)
        return best, min(bound for _, bound in answers)

    def _any_point(self) -> Point:
        """Beside an M of 1e14, HiGHS finds no point where there are some."""
        try:
            return super()._any_point()
        except Stop as stop:
            entries = np.abs(sparse.csr_array(self.scaling.region.A).data)
            if stop.status is Status.INFEASIBLE and (entries < LP_TOLERANCE).any():
                self.relaxation.support(np.zeros(self.q))
                raise unproved() from None
            raise

    def _search(self, costs: Array, w: Array) -> Solution:
        """From the best point known. A search that is stopped hands its own best to `on_stop`."""
        found = (support.point for support in self._solved.values())
        best = min(found, key=lambda point: w @ point.y, default=None)
        start = None if best is None else best.x / self.scaling.columns
        self._model.set_costs(costs)
        try:
            return self._model.solve(cold=True, start=start)
        except (Stop, KeyboardInterrupt):
            x = self._model.incumbent()
            if x is not None and self.is_feasible(x := self._tidy(x)):
                self.on_stop(self.point(x * self.scaling.columns))
            raise

    def _completed(self, x: Array, costs: Array) -> Array:
        """x with its integers exact, and the rest solved for them."""
        x, whole = self._tidy(x), np.flatnonzero(self.region.integer)
        if len(whole) == len(x):
            return x
        self._continuous.set_bounds(whole, x[whole], x[whole])
        self._continuous.set_costs(costs)
        solution = self._continuous.solve()
        return self._tidy(solution.x) if solution.outcome is Outcome.OPTIMAL else x

    @cached_property
    def _continuous(self) -> Highs:
        region = self.scaling.region
        return Highs(replace(region, integer=np.zeros(region.n, bool)), self.budget)

    def _tidy(self, x: Array) -> Array:
        return super()._tidy(np.where(self.region.integer, np.round(x), x))


def _split(part: FeasibleSet, j: int, x: Array) -> list[FeasibleSet]:
    below, above = part.high.copy(), part.low.copy()
    below[j] = np.clip(np.floor(x[j]), part.low[j], part.high[j] - 1)
    above[j] = below[j] + 1
    return [replace(part, high=below), replace(part, low=above)]


def _with_whole_bounds(region: FeasibleSet) -> FeasibleSet:
    low = np.where(region.integer, np.ceil(region.low - LP_TOLERANCE) + 0.0, region.low)
    high = np.where(region.integer, np.floor(region.high + LP_TOLERANCE), region.high)
    return replace(region, low=low, high=high)
