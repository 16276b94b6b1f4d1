"""P1(w) as a mixed-integer program, so that the image is that of the integer hull."""

import numpy as np

from bensonqc.arrays import Array
from bensonqc.geometry.cut import Cut
from bensonqc.oracles.base import Support
from bensonqc.oracles.highs import Outcome
from bensonqc.oracles.linear import LinearOracle, unproved
from bensonqc.tolerances import SOLVE_NOISE

_LARGEST_COST = 2.0**14
"""HiGHS prunes with absolute tolerances, which large costs make negligible."""


class IntegerOracle(LinearOracle):
    """A cut rests on the bound that HiGHS's search proved, never on its best point."""

    def support(self, w: Array) -> Support:
        costs, sizes = self.scaled_costs(w)
        factor = _LARGEST_COST / (sizes.max() or 1.0)
        for _ in range(2):
            self._model.set_costs(costs * factor)
            solution = self._model.solve(cold=True)
            if solution.outcome is Outcome.OPTIMAL:
                x = self._tidy(solution.x)
                if self.is_feasible(x) and np.isfinite(solution.bound):
                    gap = float(costs @ x) - solution.bound / factor
                    gap = gap if gap > SOLVE_NOISE * (sizes @ np.abs(x)) else 0.0
                    self._known = point = self.point(x * self.scaling.columns)
                    return Support(point, Cut(w, float(w @ point.y - gap)))
            elif solution.outcome is not Outcome.FAILED:
                self._raise_if_infeasible_or_unbounded(costs, sizes)
        raise unproved()

    def _tidy(self, x: Array) -> Array:
        return super()._tidy(np.where(self.region.integer, np.round(x), x))
