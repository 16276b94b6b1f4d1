"""From a convex model with several objectives to its upper image."""

from dataclasses import replace

import numpy as np

from bensonqc.base.errors import Status, Stop
from bensonqc.base.options import Options
from bensonqc.methods.vlp.careful import CarefulRun
from bensonqc.methods.vlp.curved import CurvedRun
from bensonqc.methods.vlp.method import Algorithm
from bensonqc.methods.vlp.reserve import ReservingBudget
from bensonqc.model.criteria import Criteria
from bensonqc.presolve.penalties import softening
from bensonqc.presolve.presolved import Presolved
from bensonqc.presolve.vector import VectorProblem, is_linear
from bensonqc.presolve.vector_convex import ConvexVector
from bensonqc.results.vlp_result import VLPResult

_STOPPED = Status.INTERRUPTED, Status.TIME_LIMIT, Status.ITERATION_LIMIT


def upper_image(kind: type[Algorithm], presolved: Presolved) -> VLPResult:
    """Raises `Refusal` unless the model is convex."""
    model, options, understood = presolved.model, presolved.run.options, presolved.run.understood
    if is_linear(model):
        return _of_polyhedron(VectorProblem.of(model, understood), options, kind)
    convex = ConvexVector.of(model)
    if (lifted := convex.as_linear()) is not None:
        result = _of_polyhedron(VectorProblem.of(lifted, understood), options, kind)
    else:
        problem = convex.problem(understood)
        result = CurvedRun(problem, convex, options, ReservingBudget(options), kind).execute()
    n, criteria = model.region.n, Criteria.of(model.objective, model.terms)
    result.x, result.x_directions = result.x[:, :n], result.x_directions[:, :n]
    result.criteria = None if criteria.is_linear.all() else criteria
    return result


def _of_polyhedron(problem: VectorProblem, options: Options, kind: type[Algorithm]) -> VLPResult:
    budget = ReservingBudget(options)
    if _is_evenly_scaled(problem):
        return CarefulRun(problem, options, budget, kind).execute()
    factors = softening(problem)
    is_softened = factors < 1
    result = CarefulRun(replace(problem, P=problem.P * factors), options, budget, kind).execute()
    is_used = np.vstack([result.x, result.x_directions])[:, is_softened].any()
    if not (is_used or (is_softened.any() and len(result.image.lines))):
        return result
    run = CarefulRun(problem, options, budget, kind)
    if result.status in _STOPPED:
        return run.give_up(result.x[0], Stop(result.status, result.message))
    return run.execute()


def _is_evenly_scaled(problem: VectorProblem) -> bool:
    """Whether no chain of rows can make one cost a penalty beside another."""
    if not isinstance(A := problem.region.A, np.ndarray):
        return False
    logs = (np.log10(np.abs(matrix[matrix != 0])) for matrix in (problem.P, A))
    in_costs, in_rows = (np.ptp(values) if len(values) else 0.0 for values in logs)
    return bool(in_costs + problem.region.n * in_rows < 6)
