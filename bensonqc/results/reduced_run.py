"""The run of a reformulation, on behalf of the user's problem."""

from collections.abc import Callable
from dataclasses import replace

from bensonqc.oracles.base import Point
from bensonqc.results.run import Run


class ReducedRun(Run):
    """Minimises a problem whose optimum is a lower bound on that of `original`.

    Each of its best points goes to `recover`, which offers `original` one that is no worse.
    """

    def __init__(self, original: Run, recover: Callable[[Point, float], None]) -> None:
        super().__init__(
            replace(original.options, x0=None), original.understood, budget=original.budget
        )
        self.trace, self.method = original.trace, original.method
        self._original, self._recover = original, recover

    @property
    def cutoff(self) -> float:
        return min(self._original.cutoff, self.fun)

    @property
    def closed(self) -> bool:
        return self._original.closed or self.bound >= self.fun

    def offer(self, point: Point, value: float, rounding: float = 0.0) -> bool:
        if self.best is not None and not value < self.fun:
            return False
        self._recover(point, value)
        self._best, self._fun = point, value
        return True

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self._original.raise_bound(self.bound)

    def report(self) -> None:
        self._original.report()
