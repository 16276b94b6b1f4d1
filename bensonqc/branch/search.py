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

from bensonqc.arrays import Array
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges
from bensonqc.branch.relaxation import IntegerRelaxation, LinearRelaxation
from bensonqc.branch.secants import Box, Secants
from bensonqc.branch.tangents import Tangents
from bensonqc.run import Run
from bensonqc.tolerances import PLAIN_VIOLATION

_ROUNDS = 40
"""The most LPs that one node may take."""

_WORTH_ANOTHER_ROUND = 0.5
"""The share of the secants' error that a smaller box must remove to be solved before a split."""

_TOWARDS_PEAK = 0.5
_NODE_OVERHEAD_BYTES = 700
_DIVE = 0.5
_TAN = 0.5


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    bound: float
    box: Box
    tangents: Tangents

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound


class Search:
    """The boxes of one form of a problem. Each feasible x that it meets goes to `offer`."""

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
        self._root = root = Box(ranges.low, ranges.high)
        self._full_widths = np.maximum(root.high - root.low, np.finfo(float).tiny)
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
        """Bound and shrink a box while that pays, and return what is left of it."""
        run, terms = self._run, self._problem.terms
        bound, box, tangents = node.bound, node.box, node.tangents
        if self._far_slopes is not None and (halves := _halve_a_line(box)):
            return [Node(bound, half, tangents) for half in halves]
        secants = Secants(terms, box, self._far_slopes)
        for rounds_left in reversed(range(_ROUNDS)):
            relaxed = self._relaxation.solve(box, secants.slopes, tangents)
            if relaxed is None:
                return []
            self._offer(relaxed.x)
            tilted = secants.tilted(relaxed.prices, relaxed.y)
            least = np.minimum(tilted[0], tilted[-1])
            proved = relaxed.bound + float(least.sum())
            bound = max(bound, proved)
            if bound >= run.cutoff:
                return self._close(bound)
            y = np.clip(relaxed.y, box.low, box.high)
            errors = self._errors(secants, y)
            error = max(float(errors.sum()), 0.0)
            if error + relaxed.tangent_error <= 0.1 * run.tolerance:
                return self._close(bound)
            if rounds_left and relaxed.tangent_error > _TAN * min(error, run.fun - bound):
                tangents = Tangents.around(relaxed.z, relaxed.tangent_error)
                continue
            tangents = Tangents.around(relaxed.z, error + relaxed.tangent_error)
            holes = secants.holes(tilted - least - (run.fun - proved))
            box = _without_ends(box, *holes)
            smaller = Secants(terms, box, self._far_slopes)
            if not rounds_left:
                break
            inside = np.clip(y, box.low, box.high)
            left = self._errors(smaller, inside)
            if left.sum() > (1 - _WORTH_ANOTHER_ROUND) * error:
                y, errors = inside, left
                break
            secants = smaller
        if not error:
            return self._close(bound)
        i = int(np.argmax(errors))
        parts = self._split(smaller, i, y[i], holes[0][i], holes[1][i])
        return [Node(bound, part, tangents) for part in parts]

    def _errors(self, secants: Secants, y: Array) -> Array:
        """How far the relaxation lies under the objective at y, by the entry that is to blame."""
        errors = self._problem.terms(y) - secants.at(y)
        if products := self._problem.products:
            errors += products.blame(secants.box.low, secants.box.high, y, self._full_widths)
        return errors

    def _split(self, secants: Secants, i: int, y: float, start: float, stop: float) -> list[Box]:
        """Two parts of the box, the one that holds y first. The hole (start, stop) is left out."""
        low, high = secants.box.low[i], secants.box.high[i]
        if self._jumps[0, i] and low == self._root.low[i]:
            start, stop = low, float(_just_past(low, high))
        elif self._jumps[1, i] and high == self._root.high[i]:
            start, stop = float(_just_past(high, low)), high
        elif math.isinf(high - low):
            start = stop = 2 * y - secants.points[0, i]
        elif not low <= start < stop <= high:
            start = stop = y + _TOWARDS_PEAK * (secants.peak(i) - y)
        parts = [secants.box.with_interval(i, low, start), secants.box.with_interval(i, stop, high)]
        return parts if y - start <= stop - y else parts[::-1]


def _without_ends(box: Box, start: Array, stop: Array) -> Box:
    """The box less the holes that cover an end of their interval."""
    return Box(
        np.where(start == -np.inf, np.minimum(stop, box.high), box.low),
        np.where(stop == np.inf, np.maximum(start, box.low), box.high),
    )


def _halve_a_line(box: Box) -> list[Box]:
    """The halves of a box in which some y is free both ways, since no line lies under its term."""
    for i in np.flatnonzero(np.isinf(box.low) & np.isinf(box.high)).tolist():
        return [box.with_interval(i, 0.0, np.inf), box.with_interval(i, -np.inf, 0.0)]
    return []


def _just_past(end: Array, towards: Array) -> Array:
    tiny = np.finfo(float).tiny
    return np.where(end == 0, np.sign(towards) * tiny, np.nextafter(end, towards))


def _jumps(problem: SeparableProblem, root: Box) -> Array:
    """Whether each term jumps at its lower end, in one row, and at its upper end."""
    ends = np.array([root.low, root.high])
    finite = np.where(np.isfinite(ends), ends, np.clip(0.0, root.low, root.high))
    at_end, beside = problem.terms(finite), problem.terms(_just_past(finite, ends[::-1]))
    sizes = np.abs(at_end).max(axis=0, initial=0.0)
    return np.asarray(np.isfinite(ends) & (beside - at_end > PLAIN_VIOLATION * sizes))
