"""Search the open boxes on several workers, in rounds between which they share what they found.

Each round deals the boxes out, and lets every share run for a fixed number of nodes. So the
result does not depend on which worker is faster, and a share that was lost can be run again.
"""

import math
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget, Stats
from bensonqc.base.errors import Stop
from bensonqc.base.options import Options
from bensonqc.geometry.frame import Frame
from bensonqc.methods.image.concave_sum import ConcaveSum
from bensonqc.methods.image.search import PoolSearch
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Point

_SHARES_FOR_AN_EXECUTOR = 8
_MOST_BOXES = 4096
_FEWEST_NODES, _MOST_NODES = 2**14, 2**17
"""Of one share. Rounds grow with the search, so that the last, uneven one is a small part of it."""

_NODES_WORTH_SENDING = 2**12
_POLL_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class Share:
    """All that a worker needs."""

    region: FeasibleSet
    P: Matrix
    offset: Array
    options: Options
    objective: ConcaveSum
    frame: Frame
    known: list[Point]
    cutoff: float
    cuts: Array
    boxes: Array
    nodes: int


@dataclass(frozen=True, eq=False)
class Findings:
    """The share's boxes hold nothing below `cutoff`, except within `boxes`. The cuts are new."""

    best: Point
    cutoff: float
    cuts: Array
    boxes: Array
    stats: Stats
    stop: Stop | None


def explore(share: Share) -> Findings:
    """Search a share. A better point ends that, since every worker should hear of it."""
    budget = Budget(share.options)
    oracle = make_oracle(share.region, share.P, share.offset, budget, share.options.feasibility_tol)
    search = PoolSearch(
        oracle, share.objective, share.frame, share.known, share.cutoff, lambda _: math.inf
    )
    kernel, best, stop = search.kernel, search.best, None
    search.add_cuts(share.cuts)
    kernel.add_boxes(share.boxes)
    try:
        while kernel.open_boxes and kernel.nodes < share.nodes and search.best is best:
            search.advance(share.nodes - kernel.nodes)
    except Stop as reason:
        stop = reason
    cuts = np.reshape(search.cuts[len(share.cuts) :], (-1, oracle.q + 1))
    boxes = kernel.take_boxes(kernel.open_boxes)
    return Findings(search.best, kernel.cutoff, cuts, boxes, budget.stats, stop)


class Workers:
    """Advances `search` by rounds of `size` shares."""

    def __init__(self, search: PoolSearch, options: Options, executor: Executor, size: int) -> None:
        self._search, self._executor, self._size = search, executor, size
        self._options = Options(feasibility_tol=options.feasibility_tol, memory_limit=math.inf)
        self._budget = search.oracle.budget

    def has_work(self, nodes_left: float) -> bool:
        return (
            self._search.kernel.open_boxes > 1 and nodes_left >= self._size * _NODES_WORTH_SENDING
        )

    def advance(self, most: float) -> int:
        """Run a round of at most `most` nodes, and return their number."""
        shares = self._deal(most)
        futures = [self._submit(share) for share in shares]
        try:
            while wait(futures, _POLL_SECONDS).not_done:
                self._budget.poll()
        finally:
            for future in futures:
                future.cancel()
        reports = list(map(_findings, futures, shares))
        for findings in reports:
            self._merge(findings)
        for findings in reports:
            if findings.stop is not None:
                self._budget.poll()
                raise findings.stop
        return sum(findings.stats.nodes for findings in reports)

    def _submit(self, share: Share) -> Future[Findings]:
        try:
            return self._executor.submit(explore, share)
        except RuntimeError as error:  # A pool of processes that has lost one takes no more tasks.
            refused: Future[Findings] = Future()
            refused.set_exception(error)
            return refused

    def _deal(self, most: float) -> list[Share]:
        search, size, budget = self._search, self._size, self._budget
        oracle, kernel = search.oracle, search.kernel
        nodes = np.clip(budget.iterations // (8 * size), _FEWEST_NODES, _MOST_NODES)
        boxes = kernel.take_boxes(size * _MOST_BOXES)
        whole = Share(
            oracle.region,
            oracle.P,
            oracle.offset,
            replace(self._options, time_limit=max(0.0, budget.seconds_left)),
            search.objective,
            search.frame,
            [*search.known, search.best],
            kernel.cutoff,
            np.reshape(search.cuts, (-1, oracle.q + 1)),
            boxes,
            int(min(nodes, most / size)),
        )
        return [replace(whole, boxes=boxes[k::size].copy()) for k in range(min(size, len(boxes)))]

    def _merge(self, findings: Findings) -> None:
        search, stats = self._search, self._budget.stats
        search.observe(findings.best)
        search.kernel.lower_cutoff(findings.cutoff)
        search.kernel.add_boxes(findings.boxes)
        search.add_cuts(findings.cuts)
        for name in ("lp_solves", "cuts", "failed_cuts", "nodes"):
            setattr(stats, name, getattr(stats, name) + getattr(findings.stats, name))


@contextmanager
def workers_for(options: Options, search: PoolSearch) -> Iterator[Workers | None]:
    """Threads are enough for `workers`: both the kernel and HiGHS release the GIL."""
    if options.executor is not None:
        size = options.workers if options.is_set("workers") else _SHARES_FOR_AN_EXECUTOR
        yield Workers(search, options, options.executor, size)
    elif options.workers == 1:
        yield None
    else:
        threads = ThreadPoolExecutor(options.workers)
        try:
            yield Workers(search, options, threads, options.workers)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _findings(future: Future[Findings], share: Share) -> Findings:
    try:
        return future.result()
    except Exception as error:  # Each executor has its own exception for a lost worker.
        warnings.warn(f"A worker failed ({error!r}); its share is searched here.", stacklevel=2)
        return explore(share)
