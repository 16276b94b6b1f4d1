"""P1(w) by the user's own code, whose answers are checked against each other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bensonqc.base.arrays import Array, as_vector, show
from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.base.tolerances import PLAIN_VIOLATION, ROUNDING, SOLVE_NOISE
from bensonqc.geometry.cone import Cone, into_dual
from bensonqc.geometry.cut import Cut
from bensonqc.oracles.base import Oracle, Point, Support


class Claims:
    """Points y of one set, and claims that w · y >= bound on all of it.

    `complaint(w, bound, y)` words the error for a point that refutes a claim.
    """

    def __init__(self, q: int, complaint: Callable[[Array, float, Array], str]) -> None:
        self._complaint = complaint
        self._points, self._weights = np.empty((0, q)), np.empty((0, q))
        self._bounds = np.empty(0)

    def add_point(self, y: Array) -> None:
        self._points = np.vstack([self._points, y])
        self._compare(slice(None), slice(-1, None))

    def add_claim(self, w: Array, bound: float) -> None:
        self._weights, self._bounds = np.vstack([self._weights, w]), np.append(self._bounds, bound)
        self._compare(slice(-1, None), slice(None))

    def _compare(self, claims: slice, points: slice) -> None:
        weights, bounds, y = self._weights[claims], self._bounds[claims], self._points[points]
        sizes = np.abs(self._points).max(axis=0, initial=0.0)
        noise = np.abs(weights) @ (PLAIN_VIOLATION * sizes + ROUNDING * sizes.max())
        for claim, point in np.argwhere(weights @ y.T < (bounds - noise)[:, None]):
            witness = weights[claim], float(bounds[claim]), y[point]
            raise AssumptionError(self._complaint(*witness), witness)


class UserOracle(Oracle):
    """`ask(w)` returns (y, x) or (y, x, bound). It sees only w in the dual of `cone`."""

    def __init__(self, ask: Callable[[Array], Any], cone: Cone, budget: Budget) -> None:
        self.q, self.budget = cone.q, budget
        self.is_exact = True
        """Whether every bound so far has met its point."""
        self._ask, self._cone = ask, cone
        self._claims = Claims(cone.q, _contradiction)
        self._answers: dict[bytes, tuple[Point, float]] = {}

    def support(self, w: Array) -> Support:
        self.budget.poll()
        unit = float(np.abs(w).max())
        asked = into_dual(self._cone, w / unit) + 0.0 if unit else self._cone.inequalities[0]
        if (key := asked.tobytes()) not in self._answers:
            self._answers[key] = self._answer(asked)
        point, gap = self._answers[key]
        return Support(point, Cut(w, float(w @ point.y) - unit * gap))

    def _answer(self, w: Array) -> tuple[Point, float]:
        """A point, and how far below it the minimum may lie."""
        self.budget.stats.oracle_calls += 1
        point, bound = self._parse(self._ask(w.copy()), w)
        self._claims.add_point(point.y)
        self._claims.add_claim(w, bound)
        gap = float(w @ point.y) - bound
        if gap <= SOLVE_NOISE * (np.abs(w) @ np.abs(point.y)):
            return point, 0.0
        self.is_exact = False
        return point, gap

    def _parse(self, answer: Any, w: Array) -> tuple[Point, float]:
        is_tuple = isinstance(answer, tuple | list) and len(answer) in (2, 3)
        if not is_tuple or (self.q > 1 and np.isscalar(answer[0])):
            raise InputError(
                f"oracle returned {answer!r:.80} for w = {show(w)}. It must return (y, x), or "
                f"(y, x, bound), where y has {self.q} entries and x is any object."
            )
        y, x, *rest = answer
        y = as_vector("The oracle's y", np.atleast_1d(y), self.q, "dimension of the cone")
        bound = as_vector("The oracle's bound", rest[0], 1, "call")[0] if rest else w @ y
        # An oracle may well fill the same array on every call.
        return Point(x.copy() if isinstance(x, np.ndarray) else x, y), float(bound)


def _contradiction(w: Array, bound: float, y: Array) -> str:
    return (
        f"The oracle's answers contradict each other: for w = {show(w)} it claimed that w · y is "
        f"at least {bound:.10g}, but it also returned y = {show(y)}, where w · y = {w @ y:.10g}. "
        "It must minimise w · y, or else return (y, x, bound) with a valid lower bound."
    )
