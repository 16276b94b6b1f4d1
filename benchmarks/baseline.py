"""Measure a job with the bensonqc of another checkout, in which the kernel has been built."""

import pickle
import subprocess
import sys
from pathlib import Path

from benchmarks.jobs import Job, Measurement

# The other checkout has benchmarks of its own, so it leaves the path before ours are imported.
_PROGRAM = """
import pickle, sys
sys.path.insert(0, sys.argv[1])
import bensonqc
assert bensonqc.__file__.startswith(sys.argv[1]), f"bensonqc is found at {bensonqc.__file__}"
sys.path[0] = sys.argv[2]
from benchmarks import models
pickle.dump(models.solve(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
"""


def solve(job: Job) -> Measurement:
    command = [sys.executable, "-c", _PROGRAM, job.checkout, str(Path(__file__).parents[1])]
    child = subprocess.run(command, input=pickle.dumps(job), capture_output=True)
    if child.returncode:
        raise RuntimeError(child.stderr.decode().strip().rpartition("\n")[2])
    return pickle.loads(child.stdout)
