"""The bookkeeping that every minimisation shares: incumbent, bound, history and outcome."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError, Status, Stop
from bensonqc.base.options import Options
from bensonqc.base.progress import ProgressLine, describe
from bensonqc.geometry.cut import Cut
from bensonqc.oracles.base import Point
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.results.certificate import Certificate
from bensonqc.results.result import Iteration, Result, Snapshot
from bensonqc.results.source import Source, Statement


class Run:
    """One minimisation. An algorithm offers it points and bounds; it decides the status.

    With `sign` -1 the values offered are the negatives of the user's, who maximises.
    `restore` maps a point of a reduced problem back to the user's.
    """

    def __init__(
        self,
        options: Options,
        understood: str = "",
        *,
        sign: float = 1.0,
        restore: Callable[[Point], Point] = lambda point: point,
    ) -> None:
        self.options = options
        self.budget = Budget(options)
        self.stats = self.budget.stats
        self.method = options.method
        self.understood = understood
        self.sign = sign
        self.restore = restore
        self.best: Point | None = None
        self.fun = math.inf
        self.bound = -math.inf
        self.floor = 0.0
        """A gap at the rounding level of the objective, which lets an optimum of 0 close."""
        self.cuts: list[Cut] = []
        self.statement: Statement | None = None
        """Needed for `Result.verify`, unless `source` is the user's own problem."""
        self.source: Source | None = None
        self.trace: list[Iteration] = []
        self._restored: Point | None = None
        self._ray: Array | None = None
        self._history: list[Snapshot] = []
        self._line: ProgressLine | None = None

    @property
    def tolerance(self) -> float:
        """The largest gap at which the incumbent counts as optimal."""
        size = abs(self.fun) if math.isfinite(self.fun) else 0.0
        return max(self.options.atol, self.options.rtol * size, self.floor)

    @property
    def cutoff(self) -> float:
        """Only values below this can keep the gap open."""
        return self.fun - 0.999 * self.tolerance

    @property
    def closed(self) -> bool:
        return self.fun - self.bound <= self.tolerance

    def offer(self, point: Point, value: float) -> bool:
        """Keep a feasible point if it is the best so far, and say whether it is."""
        if value == -math.inf:
            self.unbounded(point, None, "The objective is infinite at a feasible point.")
        if self.best is not None and not value < self.fun:
            return False
        # One assignment, after all that can fail, so that Ctrl-C leaves the three in step.
        self.best, self._restored, self.fun = point, self.restore(point), float(value)
        return True

    def raise_bound(self, bound: float) -> None:
        """Record that no feasible point has a value below min(bound, incumbent)."""
        self.bound = min(max(self.bound, float(bound)), self.fun)

    def keep(self, cut: Cut) -> None:
        """Remember a cut, for a certificate or a warm start."""
        self.cuts.append(cut if self.options.certify else Cut(cut.normal, cut.rhs))

    def work_on(self, source: Source) -> list[Point]:
        """Declare the problem in the image, and take over the cuts of `warm_start`.

        Returns the feasible points that the caller should offer: its best, if it has one.
        """
        self.source, earlier = source, self.options.warm_start
        if earlier is None:
            return []
        if not isinstance(earlier, Result) or earlier.source is None:
            raise InputError("warm_start must be the Result of an earlier search in the image.")
        if differences := source.differences(earlier.source):
            raise InputError(
                f"warm_start is the result for another {' and '.join(differences)}, so its cuts "
                "do not hold. Only the objective may change; otherwise leave it out."
            )
        for cut in earlier.source.cuts:
            if cut.multipliers is not None or not self.options.certify:
                self.keep(cut)
        return [] if earlier.source.best is None else [earlier.source.best]

    def given_points(self, oracle: PolyhedralOracle, source: Source) -> list[Point]:
        """Work on `source`, and return the points of both `warm_start` and `x0`."""
        points, options = self.work_on(source), self.options
        if options.x0 is not None:
            points.append(oracle.starting_point(options.x0, options.feasibility_tol))
        return points

    def unbounded(self, point: Point, ray: Array | None, message: str) -> NoReturn:
        """End the run: the objective has no bound. `ray` is in the user's variables."""
        self.best, self._restored, self._ray = point, self.restore(point), ray
        self.fun = self.bound = -math.inf
        raise Stop(Status.UNBOUNDED, message)

    def report(self) -> None:
        """Tell the history, the progress line and the callback where the run stands."""
        snapshot = self._record()
        if self.options.callback is not None:
            try:
                stop = self.options.callback(snapshot)
            except StopIteration:
                stop = True
            if stop:
                raise Stop(Status.INTERRUPTED, "Stopped by the callback.")

    def execute(self, search: Callable[[], object]) -> Result:
        """Run `search` to its end, a limit or Ctrl-C, and return what is known then."""
        self._line = ProgressLine() if self.options.progress else None
        try:
            stop = self.budget.spend(search) or self._verdict()
            if stop.status is Status.INFEASIBLE:
                stop = self._infeasible(stop)
            last = self._record()
        finally:
            if self._line is not None:
                self._line.close()
        message = stop.message
        if stop.status in (Status.INFEASIBLE, Status.UNBOUNDED) and self.understood:
            message += f" The problem was understood as {self.understood}."
        return Result(
            status=stop.status,
            message=message,
            fun=last.fun,
            bound=last.bound,
            x=last.x,
            y=_own_copy(self._restored.y) if self._restored else None,
            ray=self._ray,
            method=self.method,
            nit=self.budget.iterations,
            history=self._history,
            trace=self.trace,
            stats=self.stats,
            certificate=self._certificate(),
            floor=self.floor,
            understood=self.understood,
            feasibility_tol=self.options.feasibility_tol,
            statement=self.statement,
            source=self.source and replace(self.source, cuts=self.cuts, best=self.best),
        )

    def _certificate(self) -> Certificate | None:
        if not self.options.certify or self.source is None:
            return None
        return Certificate([*self.source.first_cuts, *self.cuts], self.tolerance)

    def _verdict(self) -> Stop:
        if self.closed:
            return Stop(Status.OPTIMAL, "The global optimum is proved within the tolerance.")
        return Stop(
            Status.NUMERICAL_ERROR,
            "The gap cannot be closed in floating point; the point and the bound are valid. "
            "A larger rtol or atol accepts them.",
        )

    def _infeasible(self, stop: Stop) -> Stop:
        if self.best is not None:
            return Stop(Status.NUMERICAL_ERROR, "The feasible set is empty or nearly so.")
        self.bound = math.inf
        return stop

    def _record(self) -> Snapshot:
        snapshot = Snapshot(
            self.budget.iterations,
            _own_copy(self._restored.x) if self._restored else None,
            self.sign * self.fun + 0.0,
            self.sign * min(self.bound, self.fun) + 0.0,
            self.budget.seconds,
            self.floor,
        )
        if not self._history or (snapshot.fun, snapshot.bound) != (
            self._history[-1].fun,
            self._history[-1].bound,
        ):
            self._history.append(replace(snapshot, x=None))
        if self._line is not None:
            self._line.show(describe(snapshot, self.stats))
        return snapshot


def _own_copy(value: Any) -> Any:
    """What the user may change without touching the incumbent."""
    return value.copy() if isinstance(value, np.ndarray) else value
