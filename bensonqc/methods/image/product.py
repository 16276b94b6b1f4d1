"""Minimise a product of nonnegative affine factors."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array, show
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.errors import AssumptionError, InputError, Status, Stop
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.methods.image.concave_sum import ConcaveSum
from bensonqc.methods.image.driver import SumTransform, search_pool
from bensonqc.methods.qcp.driver import benson
from bensonqc.methods.vlp.start import frame_around
from bensonqc.model.affine import Affine
from bensonqc.model.costs import Log
from bensonqc.model.objectives import LARGEST_LOG, PowerProduct
from bensonqc.model.term_list import TermList
from bensonqc.oracles.base import Point, Support, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.run import Run
from bensonqc.results.source import Source
from bensonqc.solvers.lp import Unknown

_WIDEST_LOG_RANGE = 200.0
"""No LP in floating point has vertices whose factors differ by more, in the logarithm."""


def by_branching(presolved: Presolved) -> None:
    objective, (product, oracle) = presolved.model.objective, _set_up(presolved)
    with _representable(product):
        _branch(
            product,
            oracle,
            Source(oracle.region, oracle.P, oracle.offset, objective.cone, objective.f),
        )


def by_benson(presolved: Presolved) -> None:
    objective, (product, oracle) = presolved.model.objective, _set_up(presolved)
    with _representable(product):
        _least_factors(product, oracle)
        benson(presolved.run, oracle, objective.f, objective.cone)


def _set_up(presolved: Presolved) -> tuple["_Product", PolyhedralOracle]:
    objective = presolved.model.objective
    product, oracle = _Product(presolved.run, objective.f.f), presolved.oracle(objective.forms)
    oracle.on_stop = product.on_stop
    return product, oracle


@dataclass(eq=False)
class _Product(SumTransform):
    """The product, which the branch and bound knows by its logarithm."""

    f: PowerProduct

    def offer(self, point: Point) -> None:
        value = float(self.f(point.y))
        self.run.offer(point, value, SOLVE_NOISE * min(value, math.exp(LARGEST_LOG)))

    def on_stop(self, point: Point) -> None:
        if (point.y >= 0).all():
            self.offer(point)

    def to_objective(self, total: float) -> float:
        return math.exp(min(total, LARGEST_LOG))

    def to_sum(self, value: float) -> float:
        return math.log(value) if value > 0 else -math.inf


def _least_factors(product: _Product, oracle: PolyhedralOracle) -> list[Support]:
    """Minimise each factor, which shows that none is negative and whether the optimum is 0."""
    supports = []
    for i in range(oracle.q):
        supports.append(_least_factor(product.run, oracle, i))
        product.offer(supports[-1].point)
    least = product.f(np.array([support.cut.rhs for support in supports]))
    product.run.raise_bound(min(float(least), math.exp(LARGEST_LOG)))
    return supports


def _least_factor(run: Run, oracle: PolyhedralOracle, i: int) -> Support:
    try:
        support = oracle.support(np.eye(1, oracle.q, i)[0])
    except Unbounded as cause:
        steps = 1 + 2 * abs(cause.point.y[i] / cause.direction[i])
        point = oracle.point(cause.point.x + np.ceil(steps) * cause.ray)
    else:
        point = support.point
        if point.y[i] >= -SOLVE_NOISE * oracle.magnitude(point)[i]:
            return Support(Point(point.x, np.maximum(point.y, 0.0)), support.cut)
    raise AssumptionError(
        f"No factor may be negative, but y[{i}] is {point.y[i]:.6g} at the feasible point "
        f"x = {show(point.x)}. Add constraints that keep it at 0 or above; the problem was "
        f"understood as {run.understood}. For two factors of any sign, use minimize_quadratic.",
        witness=point.x,
    )


def _branch(product: _Product, oracle: PolyhedralOracle, source: Source) -> None:
    known = product.run.given_points(oracle, source)
    for point in known:
        product.offer(point)
    for support in _least_factors(product, oracle):
        known.append(support.point)
        source.first_cuts.append(support.cut)
    if product.run.closed:
        return
    low = np.array([cut.rhs for cut in source.first_cuts])
    if not (low > 0).all():
        raise Unknown
    images = np.maximum([point.y for point in known], low)
    typical = power_of_two(np.exp(np.log(images).mean(axis=0)))
    units = np.minimum(frame_around(oracle, known).scale, typical)
    search_pool(product, oracle, _logarithm(product.f.exponents, oracle, low, images), known, units)


def _logarithm(powers: Array, oracle: PolyhedralOracle, low: Array, images: Array) -> ConcaveSum:
    """The product's logarithm, on a box that holds all points better than `images`."""
    # Beyond this, a factor makes the product too large even with the others at their least.
    room = (np.log(images / low) @ powers).min() / powers
    high = low * np.exp(np.minimum(room, _WIDEST_LOG_RANGE)) * (1 + SOLVE_NOISE)
    ends, sizes = Affine(oracle.P, oracle.offset).interval(oracle.region.low, oracle.region.high)
    largest = ends[1] + SOLVE_NOISE * (sizes[1] + np.abs(oracle.offset))
    high = np.maximum(np.minimum(high, largest), low)
    return ConcaveSum(TermList([Log(power) for power in powers]), low, high, np.isinf(largest))


@contextmanager
def _representable(product: _Product) -> Iterator[None]:
    """Refuse a best value that floating point cannot hold. Before the end, a larger may do."""
    has_ended = True
    try:
        yield
    except BaseException as error:
        has_ended = isinstance(error, Stop) and error.status is Status.NUMERICAL_ERROR
        raise
    finally:
        best = product.run.best
        size = product.f.exponents @ np.log(best.y) if best and (best.y > 0).all() else 0.0
        if size < -LARGEST_LOG or (size > LARGEST_LOG and has_ended):
            raise InputError(
                f"The product is about 1e{size / math.log(10):.0f}, beyond floating point. "
                "Divide all exponents by one number, or rescale the rows of P: neither moves "
                "the minimiser."
            )
