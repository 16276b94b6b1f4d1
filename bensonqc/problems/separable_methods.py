"""Check a separable problem's assumptions, and hand it to the method that suits it."""

from dataclasses import replace

from bensonqc.branch.scaled import fastest_form
from bensonqc.branch.far_out import confine, steep_ends
from bensonqc.branch.incumbent import Incumbent
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges, find_ranges, require_concave
from bensonqc.branch.search import Search
from bensonqc.errors import InputError
from bensonqc.oracles import make_oracle
from bensonqc.run import Run

METHODS = ("branch",)


def solve_separable(run: Run, problem: SeparableProblem) -> None:
    options = run.options
    if problem.region.integer.any() and not problem.is_concave:
        raise InputError(
            "integrality cannot be used here: the objective has a convex part, so its optimum "
            "need not be a vertex of the integer hull. Integer variables need an objective that "
            "is concave when minimised, or convex when maximised."
        )
    options.forbid(
        *("enumerator", "selection", "direction", "trace", "certify", "warm_start"),
        *("workers", "executor"),
        because="it belongs to the Benson methods",
    )
    run.method = "branch"
    problem = replace(problem, region=replace(problem.region, A=fastest_form(problem.region.A)), P=fastest_form(problem.P), R=fastest_form(problem.R))
    ranges = _find_ranges(run, problem)
    if options.check:
        require_concave(problem, ranges)
    incumbent = Incumbent(run, problem, ranges)
    if steep_ends(ranges):
        problem = confine(run, problem, ranges)
        ranges = _find_ranges(run, problem)
        incumbent = Incumbent(run, problem, ranges)
    Search(run, problem, ranges, incumbent).solve()


def _find_ranges(run: Run, problem: SeparableProblem) -> Ranges:
    tolerance = run.options.feasibility_tol
    return find_ranges(
        problem, make_oracle(problem.region, problem.P, problem.offset, run.budget, tolerance)
    )
