"""A budget that keeps back the time which it takes to turn a large enumeration into a result."""

import time

from bensonqc.base.budget import Budget
from bensonqc.base.options import Options

_SECONDS_PER_ENTRY = 6e-7
"""The processor time of that work, per coordinate of the enumeration's points."""

_LARGEST_SHARE = 1 / 3
"""Of the run's time so far. Making the points takes far longer than reading them."""


class ReservingBudget(Budget):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._reserve = 0.0
        self._processor_start = time.process_time()

    @property
    def seconds_left(self) -> float:
        return super().seconds_left - self._reserve

    def reserve_for(self, entries: int) -> None:
        """On a busy machine, the work will be slowed as much as the run has been."""
        used = time.process_time() - self._processor_start
        share = _SECONDS_PER_ENTRY * entries / used if used > 0 else 0.0
        self._reserve = min(share, _LARGEST_SHARE) * self.seconds
