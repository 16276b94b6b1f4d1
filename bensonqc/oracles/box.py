"""P1(w) in closed form, where the only constraints are bounds."""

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
        x = np.where(np.where(costs == 0, np.isfinite(low), costs > 0), low, high)
        endless = np.isinf(x)
        x[endless] = np.clip(0.0, low[endless], high[endless])
        point = self.point(x)
        if costs[endless].any():
            ray = np.zeros_like(x)
            steepest = np.argmax(np.abs(costs) * endless)
            ray[steepest] = -np.sign(costs[steepest])
            raise Unbounded(point, ray, self.P @ ray)
        return Support(point, Cut(w, float(w @ point.y), np.empty(0)))
