"""P1(w) for a batch of weights, spread over an executor."""

import os
import pickle
import threading
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import suppress

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Stop
from bensonqc.base.options import Options
from bensonqc.methods.vlp.weighted_sums import WeightedSums, oracle_of
from bensonqc.oracles.base import Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.sums import Sums
from bensonqc.presolve.vector import VectorProblem

_POLL_SECONDS = 0.02
_MOST_ENTRIES = 1 << 22
"""Of the preimages that one batch of tasks returns."""

_worker = threading.local()


class SpreadSums(WeightedSums):
    """Each task takes a run of neighbouring weights, and each worker keeps its LP warm."""

    def __init__(
        self, oracle: PolyhedralOracle, problem: VectorProblem, options: Options, executor: Executor
    ) -> None:
        super().__init__(oracle)
        self._executor: Executor | None = executor
        self._tasks = options.workers if options.workers > 1 else max(2, os.cpu_count() or 1)
        self._recipe = pickle.dumps((problem, options.feasibility_tol, os.urandom(16)))

    def batch(self, useful: int) -> int:
        if self._executor is None:
            return super().batch(useful)
        return self._tasks + min(useful, _MOST_ENTRIES // self.oracle.region.n)

    def solve(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """What the workers leave unsolved is solved here, where a failure gets its status."""
        done = []
        runs = np.array_split(np.arange(len(weights)), min(self._tasks, len(weights)))
        answers = self._gather([(weights[run], levels[run], tie) for run in runs])
        for run, (sums, lp_solves) in zip(runs, answers, strict=False):
            self.oracle.budget.stats.lp_solves += lp_solves
            done += sums
            if sum(len(part.bounds) for part in sums) < len(run):
                break
        if not done:
            return super().solve(weights, levels, tie)
        return Sums(*map(np.concatenate, zip(*done, strict=True)))

    def _gather(self, tasks: list[tuple[Array, Array, Array]]) -> list[tuple[list[Sums], int]]:
        if self._executor is None:
            return []
        budget = self.oracle.budget
        budget.poll()
        futures: list[Future[tuple[list[Sums], int]]] = []
        try:
            for task in tasks:
                futures.append(
                    self._executor.submit(_work, self._recipe, budget.seconds_left, *task)
                )
            while wait(futures, _POLL_SECONDS).not_done:
                budget.poll()
            return [future.result() for future in futures]
        except BrokenExecutor:
            warnings.warn("A worker died: going on in this process.", stacklevel=2)
            self._executor = None
            return []
        finally:
            for future in futures:
                future.cancel()


def _work(
    recipe: bytes, seconds: float, weights: Array, levels: Array, tie: Array
) -> tuple[list[Sums], int]:
    """The sums for as many weights as can be solved in a row, and the LPs that they took."""
    if getattr(_worker, "recipe", None) != recipe:
        problem, feasibility_tol, _ = pickle.loads(recipe)
        budget = Budget(Options(time_limit=max(seconds, 0.0)))
        _worker.sums = WeightedSums(oracle_of(problem, budget, feasibility_tol))
        _worker.recipe = recipe
    stats = _worker.sums.oracle.budget.stats
    done, count, stats.lp_solves = [], 0, 0
    with suppress(Stop, Unbounded):
        while count < len(weights):
            part = slice(count, count + _worker.sums.batch(len(weights)))
            done.append(_worker.sums.solve(weights[part], levels[part], tie))
            count += len(done[-1].bounds)
    return done, stats.lp_solves
