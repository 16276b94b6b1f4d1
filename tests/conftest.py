import gc
import itertools
import math
import signal
from dataclasses import replace

import pytest

from bensonqc.solvers.highs import Highs, Outcome, Solution
from bensonqc.solvers.simplex import KernelSimplex


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_works():
    """A process that a shell starts in the background ignores SIGINT, and so would its children."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


LP_FAULTS = {
    "fails": lambda solution: Solution(Outcome.FAILED),
    "infeasible": lambda solution: Solution(Outcome.INFEASIBLE, duals=solution.duals),
    "unbounded": lambda solution: Solution(Outcome.UNBOUNDED_OR_INFEASIBLE),
    "wrong point": lambda solution: replace(solution, x=solution.x * 0.5, bound=-math.inf),
    "wrong duals": lambda solution: replace(
        solution, x=solution.x + 0.01, duals=solution.duals * 1.5, bound=-math.inf
    ),
}


@pytest.fixture(params=LP_FAULTS)
def faulty_runs(request, monkeypatch):
    """`faulty_runs(call, lasting)` yields results of `call` in which the k-th LP solve lies.

    That goes for the kernel and HiGHS alike. k sweeps over the run, set-up included.
    A `lasting` fault spoils all later solves too.
    """
    working = {solver: solver.solve for solver in (Highs, KernelSimplex)}
    fault = LP_FAULTS[request.param]

    def run(call, spoiled):
        solves = itertools.count()

        def solve(solver, *data, **settings):
            kind = Highs if isinstance(solver, Highs) else KernelSimplex
            k, solution = next(solves), working[kind](solver, *data, **settings)
            return fault(solution) if k in spoiled else solution

        for solver in working:
            monkeypatch.setattr(solver, "solve", solve)
        return call(), next(solves)

    def sweep(call, lasting, most=5):
        count = run(call, ())[1]
        assert count, "the call solves no LP"
        for k in sorted({*range(min(count, 3)), *range(0, count, 1 + count // most), count - 1}):
            yield run(call, range(k, 10**9 if lasting else k + 1))[0]

    return sweep


def pytest_collection_finish():
    gc.freeze()  # Or every full collection of garbage would walk all the tests and libraries.
