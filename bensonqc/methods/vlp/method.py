"""What Algorithms 1 and 3 share: their setting, and the form of their loop."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.geometry.enumeration import Change, Enumerator
from bensonqc.methods.vlp.accuracy import MOST_PAIRS, Accuracy
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.first_approximation import FirstApproximation
from bensonqc.methods.vlp.weighted_sums import WeightedSums
from bensonqc.oracles.base import Oracle, Point

_LEAST_OVERTIME, _OVERTIME_SECONDS, _OVERTIME_SHARE = 0.05, 1.0, 0.03
"""The seconds after a stop, without and within the time limit; or that share of the run's."""

UNPROVED = 1e-7
"""A subproblem whose point and bound differ by more, in the frame, has not settled its vertex."""


@dataclass(frozen=True, eq=False)
class Setting:
    oracle: Oracle
    sums: WeightedSums
    first: FirstApproximation
    accuracy: Accuracy
    known: list[Point]
    enumerator: type[Enumerator]
    budget: Budget


class Overtime:
    """What a stopped run may still spend on the approximation that its method does not keep."""

    def __init__(self, budget: Budget) -> None:
        within_limit = min(_OVERTIME_SECONDS, budget.seconds_left)
        self._seconds = max(_LEAST_OVERTIME, within_limit, _OVERTIME_SHARE * budget.seconds)
        self._deadline = self._room = math.inf

    @contextmanager
    def running(self, opposite: int) -> Iterator[None]:
        """Leave the block when it is used up. Each vertex will meet `opposite` facets."""
        self._deadline, self._room = time.monotonic() + self._seconds, MOST_PAIRS / opposite
        with suppress(Stop):
            yield

    def poll(self, _: int = 0) -> None:
        if time.monotonic() > self._deadline or self._room < 0:
            raise Stop(Status.TIME_LIMIT, "")

    def count(self, change: Change) -> None:
        self._room -= len(change.created) - len(change.removed)


class Algorithm(ABC):
    """An algorithm that advances step by step, and has an answer after each."""

    name: str

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.points = 0
        """The feasible points that it holds."""
        self.cuts = 0
        self.size = 0
        """The vertices that its enumeration holds."""
        self.work = 0
        """The vertices that its enumeration has made, and the like for its subproblems."""
        self.undecided = False
        """Whether it had to pass over a vertex that it could neither confirm nor cut off."""

    def note_size(self, vertices: int) -> None:
        stats = self.setting.budget.stats
        stats.peak_vertices = max(stats.peak_vertices, vertices)

    def advance(self) -> bool:
        """Take a pass of the loop. False if none was left to take."""
        return next(self._passes, False)

    @cached_property
    def _passes(self) -> Iterator[bool]:
        return self.loop()

    @abstractmethod
    def loop(self) -> Iterator[bool]:
        """Yields True after each pass, so that its caller can report, or let another take turns."""

    @abstractmethod
    def answer(self) -> Answer:
        """After the last iteration."""

    @abstractmethod
    def partial_answer(self, overtime: Overtime) -> Answer:
        """After any iteration."""
