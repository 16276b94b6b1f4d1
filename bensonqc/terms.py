"""Concave functions of one number, the terms of `minimize_separable`.

Each is callable on a number or an array, and gives NaN outside its domain.
"""

from bensonqc.model.costs import FixedCharge, Log, PiecewiseLinear, Power

__all__ = ["FixedCharge", "Log", "PiecewiseLinear", "Power"]
