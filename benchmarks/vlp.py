"""The problems of `python -m benchmarks vlp --vlp FOLDER`, and how each solver is timed on them.

FOLDER holds .vlp files and an index.csv with the columns file, vertices, directions, facets and
note; a note that ends in "epsilon 0.05" sets that, and one that starts with "hard" skips the file.
benpy cannot set an epsilon, so there the columns bensolve_primal_s and bensolve_dual_s stand in.
Times are CPU seconds. Bensolve has no time limit and can abort, so each solve has its own process.
"""

import csv
import math
import multiprocessing
import re
import resource
import shutil
import signal
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import bensonqc as bq
from benchmarks.families import product
from bensonqc.formats.vlp import VLPData
from bensonqc.formats.vlp_writing import write_vlp

PRODUCTS = {
    (3, 100, 60): (1180, 3, 1275),
    (3, 300, 200): (2010, 3, 2035),
    (4, 100, 60): (3245, 4, 3631),
    (5, 30, 20): (1431, 5, 3156),
}
"""The images of Example 24 by (q, m, n), with the counts on which Bensolve and inner agree."""

NOTABLE_SECONDS = 0.3


@dataclass(frozen=True)
class Instance:
    name: str
    path: Path
    counts: tuple | None
    """Of vertices, directions and facets."""
    epsilon: float = 0.0
    recorded_seconds: float = math.nan


def instances(folder, scratch):
    """Those of the folder, if there is one, and the products, which are written to `scratch`."""
    if folder:
        with Path(folder, "index.csv").open(newline="") as index:
            rows = [row for row in csv.DictReader(index) if not row["note"].startswith("hard")]
        yield from (_indexed(Path(folder), row) for row in rows)
    for (q, m, n), counts in PRODUCTS.items():
        P, A, b = product(q, m, n, 0)
        path = Path(scratch, f"product-{q}-{m}-{n}.vlp")
        write_vlp(path, VLPData(P, A, b, np.full(m, np.inf), np.zeros(n), np.full(n, 100.0)))
        yield Instance(path.stem, path, counts)


def _indexed(folder, row):
    name, path = row["file"].split(".vlp")[0], folder / row["file"]
    if epsilon := re.search(r"epsilon (\S+)$", row["note"]):
        seconds = min(float(row[f"bensolve_{method}_s"]) for method in ("primal", "dual"))
        return Instance(name, path, None, float(epsilon[1]), seconds)
    counts = [row[column] for column in ("vertices", "directions", "facets")]
    return Instance(name, path, tuple(map(int, counts)) if all(counts) else None)


def _read(instance):
    with warnings.catch_warnings(action="ignore"):
        return bq.read(instance.path)


def run_ours(instance):
    """The seconds, the peak megabytes, the status and the counts."""
    problem = _read(instance)
    bq.project([[1.0, 0], [0, 1]], [[1, 1]], [0], bounds=(0, 1))  # The imports are not timed.
    start = time.process_time()
    result = problem.solve(epsilon=instance.epsilon)
    seconds, image = time.process_time() - start, result.image
    counts = len(image.vertices), len(image.directions), len(image.b)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, result.status, counts


def run_bensolve(instance, algorithm, bounded, scratch):
    """The seconds. It reads a copy of the file that we wrote, so benpy's writer is not timed."""
    import benpy

    copy = Path(scratch, "copy.vlp")
    _read(instance).write(copy)
    problem = benpy.vlpProblem()
    problem.to_vlp_file = lambda filename: shutil.copyfile(copy, filename)
    problem.options = problem.default_options | {
        "message_level": 0,
        "alg_phase2": algorithm,
        "bounded": bounded,
    }
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        benpy.solve(problem)
    return time.process_time() - start


def _child(sender, limit, task, arguments):
    used = math.ceil(time.process_time())
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (used + limit + 1, used + limit + 9))
    sender.send(task(*arguments))


def _apart(limit, task, *arguments):
    """What the task returns in a new process; `limit` if it takes longer, None if it dies."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(sender, limit, task, arguments), daemon=True)
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        process.join()
        return limit if process.exitcode == -signal.SIGXCPU else None
    finally:
        process.join()


def bensolve_seconds(instance, limit, scratch):
    """Of its faster algorithm, and at most `limit`."""
    if instance.epsilon:
        return instance.recorded_seconds
    best, bounded = math.inf, _is_bounded(_read(instance))
    for algorithm in ("dual", "primal"):
        arguments = instance, algorithm, bounded, scratch
        best = min(best, _apart(math.ceil(min(best, limit)), run_bensolve, *arguments) or best)
    return min(best, limit) if best < math.inf else math.nan


def _is_bounded(problem):
    """Whether the cone bounds the image, so that Bensolve may skip its first phase."""
    return not problem.solve(max_iterations=0).x_directions.any()
