"""From a quasi-concave problem to a finished run: set-up, the choice of method, and its loop."""

import numpy as np

from bensonqc.base.arrays import Array, show
from bensonqc.base.errors import AssumptionError, Status, Stop
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.frame import Frame
from bensonqc.methods.qcp.checks import check_assumptions
from bensonqc.methods.qcp.dual import dual
from bensonqc.methods.qcp.local_search import local_search
from bensonqc.methods.qcp.primal import primal
from bensonqc.methods.qcp.problem import QuasiconcaveProblem
from bensonqc.methods.qcp.resolution import TooCoarse
from bensonqc.methods.qcp.search import VertexSearch
from bensonqc.methods.vlp.start import check_direction, frame_around
from bensonqc.methods.zoom import zoom
from bensonqc.model.black_box import BlackBox
from bensonqc.oracles.base import Oracle, Point, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.results.run import Run
from bensonqc.results.source import Source

_LOOPS = {"primal": primal, "dual": dual, "pruned": primal}

_MOST_ZOOMS = 8
"""Each is by up to FINEST_SCALE, so together they span more than any bound can."""


class UnboundedImage(AssumptionError):
    """Assumption (B) fails. A front end that can decide this case finds the ray in `cause`."""

    cause: Unbounded


def benson(run: Run, oracle: Oracle, objective: BlackBox, cone: Cone) -> None:
    """Minimise `objective` over the oracle's image. `run.method` names the variant.

    The objective must be quasi-concave, and must not decrease along `cone`.
    """
    options = run.options
    direction = check_direction(options.direction, cone, objective.sign)
    problem = QuasiconcaveProblem(run, oracle, objective, cone)
    frame = _start(problem)
    if options.check and not objective.trusted:
        check_assumptions(problem, frame)
    try:
        if run.method == "pruned":
            local_search(problem, frame)
        _search(problem, frame, direction)
    except Unbounded:
        raise Stop(Status.NUMERICAL_ERROR, "The cone only just bounds the image.") from None


def _start(problem: QuasiconcaveProblem) -> Frame:
    for point in _given_points(problem):
        problem.meet(point)
    try:
        problem.start()
    except Unbounded as cause:
        raise _unbounded_image(cause, problem.run.understood) from None
    return frame_around(problem.oracle, problem.points[-len(problem.first_cuts) :], problem.cone)


def _given_points(problem: QuasiconcaveProblem) -> list[Point]:
    """Declare the problem to the run, and return the points of `warm_start` and `x0`."""
    oracle, run = problem.oracle, problem.run
    if not isinstance(oracle, PolyhedralOracle):
        return []
    data = oracle.region, oracle.P, oracle.offset
    source = Source(*data, problem.cone, problem.objective, problem.first_cuts)
    return run.given_points(oracle, source)


def _search(problem: QuasiconcaveProblem, frame: Frame, direction: Array | None) -> None:
    """Run the method, and again with the same cuts whenever it asks for a finer frame."""
    run, first = problem.run, frame

    def search_in(frame: Frame, may_zoom: bool) -> Frame | None:
        try:
            search = VertexSearch(problem, frame, first, direction, may_zoom=may_zoom)
            # A finer frame is not lifted, so only the primal loop suits every cone there.
            (_LOOPS[run.method] if frame is first else primal)(search)
        except TooCoarse as finer:
            return finer.frame
        if search.has_settled or run.fun - run.bound > ON_PLANE * abs(run.fun):
            # The incumbent is near the best vertex of the image, and may not be on it.
            local_search(problem, frame)
        return None

    zoom(search_in, first, _MOST_ZOOMS)


def _unbounded_image(cause: Unbounded, understood: str) -> UnboundedImage:
    direction = cause.direction / np.abs(cause.direction).max()
    error = UnboundedImage(
        f"The image is unbounded in the direction y = {show(direction)}, which the cone does not "
        "cover. Note that x is free unless bounded, and that A, b mean A x >= b: the problem was "
        f"understood as {understood}. Add bounds=, or a cone that covers this direction if the "
        "objective never improves along it.",
        direction,
    )
    error.cause = cause
    return error
