"""The run of a reformulation, on behalf of the user's problem."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bensonqc.base.tolerances import ROUNDING
from bensonqc.oracles.base import Point
from bensonqc.results.run import Run

_FLOOR = 10 * ROUNDING
"""Of the terms behind a value: both problems add their own rounding to the gap."""


class ReducedRun(Run):
    """Minimises a problem whose optimum is a lower bound on that of `original`.

    Each of its best points goes to `recover`, which offers `original` one that is no worse.
    """

    def __init__(self, original: Run, recover: Callable[[Point, float], None]) -> None:
        super().__init__(replace(original.options, x0=None), original.understood)
        self.budget, self.stats, self.trace = original.budget, original.stats, original.trace
        self._original, self._recover = original, recover

    @property
    def cutoff(self) -> float:
        return min(self._original.cutoff, self.fun)

    @property
    def closed(self) -> bool:
        return self._original.closed or self.bound >= self.fun

    def offer(self, point: Point, value: float) -> bool:
        if self.best is not None and not value < self.fun:
            return False
        self._recover(point, value)
        self.best, self.fun = point, value
        return True

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self._original.raise_bound(self.bound)

    def report(self) -> None:
        self._original.report()


def offer_with_floor(run: Run, point: Point, value: float, magnitude: float) -> bool:
    """Offer a point whose value sums terms of size `magnitude`, so that an optimum of 0 closes.

    Only the incumbent sizes the floor: a far point's rounding says nothing of the optimum's.
    """
    if is_best := run.offer(point, value):
        run.floor = _FLOOR * magnitude
    elif run.best is not None and np.array_equal(point.x, run.best.x):
        run.floor = max(run.floor, _FLOOR * magnitude)
    return is_best
