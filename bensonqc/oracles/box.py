"""P1(w) in closed form, where the only constraints are bounds."""

from functools import cached_property

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.geometry.cut import Cut
from bensonqc.oracles.base import Support, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle


class BoxOracle(PolyhedralOracle):
    def support(self, w: Array) -> Support:
        self.budget.poll()
        costs, _ = self.costs(w)
        low, high = self.region.low, self.region.high
        x = np.where(costs > 0, low, high) if self._is_finite else self._finite_ends(costs)
        if np.count_nonzero(costs) < len(costs):
            np.copyto(x, low, where=(costs == 0) & (low > -np.inf))
        point = self.point(x)
        return Support(point, Cut(w, float(w.dot(point.y)), np.empty(0)))

    @cached_property
    def _is_finite(self) -> bool:
        return bool(np.isfinite(self.region.high - self.region.low).all())

    def _finite_ends(self, costs: Array) -> Array:
        """Raises `Unbounded` where a cost leads to a bound that is missing."""
        low, high = self.region.low, self.region.high
        x = np.where(costs > 0, low, high)
        endless = np.isinf(x)
        x[endless] = np.clip(0.0, low[endless], high[endless])
        if costs[endless].any():
            ray = np.zeros_like(x)
            steepest = np.argmax(np.abs(costs) * endless)
            ray[steepest] = -np.sign(costs[steepest])
            raise Unbounded(self.point(x), ray, self.P @ ray)
        return x
