"""Run the branch and bound to its end, on one form of a problem or on two side by side."""

from collections.abc import Callable, Iterator

import numpy as np

from bensonqc.arrays import Array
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

_TOO_COARSE = 4.0
"""A unit of x this many times its size at the best point hides that point's surroundings."""

_TURNS = 5
"""The form with the worse bound gets one node in this many, in case it catches up."""


def branch(run: Run, problem: SeparableProblem, ranges: Ranges, incumbent: Incumbent) -> None:
    """Minimise `problem` with one LP a node. Call it inside `Run.execute`."""
    if problem.region.integer.any():
        relaxation = IntegerRelaxation(run, problem)
        search = Search(run, problem, ranges, relaxation, incumbent.offer_x)
        _race(run, search, lambda: None)
        return
    tried: list[Array] = []
    for scaled in _units_to_try(run, problem, incumbent):
        if not any(np.array_equal(scaled.columns, columns) for columns in tried):
            tried.append(scaled.columns)
            with despite_numerical_errors():
                _branch_in_units(run, problem, ranges, incumbent, scaled)
        if run.closed:
            return


def _units_to_try(run: Run, problem: SeparableProblem, incumbent: Incumbent) -> Iterator[Scaled]:
    """Those of the whole set, and those near the best point, which huge bounds may dwarf."""
    whole = Scaled(run, problem)
    length = length_near(problem, incumbent.best.x)
    if length and whole.columns.max() > _TOO_COARSE * length:
        yield Scaled(run, problem, length)
    else:
        yield whole
    yield Scaled(run, problem, length_near(problem, incumbent.best.x))
    yield whole


def _branch_in_units(
    run: Run, problem: SeparableProblem, ranges: Ranges, incumbent: Incumbent, scaled: Scaled
) -> None:
    root = ranges.box
    linear = LinearRelaxation(run, problem, scaled, root)
    descent = Descent(run, problem, scaled, linear, incumbent, root)
    try_one_qp(run, problem, scaled, incumbent, descent)
    first = Search(run, problem, ranges, linear, descent.offer)
    _race(run, first, lambda: _second_search(run, problem, descent, scaled.length))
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


def _race(run: Run, first: Search, start_second: Callable[[], Search | None]) -> None:
    """Either search's bound is valid, so the first to reach the incumbent ends the run."""
    searches, nodes = [first], 0
    while searches and not run.closed:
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
