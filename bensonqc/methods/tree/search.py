"""The kernel's tree on a model, with the points that it finds valued on the user's own."""

import math
from collections import deque

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.oracles.base import Point
from bensonqc.presolve.lifting import Lifted
from bensonqc.presolve.reformulation import Reformulation
from bensonqc.results.run import Run

_SLICE = 3_000_000
"""The kernel's work between two reports, a few milliseconds' worth."""
_PATIENCE = 400
"""Nodes without a better point."""
_MOST_OF_THE_VARIATION = 1e-3
"""Where huge parts cancel, their rounding must not excuse a gap that matters near the point."""


class TreeSearch:
    """`restated` has the objective of `model`, to within its error, and its variables first."""

    def __init__(self, run: Run, model: Model[Expression], restated: Reformulation) -> None:
        self.run, self.model, self._error = run, model, restated.error
        self.lifted = Lifted.of(restated.model)
        self.kernel = self.lifted.tree(run.options.feasibility_tol)
        self.best: Array | None = None
        """The incumbent in the kernel's variables, if it came from there."""
        self.improving: deque[Array] = deque(maxlen=4)
        """The last incumbents, in the model's variables."""
        self._floor_at_zero, self._found_at = 0.0, 0
        self.lower_cutoff()

    @property
    def is_finished(self) -> bool:
        return self.run.closed or not self.kernel.open_boxes

    def advance(self, work: float = _SLICE, nodes: float = math.inf) -> None:
        """A node counts as an iteration."""
        run, kernel, budget = self.run, self.kernel, self.run.budget
        budget.poll(kernel.bytes)
        budget.begin_iteration()
        budget.iterations -= 1
        before, most = kernel.nodes, min(nodes, budget.iterations_left, 2**60)
        try:
            kernel.advance(int(work), int(most), self.judge, budget.poll)
        finally:
            budget.iterations += kernel.nodes - before
            run.stats.nodes += kernel.nodes - before
            self.raise_bound(kernel.bound)
        self._excuse_rounding_at_zero()
        run.report()

    def raise_bound(self, bound: float) -> None:
        """From one on the kernel's cost."""
        if bound < math.inf:
            self.run.raise_bound(bound + self.lifted.constant - self._error)

    def improve(self, x: Array) -> None:
        """A local search from the first variables of a point, which need not be feasible."""
        padded = np.append(x, np.zeros(self.lifted.n))[: self.lifted.n]
        self.kernel.improve(padded, self.judge, self.run.budget.poll)

    def judge(self, x: Array, *sizes: float) -> None:
        if self.offer(x[: self.model.region.n].copy(), *sizes):
            self.best = x

    def offer(self, x: Array, size: float, nearby: float, variation: float) -> bool:
        """The objective has this `size` at x, and `nearby` where it moves by `variation`."""
        run, model = self.run, self.model
        value, size = model.sign * model.value(x), size + abs(self.lifted.constant)
        share = run.options.feasibility_tol if model.rows else SOLVE_NOISE
        most = _MOST_OF_THE_VARIATION * variation or math.inf
        rounding = min((share if abs(value) <= share * size else ROUNDING) * size, most)
        y = model.terms.forms(x) if model.terms and model.terms.nested is None else np.empty(0)
        if is_best := math.isfinite(value) and run.offer(Point(x, y), value, rounding):
            self.improving.append(x)
            is_zero = abs(value) <= max(share * size, SOLVE_NOISE * nearby)
            self._floor_at_zero = min(share * nearby, most) if is_zero else 0.0
            self._found_at = self.kernel.nodes
        self.lower_cutoff()
        return is_best

    def _excuse_rounding_at_zero(self) -> None:
        """Where all parts are 0, only points nearby show a size: a guess, so it comes last."""
        run, kernel = self.run, self.kernel
        has_tried = kernel.nodes >= self._found_at + _PATIENCE or not kernel.open_boxes
        if has_tried and not run.closed and run.fun - run.bound <= self._floor_at_zero:
            run.allow_rounding(self._floor_at_zero)

    def lower_cutoff(self) -> None:
        # Half of the tolerance is kept for what rounding leaves open.
        run = self.run
        self.kernel.lower_cutoff(
            run.fun - run.tolerance / 2 - self.lifted.constant, run.tolerance / 2
        )
