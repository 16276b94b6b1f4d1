"""A long call into LAPACK or SuperLU, which cannot poll, as a process that can be ended."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from bensonqc.base.budget import Budget

_T = TypeVar("_T")

BRIEF_WORK = 4e9
"""In multiplications: about half a second, which is what a new process costs."""

_POLL_SECONDS = 0.05

_CHILD = """
import pickle, sys
with open(sys.argv[1], "rb") as file:
    sys.path[:] = pickle.load(file)
    function, arguments = pickle.load(file)
try:
    answer = function(*arguments), None
except Exception as error:
    answer = None, error
with open(sys.argv[1], "wb") as file:
    pickle.dump(answer, file, pickle.HIGHEST_PROTOCOL)
"""


def stoppable(function: Callable[..., _T], *arguments: Any, work: float) -> _T:
    """`function(*arguments)`, within the limits of the run in progress and open to Ctrl-C."""
    budget = Budget.current()
    budget.poll()
    if work > BRIEF_WORK and sys.executable and not getattr(sys, "frozen", False):
        # Where no file can be written or no process started, the call has to run here.
        with suppress(OSError), tempfile.TemporaryDirectory() as folder:
            answer: _T = _in_a_process(Path(folder, "call"), (function, arguments), budget)
            return answer
    return function(*arguments)


def _in_a_process(path: Path, call: object, budget: Budget) -> Any:
    with path.open("wb") as file:
        pickle.dump(sys.path, file)
        pickle.dump(call, file, pickle.HIGHEST_PROTOCOL)
    command = [sys.executable, "-P", "-c", _CHILD, str(path)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        try:
            while child.poll() is None:
                budget.poll(_resident_bytes(child.pid))
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL_SECONDS)
        finally:
            child.kill()
    if child.returncode < 0:  # The system ends the process that takes too much.
        raise MemoryError
    if child.returncode:
        raise ChildProcessError
    with path.open("rb") as file:
        answer, error = pickle.load(file)
    if error is not None:
        raise error
    return answer


def _resident_bytes(pid: int) -> int:
    """0 where the system does not tell."""
    with suppress(OSError, ValueError, IndexError):
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0
