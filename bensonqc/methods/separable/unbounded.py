"""Decide a problem in which some y is unbounded and its term falls faster than any line."""

import math
from dataclasses import replace

import numpy as np

from bensonqc.base.errors import AssumptionError
from bensonqc.methods.full_space.subproblems import FALLS_WITHOUT_END, minimise
from bensonqc.methods.separable.radius import RadiusBound, undecided
from bensonqc.model.term_list import is_square
from bensonqc.oracles.base import Unbounded
from bensonqc.presolve.ranges import Ranges, find_ranges
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run


def steep_ends(ranges: Ranges) -> list[tuple[int, int]]:
    """The infinite ends, by term and direction, towards which no line lies under the term."""
    slopes = ranges.far_slopes
    if slopes is None:
        return []
    return [(i, way) for i, way in ranges.rays if not np.isfinite(slopes[max(way, 0), i])]


def confine(run: Run, problem: SeparableProblem, ranges: Ranges) -> SeparableProblem:
    """The problem with finite steep ends and the same optimum, unless that settles the run."""
    ends = steep_ends(ranges)
    for i, way in ends:
        if problem.terms[i].far_slope(way) == -math.inf:
            _end_if_a_ray_spares_the_convex_part(run, problem, ranges.rays[i, way], i, way)
    endless = sorted({i for i, _ in ranges.rays})
    if not all(is_square(problem.terms[i]) for i in endless):
        i, way = ends[0]
        cause = f"terms[{i}] may outgrow the rest of the objective"
        raise undecided(cause, ranges.rays[i, way].ray)
    try:
        radius = RadiusBound(run, problem, ranges, endless).radius()
    except AssumptionError:
        bound, region = problem.below(run.fun)
        run.raise_bound(bound)
        problem = replace(problem, region=region)
        if run.closed or not steep_ends(find_ranges(run, problem)):
            return problem
        raise
    return replace(problem, region=problem.region.with_rows(problem.P[endless], -radius, radius))


def _end_if_a_ray_spares_the_convex_part(
    run: Run, problem: SeparableProblem, found: Unbounded, i: int, way: int
) -> None:
    if problem.is_concave:
        run.unbounded(found.point, found.ray, FALLS_WITHOUT_END)
    z = problem.R @ found.point.x
    costs = -way * (np.eye(1, problem.q, i)[0] @ problem.P)
    try:
        minimise(run, problem.region.with_rows(problem.R, z, z), costs)
    except Unbounded as level:
        run.unbounded(found.point, level.ray, FALLS_WITHOUT_END)
