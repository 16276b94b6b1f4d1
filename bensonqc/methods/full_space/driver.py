"""Run the branch and bound to its end, in finer units where it needs them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.methods.full_space.descent import Descent, polish
from bensonqc.methods.full_space.relaxation import LinearRelaxation
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.search import NodeSearch
from bensonqc.methods.full_space.size import length_near
from bensonqc.methods.full_space.subproblems import IntegerRelaxation, despite_numerical_errors
from bensonqc.methods.full_space.valuation import Valuation
from bensonqc.methods.zoom import zoom
from bensonqc.presolve.ranges import Ranges
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run

_MOST_ZOOMS = 3

_TOO_COARSE = 2.0**13
"""A unit of x this many times its size at the best point hides that point's surroundings."""


def branch(run: Run, problem: SeparableProblem, ranges: Ranges, valuation: Valuation) -> None:
    """Minimise `problem` with one LP a node. Call it inside `Run.execute`."""
    if problem.region.integer.any():
        relaxation = IntegerRelaxation(run, problem)
        search = NodeSearch(run, problem, ranges, relaxation, valuation.offer_x)
        _close_boxes(run, search, lambda: False)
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

    linear = LinearRelaxation(run, problem, scaled)
    descent = Descent(run, problem, scaled, linear, valuation)
    search = NodeSearch(run, problem, ranges, linear, descent.offer)
    _close_boxes(run, search, lambda: needs_finer_units(run.fun))
    polish(run, problem, scaled, valuation)


def _close_boxes(run: Run, search: NodeSearch, give_up: Callable[[], bool]) -> None:
    while not (search.is_finished or run.closed or give_up()):
        run.budget.poll(search.memory)
        run.budget.begin_iteration()
        search.step()
        run.stats.nodes += 1
        run.raise_bound(search.bound)
        run.report()
