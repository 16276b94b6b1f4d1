"""Check a separable problem's assumptions, and hand it to the method that suits it."""

from dataclasses import dataclass

import numpy as np

from bensonqc.api.method_choice import choose_method
from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options
from bensonqc.methods import qcp
from bensonqc.methods.full_space.driver import branch
from bensonqc.methods.full_space.secants import Box
from bensonqc.methods.full_space.valuation import (
    Valuation,
    charge_cancellation,
    excuse_rounding,
    point_at,
)
from bensonqc.methods.separable.image import Image
from bensonqc.methods.separable.unbounded import confine, steep_ends
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.term_list import PythonTerm
from bensonqc.oracles import make_oracle
from bensonqc.presolve.ranges import Ranges, find_ranges, require_concave
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.result import Result
from bensonqc.results.run import Run
from bensonqc.results.source import Statement

_POOL_MOST_TERMS = 64
_PRUNED_MOST_DIMENSIONS = 7


def solve_separable(run: Run, problem: SeparableProblem) -> None:
    """Minimise `problem`. Call it inside `Run.execute`."""
    options = run.options
    if not problem.is_concave:
        _refuse_what_needs_a_vertex(options, problem)
    run.method = choose_method(options)
    _check_warm_start(options.warm_start, problem)
    domains = Box(np.array([term.start for term in problem.terms]), np.full(problem.q, np.inf))
    run.statement = Statement(problem.region, _Value(problem, domains, run.sign))
    ranges = find_ranges(run, problem)
    run.statement = Statement(problem.region, _Value(problem, ranges.box, run.sign))
    if options.check:
        require_concave(problem, ranges)
    if steep_ends(ranges):
        problem = confine(run, problem, ranges)
        if run.closed:
            return
        ranges = find_ranges(run, problem)
    if options.method == "auto" and _pruned_is_faster(problem, ranges):
        run.method = "pruned"
    try:
        if run.method == "branch":
            _branch(run, problem, ranges)
        else:
            Image(run, problem, ranges).solve_by_benson()
    finally:
        charge_cancellation(run, problem, ranges)
    if not run.closed:
        excuse_rounding(run, problem, ranges)


def _branch(run: Run, problem: SeparableProblem, ranges: Ranges) -> None:
    """Over a pool of cuts where that is possible and pays, and else with one LP a node."""
    options, valuation = run.options, Valuation(run, problem, ranges)
    for x in _given_points(run, problem):
        valuation.offer_x(x)
    if _has_bounded_image(problem, ranges) and _is_built_in(problem):
        parallel = options.is_set("workers") or options.is_set("executor")
        if parallel or _cuts_pay(problem):
            Image(run, problem, ranges).solve_by_pool(valuation)
            return
    because = "only a concave objective of built-in terms with finite ranges is shared out"
    options.forbid("workers", "executor", because=because)
    branch(run, problem, ranges, valuation)


def _has_bounded_image(problem: SeparableProblem, ranges: Ranges) -> bool:
    """Whether the objective is a concave function of a bounded y, plus a linear part."""
    return bool(problem.q) and problem.is_concave and not ranges.rays


def _is_built_in(problem: SeparableProblem) -> bool:
    return not any(isinstance(term, PythonTerm) for term in problem.terms)


def _cuts_pay(problem: SeparableProblem) -> bool:
    """Not where each term sums its own share of many variables, as the plants of a network do.

    Few boxes are needed there, while cuts would have to trace the many facets of the linear part.
    """
    n, q = problem.region.n, problem.q
    is_network = problem.has_disjoint_forms and problem.c.any() and 4 < q < n / 4
    return bool(q <= _POOL_MOST_TERMS and not is_network)


def _pruned_is_faster(problem: SeparableProblem, ranges: Ranges) -> bool:
    """It is for a few of the user's own terms, which the pool cannot take."""
    return (
        _has_bounded_image(problem, ranges)
        and not _is_built_in(problem)
        and _cuts_pay(problem)
        and problem.q + bool(problem.c.any()) <= _PRUNED_MOST_DIMENSIONS
    )


def _refuse_what_needs_a_vertex(options: Options, problem: SeparableProblem) -> None:
    because = "it needs an objective that is concave when minimised, or convex when maximised"
    if problem.region.integer.any():
        raise InputError(
            f"integrality cannot be used here: {because}. This one's optimum need not be a "
            "vertex of the integer hull."
        )
    if options.method in qcp.METHODS:
        raise InputError(f'method="{options.method}" cannot be used here: {because}. Use "branch".')
    options.forbid("certify", "trace", "enumerator", "selection", "direction", because=because)


def _given_points(run: Run, problem: SeparableProblem) -> list[Array]:
    """Those of `x0` and `warm_start`."""
    options, points = run.options, []
    if options.x0 is not None:
        tolerance = options.feasibility_tol
        oracle = make_oracle(problem.region, problem.P, problem.offset, run.budget, tolerance)
        points.append(oracle.starting_point(options.x0, tolerance).x)
    if options.warm_start is not None and options.warm_start.x is not None:
        points.append(options.warm_start.x)
    return points


def _check_warm_start(earlier: object, problem: SeparableProblem) -> None:
    """Its point must be feasible. Whether its cuts hold too is for the image to say."""
    if earlier is None:
        return
    if not isinstance(earlier, Result):
        raise InputError("warm_start must be an earlier Result; a point goes in x0=.")
    known = earlier.statement or earlier.source
    if earlier.x is not None and not (known and _same_set(known.region, problem.region)):
        raise InputError(
            "warm_start is the result for another feasible set. Only the objective may "
            "change; otherwise leave it out."
        )


def require_same_map(earlier: object, P: Matrix, offset: Array) -> None:
    """Refuse a warm start that was found for another P or offset of the user's."""
    if not isinstance(earlier, Result):
        return
    value = earlier.statement and earlier.statement.value
    known = value.problem if isinstance(value, _Value) else earlier.source
    # An image may have one more row, for the linear part.
    rows = known.q if isinstance(known, SeparableProblem) else len(offset)
    if known is not None and not (
        known.P[:rows].shape == P.shape
        and np.array_equal(known.offset[:rows], offset)
        and not abs(known.P[:rows] - P).sum()
    ):
        raise InputError(
            "warm_start is the result for another P or offset. Only the terms, c and Q may "
            "change; otherwise give its point as x0=."
        )


def _same_set(one: FeasibleSet | None, other: FeasibleSet | None) -> bool:
    sides = ("row_low", "row_high", "low", "high", "integer")
    return (
        one is not None
        and other is not None
        and all(np.array_equal(getattr(one, side), getattr(other, side)) for side in sides)
        and not abs(one.A - other.A).sum()
    )


@dataclass(frozen=True, eq=False)
class _Value:
    """The user's objective at x, for `Result.verify`."""

    problem: SeparableProblem
    ranges: Box
    sign: float

    def __call__(self, x: Array) -> float:
        return self.sign * self.problem.value(point_at(self.problem, self.ranges, x))
