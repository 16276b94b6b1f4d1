"""Whether a frame is fine enough around the incumbent for a bound found in it to be believed.

Huge bounds can make the first frame so wide that the vertices that matter run together.
"""

import numpy as np

from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.frame import Frame
from bensonqc.methods.qcp.problem import QuasiconcaveProblem
from bensonqc.oracles.base import Point

_NEGLIGIBLE = 1e-7
"""An error of the vertices below this share of the incumbent's size never counts."""

_INTERPOLATION = 1e-15
"""Of the first frame: the error of a vertex that a cut finds between two far ones."""

_MARGIN = 1e3
"""A bound stays below the incumbent by this many times the effect of that error on f."""

_FINER_WIDTH = 16.0
"""Of a finer frame, in sizes of the incumbent."""


class TooCoarse(Exception):
    """The search must go on in `frame`, with the cuts found so far."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


class Resolution:
    def __init__(self, problem: QuasiconcaveProblem, frame: Frame, first: Frame) -> None:
        self._problem, self._frame, self._first = problem, frame, first
        self._error = ON_PLANE * frame.scale
        self._judged: Point | None = None
        self._effect, self._has_cut = 0.0, False

    def note_cut(self) -> None:
        if not self._has_cut:
            self._error = self._error + _INTERPOLATION * self._first.scale
            self._has_cut, self._judged = True, None

    def margin(self) -> float:
        """How far below the incumbent a bound must stay; 0 if the frame is fine enough."""
        problem, run = self._problem, self._problem.run
        if run.best is not None and run.best is not self._judged:
            size = problem.size_of(run.best)
            reach = np.where((size > 0) & (self._error > _NEGLIGIBLE * size), self._error, 0.0)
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
