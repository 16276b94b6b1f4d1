"""What the proved LP shows of a convex program: a bound by tangents, emptiness, or a ray."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Sparse, stack
from bensonqc.base.budget import Budget
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.convex.problem import ConvexImage, Objective
from bensonqc.solvers.convex.proof import outer_polyhedron
from bensonqc.solvers.lp import DescendingRay, LinearProgram, Unknown
from bensonqc.solvers.scaling import scale


class Linearisation:
    """Each method raises as `LinearProgram` does, with points and rays in z."""

    def __init__(self, image: ConvexImage, budget: Budget, feasibility_tol: float) -> None:
        self._image, self._budget, self._tolerance = image, budget, feasibility_tol

    def minimize(
        self, objective: Objective, touching: Array, cone_duals: Array | None
    ) -> tuple[Array, float]:
        """With the tangents at `touching`: a z, and how far below its value the minimum may lie."""
        squares = self._image.squares
        slopes = objective.weights * squares(touching)
        costs = objective.costs + slopes @ squares.matrix
        sizes = objective.sizes + np.abs(slopes) @ abs(squares.matrix)
        costs[np.abs(costs) <= SOLVE_NOISE * sizes] = 0.0
        z, gap = _minimize(self._with_planes(cone_duals), costs, sizes)
        return z, gap + float(objective.weights @ (squares.matrix @ (z - touching)) ** 2) / 2

    def any_point(self) -> Array:
        """Of the polyhedron, without the cones."""
        return self._without_cones.any_point() * self._without_cones.scaling.columns

    def raise_if_empty(self, cone_duals: Array) -> None:
        self._with_planes(cone_duals).any_point()

    def descending_ray(self, objective: Objective, hint: Array | None) -> Array | None:
        """One that leaves the squares as they are, and stays in the cones."""
        image = self._image
        flat = image.squares.matrix[np.flatnonzero(objective.weights)]
        directions = image.lifted.recession_cone().with_rows(flat, *np.zeros((2, flat.shape[0])))
        if image.cones:
            entries: Sparse = sparse.csr_array(image.cones.entries.matrix)
            rows, low, high = image.cones.inner_directions(None if hint is None else entries @ hint)
            directions = directions.with_rows(rows @ entries, low, high)
        try:
            _minimize(self._over(directions), objective.costs, objective.sizes)
        except DescendingRay as found:
            return found.ray
        except Unknown:
            pass
        return None

    def _over(self, region: FeasibleSet) -> LinearProgram:
        costs = stack([self._image.forms.matrix, self._image.squares.matrix])
        return LinearProgram(scale(region, costs), self._budget, self._tolerance)

    @cached_property
    def _without_cones(self) -> LinearProgram:
        return self._over(self._image.lifted)

    def _with_planes(self, cone_duals: Array | None) -> LinearProgram:
        """Over a polyhedron around the set, with the plane that each cone's multipliers give."""
        image, cones = self._image, self._image.cones
        if not cones or cone_duals is None:
            return self._without_cones
        places = cones.owners, np.arange(len(cones.owners))
        sums: Sparse = sparse.csr_array((cones.into_dual(cone_duals), places))
        rows, sides = sums @ sparse.csr_array(cones.entries.matrix), -sums @ cones.entries.offset
        outer = outer_polyhedron(image, image.lifted.low, image.lifted.high)
        return self._over(outer.with_rows(rows, sides, np.full(len(cones), np.inf)))


def _minimize(program: LinearProgram, costs: Array, sizes: Array) -> tuple[Array, float]:
    columns = program.scaling.columns
    try:
        optimum = program.minimize(costs * columns, sizes * columns)
    except DescendingRay as found:
        raise DescendingRay(found.x * columns, found.ray * columns) from None
    return optimum.x * columns, optimum.gap
