"""The searches for a convex quadratic plus concave terms, and what they share before and after."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from bensonqc.base.errors import AssumptionError
from bensonqc.methods.full_space.descent import polish
from bensonqc.methods.full_space.driver import branch
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.valuation import Valuation, charge_cancellation, excuse_rounding
from bensonqc.methods.separable.image import Image
from bensonqc.methods.separable.unbounded import confine, steep_ends
from bensonqc.methods.tree.driver import search_formula
from bensonqc.methods.tree.suitability import cuts_pay, is_small
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.model.term_list import PythonTerm
from bensonqc.presolve.presolved import Presolved
from bensonqc.presolve.ranges import Ranges, find_ranges, require_concave
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run

_POOL_MOST_TERMS = 64
_PRUNED_MOST_DIMENSIONS = 7
_MANY_SQUARES = 12
_HEAVY = 1e6
_WIDE = 500
"""From this many variables, a node's LP takes longer than the Python around it."""

_Search: TypeAlias = Callable[[Run, SeparableProblem, Ranges], None]


def by_benson(presolved: Presolved) -> None:
    _solve(presolved, lambda *parts: Image(*parts).solve_by_benson())


def by_branching(presolved: Presolved) -> None:
    _solve(presolved, partial(_branch, presolved.model))


def suits_pruned(presolved: Presolved) -> bool:
    """It is faster for a few of the user's own terms, which the pool cannot take."""
    terms = presolved.model.terms
    if not (terms and presolved.model.is_separable) or not any(
        isinstance(term, PythonTerm) for term in terms.functions
    ):
        return False
    problem = presolved.separable
    are_few = problem.q + bool(problem.c.any()) <= _PRUNED_MOST_DIMENSIONS
    return (
        are_few
        and _cuts_pay(presolved.model, problem)
        and _has_bounded_image(problem, presolved.ranges)
    )


def _solve(presolved: Presolved, search: _Search) -> None:
    run, problem, ranges = presolved.run, presolved.separable, presolved.ranges
    if run.options.check:
        require_concave(problem, ranges)
    if steep_ends(ranges):
        problem = confine(run, problem, ranges)
        if run.closed:
            return
        ranges = find_ranges(run, problem)
    try:
        search(run, problem, ranges)
    finally:
        charge_cancellation(run, problem, ranges)
    if not run.closed:
        excuse_rounding(run, problem, ranges)


def _branch(model: Model[Expression], run: Run, problem: SeparableProblem, ranges: Ranges) -> None:
    """Over a pool of cuts where that is possible and pays, else by the tree, else node by node."""
    options, valuation = run.options, Valuation(run, problem, ranges)
    if options.x0 is not None or options.warm_start is not None:
        for point in run.given_points(run.oracle(problem.region, problem.P, problem.offset)):
            valuation.offer_x(point.x)
    if _has_bounded_image(problem, ranges) and _is_finite_at_the_ends(problem, ranges):
        parallel = options.is_set("workers") or options.is_set("executor")
        if parallel or _cuts_pay(model, problem):
            Image(run, problem, ranges).solve_by_pool(valuation)
            return
    if is_small(model) and _suits_the_tree(problem, ranges):
        with suppress(AssumptionError):  # The tree may fail to see the ranges that LPs have found.
            search_formula(run, replace(model, region=problem.region))
        if run.closed and not (problem.is_concave or problem.region.integer.any()):
            polish(run, problem, Scaled(run, problem), valuation)
    else:
        because = "only terms with finite ranges run in parallel"
        options.forbid("workers", "executor", because=because)
    if not run.closed:
        branch(run, problem, ranges, valuation)


def _has_bounded_image(problem: SeparableProblem, ranges: Ranges) -> bool:
    """Whether the objective is a concave function of a bounded y, plus a linear part."""
    return bool(problem.q) and problem.is_concave and not ranges.rays


def _suits_the_tree(problem: SeparableProblem, ranges: Ranges) -> bool:
    """Not beside a heavy square: the tree keeps Q's entries, whose planes would hide the rest."""
    is_wide = problem.is_concave and problem.region.n > _WIDE and not problem.region.integer.any()
    if not (problem.q and _is_built_in(problem)) or ranges.rays or is_wide:
        return False
    reach = np.ptp([point.x for point in ranges.points], axis=0)
    convex = np.sum((abs(problem.R) @ reach) ** 2)
    with np.errstate(all="ignore"):
        concave = np.ptp(problem.terms(np.linspace(ranges.low, ranges.high, 3)), axis=0).sum()
    return not convex > _HEAVY * concave > 0


def _is_finite_at_the_ends(problem: SeparableProblem, ranges: Ranges) -> bool:
    ends = np.array([ranges.low, ranges.high])
    return _is_built_in(problem) or bool(np.isfinite(problem.terms(ends)).all())


def _is_built_in(problem: SeparableProblem) -> bool:
    return not any(isinstance(term, PythonTerm) for term in problem.terms)


def _cuts_pay(model: Model[Expression], problem: SeparableProblem) -> bool:
    is_too_large = problem.q > _POOL_MOST_TERMS or _has_high_rank(model, problem)
    return not is_too_large and cuts_pay(model, problem.P)


def _has_high_rank(model: Model[Expression], problem: SeparableProblem) -> bool:
    """Of a quadratic on a box with few rows, the products relax better than so many squares."""
    region = model.region
    if model.terms or region.integer.any() or not np.isfinite(region.high - region.low).all():
        return False
    return problem.q >= max(_MANY_SQUARES, region.n / 2) and region.m <= region.n
