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


def accurate_product(left: Array, right: Array) -> Array:
    """left @ right, with about a millionth of the usual error where its terms cancel.

    The leading bits of the two multiply without rounding, after Ozaki, Ogita, Oishi and Rump.
    """
    bits = (52 - len(right).bit_length()) // 2
    high_left, high_right = _leading_bits(left, bits, 1), _leading_bits(right, bits, 0)
    rest = high_left @ (right - high_right) + (left - high_left) @ right
    return np.asarray(high_left @ high_right + rest)


def _leading_bits(matrix: Array, bits: int, axis: int) -> Array:
    _, exponents = np.frexp(np.abs(matrix).max(axis=axis, keepdims=True, initial=0.0))
    return np.asarray(np.ldexp(np.round(np.ldexp(matrix, bits - exponents)), exponents - bits))


def _exact_products(a: Array, b: Array) -> Array:
    """Four arrays that sum to a · b without rounding, after Dekker."""
    return np.array([left * right for left in _halves(a) for right in _halves(b)])


def _halves(a: Array) -> tuple[Array, Array]:
    high = _HALF_THE_DIGITS * a - (_HALF_THE_DIGITS * a - a)
    return high, a - high
