"""From a vector linear program to its result: the set-up, the choice of method, and its loop."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Status, Stop
from bensonqc.base.options import Options
from bensonqc.base.parallel import executor_for
from bensonqc.base.tolerances import LP_TOLERANCE, ROUNDING
from bensonqc.geometry.cddlib import choose_enumerator
from bensonqc.geometry.frame import Frame
from bensonqc.geometry.nearness import twin_facets
from bensonqc.methods.vlp.accuracy import Accuracy
from bensonqc.methods.vlp.answer import (
    Answer,
    affine_answer,
    first_answer,
    make_result,
    no_answer,
    without_outer,
)
from bensonqc.methods.vlp.dual import Dual
from bensonqc.methods.vlp.exact import exact_answer, is_in_doubt, is_small
from bensonqc.methods.vlp.first_approximation import (
    MOST_MAGNIFIED,
    first_approximation,
    magnified,
    plain_frame,
    ranges,
    refitted,
)
from bensonqc.methods.vlp.method import Algorithm, Overtime, Setting
from bensonqc.methods.vlp.own_rows import by_own_rows
from bensonqc.methods.vlp.primal import Primal
from bensonqc.methods.vlp.race import Race
from bensonqc.methods.vlp.recession import Recession, find_recession
from bensonqc.methods.vlp.reporter import Reporter
from bensonqc.methods.vlp.reserve import ReservingBudget
from bensonqc.methods.vlp.resolution import is_stretched, lost_depth, resolution, thickness
from bensonqc.methods.vlp.spread_sums import SpreadSums
from bensonqc.methods.vlp.weighted_sums import WeightedSums, oracle_of
from bensonqc.methods.zoom import zoom
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.presolve.penalties import softening
from bensonqc.presolve.presolved import Presolved
from bensonqc.presolve.vector import VectorProblem
from bensonqc.results.vlp_result import VLPResult

_MOST_ZOOMS = 16
_RETRIES = (Dual, 1.0), (Dual, 2.0**12), (Primal, 2.0**12), (Primal, MOST_MAGNIFIED)
"""For an image that has lost a feature: the method, and how much finer its frame is."""

_THIN, _THINNEST = 1e-4, 1e-7
"""The thickness below which the dual method fails, and below which the primal one does."""

_STOPPED = Status.INTERRUPTED, Status.TIME_LIMIT, Status.ITERATION_LIMIT


def upper_image(kind: type[Algorithm], presolved: Presolved) -> VLPResult:
    problem = VectorProblem.of(presolved.model, presolved.run.understood)
    options = presolved.run.options
    budget, factors = ReservingBudget(options), softening(problem)
    is_softened = factors < 1
    result = _FrontRun(replace(problem, P=problem.P * factors), options, budget, kind).execute()
    is_used = np.vstack([result.x, result.x_directions])[:, is_softened].any()
    if not (is_used or (is_softened.any() and len(result.image.lines))):
        return result
    run = _FrontRun(problem, options, budget, kind)
    if result.status in _STOPPED:
        return run.give_up(result.x[0], Stop(result.status, result.message))
    return run.execute()


class _FrontRun:
    def __init__(
        self,
        problem: VectorProblem,
        options: Options,
        budget: ReservingBudget,
        kind: type[Algorithm],
    ) -> None:
        self.problem, self.options, self.budget = problem, options, budget
        self._kind, self._name = kind, options.method
        self.resources = ExitStack()
        self._enumerator = choose_enumerator(options.enumerator)
        self._oracle = oracle_of(problem, self.budget, options.feasibility_tol)
        self._sums = WeightedSums(self._oracle)
        self._reporter = Reporter(options, budget)
        self._first: Point | None = None
        self._recession: Recession | None = None
        self._method: Algorithm | None = None
        self._answer: Answer | None = None

    def execute(self) -> VLPResult:
        with self.resources:
            stop = self.budget.spend(self._search)
        return self.result(stop)

    def give_up(self, x: Array, stop: Stop) -> VLPResult:
        """With one feasible point."""
        self._first = self._oracle.point(x)
        return self.result(stop)

    def _search(self) -> None:
        self.resources.callback(self._reporter.close)
        if executor := self.resources.enter_context(executor_for(self.options)):
            self._sums = SpreadSums(self._oracle, self.problem, self.options, executor)
        self._first = self._oracle.support(np.zeros(self._oracle.q)).point
        self._recession = recession = find_recession(self._oracle, self.problem.objective.cone)
        points = [support.point for support in recession.supports] or [self._first]
        try:
            if (objective := self.problem.objective).is_relative:
                epsilon = objective.epsilon * ranges(self._oracle, recession, points)
                self.problem = replace(self.problem, objective=objective.with_epsilon(epsilon))
            self._settle(recession, points)
        except Unbounded:
            raise Stop(Status.NUMERICAL_ERROR, "The cone only just bounds the image.") from None

    def _settle(self, recession: Recession, points: list[Point]) -> None:
        """Search in floating point, and where that fails or is in doubt, once more with care."""
        problem, frame = self.problem, plain_frame(self._oracle, recession, points)
        may_be_exact = is_small(problem) and not problem.objective.epsilon.any()
        try:
            answer = self._zoom_in(frame, recession, points)
        except Stop as stop:
            has_failed = stop.status is Status.NUMERICAL_ERROR
            if not (has_failed and may_be_exact and self._solve_exactly(frame, recession)):
                raise
            return
        width = thickness(answer.image, frame) if not problem.region.integer.any() else 1.0
        is_delicate = width < 10 * _THIN or answer.resolution > 0
        if may_be_exact and (is_delicate or is_in_doubt(problem, answer, frame.scale)):
            self._answer = without_outer(answer)
            if self._solve_exactly(frame, recession):
                return
            self._answer = answer
        if width < _THIN and not answer.error:
            self._search_thin(frame, recession, answer, width)

    def _solve_exactly(self, frame: Frame, recession: Recession) -> bool:
        """Not where emptiness, flatness or a direction hangs on the rounding of the data."""
        exact = exact_answer(self.problem, frame.scale, self.budget)
        if exact is None or len(exact.image.directions) != len(recession.directions):
            return False
        if thickness(exact.image, frame) <= ROUNDING:
            return False
        if is_stretched(self._oracle, exact.points):  # Then the twins merged may be far apart.
            reached = ROUNDING * np.abs(exact.image.vertices).max()
            exact = replace(exact, error=reached, resolution=reached)
        self._answer = exact
        return True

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

    def _zoom_in(self, widest: Frame, recession: Recession, first: list[Point]) -> Answer:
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
        return self._answer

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
        problem, oracle = self.problem, self._oracle
        first = first_approximation(oracle, recession, points, frame)
        if not len(first.frame.matrix):
            return affine_answer(first)
        accuracy = Accuracy(first, problem.objective)
        setting = Setting(
            oracle, self._sums, first, accuracy, points, self._enumerator, self.budget
        )
        if kind is Race and self._may_skip_iterations() and (answer := by_own_rows(setting)):
            self._method, self._name = None, Primal.name
            return answer
        self._method = method = kind(setting)
        while method.advance():
            self._report(method)
        if method.undecided:
            raise Stop(Status.NUMERICAL_ERROR, "Some vertices cannot be settled in floating point.")
        return method.answer()

    def _may_skip_iterations(self) -> bool:
        """For a whole projection, whose steps the user neither counts nor watches."""
        objective, is_watched = self.problem.objective, self.options.callback is not None
        is_whole = not objective.epsilon.any() and self.options.max_iterations is None
        return is_whole and not is_watched and not len(objective.cone.generators)

    def _report(self, method: Algorithm) -> None:
        self.budget.stats.cuts = method.cuts
        self.budget.reserve_for(method.size * self._oracle.q)
        self._reporter.report(method.points, method.cuts)

    def result(self, stop: Stop | None) -> VLPResult:
        method = self._method.name if self._method else self._name
        return make_result(self.problem, *self._best_answer(stop), stop, method, self.budget)

    def _best_answer(self, stop: Stop | None) -> tuple[Answer, Array]:
        """With the preimages of its directions."""
        cone, n = self.problem.objective.cone, self.problem.region.n
        if self._recession and self._answer:
            own = self._answer.x_directions
            return self._answer, self._recession.preimages if own is None else own
        if self._recession and self._method:
            return self._method.partial_answer(Overtime(self.budget)), self._recession.preimages
        if self._first:
            return first_answer(self._first, cone), np.zeros((len(cone.generators), n))
        is_infeasible = stop is not None and stop.status is Status.INFEASIBLE
        return no_answer(cone.q, is_infeasible), np.empty((0, n))
