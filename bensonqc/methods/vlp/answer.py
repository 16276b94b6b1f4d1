"""What a run knows of the image, and how that becomes the user's result."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.dual_image import duality_parameter
from bensonqc.geometry.incidence import touching
from bensonqc.geometry.polyhedron import Polyhedron, in_order, translated
from bensonqc.geometry.subframe import echelon
from bensonqc.methods.vlp.first_approximation import FirstApproximation
from bensonqc.model.objectives import Vector
from bensonqc.oracles.base import Point
from bensonqc.presolve.vector import VectorProblem
from bensonqc.results.vlp_result import VLPResult
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False)
class Answer:
    """It leaves out the problem's offset."""

    image: Polyhedron
    points: list[Point]
    """One for each vertex of the image."""
    error: float = 0.0
    outer: Polyhedron | Callable[[], Polyhedron] | None = None
    """None where it is the image, and a function where it is costly and may not be wanted."""
    resolution: float = 0.0
    """The part of `error` that comes from rounding, and so may be in any entry."""
    x_directions: Array | None = None
    """The preimages of the image's directions, unless they are those of the recession cone."""


def affine_answer(first: FirstApproximation) -> Answer:
    """Where the image is a point plus lines."""
    frame, point = first.frame, first.spanning[0]
    none, nowhere = np.empty((0, len(point.y))), sparse.csr_array((0, 1), dtype=bool)
    equations = frame.equations, frame.equations @ point.y + 0.0
    image = Polyhedron(point.y[None], none, frame.lines, none, np.empty(0), *equations, nowhere)
    return Answer(image, [point])


def first_answer(point: Point, cone: Cone) -> Answer:
    """Where one feasible point is all that is known."""
    on_facet = touching(cone.inequalities, cone.generators)
    is_plane = on_facet.all(axis=1)
    A, A_eq = cone.inequalities[~is_plane], echelon(cone.inequalities[is_plane])[0]
    incidence = sparse.csr_array(np.column_stack([~is_plane, on_facet])[~is_plane])
    image = Polyhedron(
        point.y[None], cone.generators, A[:0], A, A @ point.y, A_eq, A_eq @ point.y, incidence
    )
    return Answer(image, [point], math.inf, Polyhedron.whole_space(cone.q))


def without_outer(answer: Answer) -> Answer:
    """Where the true image has turned out to reach beyond it."""
    whole_space = Polyhedron.whole_space(answer.image.A.shape[1])
    return Answer(answer.image, answer.points, math.inf, whole_space)


def no_answer(q: int, is_infeasible: bool) -> Answer:
    """Where no feasible point is known."""
    if is_infeasible:
        return Answer(Polyhedron.empty(q), [])
    return Answer(Polyhedron.empty(q), [], math.inf, Polyhedron.whole_space(q))


def make_result(
    problem: VectorProblem,
    answer: Answer,
    x_directions: Array,
    stop: Stop | None,
    method: str,
    budget: Budget,
) -> VLPResult:
    status, message = _verdict(problem, answer, stop)
    understood = problem.understood
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        message += f" The problem was understood as {understood}."
    image, order = in_order(answer.image)
    image = translated(image, problem.offset)
    x = np.array([answer.points[k].x for k in order]).reshape(-1, problem.region.n)
    if (c := problem.objective.c) is not None:
        c = duality_parameter(-c if problem.objective.maximize else c) + 0.0
    budget.stats.seconds = budget.seconds
    return VLPResult(
        status=status,
        message=message,
        image=image,
        x=x + 0.0,
        x_directions=x_directions + 0.0,
        error=answer.error,
        _outer=FinishedOuter(answer.outer, problem.offset) if answer.outer else image,
        direction=c,
        method=method,
        nit=budget.iterations,
        stats=budget.stats,
        understood=understood,
        errors=_errors(problem.objective, answer, stop),
        objectives=problem.objective.names,
        names=problem.names,
        signs=problem.objective.signs,
        is_convex=not problem.region.integer.any(),
    )


def _errors(objective: Vector, answer: Answer, stop: Stop | None) -> Array:
    q = len(objective.epsilon)
    if not math.isfinite(answer.error):
        return np.full(q, math.inf)
    errors = answer.error * (np.ones(q) if objective.c is None else np.abs(objective.c))
    if stop is None and objective.signs is not None and not objective.epsilon.all():
        errors = objective.epsilon * (answer.error > 0)  # No step along c is within such epsilons.
    elif stop is None:
        errors = np.minimum(errors, objective.epsilon)
    return np.asarray(np.maximum(errors, answer.resolution))


@dataclass(frozen=True, eq=False)
class FinishedOuter(Stored):
    outer: Polyhedron | Callable[[], Polyhedron]
    offset: Array

    def __call__(self) -> Polyhedron:
        outer = self.outer if isinstance(self.outer, Polyhedron) else self.outer()
        return translated(in_order(outer)[0], self.offset)


def _verdict(problem: VectorProblem, answer: Answer, stop: Stop | None) -> tuple[Status, str]:
    cone = problem.objective.cone
    if stop and stop.status is Status.INFEASIBLE and answer.points:
        return Status.NUMERICAL_ERROR, "The feasible set is empty or nearly so."
    if stop:
        return stop.status, stop.message
    if len(answer.image.lines) == cone.q and len(cone.generators):
        return Status.UNBOUNDED, "The image is the whole space: every point can be improved."
    if answer.error > problem.objective.epsilon.max():
        return Status.OPTIMAL, (
            f"The image is proved down to features of size {answer.error:.2g}: "
            "it is thin, or huge numbers, such as bounds that stand for none, stretch it."
        )
    if problem.region.integer.any():
        return Status.OPTIMAL, (
            f"The hull of the integer points is proved{' within epsilon' * (answer.error > 0)}. "
            "It holds only the supported points; pareto_points finds every nondominated one."
        )
    if answer.error:
        return Status.OPTIMAL, "The image is proved within epsilon."
    return Status.OPTIMAL, "The whole image is proved."
