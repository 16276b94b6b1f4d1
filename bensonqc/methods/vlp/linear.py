"""The upper image over a polyhedron, in ever finer frames until no feature is hidden."""

from dataclasses import replace
from functools import partial

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Status, Stop
from bensonqc.base.options import Options
from bensonqc.geometry.frame import Frame
from bensonqc.methods.vlp.answer import (
    Answer,
    without_outer,
)
from bensonqc.methods.vlp.dual import Dual
from bensonqc.methods.vlp.first_approximation import (
    MOST_MAGNIFIED,
    first_approximation,
    magnified,
    plain_frame,
    refitted,
    without_ties,
)
from bensonqc.methods.vlp.method import Algorithm
from bensonqc.methods.vlp.own_rows import by_own_rows
from bensonqc.methods.vlp.planar import few_corners
from bensonqc.methods.vlp.primal import Primal
from bensonqc.methods.vlp.race import Race
from bensonqc.methods.vlp.recession import Recession, find_recession
from bensonqc.methods.vlp.reserve import ReservingBudget
from bensonqc.methods.vlp.resolution import is_stretched, lost_depth, resolution
from bensonqc.methods.vlp.run import FrontRun
from bensonqc.methods.vlp.weighted_sums import oracle_of
from bensonqc.methods.zoom import zoom
from bensonqc.oracles.base import Point
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.sums import BatchOracle
from bensonqc.presolve.vector import VectorProblem
from bensonqc.results.vlp_result import VLPResult

_TIE_BREAK = 1e-6
_MOST_ZOOMS = 16
_RETRIES = (Dual, 1.0), (Dual, 2.0**12), (Primal, 2.0**12), (Primal, MOST_MAGNIFIED)
"""For an image that has lost a feature: the method, and how much finer its frame is."""


class LinearRun(FrontRun):
    _oracle: PolyhedralOracle

    def __init__(
        self,
        problem: VectorProblem,
        options: Options,
        budget: ReservingBudget,
        kind: type[Algorithm],
    ) -> None:
        build = partial(oracle_of, problem, feasibility_tol=options.feasibility_tol)
        super().__init__(problem, build, options, budget)
        self._kind = kind

    def give_up(self, x: Array, stop: Stop) -> VLPResult:
        """With one feasible point."""
        self._first = self._oracle.point(x)
        return self.result(stop)

    def _search(self) -> None:
        oracle, objective = self._oracle, self.problem.objective
        self._first = oracle.support(np.zeros(oracle.q)).point
        self._recession = recession = find_recession(oracle, objective.cone)
        points = [support.point for support in recession.supports] or [self._first]
        if objective.is_relative:
            ends = without_ties(oracle, recession, points, _TIE_BREAK)
            self._set_epsilon(objective.epsilon * np.ptp([end.y for end in ends], axis=0))
        if not self._has_few_corners(recession):
            self._zoom_in(plain_frame(oracle, recession, points), recession, points)

    def _has_few_corners(self, recession: Recession) -> bool:
        """If so, that is the answer."""
        oracle, signs = self._oracle, self.problem.objective.signs
        is_planar = oracle.q == len(recession.supports) == 2 and not recession.preimages.any()
        is_plain = is_planar and not len(recession.lines) and self._may_take_shortcuts()
        if not (is_plain and signs is not None and isinstance(oracle, BatchOracle)):
            return False
        answer = few_corners(oracle, recession, signs)
        if answer is None or is_stretched(oracle, answer.points):
            return False
        self._answer, self._name = answer, Dual.name
        self.budget.stats.cuts = self.budget.iterations
        self.budget.stats.peak_vertices = len(answer.image.b)
        return True

    def _zoom_in(self, widest: Frame, recession: Recession, first: list[Point]) -> None:
        """Search around the points, and again while the vertices found ask for a finer frame."""
        oracle, method, answers = self._oracle, self._kind, list[Answer]()

        def search_in(frame: Frame, may_zoom: bool) -> Frame | None:
            if frame is widest:
                answers.append(self._search_in(frame, recession, first, method))
            else:
                again = self._search_again(frame, recession, answers[-1].points, method)
                # Only the dual method avoids the far minimisers that made the frame too wide.
                answers.append(again or self._search_in(frame, recession, answers[-1].points, Dual))
            return refitted(frame, plain_frame(oracle, recession, answers[-1].points))

        frame = zoom(search_in, widest, _MOST_ZOOMS)
        self._answer = answer = self._with_resolution(answers[-1], frame)
        points = answer.points
        # The polar, which the dual method uses without a solid cone, only loses by a finer frame.
        can_gain = self.problem.objective.cone.is_solid or method is Primal
        if can_gain and (finer := magnified(oracle, frame, points)):
            self._answer = answer = self._search_again(finer, recession, points, method) or answer
        if is_stretched(oracle, first + answer.points):
            self._recover_lost_features(answer, frame, recession)

    def _recover_lost_features(self, answer: Answer, frame: Frame, recession: Recession) -> None:
        """Check the answer facet by facet. If it fails, search in finer frames, or give up."""
        oracle, epsilon = self._oracle, self.problem.objective.epsilon.max()
        if not (depth := lost_depth(oracle, answer, epsilon)):
            return
        self._answer = without_outer(answer)
        for method, factor in _RETRIES:
            finer = Frame(frame.centre, frame.scale / factor)
            again = self._search_again(finer, recession, answer.points, method)
            if again and not lost_depth(oracle, again, epsilon):
                self._answer = again
                return
        raise Stop(
            Status.NUMERICAL_ERROR,
            f"A feature of size {depth:.2g} is lost beside the image's extent. "
            "Leave out huge bounds that stand for none, or give a larger epsilon.",
        )

    def _search_again(
        self, frame: Frame, recession: Recession, points: list[Point], method: type[Algorithm]
    ) -> Answer | None:
        """None if rounding defeats it."""
        try:
            return self._with_resolution(self._search_in(frame, recession, points, method), frame)
        except Stop as stop:
            if stop.status is not Status.NUMERICAL_ERROR:
                raise
            return None

    def _with_resolution(self, answer: Answer, frame: Frame) -> Answer:
        if not is_stretched(self._oracle, answer.points):
            return answer
        reached = resolution(self._oracle, frame, answer.points)
        return replace(answer, error=max(answer.error, reached), resolution=reached)

    def _search_in(
        self, frame: Frame, recession: Recession, points: list[Point], kind: type[Algorithm]
    ) -> Answer:
        first = first_approximation(self._oracle, recession, points, frame)
        is_projection = len(first.frame.matrix) and not len(self.problem.objective.cone.generators)
        may_skip = is_projection and kind is Race and self._may_take_shortcuts()
        if may_skip and (answer := by_own_rows(self._oracle, first, self._enumerator)):
            self._method, self._name = None, Primal.name
            return answer
        return self._run(kind, first, points)

    def _may_take_shortcuts(self) -> bool:
        """For a whole image, whose steps the user neither chooses, counts nor watches."""
        steered = ["method", "enumerator", "max_iterations", "callback", "workers", "executor"]
        return not (self.problem.objective.epsilon.any() or any(map(self.options.is_set, steered)))
