"""Minimise a product of nonnegative affine factors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bensonqc.api.arguments import Keywords, parse_keywords, parse_map
from bensonqc.api.method_choice import METHODS, choose_method
from bensonqc.base.arrays import Array, MatrixLike, as_vector, show
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.errors import AssumptionError, InputError, Status
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.geometry.cone import Cone
from bensonqc.methods.image.concave_sum import ConcaveSum
from bensonqc.methods.image.driver import SumTransform, search_pool
from bensonqc.methods.qcp import benson
from bensonqc.methods.vlp.start import frame_around
from bensonqc.model.black_box import BlackBox
from bensonqc.model.term_list import TermList
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Point, Support, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.results.result import Result
from bensonqc.results.run import Run
from bensonqc.results.source import Source
from bensonqc.solvers.lp import Unknown
from bensonqc.terms import Log

_LARGEST_LOG = 690.0
"""Of a number that floating point holds with room to spare."""

_WIDEST_LOG_RANGE = 200.0
"""No LP in floating point has vertices whose factors differ by more, in the logarithm."""


def minimize_product(
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    exponents: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimise ∏ yᵢ^exponentsᵢ, where y = P x + offset, subject to A x >= b, with a proof.

    No factor may be negative on the feasible set, which need not be bounded. The exponents are
    positive, and 1 by default.

    >>> rows, costs = [[1, 2], [3, 1]], [[1, 3], [4, 1]]
    >>> result = minimize_product(costs, rows, [4, 5], offset=1, bounds=(0, 6))
    >>> print(result.status, round(result.fun, 6), result.x.round(6))
    optimal 46.08 [1.2 1.4]
    """
    matrix, shift = parse_map(P, offset)
    q, n = matrix.shape
    powers = _parse_exponents(exponents, q)
    region, options = parse_keywords(n, A, b, keywords, METHODS)
    run = Run(options, region.describe())
    run.method = choose_method(options)
    oracle = make_oracle(region, matrix, shift, run.budget, options.feasibility_tol)
    product, objective = _Product(run, powers), BlackBox(partial(_products, powers))
    oracle.on_stop = product.on_stop

    def search() -> None:
        if run.method == "branch":
            _branch(product, oracle, Source(region, matrix, shift, Cone.orthant(q), objective))
        else:
            _least_factors(product, oracle)
            benson(run, oracle, objective, Cone.orthant(q))

    result = run.execute(search)
    _require_representable(result, powers)
    return result


def _products(exponents: Array, y: Array) -> Array:
    """Along the last axis. Logarithms serve where a partial product would leave the floats."""
    with np.errstate(all="ignore"):
        logs = exponents * np.log(np.maximum(y, 0.0))
        is_safe = np.abs(logs).sum(axis=-1) < _LARGEST_LOG
        directly = np.prod(y**exponents, axis=-1)
        return np.asarray(np.where(is_safe, directly, np.exp(logs.sum(axis=-1))))


@dataclass(eq=False)
class _Product(SumTransform):
    """The product, which the branch and bound knows by its logarithm."""

    exponents: Array

    def offer(self, point: Point) -> None:
        if self.run.offer(point, float(_products(self.exponents, point.y))):
            self.run.floor = SOLVE_NOISE * min(self.run.fun, math.exp(_LARGEST_LOG))

    def on_stop(self, point: Point) -> None:
        if (point.y >= 0).all():
            self.offer(point)

    def to_objective(self, total: float) -> float:
        return math.exp(min(total, _LARGEST_LOG))

    def to_sum(self, value: float) -> float:
        return math.log(value) if value > 0 else -math.inf


def _parse_exponents(exponents: object, q: int) -> Array:
    powers = as_vector("exponents", 1 if exponents is None else exponents, q, "row of P")
    if (powers <= 0).any():
        i = np.argmax(powers <= 0)
        raise InputError(
            f"exponents[{i}] is {powers[i]:g}, but each must be positive. Leave out a factor with "
            "the exponent 0; for a single ratio, use minimize_max_ratio."
        )
    return powers


def _least_factors(product: _Product, oracle: PolyhedralOracle) -> list[Support]:
    """Minimise each factor, which shows that none is negative and whether the optimum is 0."""
    supports = []
    for i in range(oracle.q):
        supports.append(_least_factor(product.run, oracle, i))
        product.offer(supports[-1].point)
    least = _products(product.exponents, np.array([support.cut.rhs for support in supports]))
    product.run.raise_bound(min(float(least), math.exp(_LARGEST_LOG)))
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
    search_pool(product, oracle, _logarithm(product.exponents, oracle, low, images), known, units)


def _logarithm(powers: Array, oracle: PolyhedralOracle, low: Array, images: Array) -> ConcaveSum:
    """The product's logarithm, on a box that holds all points better than `images`."""
    # Beyond this, a factor makes the product too large even with the others at their least.
    room = (np.log(images / low) @ powers).min() / powers
    high = low * np.exp(np.minimum(room, _WIDEST_LOG_RANGE)) * (1 + SOLVE_NOISE)
    largest = _largest_by_bounds(oracle)
    high = np.maximum(np.minimum(high, largest), low)
    return ConcaveSum(TermList([Log(power) for power in powers]), low, high, np.isinf(largest))


def _largest_by_bounds(oracle: PolyhedralOracle) -> Array:
    """What the bounds on x alone allow each factor to reach."""
    region, entries = oracle.region, sparse.coo_array(oracle.P)
    entries.eliminate_zeros()
    ends = np.where(entries.data > 0, region.high[entries.col], region.low[entries.col])
    parts = entries.data * ends
    total = np.bincount(entries.row, parts + SOLVE_NOISE * np.abs(parts), oracle.q)
    return np.asarray(total + oracle.offset + SOLVE_NOISE * np.abs(oracle.offset))


def _require_representable(result: Result, exponents: Array) -> None:
    if result.y is None or not (result.y > 0).all():
        return
    size = exponents @ np.log(result.y)
    has_ended = result.status in (Status.OPTIMAL, Status.NUMERICAL_ERROR)
    if size < -_LARGEST_LOG or (size > _LARGEST_LOG and has_ended):
        raise InputError(
            f"The product is about 1e{size / math.log(10):.0f}, beyond floating point. Divide all "
            "exponents by one number, or rescale the rows of P: neither moves the minimiser."
        )
