"""Run the branch and bound to its end, on one form of a problem or on two side by side."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from bensonqc.branch.convex import try_one_qp
from bensonqc.branch.descent import Descent
from bensonqc.branch.incumbent import Incumbent
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.ranges import Ranges, find_ranges
from bensonqc.branch.relaxation import LinearRelaxation
from bensonqc.branch.scaled import Scaled
from bensonqc.branch.search import Search
from bensonqc.branch.size import length_near
from bensonqc.branch.subproblems import IntegerRelaxation, despite_numerical_errors
from bensonqc.run import Run

_HEAD_START = 24
"""The nodes after which a second form is worth setting up."""

_MOST_UNITS = 4

_TOO_COARSE = 2.0**13
"""A unit of x this many times its size at the best point hides that point's surroundings."""

_TURNS = 5
"""The form with the worse bound gets one node in this many, in case it catches up."""


def branch(run: Run, problem: SeparableProblem, ranges: Ranges, incumbent: Incumbent) -> None:
    """Minimise `problem` with one LP a node. Call it inside `Run.execute`."""
    if problem.region.integer.any():
        relaxation = IntegerRelaxation(run, problem)
        search = Search(run, problem, ranges, relaxation, incumbent.offer_x)
        _race(run, search, lambda: None, lambda: False)
        return
    # Huge bounds give units in which the LPs cannot see the surroundings of the optimum.
    scaled, tried = Scaled(run, problem), []
    for _ in range(_MOST_UNITS):
        tried.append(scaled.columns)
        with despite_numerical_errors():
            _branch_in_units(run, problem, ranges, incumbent, scaled, len(tried) == _MOST_UNITS)
        if run.closed:
            return
        scaled = Scaled(run, problem, length_near(problem, incumbent.best.x))
        if any(np.array_equal(scaled.columns, columns) for columns in tried):
            return


def _branch_in_units(
    run: Run,
    problem: SeparableProblem,
    ranges: Ranges,
    incumbent: Incumbent,
    scaled: Scaled,
    is_last: bool,
) -> None:
    @lru_cache(maxsize=1)
    def needs_finer_units(_value: float) -> bool:
        length = length_near(problem, incumbent.best.x)
        if is_last or not 0 < _TOO_COARSE * length < scaled.columns.max():
            return False
        return bool(Scaled(run, problem, length).columns.max() < scaled.columns.max())

    linear = LinearRelaxation(run, problem, scaled, ranges.box)
    descent = Descent(run, problem, scaled, linear, incumbent, ranges.box)
    try_one_qp(run, problem, scaled, incumbent, descent)
    first = Search(run, problem, ranges, linear, descent.offer)
    second = partial(_second_search, run, problem, descent, scaled.length)
    _race(run, first, second, lambda: needs_finer_units(run.fun))
    descent.polish()


def _second_search(
    run: Run, problem: SeparableProblem, descent: Descent, length: float
) -> Search | None:
    other = problem.other_form()
    if other is None:
        return None
    ranges = find_ranges(run, other)
    if ranges.rays:
        return None
    relaxation = LinearRelaxation(run, other, Scaled(run, other, length), ranges.box)
    return Search(run, other, ranges, relaxation, descent.offer)


def _race(
    run: Run, first: Search, start_second: Callable[[], Search | None], give_up: Callable[[], bool]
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
