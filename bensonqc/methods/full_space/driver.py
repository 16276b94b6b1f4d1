"""Run the branch and bound to its end, on one form of a problem or on two side by side."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.methods.full_space.convex import try_one_qp
from bensonqc.methods.full_space.descent import Descent
from bensonqc.methods.full_space.relaxation import LinearRelaxation
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.search import NodeSearch
from bensonqc.methods.full_space.size import length_near
from bensonqc.methods.full_space.subproblems import IntegerRelaxation, despite_numerical_errors
from bensonqc.methods.full_space.valuation import Valuation
from bensonqc.methods.zoom import zoom
from bensonqc.presolve.ranges import Ranges, find_ranges
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run

_HEAD_START = 24
"""The nodes after which a second form is worth setting up."""

_MOST_ZOOMS = 3

_TOO_COARSE = 2.0**13
"""A unit of x this many times its size at the best point hides that point's surroundings."""

_TURNS = 5
"""The form with the worse bound gets one node in this many, in case it catches up."""


def branch(run: Run, problem: SeparableProblem, ranges: Ranges, valuation: Valuation) -> None:
    """Minimise `problem` with one LP a node. Call it inside `Run.execute`."""
    if problem.region.integer.any():
        relaxation = IntegerRelaxation(run, problem)
        search = NodeSearch(run, problem, ranges, relaxation, valuation.offer_x)
        _race(run, search, lambda: None, lambda: False)
        return
    tried: list[Array] = []

    def search_in(scaled: Scaled, may_zoom: bool) -> Scaled | None:
        tried.append(scaled.columns)
        with despite_numerical_errors():
            _branch_in_units(run, problem, ranges, valuation, scaled, not may_zoom)
        if run.closed:
            return None
        finer = Scaled(run, problem, length_near(problem, valuation.best.x))
        return None if any(np.array_equal(finer.columns, columns) for columns in tried) else finer

    zoom(search_in, Scaled(run, problem), _MOST_ZOOMS)


def _branch_in_units(
    run: Run,
    problem: SeparableProblem,
    ranges: Ranges,
    valuation: Valuation,
    scaled: Scaled,
    is_last: bool,
) -> None:
    @lru_cache(maxsize=1)
    def needs_finer_units(_value: float) -> bool:
        length = length_near(problem, valuation.best.x)
        if is_last or not 0 < _TOO_COARSE * length < scaled.columns.max():
            return False
        return bool(Scaled(run, problem, length).columns.max() < scaled.columns.max())

    linear = LinearRelaxation(run, problem, scaled, ranges.box)
    descent = Descent(run, problem, scaled, linear, valuation, ranges.box)
    try_one_qp(run, problem, scaled, valuation, descent)
    first = NodeSearch(run, problem, ranges, linear, descent.offer)
    second = partial(_second_search, run, problem, descent, scaled.length)
    _race(run, first, second, lambda: needs_finer_units(run.fun))
    descent.polish()


def _second_search(
    run: Run, problem: SeparableProblem, descent: Descent, length: float
) -> NodeSearch | None:
    other = problem.other_form()
    if other is None:
        return None
    ranges = find_ranges(run, other)
    if ranges.rays:
        return None
    relaxation = LinearRelaxation(run, other, Scaled(run, other, length), ranges.box)
    return NodeSearch(run, other, ranges, relaxation, descent.offer)


def _race(
    run: Run,
    first: NodeSearch,
    start_second: Callable[[], NodeSearch | None],
    give_up: Callable[[], bool],
) -> None:
    """Either search's bound is valid, so the first to reach the incumbent ends the run."""
    searches, nodes = [first], 0
    while searches and not run.closed and not give_up():
        run.budget.poll(memory=sum(search.memory for search in searches))
        run.budget.begin_iteration()
        nodes += 1
        searches.sort(key=lambda search: search.bound)
        search = searches[-1 if nodes % _TURNS else 0]
        search.step()
        run.stats.nodes += 1
        run.raise_bound(search.bound)
        run.report()
        if search.is_finished:
            searches.remove(search)
        elif nodes == _HEAD_START and (second := start_second()):
            searches.append(second)
