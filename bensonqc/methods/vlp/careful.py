"""A second look at an image that is thin, stretched, or otherwise at the mercy of rounding."""

from dataclasses import replace

import numpy as np

from bensonqc.base.errors import Status, Stop
from bensonqc.base.tolerances import CANCELLATION, LP_TOLERANCE, ROUNDING
from bensonqc.geometry.frame import Frame
from bensonqc.geometry.nearness import twin_facets
from bensonqc.methods.vlp.answer import (
    Answer,
    without_outer,
)
from bensonqc.methods.vlp.exact import exact_answer, is_in_doubt, is_small
from bensonqc.methods.vlp.linear import LinearRun
from bensonqc.methods.vlp.primal import Primal
from bensonqc.methods.vlp.recession import Recession
from bensonqc.methods.vlp.resolution import is_stretched, thickness
from bensonqc.oracles.base import Point

_THIN, _THINNEST = 1e-4, 1e-7
"""The thickness below which the dual method fails, and below which the primal one does."""


class CarefulRun(LinearRun):
    def _zoom_in(self, widest: Frame, recession: Recession, first: list[Point]) -> None:
        problem = self.problem
        may_be_exact = is_small(problem) and not problem.objective.epsilon.any()
        try:
            super()._zoom_in(widest, recession, first)
        except Stop as stop:
            has_failed = stop.status is Status.NUMERICAL_ERROR
            if has_failed and may_be_exact and self._solve_exactly(widest, recession, first):
                return
            raise
        answer = self._answer
        assert answer is not None
        width = 1.0 if problem.region.integer.any() else thickness(answer.image, widest)
        is_delicate = width < 10 * _THIN or answer.resolution > 0
        if may_be_exact and (is_delicate or is_in_doubt(problem, answer, widest.scale)):
            self._answer = without_outer(answer)
            if self._solve_exactly(widest, recession, answer.points):
                return
            self._answer = answer
        if width < _THIN and not answer.error:
            self._search_thin(widest, recession, answer, width)

    def _solve_exactly(self, frame: Frame, recession: Recession, known: list[Point]) -> bool:
        """Not where emptiness, flatness, a direction or a part hangs on the data's rounding."""
        exact = exact_answer(self.problem, frame.scale, self.budget)
        if exact is None or len(exact.image.directions) != len(recession.directions):
            return False
        if thickness(exact.image, frame) <= ROUNDING or self._lacks_one_of(known, exact, frame):
            return False
        if is_stretched(self._oracle, exact.points):  # Then the twins merged may be far apart.
            reached = ROUNDING * np.abs(exact.image.vertices).max()
            exact = replace(exact, error=reached, resolution=reached)
        self._answer = exact
        return True

    def _lacks_one_of(self, known: list[Point], exact: Answer, frame: Frame) -> bool:
        """Two rows that stand for one equation cross, if taken exactly, and cut off half of it."""
        image, region = exact.image, self.problem.region
        margin = _THIN * (np.abs(image.A) @ frame.scale)
        outside = (point for point in known if (image.A @ point.y < image.b - margin).any())
        return any(region.violation(point.x) <= CANCELLATION for point in outside)

    def _search_thin(
        self, frame: Frame, recession: Recession, answer: Answer, width: float
    ) -> None:
        """The hull of nearly flat points has false facets, but the cuts of P2 are true ones."""
        self._answer = without_outer(answer)
        again = width > _THINNEST and self._search_again(frame, recession, answer.points, Primal)
        if not again or len(twin_facets(again.image, frame.scale, _THIN * width)):
            raise Stop(
                Status.NUMERICAL_ERROR,
                f"The image is only {width:.1g} times as thick as it is wide, too thin for its "
                "facets to be found. If two rows stand for one equation, give that instead.",
            )
        reached = max(again.error, frame.scale.max() * max(LP_TOLERANCE, ROUNDING / width))
        self._answer = replace(again, error=reached, resolution=reached)
