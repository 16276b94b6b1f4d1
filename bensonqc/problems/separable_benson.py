"""A concave separable problem as a quasi-concave one in (y, t), where t is its linear part."""

from dataclasses import dataclass

import numpy as np

from bensonqc.arrays import Array, stack
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges
from bensonqc.branch.relaxation import FALLS_WITHOUT_END
from bensonqc.branch.term_list import PythonTerm, TermList
from bensonqc.geometry.cone import Cone
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Point
from bensonqc.qcp import Objective, UnboundedImage, benson
from bensonqc.run import Run


@dataclass(frozen=True, eq=False)
class _Sum:
    """Σ termsᵢ(yᵢ) − tilts · y + constant, plus t where the image has it."""

    terms: TermList
    low: Array
    high: Array
    tilts: Array
    constant: float

    def __call__(self, points: Array) -> Array:
        q = len(self.terms)
        y = np.clip(points[:, :q], self.low, self.high)
        curved = (self.terms(y) - self.tilts * y).sum(axis=1)
        return np.asarray(curved + points[:, q:].sum(axis=1) + self.constant)


def solve_by_benson(run: Run, problem: SeparableProblem, ranges: Ranges) -> None:
    q = problem.q
    signs, tilts = _monotone_parts(problem, ranges)
    linear = problem.c + tilts @ problem.P
    P, offset = problem.P, problem.offset
    if linear.any() or not q:
        P, offset, signs = stack([P, linear[None]]), np.append(offset, 0.0), np.append(signs, 1)
    # Only the user's own terms need to be kept within their ranges.
    own = [isinstance(term, PythonTerm) for term in problem.terms]
    low = np.where(own, ranges.low, [term.start for term in problem.terms])
    high = np.where(own, ranges.high, np.inf)
    f = _Sum(problem.terms, low, high, tilts, problem.constant + float(tilts @ problem.offset))
    oracle = make_oracle(problem.region, P, offset, run.budget, run.options.feasibility_tol)
    run.restore = lambda point: Point(point.x, point.y[:q])
    try:
        benson(run, oracle, Objective(f), Cone.from_signs(signs))
    except UnboundedImage as error:
        ray = error.cause.ray
        moves = zip(problem.terms, error.cause.direction[:q], strict=True)
        slope = sum(abs(move) * term.far_slope(np.sign(move)) for term, move in moves if move)
        if slope + problem.c @ ray < 0:
            run.unbounded(error.cause.point, ray, FALLS_WITHOUT_END)
        raise


def _monotone_parts(problem: SeparableProblem, ranges: Ranges) -> tuple[Array, Array]:
    """The direction in which each term never falls, or 0, once a slope is moved into t.

    Less the slope that it tends to, a concave function never falls towards that end.
    """
    signs, tilts = np.zeros(problem.q), np.zeros(problem.q)
    for i, term in enumerate(problem.terms):
        endless = [way for way in (-1, 1) if (i, way) in ranges.rays]
        if len(endless) == 1:
            signs[i], tilts[i] = endless[0], endless[0] * term.far_slope(endless[0])
        elif not endless and not isinstance(term, PythonTerm) and term.far_slope(1) >= 0:
            signs[i] = 1
    return signs, tilts
