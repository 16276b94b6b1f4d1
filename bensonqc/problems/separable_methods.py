"""Check a separable problem's assumptions, and hand it to the method that suits it."""

from bensonqc import qcp
from bensonqc.branch.driver import branch
from bensonqc.branch.far_out import confine, steep_ends
from bensonqc.branch.incumbent import Incumbent
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges, find_ranges, require_concave
from bensonqc.errors import InputError
from bensonqc.options import Options
from bensonqc.oracles import make_oracle
from bensonqc.problems.separable_benson import solve_by_benson
from bensonqc.run import Run

METHODS = (*qcp.METHODS, "branch")

_BENSON_OPTIONS = ("enumerator", "selection", "direction", "trace", "certify", "warm_start")


def solve_separable(run: Run, problem: SeparableProblem) -> None:
    """Minimise `problem`. Call it inside `Run.execute`."""
    run.method = _choose_method(run.options, problem)
    ranges = find_ranges(run, problem)
    if run.options.check:
        require_concave(problem, ranges)
    if steep_ends(ranges):
        problem = confine(run, problem, ranges)
        ranges = find_ranges(run, problem)
    if run.method == "branch":
        branch(run, problem, ranges, _first_incumbent(run, problem, ranges))
    else:
        solve_by_benson(run, problem, ranges)


def _choose_method(options: Options, problem: SeparableProblem) -> str:
    if not problem.is_concave:
        _refuse_what_needs_a_vertex(options, problem)
    method = options.method
    if method == "auto":
        method = "pruned" if any(map(options.is_set, _BENSON_OPTIONS)) else "branch"
    if method == "branch":
        options.forbid(*_BENSON_OPTIONS, because='it needs a Benson method such as "pruned"')
        options.forbid("workers", "executor", because="this search solves one LP at a time")
    else:
        qcp.check_options(options)
    return method


def _refuse_what_needs_a_vertex(options: Options, problem: SeparableProblem) -> None:
    because = "it needs an objective that is concave when minimised, or convex when maximised"
    if problem.region.integer.any():
        raise InputError(
            f"integrality cannot be used here: {because}. This one's optimum need not be a "
            "vertex of the integer hull."
        )
    if options.method in qcp.METHODS:
        raise InputError(f'method="{options.method}" cannot be used here: {because}. Use "branch".')
    options.forbid(*_BENSON_OPTIONS, because=because)


def _first_incumbent(run: Run, problem: SeparableProblem, ranges: Ranges) -> Incumbent:
    incumbent, options = Incumbent(run, problem, ranges), run.options
    if options.x0 is not None:
        tolerance = options.feasibility_tol
        oracle = make_oracle(problem.region, problem.P, problem.offset, run.budget, tolerance)
        incumbent.offer_x(oracle.starting_point(options.x0, tolerance).x)
    return incumbent
