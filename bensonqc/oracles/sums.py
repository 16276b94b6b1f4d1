"""P1(w) for many weights in one call."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.oracles.base import Oracle
from bensonqc.oracles.box import BoxOracle
from bensonqc.oracles.polyhedral import PolyhedralOracle

_WORK_OF_A_CALL = 2e6
"""The multiplications beside which Python's share of a call no longer matters."""

_LARGEST_BATCH = 128


class Sums(NamedTuple):
    """For each weight w, a row: the best x, its image y, and a proved bound on w · y."""

    x: Array
    y: Array
    bounds: Array


def one_sum(oracle: Oracle, w: Array) -> Sums:
    support = oracle.support(w)
    return Sums(support.point.x[None], support.point.y[None], np.array([support.cut.rhs]))


def images(oracle: PolyhedralOracle, x: Array) -> Array:
    """The y of each row, in which an entry that is only rounding noise becomes 0."""
    y = x @ oracle.P.T + oracle.offset
    y[np.abs(y) <= ROUNDING * magnitudes(oracle, x)] = 0.0
    return np.asarray(y)


def magnitudes(oracle: PolyhedralOracle, x: Array) -> Array:
    """For each row, the size of the terms that each entry of y sums."""
    return np.asarray(np.abs(x) @ abs(oracle.P).T + np.abs(oracle.offset))


class BatchOracle(PolyhedralOracle):
    work = _WORK_OF_A_CALL
    """The multiplications that one of the latest weights took."""

    @property
    def batch(self) -> int:
        """How many weights are worth passing at once."""
        return int(min(1 + _WORK_OF_A_CALL / self.work, _LARGEST_BATCH))

    @abstractmethod
    def weighted_sums(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """Solve P1 for the first few weights, at least one.

        Where the minimum is below its level, the weight `tie` picks among the minimisers, so that
        y is a vertex of the image.
        """


class BoxBatchOracle(BatchOracle, BoxOracle):
    def weighted_sums(self, weights: Array, levels: Array, tie: Array) -> Sums:
        self.budget.poll()
        self.work = 10 * self.q * self.region.n
        costs, _ = self.costs(np.vstack([weights, tie]))
        costs, low, high = np.where(costs, costs, costs[-1])[:-1], self.region.low, self.region.high
        x = np.where(costs > 0, low, np.where(costs < 0, high, np.clip(0.0, low, high)))
        if not np.isfinite(x).all():
            return one_sum(self, weights[0])
        y = images(self, x)
        return Sums(x, y, np.sum(weights * y, axis=1))
