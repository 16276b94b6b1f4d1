"""P1(w) as a convex quadratic program."""

from bensonqc.base.arrays import Array, dense
from bensonqc.base.budget import Budget
from bensonqc.geometry.cut import Cut
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Oracle, Point, Support, Unbounded
from bensonqc.oracles.linear import LinearOracle
from bensonqc.solvers.lp import DescendingRay
from bensonqc.solvers.qp import QuadraticProgram


class QuadraticOracle(Oracle):
    """The image of a set under `forms`, with ½|squares(x)|² added to the last entry."""

    def __init__(
        self,
        region: FeasibleSet,
        forms: Affine,
        squares: Affine,
        budget: Budget,
        feasibility_tol: float,
    ) -> None:
        self.q, self.budget = len(forms), budget
        self._linear = LinearOracle(region, forms.matrix, forms.offset, budget, feasibility_tol)
        self._squares = squares
        R = dense(squares.matrix)
        self._program = QuadraticProgram(region, R, squares.offset, budget, feasibility_tol)

    def support(self, w: Array) -> Support:
        """The last weight must not be negative."""
        if w[-1] <= 0:
            linear = self._linear.support(w)
            return Support(self._point(linear.point.x), Cut(w, linear.cut.rhs))
        x, gap = self.minimize(w / w[-1])
        point = self._point(x)
        return Support(point, Cut(w, float(w @ point.y - w[-1] * gap)))

    def minimize(self, w: Array) -> tuple[Array, float]:
        """For a last weight of 1: a minimiser, and how far below its value the minimum may lie."""
        try:
            return self._program.solve(*self._linear.costs(w))
        except DescendingRay as found:
            raise Unbounded(self._point(found.x), found.ray, self._linear.P @ found.ray) from None

    def _point(self, x: Array) -> Point:
        point, z = self._linear.point(x), self._squares(x)
        point.y[-1] += z @ z / 2
        return point
