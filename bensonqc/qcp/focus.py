"""Whether a frame is fine enough around the incumbent for a bound found in it to be believed.

Huge bounds can make the first frame so wide that the vertices that matter run together.
"""

import numpy as np

from bensonqc.equilibration import power_of_two
from bensonqc.geometry.frame import Frame
from bensonqc.oracles.base import Point
from bensonqc.qcp.problem import Problem
from bensonqc.tolerances import ON_PLANE

_SHARP = 1e-7
"""A blur below this share of the incumbent's size never counts."""

_INTERPOLATION = 1e-15
"""Of the first frame: the error of a vertex that a cut finds between two far ones."""

_MARGIN = 1e3
"""A blurred bound is kept this many times the blur's effect on f below the incumbent."""

_FINER_WIDTH = 16.0
"""Of a finer frame, in sizes of the incumbent."""


class TooCoarse(Exception):
    """The search must go on in `frame`, with the cuts found so far."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


class Focus:
    def __init__(self, problem: Problem, frame: Frame, first: Frame) -> None:
        self._problem, self._frame, self._first = problem, frame, first
        self._blur = ON_PLANE * frame.scale
        self._judged: Point | None = None
        self._effect = 0.0

    def note_cut(self) -> None:
        blur = ON_PLANE * self._frame.scale + _INTERPOLATION * self._first.scale
        if (blur > self._blur).any():
            self._blur, self._judged = blur, None

    def margin(self) -> float:
        """How far below the incumbent a bound must stay; 0 if the frame is fine enough."""
        problem, run = self._problem, self._problem.run
        if run.best is not None and run.best is not self._judged:
            size = problem.size_of(run.best)
            reach = np.where((size > 0) & (self._blur > _SHARP * size), self._blur, 0.0)
            self._judged = run.best
            self._effect = problem.change_at_incumbent(self._frame, reach) if reach.any() else 0.0
        return _MARGIN * self._effect if self._effect > run.tolerance else 0.0

    def finer(self) -> Frame:
        best, scale = self._problem.run.best, self._frame.scale
        assert best is not None
        size = self._problem.size_of(best)
        return Frame(
            best.y, np.where(size > 0, np.minimum(scale, power_of_two(_FINER_WIDTH * size)), scale)
        )
