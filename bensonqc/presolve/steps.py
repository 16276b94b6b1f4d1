"""Objectives in the integer variables alone, and the steps in which they then move."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Mask, Sparse, dense
from bensonqc.base.tolerances import ROUNDING
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import FeasibleSet

MOST_STEPS = 1e10
"""How many steps within the size of an objective a MILP can tell apart."""

_LARGEST_DENOMINATOR = 10**6


@dataclass(frozen=True, eq=False)
class Definitions:
    """The continuous variables that their bounds fix, or that equations tie to the integers."""

    levels: list[tuple[Sparse, Array, Mask]]
    """In turn, x[which] = (matrix x + shift)[which]."""
    rows: dict[int, int]
    """By variable, the equation."""

    @classmethod
    def of(cls, region: FeasibleSet) -> Self:
        A, n = sparse.csr_array(region.A), region.n
        is_fixed = region.low == region.high
        levels = [(sparse.csr_array((n, n)), np.where(is_fixed, region.low, 0.0), is_fixed)]
        equations = np.flatnonzero(region.row_low == region.row_high)
        pattern, is_open = _pattern(A[equations]), ~(region.integer | is_fixed)
        rows: dict[int, int] = {}
        while len(ready := np.flatnonzero(pattern @ is_open == 1)):
            lone = pattern[ready] @ (is_open * np.arange(n))
            defined, first = np.unique(lone.astype(np.int64), return_index=True)
            used = equations[ready[first]]
            inverse = sparse.csr_array((1 / A[used, defined], (defined, used)), (n, region.m))
            which = np.isin(np.arange(n), defined)
            matrix = sparse.csr_array(-(inverse @ A).multiply(~which))
            levels.append((matrix, inverse @ np.nan_to_num(region.row_low), which))
            is_open &= ~which
            rows.update(zip(defined.tolist(), used.tolist(), strict=True))
        return cls(levels, rows)

    def substituted(self, forms: Affine) -> Affine:
        P, offset = dense(forms.matrix), forms.offset
        for matrix, shift, which in reversed(self.levels):
            P, offset = np.where(which, 0.0, P) + P @ matrix, offset + P @ shift
        return Affine(P, offset)

    def restore(self, x: Array) -> Array:
        for matrix, shift, which in self.levels:
            x = np.where(which, matrix @ x + shift, x)
        return x

    def without_slacks(self, region: FeasibleSet) -> FeasibleSet:
        """A variable that is in no other row becomes the integer 0, and its bounds the row's."""
        A = sparse.csr_array(region.A)
        low, high = region.low.copy(), region.high.copy()
        sides, counts = np.array([region.row_low, region.row_high]), np.ones(region.m) @ _pattern(A)
        for j, i in self.rows.items():
            if counts[j] == 1:
                sides[:, i] = np.sort(sides[0, i] - A[i, j] * np.array([low[j], high[j]]))
                low[j] = high[j] = 0.0
        integer = region.integer | ((low == 0) & (high == 0))
        rows = np.flatnonzero(np.isfinite(sides).any(axis=0))
        kept = replace(region, A=region.A[rows], row_low=sides[0, rows], row_high=sides[1, rows])
        return replace(kept, low=low, high=high, integer=integer)


def _pattern(A: Sparse) -> Sparse:
    return sparse.csr_array((np.abs(np.sign(A.data)), A.indices, A.indptr), A.shape)


def step_of(coefficients: Array, integer: Mask) -> float:
    """The largest s of which a linear form is always a multiple; 0 if it has none worth knowing."""
    values = np.unique(np.abs(coefficients[coefficients != 0]))
    if coefficients[~integer].any():
        return 0.0
    if not len(values):
        return 1.0
    # A small unit has a large denominator, and the least entry may be no fraction at all.
    steps = (unit * _common_divisor(values / unit) for unit in (1.0, 1e-6, float(values[0])))
    return next(filter(None, steps), 0.0)


def _common_divisor(values: Array) -> float:
    numerator, denominator = 0, 1
    for value in values.tolist():
        fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
        numerator = math.gcd(numerator, fraction.numerator)
        denominator = math.lcm(denominator, fraction.denominator)
        is_off = abs(fraction - value) > ROUNDING / 10 * value
        if is_off or values[-1] * denominator > MOST_STEPS * numerator:
            return 0.0
    return numerator / denominator
