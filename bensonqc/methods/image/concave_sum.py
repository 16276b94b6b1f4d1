"""A sum of built-in concave terms on a box, as the kernel and the separation need it."""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array, Mask
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.frame import Frame
from bensonqc.kernel import _native
from bensonqc.model.costs import FixedCharge, Log, PiecewiseLinear, Power
from bensonqc.model.term import Term
from bensonqc.model.term_list import TermList

_CHORD = 1e-6
"""Half the relative length of the chord that stands in for a tangent."""

_MOST_TERMS_FOR_A_CONE = 8
"""A cone saves cuts. But the cuts on the image's far side that it omits would save nodes."""


@dataclass(frozen=True, eq=False)
class ConcaveSum:
    """Σ termsᵢ(yᵢ) for low <= y <= high. No y of the image is below `low`."""

    terms: TermList
    low: Array
    high: Array
    endless: Mask | bool = True
    """Where the image may have no upper bound at all, as it may under a rising term."""

    def __call__(self, y: Array) -> float:
        return float(self.terms(np.maximum(y, self.low)).sum())

    def least_at_corners(self) -> float:
        """The minimum over the box."""
        return float(self.terms(np.array([self.low, self.high])).min(axis=0).sum())

    def slopes(self, y: Array) -> Array:
        """The gradient; where a slope is infinite or a term jumps, a large number."""
        y = np.maximum(y, self.low)
        step = _CHORD * np.where(y != 0, np.abs(y), self.high - self.low)
        ends = np.array([np.maximum(y - step, self.low), y + step])
        left, right = self.terms(ends)
        return np.asarray((right - left) / np.where(step > 0, ends[1] - ends[0], 1.0))

    @property
    def cone(self) -> Cone:
        """Directions along which the sum never decreases, and which bound the image."""
        rising = np.array([term.far_slope(1) >= 0 for term in self.terms])
        is_used = self.endless | (len(rising) <= _MOST_TERMS_FOR_A_CONE)
        return Cone.from_signs((rising & is_used).astype(float))

    def for_kernel(self, frame: Frame) -> list[_native.Term]:
        return list(map(_kernel_term, self.terms, frame.centre, frame.scale))


def _kernel_term(term: Term, origin: float, unit: float) -> _native.Term:
    shapes = _native.Shape
    match term:
        case Power(0, _) | Log(0):
            return _native.Term(shapes.SQUARE, origin, unit, 0)
        case Power(slope, 1) | FixedCharge(0, slope):
            return _native.Term(shapes.SQUARE, origin, unit, 0, slope)
        case Power(scale, 2):
            return _native.Term(shapes.SQUARE, origin, unit, scale)
        case Power(scale, exponent):
            return _native.Term(shapes.POWER, origin, unit, scale, exponent=exponent)
        case Log(scale):
            return _native.Term(shapes.LOG, origin, unit, scale)
        case FixedCharge(charge, slope):
            return _native.Term(shapes.CHARGE, origin, unit, charge, slope)
    assert isinstance(term, PiecewiseLinear)
    return _native.Term(shapes.PIECES, origin, unit, 1, points=term.points, values=term.values)
