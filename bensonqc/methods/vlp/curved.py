"""The upper image of a convex model, by Algorithm 3 on the convex oracle.

The hull of the points found lies inside the image, and the proved cuts lie around it. See Löhne,
Rudloff and Ulus, "Primal and dual approximation algorithms for convex vector optimization
problems".
"""

from functools import partial

import numpy as np

from bensonqc.base.arrays import Array, show
from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.base.options import Options
from bensonqc.geometry.cut import Cut
from bensonqc.methods.vlp.dual import Dual
from bensonqc.methods.vlp.first_approximation import (
    first_approximation,
    plain_frame,
    refitted,
    without_ties,
)
from bensonqc.methods.vlp.method import Algorithm
from bensonqc.methods.vlp.primal import Primal
from bensonqc.methods.vlp.recession import Recession
from bensonqc.methods.vlp.reserve import ReservingBudget
from bensonqc.methods.vlp.run import FrontRun
from bensonqc.methods.vlp.start import magnitudes_of
from bensonqc.oracles.base import Oracle, Point, Support, Unbounded
from bensonqc.oracles.convex import ConvexOracle
from bensonqc.presolve.vector import VectorProblem
from bensonqc.presolve.vector_convex import ConvexVector
from bensonqc.solvers.lp import Infeasible, Unknown

_TIE_BREAK, _MOST_TIE_BREAKS = 1e-4, 4

_FINEST = 1e-8
"""The least epsilon, as a share of the terms behind an objective: ten times a cut's usual gap."""

_BOXES = np.array([1e2, 1e4, 1e6])

_FLAT = 1e-7
"""A convex solver's points can miss an equation by nearly this much."""


class CurvedRun(FrontRun):
    def __init__(
        self,
        problem: VectorProblem,
        convex: ConvexVector,
        options: Options,
        budget: ReservingBudget,
        kind: type[Algorithm],
    ) -> None:
        if not problem.objective.epsilon.any():
            raise InputError(
                "This front is curved, so no list of points is all of it. Give epsilon, or "
                "relative_epsilon such as 1e-3, for how far the result may be from it."
            )
        if kind is Primal:
            raise InputError('method="primal" needs a linear model. Leave it out.')
        build = partial(_InUsersSigns, convex, options.feasibility_tol)
        super().__init__(problem, build, options, budget)
        self._convex = convex

    def _search(self) -> None:
        oracle, objective = self._oracle, self.problem.objective
        rays, supports = (
            objective.cone.generators,
            list(map(self._end, objective.cone.inequalities)),
        )
        preimages = np.zeros((len(rays), self.problem.region.n))
        self._recession = recession = Recession(rays, preimages, rays[:0], supports)
        points = [support.point for support in supports]
        for _ in range(_MOST_TIE_BREAKS):  # Far points make the tilt too small to bring them in.
            wider = plain_frame(oracle, recession, points)
            points = without_ties(oracle, recession, points, _TIE_BREAK)
            if not refitted(wider, frame := plain_frame(oracle, recession, points)):
                break
        units = np.ptp([point.y for point in points], axis=0) if objective.is_relative else 1.0
        sizes = np.maximum(magnitudes_of(oracle, points).max(axis=0), frame.scale)
        self._set_epsilon(np.maximum(objective.epsilon * units, _FINEST * sizes))
        first = first_approximation(oracle, recession, points, frame, _FLAT)
        self._answer = self._run(Dual, first, points)

    def _end(self, w: Array) -> Support:
        try:
            support = self._oracle.support(w)
        except Unbounded as ray:
            raise self._without_bound(w, ray.ray) from None
        except Unknown:
            if (far := self._far_minimiser(w)) is None:
                raise
            raise self._without_bound(w, far) from None
        self._first = support.point
        return support

    def _far_minimiser(self, w: Array) -> Array | None:
        """Of a sum that keeps falling as a box around x grows, as -log x does along no ray."""
        size, found = max(self.problem.region.forced_size(), 1.0), []
        for reach in size * _BOXES:
            boxed = self._convex.within(reach)
            oracle = _InUsersSigns(boxed, self.options.feasibility_tol, self.budget)
            try:
                found.append(oracle.support(w).point)
            except (Infeasible, Unknown):
                return None
        first, second = -np.diff([w @ point.y for point in found])
        is_at_the_side = np.abs(found[-1].x).max() > reach / 2
        return found[-1].x if is_at_the_side and second > first / 2 > 0 else None

    def _without_bound(self, w: Array, witness: Array) -> AssumptionError:
        names, i = self.problem.objective.names, int(np.argmax(np.abs(w)))
        what = f"objective {names[i] if names else i}"
        what = what if np.count_nonzero(w) == 1 else f"the sum with the weights {show(w)}"
        return AssumptionError(
            f"A curved front needs objectives that are bounded, but {what} goes on without "
            "bound. Bound it by a constraint, or bound the variables.",
            witness,
        )


class _InUsersSigns(Oracle):
    def __init__(self, convex: ConvexVector, feasibility_tol: float, budget: Budget) -> None:
        self._oracle = ConvexOracle(convex.image, budget, feasibility_tol)
        self._signs, self.q, self.budget = convex.signs, len(convex.signs), budget

    def support(self, w: Array) -> Support:
        found = self._oracle.support(self._signs * w)
        return Support(Point(found.point.x, self._signs * found.point.y), Cut(w, found.cut.rhs))

    def magnitude(self, point: Point) -> Array:
        return self._oracle.magnitude(point)
