"""min g(y) + w · y over the image of a feasible set, for each kind of convex g.

This is -g*(-w), the concave function that the Toland-Singer dual minimises.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, as_vector, show, stack
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.functions import ConvexFunction, PolyhedralFunction, QuadraticFunction
from bensonqc.functions.programs import blocks
from bensonqc.model.affine import Affine
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.oracles.convex import ConvexOracle
from bensonqc.oracles.nearest import NearestPoint
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.user import Claims
from bensonqc.results.run import Run
from bensonqc.solvers.convex.problem import ConvexImage

Convex: TypeAlias = PolyhedralFunction | QuadraticFunction | ConvexFunction

_PROBED_ANSWERS = 20
_PROBE_STEPS = (1e-3, 0.03, 0.3)


class Minimum(NamedTuple):
    """A minimiser, g there, and a proved lower bound on the minimum of g(y) + w · y."""

    point: Point
    g: float
    bound: float


class Conjugate(ABC):
    def __init__(self, image: PolyhedralOracle) -> None:
        self.image = image
        self.on_stop: Callable[[Point, float], object] = lambda point, g: None
        """Gets the best point of a MILP that is cut short, with an upper bound on g there."""

    @abstractmethod
    def minimum(self, w: Array) -> Minimum:
        """Raises `Unbounded`, with a point and a ray of the feasible set."""

    def farthest(self, w: Array) -> Point:
        """A point with w · y least among those where g is finite. Raises `Unbounded`."""
        return self.image.support(w).point

    def bounds(self, weights: Array) -> Array:
        """The proved minimum for each row of `weights`, or -∞."""
        values = np.empty(len(weights))
        for k, w in enumerate(weights):
            try:
                values[k] = self.minimum(w).bound
            except Unbounded:
                values[k] = -np.inf
        return values


def conjugate_of(g: Convex, image: PolyhedralOracle, run: Run) -> Conjugate:
    if isinstance(g, PolyhedralFunction):
        return _ByLinearProgram(g, image, run)
    if isinstance(g, QuadraticFunction):
        return _ByQuadraticProgram(g, image, run)
    return _ByArgmin(g, image, run)


class _ByLinearProgram(Conjugate):
    def __init__(self, g: PolyhedralFunction, image: PolyhedralOracle, run: Run) -> None:
        super().__init__(image)
        region, costs = g.program.over(image.region, image.P, image.offset)
        n = image.region.n
        no_columns = sparse.csr_array((image.q, region.n - n))
        matrix = blocks([[image.P, no_columns], [costs[None, :n], costs[None, n:]]])
        offset = np.append(image.offset, g.linear @ image.offset)
        self._epigraph = run.oracle(region, matrix, offset)
        self._epigraph.on_stop = lambda at: self.on_stop(Point(at.x[:n], at.y[:-1]), at.y[-1])

    def minimum(self, w: Array) -> Minimum:
        return self._solve(w, 1.0)

    def farthest(self, w: Array) -> Point:
        return self._solve(w, 0.0).point

    def _solve(self, w: Array, weight_of_g: float) -> Minimum:
        n = self.image.region.n
        try:
            support = self._epigraph.support(np.append(w, weight_of_g))
        except Unbounded as far:
            raise Unbounded(self.image.point(far.point.x[:n]), far.ray[:n], far.direction) from None
        point = support.point
        return Minimum(Point(point.x[:n], point.y[:-1]), point.y[-1], support.cut.rhs)


class _ByQuadraticProgram(Conjugate):
    def __init__(self, g: QuadraticFunction, image: PolyhedralOracle, run: Run) -> None:
        super().__init__(image)
        self._g, P, offset = g, image.P, image.offset
        forms = Affine(stack([P, (g.c @ P)[None]]), np.append(offset, g.c @ offset))
        squares, tolerance = Affine(g.forms @ P, g.forms @ offset), run.options.feasibility_tol
        epigraph = ConvexImage.quadratic(image.region, forms, squares)
        self._epigraph = ConvexOracle(epigraph, run.budget, tolerance)

    def minimum(self, w: Array) -> Minimum:
        g, image = self._g, self.image
        support = self._epigraph.support(np.append(w, 1.0))
        gap = max(float(support.cut.normal @ support.point.y) - support.cut.rhs, 0.0)
        point = image.point(support.point.x)
        value = float(g.values(point.y[None], image.budget)[0])
        return Minimum(point, value, value + float(w @ point.y) - gap)


class _ByArgmin(Conjugate):
    """Each answer must be feasible, and no worse than any other point that we have seen."""

    def __init__(self, g: ConvexFunction, image: PolyhedralOracle, run: Run) -> None:
        super().__init__(image)
        self._g, self._understood = g, run.understood
        self._nearest = NearestPoint(image, run.options.feasibility_tol)
        self._claims = Claims(image.q + 1, _not_least) if run.options.check else None
        self._probes_left = _PROBED_ANSWERS
        self._random = np.random.default_rng(0)

    def minimum(self, w: Array) -> Minimum:
        self.image.budget.poll()
        point = self._feasible(self._g.argmin(w + 0.0), w)
        if not np.isfinite(value := self._g(point.y)):
            raise not_finite(point.y, value)
        least = value + float(w @ point.y)
        if self._claims is not None:
            with np.errstate(all="ignore"):  # A probe may lie outside the domain of g.
                probed = [np.append(y, self._g(y)) for y in self._probes(point.y)]
            for row in [np.append(point.y, value), *probed]:
                if np.isfinite(row).all():
                    self._claims.add_point(row)
            self._claims.add_claim(np.append(w, 1.0), least)
        return Minimum(point, value, least)

    def _feasible(self, answer: object, w: Array) -> Point:
        try:
            y = as_vector("its answer", np.atleast_1d(answer), self.image.q, "entry of w")  # type: ignore[call-overload]
        except InputError as error:
            raise InputError(
                f"argmin must return a point, but for w = {show(w)} {error} If there is no "
                "minimiser, add bounds= to the problem, and let argmin respect them."
            ) from None
        point = self._nearest.within_tolerance(y)
        if point is None:
            raise AssumptionError(
                f"argmin returned {show(y)} for w = {show(w)}, which is not feasible. It must "
                "minimise value + w · y over the feasible set (in a boundary problem, over the "
                f"polytope of y). The problem was understood as {self._understood}.",
                (w, y),
            )
        return point

    def _probes(self, y: Array) -> list[Array]:
        """Feasible points near the first answers, which a wrong one tends to lose against."""
        if not self._probes_left or self.image.region.integer.any():
            return []
        self._probes_left -= 1
        probes, w = [], self._random.normal(size=len(y))
        for normal in (w, -w):
            try:
                move = self.farthest(normal).y - y
            except Unbounded as far:
                move = far.direction * (np.abs(y).max() or 1.0)
            probes += [y + step * move for step in _PROBE_STEPS]
        return probes


def not_finite(y: Array, value: float) -> AssumptionError:
    return AssumptionError(
        f"g is {value} at the feasible point {show(y)}, but must be finite on the feasible set. "
        "State its domain as constraints.",
        y,
    )


def _not_least(w: Array, least: float, point: Array) -> str:
    return (
        f"argmin did not return a minimiser for w = {show(w[:-1])}: value + w · y is {least:.10g} "
        f"at its answer, but {w @ point:.10g} at the feasible y = {show(point[:-1])}. Check the "
        "sign of w, and that value is convex."
    )
