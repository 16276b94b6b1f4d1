"""P1(w) for several weights at once."""

from typing import NamedTuple

import numpy as np

from bensonqc.arrays import Array
from bensonqc.geometry.cone import Cone, into_dual
from bensonqc.geometry.frame import Frame
from bensonqc.oracles.polyhedral import PolyhedralOracle


class Sums(NamedTuple):
    """For each weight w, a row: the best x, its image y, and a proved bound on w · y."""

    x: Array
    y: Array
    bounds: Array


class WeightedSums:
    batch = 1
    """How many weights it likes to be given."""

    def __init__(self, oracle: PolyhedralOracle, frame: Frame, cone: Cone) -> None:
        self.oracle, self.frame, self.cone = oracle, frame, cone

    def solve(self, weights: Array, levels: Array) -> Sums:
        """Solve for the first few weights, at least one. They and the bounds are in the frame.

        Of a weight whose minimum is not below its level, only the bound is wanted.
        """
        support = self.oracle.support(self.frame.normal_to_user(into_dual(self.cone, weights[0])))
        bound = self.frame.rhs_from_user(support.cut)
        return Sums(support.point.x[None], support.point.y[None], np.array([bound]))
