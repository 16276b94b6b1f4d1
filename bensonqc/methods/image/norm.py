"""Find the point of a polyhedral image that is farthest from the origin."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array, dense
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import FINEST_SCALE, ROUNDING, SOLVE_NOISE
from bensonqc.geometry.cut import Cut
from bensonqc.methods.image.concave_sum import ConcaveSum
from bensonqc.methods.image.driver import SumTransform, search_pool
from bensonqc.methods.qcp.driver import UnboundedImage, benson
from bensonqc.model.costs import Power
from bensonqc.model.objectives import EuclideanNorm
from bensonqc.model.term_list import TermList
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.run import Run
from bensonqc.results.source import Source


def by_branching(presolved: Presolved) -> None:
    objective = presolved.model.objective
    with _oracle_of(presolved) as oracle:
        source = Source(oracle.region, oracle.P, oracle.offset, objective.cone, objective.f)
        _branch(presolved.run, oracle, source)


def by_benson(presolved: Presolved) -> None:
    objective = presolved.model.objective
    with _oracle_of(presolved) as oracle:
        benson(presolved.run, oracle, objective.f, objective.cone)


@contextmanager
def _oracle_of(presolved: Presolved) -> Iterator[PolyhedralOracle]:
    """Any ray of the image ends the run."""
    oracle = presolved.oracle(presolved.model.objective.forms)
    try:
        yield oracle
    except (Unbounded, UnboundedImage) as error:
        cause = error.cause if isinstance(error, UnboundedImage) else error
        message = "The norm grows without end along the ray."
        presolved.run.unbounded(oracle.point(cause.point.x), cause.ray, message)


@dataclass(eq=False)
class _Norm(SumTransform):
    """-‖y‖, which the branch and bound knows as -‖z‖², where y = size · zᵀ axes."""

    oracle: PolyhedralOracle
    axes: Array
    size: float

    def offer(self, point: Point) -> None:
        point = self.oracle.point(point.x)
        norm = float(EuclideanNorm()(point.y))
        self.run.offer(point, -norm, SOLVE_NOISE * norm)

    def to_objective(self, total: float) -> float:
        return -self.size * math.sqrt(max(-total, 0.0))

    def to_sum(self, value: float) -> float:
        return -((value / self.size) ** 2)

    def known_cuts(self) -> list[Cut]:
        return [Cut(self.axes @ cut.normal, cut.rhs / self.size) for cut in self.run.cuts]

    def keep(self, cut: Cut) -> None:
        self.run.keep(self.to_user(cut))

    def to_user(self, cut: Cut) -> Cut:
        return Cut(cut.normal @ self.axes, cut.rhs * self.size)

    def turned_oracle(self) -> PolyhedralOracle:
        """The oracle for z. What a flat image leaves of a row is rounding, and becomes 0."""
        oracle, run = self.oracle, self.run
        P = self.axes @ oracle.P
        P[np.abs(P) <= ROUNDING * (np.abs(self.axes) @ abs(oracle.P))] = 0.0
        data = P / self.size, self.axes @ oracle.offset / self.size
        return run.oracle(oracle.region, *data)


def _branch(run: Run, oracle: PolyhedralOracle, source: Source) -> None:
    given = run.given_points(oracle, source)
    size = float(power_of_two(np.maximum(abs(oracle.P).max(), abs(oracle.offset).max())))
    try:
        _branch_in_basis(_Norm(run, oracle, _principal_axes(oracle), size), given, source)
    except Unbounded:
        # Along a ray that leaves y alone, the rounding of the turned rows can look like growth.
        _branch_in_basis(_Norm(run, oracle, np.eye(oracle.q), size), given, source)


def _principal_axes(oracle: PolyhedralOracle) -> Array:
    """Orthonormal rows, among them the image's long axes: only those need branching."""
    P, widths = dense(oracle.P), oracle.region.high - oracle.region.low
    widest = widths[np.isfinite(widths)].max(initial=0.0) or 1.0
    # With more rows than variables, y stays in the span of the columns and the offset.
    span = np.linalg.qr(np.column_stack([P, oracle.offset]))[0]
    stretched = span.T @ P * np.minimum(widths / widest, 1)
    turn = np.linalg.svd(stretched, full_matrices=len(stretched) > len(widths))[0]
    return np.asarray((span @ turn).T)


def _branch_in_basis(transform: _Norm, given: list[Point], source: Source) -> None:
    oracle = transform.turned_oracle()
    known, q, supports = [oracle.point(point.x) for point in given], oracle.q, []
    for point in known:
        transform.offer(point)
    for w in np.vstack([np.eye(q), -np.eye(q)]):
        supports.append(oracle.support(w))
        transform.offer(supports[-1].point)
    source.first_cuts += [transform.to_user(support.cut) for support in supports]
    known += [support.point for support in supports]
    sides = np.reshape([support.cut.rhs for support in supports], (2, q))
    low, high = np.sort([sides[0], -sides[1]], axis=0)
    unit = max((high - low).max(), FINEST_SCALE * np.abs(sides).max())
    squares = ConcaveSum(TermList([Power(-1, 2)] * q), low, high)
    search_pool(transform, oracle, squares, known, power_of_two(np.full(q, unit)))
