"""Sums of products that are rounded only once."""

import math

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix

_HALF_THE_DIGITS = 2.0**27 + 1


def expand_at(origin: Array, Q: Matrix, c: Array, constant: float) -> tuple[Array, float]:
    """The gradient and the value at `origin`, each rounded only once."""
    rows = sparse.csr_array(Q)
    products = _exact_products(rows.data, origin[rows.indices]).T
    by_row = zip(c, np.split(products, rows.indptr[1:-1]), strict=True)
    sums = [[cost, *parts.ravel()] for cost, parts in by_row]
    gradient = np.array([math.fsum(parts) for parts in sums])
    rest = [math.fsum([*parts, -total]) for parts, total in zip(sums, gradient, strict=True)]
    halves = _exact_products(np.array([c, gradient, rest]), origin / 2)
    return gradient, math.fsum([constant, *halves.ravel()])


def _exact_products(a: Array, b: Array) -> Array:
    """Four arrays that sum to a · b without rounding, after Dekker."""
    return np.array([left * right for left in _halves(a) for right in _halves(b)])


def _halves(a: Array) -> tuple[Array, Array]:
    high = _HALF_THE_DIGITS * a - (_HALF_THE_DIGITS * a - a)
    return high, a - high
