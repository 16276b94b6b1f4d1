"""Rows of large whole numbers, written digit by digit as in long addition.

With entries of 1e7, HiGHS cuts off points that meet a row by one unit or less. With whole carries
t, the rows d₀ x - B t₀ <= u₀ and d₁ x + t₀ <= u₁ say the same as (d₀ + B d₁) x <= u₀ + B u₁.
"""

import numpy as np

from bensonqc.base.arrays import Array, with_column
from bensonqc.base.equilibration import power_of_two
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import FeasibleSet

_BASE, _LARGEST_ENTRY = 2.0**10, 2.0**16


def with_whole_row(
    region: FeasibleSet, row: Array, high: float, point: Array
) -> tuple[FeasibleSet, Array]:
    """Add row · x <= high for the first variables. `point` gains the carries that it needs."""
    row = np.pad(row, (0, region.n - len(row)))
    # The carries need bounds: with free ones, HiGHS went wrong more often than without any.
    is_bounded = np.isfinite(region.high - region.low)[row != 0].all()
    while is_bounded and np.abs(row).max() > _LARGEST_ENTRY:
        upper, upper_high = np.round(row / _BASE), np.round(high / _BASE)
        digits, high = row - _BASE * upper, high - _BASE * upper_high
        point = np.append(point, np.ceil((digits @ point - high) / _BASE))
        region = _at_most(_with_carry(region, digits, high), np.append(digits, -_BASE), high)
        row, high = np.append(upper, 1.0), upper_high
    unit = power_of_two(np.maximum(np.abs(row).max(keepdims=True) / _LARGEST_ENTRY, 1.0))[0]
    return _at_most(region, row / unit, high / unit), point


def _at_most(region: FeasibleSet, row: Array, high: float) -> FeasibleSet:
    return region.with_rows(row[None], np.array([-np.inf]), np.array([high]))


def _with_carry(region: FeasibleSet, digits: Array, high: float) -> FeasibleSet:
    ends, _ = Affine(digits[None], np.array([-high])).interval(region.low, region.high)
    least, most = np.ceil(ends[:, 0] / _BASE)
    bounds = np.append(region.low, least), np.append(region.high, most)
    rows = with_column(region.A, np.zeros(region.m)), region.row_low, region.row_high
    return FeasibleSet(*rows, *bounds, np.append(region.integer, True))
