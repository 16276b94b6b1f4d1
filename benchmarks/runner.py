"""Run each job in a process of its own, and keep what it measured."""

import json
import multiprocessing
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from multiprocessing.connection import wait
from pathlib import Path

from benchmarks.jobs import FAILED, PENDING, Job, Measurement
from benchmarks.worker import work

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_IMPORTED_LAZILY = ("scipy.linalg", "scipy.sparse.csgraph", "scipy.sparse.linalg")

_GRACE = 180
"""Seconds beyond its limit, for building the model and checking it, before a job counts as hung."""


class Store:
    """Measurements by job, in a file of one line each, so that an interruption loses none."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._measurements: dict[str, Measurement] = {}
        for line in path.read_text().splitlines() if path.exists() else ():
            try:
                key, fields = json.loads(line)
            except ValueError:
                continue  # A line that was cut short; its job is run again.
            self._measurements[key] = Measurement(**fields)

    def __getitem__(self, job: Job) -> Measurement:
        return self._measurements.get(job.key, Measurement(PENDING))

    def __setitem__(self, job: Job, measurement: Measurement) -> None:
        self._measurements[job.key] = measurement
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a") as file:
            file.write("\n" + json.dumps([job.key, asdict(measurement)]))


def run(jobs: Iterable[Job], at_once: int) -> Iterator[tuple[Job, Measurement]]:
    """Start the jobs in order, and yield each as it ends. Closing this ends those that run."""
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    # Forked from a server that has imported the libraries and solved nothing, a job starts at once.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.worker", *_IMPORTED_LAZILY])
    waiting, running = deque(jobs), []
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                running.append(_Running(waiting.popleft(), context))
            wait([each.pipe for each in running], timeout=1)
            for each in [each for each in running if each.is_over()]:
                measurement = each.finish()
                running.remove(each)
                yield each.job, measurement
    finally:
        for each in running:
            each.finish()


class _Running:
    def __init__(self, job: Job, context: multiprocessing.context.BaseContext) -> None:
        self.job = job
        self.pipe, theirs = context.Pipe(duplex=False)
        self._process = context.Process(target=work, args=(job, theirs))
        self._process.start()
        theirs.close()
        self._deadline = time.monotonic() + job.limit + _GRACE

    def is_over(self) -> bool:
        return self.pipe.poll() or time.monotonic() > self._deadline

    def finish(self) -> Measurement:
        try:
            if self.pipe.poll():
                return self.pipe.recv()
            return Measurement(FAILED, note="it did not stop at its time limit")
        except EOFError:
            self._process.join()
            return Measurement(FAILED, note=f"its process ended with {self._process.exitcode}")
        finally:
            self._process.kill()
            self._process.join()
