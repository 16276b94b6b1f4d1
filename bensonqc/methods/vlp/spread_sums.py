"""P1(w) for a batch of weights, spread over an executor."""

from contextlib import suppress

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Stop
from bensonqc.methods.solver_pool import SolverPool
from bensonqc.methods.vlp.weighted_sums import WeightedSums
from bensonqc.oracles.base import Oracle, Unbounded
from bensonqc.oracles.sums import Sums

_MOST_ENTRIES = 1 << 22
"""Of the preimages that one batch of tasks returns."""


class SpreadSums(WeightedSums):
    """Each task takes a run of neighbouring weights, and each worker keeps its LP warm."""

    def __init__(self, oracle: Oracle, workers: SolverPool, n: int) -> None:
        super().__init__(oracle)
        self._workers, self._most = workers, _MOST_ENTRIES // n

    def batch(self, useful: int) -> int:
        if not self._workers.count:
            return super().batch(useful)
        return self._workers.count + min(useful, self._most)

    def solve(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """What the workers leave unsolved is solved here, where a failure gets its status."""
        done: list[Sums] = []
        runs = np.array_split(
            np.arange(len(weights)), np.clip(self._workers.count, 1, len(weights))
        )
        answers = self._workers.map(_solve_run, [(weights[run], levels[run], tie) for run in runs])
        for run, sums in zip(runs, answers, strict=True):
            done += sums or []
            if sum(len(part.bounds) for part in sums or []) < len(run):
                break
        if not done:
            return super().solve(weights, levels, tie)
        return Sums(*map(np.concatenate, zip(*done, strict=True)))


def _solve_run(oracle: Oracle, weights: Array, levels: Array, tie: Array) -> list[Sums]:
    """The sums for as many weights as can be solved in a row."""
    sums, done, count = WeightedSums(oracle), [], 0
    with suppress(Stop, Unbounded):
        while count < len(weights):
            part = slice(count, count + sums.batch(len(weights)))
            done.append(sums.solve(weights[part], levels[part], tie))
            count += len(done[-1].bounds)
    return done
