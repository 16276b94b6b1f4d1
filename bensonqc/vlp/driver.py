"""From a vector linear program to its result: the set-up, the choice of method, and its loop."""

import math
import sys
from contextlib import ExitStack

import numpy as np

from bensonqc.arrays import Array
from bensonqc.budget import Budget
from bensonqc.errors import Status, Stop
from bensonqc.geometry.cddlib import choose_enumerator
from bensonqc.geometry.frame import Frame
from bensonqc.geometry.polyhedron import Polyhedron, in_order
from bensonqc.options import Options
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.oracles.simplex import oracle_for_many_sums
from bensonqc.progress import ProgressLine
from bensonqc.vlp.accuracy import Accuracy
from bensonqc.vlp.dual import Dual
from bensonqc.vlp.dual_image import dual_image, duality_parameter
from bensonqc.vlp.method import Answer, Grace, Method, Setting, affine_answer, first_answer
from bensonqc.vlp.outline import make_outline, plain_frame
from bensonqc.vlp.primal import Primal
from bensonqc.vlp.problem import VectorProblem
from bensonqc.vlp.recession import Recession, find_recession
from bensonqc.vlp.result import VLPResult, VLPSnapshot
from bensonqc.vlp.weighted_sums import WeightedSums

METHODS = {"primal": Primal, "dual": Dual}

_TOO_COARSE = 2.0**8
"""A frame this much wider than the vertices that it gave may have hidden others."""


def solve(problem: VectorProblem, options: Options) -> VLPResult:
    run = _Run(problem, options)
    with run.resources:
        stop = run.budget.spend(run.search)
    return run.result(stop)


class _Run:
    def __init__(self, problem: VectorProblem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.budget = Budget(options)
        self.resources = ExitStack()
        self._enumerator = choose_enumerator(options.enumerator)
        self._oracle = oracle_for_many_sums(
            problem.region, problem.P, problem.offset, self.budget, options.feasibility_tol
        )
        self._line: ProgressLine | None = None
        self._first: Point | None = None
        self._recession: Recession | None = None
        self._method: Method | None = None
        self._answer: Answer | None = None

    def search(self) -> None:
        if self.options.progress:
            self._line = ProgressLine()
            self.resources.callback(self._line.close)
        self._first = self._feasible_point()
        self._recession = recession = find_recession(self._oracle, self.problem.cone)
        points = [support.point for support in recession.supports] or [self._first]
        frame = plain_frame(self._oracle, recession, points)
        try:
            while True:
                answer = self._search_in(frame, recession, points)
                finer = plain_frame(self._oracle, recession, answer.points)
                if answer.error or len(answer.points) == 1 or not _is_finer(finer, frame):
                    break
                frame, points = (
                    Frame(finer.centre, np.minimum(finer.scale, frame.scale)),
                    answer.points,
                )
        except Unbounded:
            raise Stop(Status.NUMERICAL_ERROR, "The cone only just bounds the image.") from None
        self._answer = answer

    def _feasible_point(self) -> Point:
        return self._oracle.support(np.zeros(self._oracle.q)).point

    def _search_in(self, frame: Frame, recession: Recession, points: list[Point]) -> Answer:
        problem, oracle = self.problem, self._oracle
        outline = make_outline(oracle, recession, points, frame)
        if not len(outline.frame.matrix):
            return affine_answer(outline)
        accuracy = Accuracy(outline, problem.epsilon, problem.c, problem.profile)
        sums = WeightedSums(oracle)
        setting = Setting(oracle, sums, outline, accuracy, points, self._enumerator, self.budget)
        self._method = method = METHODS.get(self.options.method, Dual)(setting)
        while method.advance(self._iterations_left()):
            self._report(method)
        if method.doubtful:
            raise Stop(Status.NUMERICAL_ERROR, "Some vertices cannot be settled in floating point.")
        return method.answer()

    def _iterations_left(self) -> int:
        most = self.options.max_iterations
        return sys.maxsize if most is None else max(1, most - self.budget.iterations)

    def _report(self, method: Method) -> None:
        budget, callback = self.budget, self.options.callback
        budget.stats.cuts = method.cuts
        if self._line is None and callback is None:
            return
        snapshot = VLPSnapshot(budget.iterations, method.points, method.cuts, budget.seconds)
        if self._line is not None:
            self._line.show(str(snapshot))
        try:
            stop = callback is not None and callback(snapshot)
        except StopIteration:
            stop = True
        if stop:
            raise Stop(Status.INTERRUPTED, "Stopped by the callback.")

    def result(self, stop: Stop | None) -> VLPResult:
        problem, understood = self.problem, self.problem.region.describe()
        answer, preimages = self._best_answer(stop)
        image, order = in_order(answer.image)
        status, message = (stop.status, stop.message) if stop else self._verdict(answer)
        if status is Status.INFEASIBLE and answer.points:
            status, message = Status.NUMERICAL_ERROR, "The feasible set is empty or nearly so."
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            message += f" The problem was understood as {understood}."
        c = None
        if problem.c is not None:
            c = duality_parameter(-problem.c if problem.maximize else problem.c) + 0.0
        has_dual = c is not None and answer.points and len(image.b)
        outer = in_order(answer.outer)[0] if isinstance(answer.outer, Polyhedron) else answer.outer
        x = np.array([answer.points[k].x for k in order]).reshape(-1, problem.region.n)
        dual = dual_image(image, c, problem.maximize) if c is not None and has_dual else None
        self.budget.stats.seconds = self.budget.seconds
        return VLPResult(
            status,
            message,
            image,
            x + 0.0,
            preimages + 0.0,
            answer.error,
            outer or image,
            dual,
            c,
            self._method.name if self._method else self.options.method,
            self.budget.iterations,
            self.budget.stats,
            understood,
        )

    def _best_answer(self, stop: Stop | None) -> tuple[Answer, Array]:
        """With the preimages of its directions."""
        cone, n = self.problem.cone, self.problem.region.n
        if self._recession and self._answer:
            return self._answer, self._recession.preimages
        if self._recession and self._method:
            return self._method.partial_answer(Grace(self.budget)), self._recession.preimages
        if self._first:
            return first_answer(self._first, cone), np.zeros((len(cone.generators), n))
        if stop and stop.status is Status.INFEASIBLE:
            return Answer(Polyhedron.empty(cone.q), []), np.empty((0, n))
        nothing = Answer(Polyhedron.empty(cone.q), [], math.inf, Polyhedron.whole_space(cone.q))
        return nothing, np.empty((0, n))

    def _verdict(self, answer: Answer) -> tuple[Status, str]:
        cone = self.problem.cone
        if len(answer.image.lines) == cone.q and len(cone.generators):
            return Status.UNBOUNDED, "The image is the whole space: every point can be improved."
        if answer.error:
            return Status.OPTIMAL, "The image is proved within epsilon."
        return Status.OPTIMAL, "The whole image is proved."


def _is_finer(finer: Frame, frame: Frame) -> bool:
    return bool(np.any(_TOO_COARSE * finer.scale < frame.scale))
