"""Bisection on a level t: section 3 of Agrawal and Boyd, "Disciplined quasiconvex programming"."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from bensonqc.base.errors import InputError, Status, Stop, Undecided
from bensonqc.oracles.base import Point
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.run import Run

FARTHEST = 1e30
"""The search for a first interval ends at this level, or at its negative."""

NEAREST = 1e-50
"""A gap this small is closed, so that a least level of 0 can be proved."""

MOST_UNDECIDED = 20
"""How many undecided levels may lie in the interval before the search gives up."""


def least_level(presolved: Presolved) -> None:
    """Bisect on the user's own test."""
    run, level_set = presolved.run, presolved.model.objective
    low, high, integer = level_set.low, level_set.high, level_set.integer
    bottom, top = _float_at_most(low), -_float_at_most(-high)
    run.raise_bound(bottom)

    def test(level: float) -> None:
        asked = min(max(int(level), low), high) if integer else level
        is_feasible, point = _read(level_set.feasible(asked), asked)
        if is_feasible:
            run.offer(Point(point, np.array([level])), -_float_at_most(-asked))
        elif asked >= high:
            raise Stop(Status.INFEASIBLE, f"No level up to high = {high:g} is feasible.")
        else:
            run.raise_bound(_float_at_most(asked + 1) if integer else level)

    try:
        first = [level for level in (top, bottom) if math.isfinite(level)]
        Bisection(run, test, integer=integer, high=top).search(first)
    except Stop as stop:
        if stop.status is not Status.NUMERICAL_ERROR or not _are_neighbours(run.bound, run.fun):
            raise
    if not run.closed and _are_neighbours(run.bound, run.fun):
        raise Stop(
            Status.NUMERICAL_ERROR,
            "Beyond 2**53 not every whole number is a float, so the least level is only known to "
            "lie from bound to fun. Shift the levels towards 0, or set rtol.",
        )


def _read(answer: Any, level: float) -> tuple[bool, Any]:
    """Whether an answer says feasible, and its point. What may well mean "no" is not a point."""
    if answer is None:
        return False, None
    if isinstance(answer, bool | np.bool_ | np.ndarray) and np.asarray(answer).dtype == bool:
        if np.size(answer) == 1:
            return bool(answer), None
        raise InputError(
            f"feasible({level}) returned an array of {np.size(answer)} truth values. Return "
            "its .all() if they are conditions, or its .astype(int) if it is a point."
        )
    if isinstance(success := getattr(answer, "success", None), bool | np.bool_) and not success:
        raise InputError(
            f"feasible({level}) returned a solver's result whose success is False. Return None "
            "where it proves the level infeasible, and raise Undecided where the solver failed."
        )
    return True, answer


def _float_at_most(number: float) -> float:
    nearest = float(number)
    return nearest if nearest <= number else math.nextafter(nearest, -math.inf)


def _are_neighbours(low: float, high: float) -> bool:
    return high - low > 1 and math.nextafter(low, math.inf) == high


class Bisection:
    """Narrows the interval from a run's bound to its incumbent.

    `test(t)` must offer the run a point of value at most t, raise its bound to about t, or raise
    `Undecided`. `greedy` says that its points tend to be far better than asked for. Then the level
    just below the incumbent is tried too, which is the step of Dinkelbach's method.
    """

    def __init__(
        self,
        run: Run,
        test: Callable[[float], None],
        *,
        integer: bool = False,
        greedy: bool = False,
        high: float = math.inf,
        farthest: float = FARTHEST,
    ) -> None:
        self._run = run
        self._test = test
        self._integer = integer
        self._greedy = greedy
        self._high = high
        self._farthest = farthest
        self._undecided: dict[float, str] = {}
        self._stride = 1.0
        run.method = "bisection"
        run.least_floor = NEAREST

    def search(self, first: list[float] | None = None) -> None:
        """Close the gap, trying the levels in `first` before any other."""
        run = self._run
        for level in first or []:
            if not run.closed:
                self._try(level)
        while not run.closed:
            if self._greedy:
                self._descend()
            if not run.closed and not self._halve():
                break
        if not run.closed and (open_levels := self._open_levels()):
            reason = self._undecided[open_levels[-1]] or "no reason was given"
            raise Stop(
                Status.NUMERICAL_ERROR,
                f"The level {run.sign * open_levels[-1]:.10g} could not be decided: "
                f"{reason.rstrip('.')}. What was found before is valid.",
            )

    def _descend(self) -> None:
        """Ask for any better point, for as long as the gains shrink faster than by halving."""
        run, last_gain = self._run, math.inf
        while math.isfinite(run.fun) and not run.closed:
            before = run.fun
            level = before - (1 if self._integer else run.tolerance / 2)
            if level in self._undecided:
                return
            self._try(level)
            gain = before - run.fun
            if not 0 < gain < last_gain / 2:
                return
            last_gain = gain

    def _halve(self) -> bool:
        """Try a level in the widest stretch of which nothing is known, if one is left."""
        run, inside = self._run, self._open_levels()
        if len(inside) >= MOST_UNDECIDED:
            return False
        ends = [run.bound, *inside, min(run.fun, self._high)]
        stretches = list(pairwise(ends))
        for low, high in sorted({stretches[0], stretches[-1]}, key=lambda s: (s[0] - s[1], -s[1])):
            level = self._level_between(low, high)
            is_new = level not in self._undecided and level < high
            if is_new and (self._integer or low < level) and high - low > run.tolerance / 8:
                self._try(level)
                return True
        return False

    def _level_between(self, low: float, high: float) -> float:
        """The middle: by ratio where the ends differ in size, and by longer strides to 0 or ∞."""
        if low < 0 < high:
            return 0.0
        near, far = sorted([abs(low), abs(high)])
        if math.isinf(far):
            size = min(max(near * self._longer_stride(), 1.0), max(self._farthest, near))
        elif near == 0:
            size = far / self._longer_stride()
        else:
            size = math.sqrt(near) * math.sqrt(far) if far > 4 * near else near / 2 + far / 2
        level = size if high > 0 else -size
        return min(float(math.floor(level)), high - 1) if self._integer else level

    def _longer_stride(self) -> float:
        self._stride *= 2
        return self._stride

    def _try(self, level: float) -> None:
        run = self._run
        run.budget.begin_iteration()
        before = run.fun, run.bound
        try:
            self._test(level)
        except Undecided as error:
            self._undecided[level] = str(error)
        if (run.fun, run.bound) == before:
            self._undecided.setdefault(level, "the test told nothing new")
        self._check_thresholds()
        run.report()

    def _check_thresholds(self) -> None:
        run = self._run
        if run.best is not None and run.fun <= -self._farthest and run.bound == -math.inf:
            run.unbounded(
                run.best,
                None,
                f"The level {run.sign * run.fun:g} is feasible, and {self._farthest:g} in size is "
                "the threshold from which a problem counts as unbounded.",
            )
        if run.best is None and run.bound >= self._farthest and self._high == math.inf:
            raise Stop(
                Status.INFEASIBLE,
                f"No level up to the threshold of {self._farthest:g} is feasible. To look further, "
                "give high.",
            )

    def _open_levels(self) -> list[float]:
        return sorted(t for t in self._undecided if self._run.bound <= t < self._run.fun)
