"""The one penalty schedule of the local methods."""

import math

from bensonqc.cvx.local.merit import Iterate

LARGEST = 1e7
LEAP = 10.0
"""The growth when nothing moves any more, or a subproblem has no solution."""
HEADWAY = 0.25
"""A step that gains less than this share of its penalty term shows the penalty to be too small."""
SURGE = 2.0
"""So does a step that multiplies the violation by this."""
PATIENCE = 10
"""After this many steps without growth, a smaller penalty is tried."""


class Penalty:
    """Grows only while it is too small.

    The papers multiply it at every step. But steps along an equality are inversely proportional
    to the penalty, so under that schedule they die out short of a stationary point.
    """

    def __init__(self, first: float, growth: float) -> None:
        self.value = first
        self._growth = growth
        self._calm_steps = 0
        self._has_fallen = False
        self._may_fall = math.isfinite(first)

    def follow(self, before: Iterate, after: Iterate, gain: float) -> None:
        """Adapt to a step that lowered the merit by `gain`."""
        sluggish = gain < HEADWAY * self.value * after.violation
        surging = after.violation > SURGE * before.violation and not before.soft_hold
        if not after.soft_hold and (sluggish or surging):
            self.grow(self._growth)
            return
        self._calm_steps += 1
        if self._may_fall and self._calm_steps >= PATIENCE:
            self.value /= self._growth**2
            self._calm_steps, self._has_fallen = 0, True

    def grow(self, factor: float = LEAP) -> bool:
        """Multiply by `factor`, and say whether there was room to."""
        if self.value >= LARGEST:
            return False
        self.value = min(factor * self.value, LARGEST)
        self._calm_steps = 0
        self._may_fall &= not self._has_fallen
        return True
