"""Branch and bound on boxes in y, with one LP a node.

The secant bounds follow Falk and Soland, "An algorithm for separable nonconvex programming
problems", and the range reduction Ryoo and Sahinidis, "A branch-and-reduce approach to global
optimization".
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import CANCELLATION, PLAIN_VIOLATION
from bensonqc.methods.full_space.relaxation import LinearRelaxation
from bensonqc.methods.full_space.secants import Secants, just_past
from bensonqc.methods.full_space.subproblems import IntegerRelaxation, Relaxed
from bensonqc.methods.full_space.tangents import Tangents
from bensonqc.model.box import Box
from bensonqc.presolve.ranges import Ranges
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run

_MOST_ROUNDS = 40
"""Of moving the tangents, in one node."""

_TANGENT_SHARE = 0.5
"""The tangents move while their error is above this share of the secants', or of the gap."""

_NEGLIGIBLE = 0.1
"""The share of the tolerance below which an error is not worth a split."""

_TOWARDS_PEAK = 0.5
"""Where to split, from the LP's point (0) to where the secant is worst (1)."""

_DIVE = 0.3
"""A dive ends once its bound is this share of the gap above the lowest."""

_NODE_OVERHEAD_BYTES = 700


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    bound: float
    box: Box
    tangents: Tangents

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound


