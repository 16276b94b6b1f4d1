"""The one penalty schedule of the local methods."""

import math

from bensonqc.cvx.local.merit import Iterate

LARGEST = 1e7
LONGEST_LEAP = 10.0
"""While nothing moves, or subproblems have no solution, the growth speeds up to this."""
SOARED = 1e3
HEADWAY = 0.25
"""A step that gains less than this share of its penalty term shows the penalty to be too small."""
PATIENCE = 10
"""After this many steps without growth, a smaller penalty is tried."""


class Penalty:
    """Grows only while it is too small.

    The papers multiply it at every step. But steps along an equality are inversely proportional
    to the penalty, so under that schedule they die out short of a stationary point.
    """

    def __init__(self, first: float, growth: float) -> None:
        self.value = self._first = first
        self._growth = self._leap = growth
        self._calm_steps = 0
        self._has_fallen = False
        self._patience = PATIENCE if math.isfinite(first) else math.inf

    @property
    def has_soared(self) -> bool:
        """Whether it is so far above the first that the early steps all but ignored it."""
        return self.value > SOARED * self._first

    def follow(self, origin: Iterate, point: Iterate) -> None:
        """Adapt to a step that made progress."""
        self._leap = self._growth
        gain = origin.merit(self.value) - point.merit(self.value)
        if not point.soft_hold and gain < HEADWAY * self.value * point.violation:
            self.grow()
            return
        self._calm_steps += 1
        if self._calm_steps >= self._patience:
            self.value /= self._growth**2
            self._calm_steps, self._has_fallen = 0, True

    def grow(self) -> bool:
        """Raise the penalty, and say whether there was room to."""
        if self.value >= LARGEST or self._growth == 1:
            return False
        self.value = min(self._leap * self.value, LARGEST)
        self._leap = max(min(self._leap**2, LONGEST_LEAP), self._growth)
        if self._has_fallen:
            self._patience *= 4
        self._calm_steps, self._has_fallen = 0, False
        return True
