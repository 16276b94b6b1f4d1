"""A concave separable problem in the image (y, t), where t is its linear part.

That is where Benson's methods work, and the kernel's search over a pool of cuts.
"""

from dataclasses import dataclass, field

import numpy as np

from bensonqc.base.arrays import Array, stack
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import FINEST_SCALE
from bensonqc.geometry.cone import Cone
from bensonqc.methods.full_space.driver import branch
from bensonqc.methods.full_space.subproblems import FALLS_WITHOUT_END
from bensonqc.methods.full_space.valuation import Valuation, point_at
from bensonqc.methods.image.concave_sum import ConcaveSum
from bensonqc.methods.image.driver import SumTransform, search_pool
from bensonqc.methods.qcp.driver import UnboundedImage, benson
from bensonqc.methods.separable.broken_lines import under
from bensonqc.model.black_box import BlackBox
from bensonqc.model.box import Box
from bensonqc.model.costs import Power
from bensonqc.model.term_list import PythonTerm, TermList, is_square
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.presolve.ranges import Ranges
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run
from bensonqc.results.source import Source
from bensonqc.storage import Stored

_MOST_ROUNDS = 12


class Image:
    def __init__(self, run: Run, problem: SeparableProblem, ranges: Ranges) -> None:
        self._run, self._problem, self._ranges = run, problem, ranges
        signs, asymptotes = _monotone_parts(problem, ranges)
        P, offset, linear = problem.P, problem.offset, problem.c + asymptotes @ problem.P
        if linear.any() or not problem.q:
            P, offset, signs = stack([P, linear[None]]), np.append(offset, 0), np.append(signs, 1)
        objective = BlackBox(ImageSum.of(problem, ranges, asymptotes, run.sign), sign=run.sign)
        self._source = Source(problem.region, P, offset, Cone.from_signs(signs), objective)
        self._oracle = run.oracle(problem.region, P, offset)
        restore = run.restore
        run.restore = lambda point: restore(point_at(problem, ranges.box, point.x))

    def solve_by_benson(self) -> None:
        problem = self._problem
        try:
            benson(self._run, self._oracle, self._source.objective, self._source.cone)
        except UnboundedImage as error:
            cause = error.cause
            moves = zip(problem.terms, cause.direction[: problem.q], strict=True)
            slope = sum(abs(move) * term.far_slope(np.sign(move)) for term, move in moves if move)
            if slope + problem.c @ cause.ray < 0:
                self._run.unbounded(cause.point, cause.ray, FALLS_WITHOUT_END)
            raise

    def solve_by_pool(self, valuation: Valuation) -> None:
        """For terms that are finite on finite ranges. The user's own take a few rounds."""
        run, oracle = self._run, self._oracle
        run.work_on(self._source, lambda point: oracle.point(point.x))
        known = [oracle.point(point.x) for point in [*self._ranges.points, valuation.best]]
        objective = self._concave_sum(valuation, known)
        transform = _Shifted(run, valuation, self._problem.constant)
        has_own_terms = any(isinstance(term, PythonTerm) for term in objective.terms)
        for _ in range(_MOST_ROUNDS if has_own_terms else 1):
            lines = under(objective, np.array([point.y for point in known]))
            search_pool(transform, oracle, lines, known, _units(objective))
            if run.closed or not transform.offered:
                break
            known, transform.offered = [*known, *transform.offered], []
        if not run.closed:
            # The cuts carry more rounding than an optimum of 0 may allow; the LP has less.
            branch(run, self._problem, self._ranges, valuation)

    def _concave_sum(self, valuation: Valuation, known: list[Point]) -> ConcaveSum:
        """The terms on their box, and t as one more. The point with the least t joins `known`."""
        run, problem, ranges = self._run, self._problem, self._ranges
        curved = ConcaveSum(problem.terms, ranges.low, ranges.high, endless=False)
        if self._oracle.q == problem.q:
            return curved
        try:
            support = self._oracle.support(np.append(np.zeros(problem.q), 1.0))
        except Unbounded as found:
            run.unbounded(found.point, found.ray, FALLS_WITHOUT_END)
        valuation.offer_x(support.point.x)
        known.append(support.point)
        least, most = support.cut.rhs, run.fun - problem.constant - curved.least_at_corners()
        terms = TermList([*problem.terms, Power(1, 1)])
        return ConcaveSum(
            terms,
            np.append(ranges.low, least),
            np.append(ranges.high, max(least, most)),
            np.arange(problem.q + 1) == problem.q,
        )


@dataclass(frozen=True, eq=False)
class ImageSum(Stored):
    """sign · (Σ termsᵢ(yᵢ) − asymptotes · y + constant), plus t where the image has it."""

    terms: TermList
    domain: Box
    noise: Array
    asymptotes: Array
    constant: float
    sign: float

    @classmethod
    def of(
        cls, problem: SeparableProblem, ranges: Ranges, asymptotes: Array, sign: float
    ) -> "ImageSum":
        # Only the user's own terms are unknown beyond their ranges, and may jump at any end.
        own = np.array([isinstance(term, PythonTerm) for term in problem.terms], dtype=bool)
        starts = [term.start for term in problem.terms]
        domain = Box(np.where(own, ranges.low, starts), np.where(own, ranges.high, np.inf))
        noise = own * ranges.noise
        constant = problem.constant + float(asymptotes @ problem.offset)
        return cls(problem.terms, domain, noise, asymptotes, constant, sign)

    def __call__(self, points: Array) -> Array:
        q = len(self.terms)
        y = self.domain.snap(points[:, :q], *self.noise)
        curved = (self.terms(y) - self.asymptotes * y).sum(axis=1)
        return np.asarray(self.sign * (curved + points[:, q:].sum(axis=1) + self.constant))


@dataclass(eq=False)
class _Shifted(SumTransform):
    valuation: Valuation
    constant: float
    offered: list[Point] = field(default_factory=list)

    def offer(self, point: Point) -> None:
        self.offered.append(point)
        self.valuation.offer_x(point.x)

    def to_objective(self, total: float) -> float:
        return total + self.constant

    def to_sum(self, value: float) -> float:
        return value - self.constant


def _units(objective: ConcaveSum) -> Array:
    """The width of each range, but for all squares a length over which they bend alike.

    Stretching the image's thin axes would spend cuts on detail that the objective cannot feel.
    """
    sizes = np.abs([objective.low, objective.high]).max(axis=0)
    widths = np.maximum(objective.high - objective.low, FINEST_SCALE * sizes)
    roots = np.sqrt([-term.scale if is_square(term) else 0.0 for term in objective.terms])
    squares = roots > 0
    widths[squares] = (roots * widths).max() / roots[squares]
    return power_of_two(widths)


def _monotone_parts(problem: SeparableProblem, ranges: Ranges) -> tuple[Array, Array]:
    """The direction in which each term never falls, or 0, once a slope is moved into t.

    Less the slope that it tends to, a concave function never falls towards that end.
    """
    signs, asymptotes = np.zeros(problem.q), np.zeros(problem.q)
    for i, term in enumerate(problem.terms):
        endless = [way for way in (-1, 1) if (i, way) in ranges.rays]
        if len(endless) == 1:
            signs[i], asymptotes[i] = endless[0], endless[0] * term.far_slope(endless[0])
        elif not endless and not isinstance(term, PythonTerm) and term.far_slope(1) >= 0:
            signs[i] = 1
    return signs, asymptotes