class NodeSearch:
    """Each feasible x that it meets goes to `offer`."""

    def __init__(
        self,
        run: Run,
        problem: SeparableProblem,
        ranges: Ranges,
        relaxation: LinearRelaxation | IntegerRelaxation,
        offer: Callable[[Array], object],
    ) -> None:
        assert run.best is not None
        self._run = run
        self._problem = problem
        self._relaxation = relaxation
        self._offer = offer
        self._root = root = ranges.box
        self._far_slopes = ranges.far_slopes
        self._jumps = _jumps(problem, root)
        self._open: list[Node] = []
        self._closed_bound = math.inf
        z = problem.R @ run.best.x
        size = float(z @ z) + abs(run.fun - problem.constant)
        self._node: Node | None = Node(-math.inf, root, Tangents.around(z, size or 1.0))
        self.bound = -math.inf

    @property
    def is_finished(self) -> bool:
        return self._node is None

    @property
    def memory(self) -> int:
        floats: int = 2 * self._problem.q + self._problem.R.shape[0]
        return len(self._open) * (_NODE_OVERHEAD_BYTES + 8 * floats)

    def step(self) -> None:
        """Process one node."""
        assert self._node is not None
        self._node = node = self._next(self._process(self._node))
        waiting = [node, *self._open[:1]] if node else []
        self.bound = min([self._closed_bound, *(node.bound for node in waiting)])

    def _next(self, children: list[Node]) -> Node | None:
        """Dive into the first child, which suits the warm start, unless its bound is far behind."""
        run, waiting = self._run, self._open
        for child in children[1:]:
            heapq.heappush(waiting, child)
        if children:
            lowest = waiting[0].bound if waiting else math.inf
            if not children[0].bound > lowest + _DIVE * (run.fun - lowest):
                return children[0]
            heapq.heappush(waiting, children[0])
        if waiting and waiting[0].bound >= run.cutoff:
            self._close(waiting[0].bound)
            waiting.clear()
        return heapq.heappop(waiting) if waiting else None

    def _close(self, bound: float) -> list[Node]:
        self._closed_bound = min(self._closed_bound, bound)
        return []

    def _process(self, node: Node) -> list[Node]:
        """Bound a box, and return the parts of it that may still hold a better point."""
        run = self._run
        if self._far_slopes is not None and (halves := _halve_a_line(node.box)):
            return [Node(node.bound, half, node.tangents) for half in halves]
        secants = Secants(self._problem.terms, node.box, self._far_slopes)
        bound, tangents = node.bound, node.tangents
        for _ in range(_MOST_ROUNDS):
            if (solved := self._relaxation.solve(node.box, secants.slopes, tangents)) is None:
                return []
            relaxed = solved
            self._offer(relaxed.x)
            leasts, rises = secants.less_prices(relaxed.prices, relaxed.y)
            least = float(leasts.sum()) - self._rounding(relaxed, leasts)
            if (bound := max(bound, relaxed.bound + least)) >= run.cutoff:
                return self._close(bound)
            errors = self._errors(secants, relaxed, leasts)
            error = max(float(errors.sum()), 0.0)
            if error + relaxed.tangent_error <= _NEGLIGIBLE * run.tolerance:
                return self._close(bound)
            if relaxed.tangent_error <= _TANGENT_SHARE * min(error, run.fun - bound):
                break
            tangents = Tangents.around(relaxed.z, relaxed.tangent_error)
        if not error:
            return self._close(bound)
        # Wherever one term alone uses up the gap, there is no better point.
        holes = secants.holes(rises - (run.fun - relaxed.bound - least))
        parts = self._split(secants, holes, int(np.argmax(errors)), relaxed.y)
        tangents = Tangents.around(relaxed.z, error + relaxed.tangent_error)
        return [Node(bound, part, tangents) for part in parts]

    def _rounding(self, relaxed: Relaxed, leasts: Array) -> float:
        """The rounding of a bound beyond the tolerance, as where huge parts cancel far out."""
        size = abs(relaxed.bound) + 2 * relaxed.tangent_error + float(np.abs(leasts).sum())
        return max(0.0, CANCELLATION * size - self._run.tolerance)

    def _errors(self, secants: Secants, relaxed: Relaxed, leasts: Array) -> Array:
        """How far the bound lies under the objective at the LP's point, by the entry to blame.

        That is the secant's error, and more in an interval at a steep end that no LP resolves.
        """
        box, root = secants.box, self._root
        y = np.clip(relaxed.y, box.low, box.high)
        at_an_end = (box.low == root.low) | (box.high == root.high)
        under = np.where(at_an_end, leasts + relaxed.prices * (y - relaxed.y), secants.at(y))
        return np.asarray(self._problem.terms(y) - under)

    def _split(self, secants: Secants, holes: Box, i: int, image: Array) -> list[Box]:
        """Two parts of the box, cut across entry i, less the holes. The one nearer y is first."""
        box = _without_ends(secants.box, holes)
        low, high, start, stop = box.low[i], box.high[i], holes.low[i], holes.high[i]
        y = min(max(image[i], low), high)
        if self._jumps[0, i] and low == self._root.low[i] < high:
            start, stop = low, float(just_past(low, high))
        elif self._jumps[1, i] and high == self._root.high[i] > low:
            start, stop = float(just_past(high, low)), high
        elif math.isinf(high - low):
            start = stop = 2 * y - (high if math.isinf(low) else low)
        elif not low <= start < stop <= high:
            start = stop = y + _TOWARDS_PEAK * (secants.peak(i) - y)
            if not low < start < high:
                start = stop = (low + high) / 2
        parts = [box.with_interval(i, low, start), box.with_interval(i, stop, high)]
        return parts if y - start <= stop - y else parts[::-1]


def _without_ends(box: Box, holes: Box) -> Box:
    """The box less the holes that cover an end of their interval."""
    return Box(
        np.where(holes.low == -np.inf, np.minimum(holes.high, box.high), box.low),
        np.where(holes.high == np.inf, np.maximum(holes.low, box.low), box.high),
    )


def _halve_a_line(box: Box) -> list[Box]:
    """The halves of a box in which some y is free both ways, since no line lies under its term."""
    for i in np.flatnonzero(np.isinf(box.low) & np.isinf(box.high)).tolist():
        return [box.with_interval(i, 0.0, np.inf), box.with_interval(i, -np.inf, 0.0)]
    return []


def _jumps(problem: SeparableProblem, root: Box) -> Array:
    """Whether each term jumps at its lower end, in one row, and at its upper end."""
    ends = np.array([root.low, root.high])
    finite = np.where(np.isfinite(ends), ends, np.clip(0.0, root.low, root.high))
    at_end, beside = problem.terms(finite), problem.terms(just_past(finite, ends[::-1]))
    sizes = np.abs(at_end).max(axis=0, initial=0.0)
    return np.asarray(np.isfinite(ends) & (beside - at_end > PLAIN_VIOLATION * sizes))
