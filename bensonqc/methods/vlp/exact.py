"""The image of a small problem in rational arithmetic, where floating point is in doubt.

The tolerances of an LP move the edge of a thin wedge far, and the hull of nearly flat points has
false facets. So enumerate the vertices of the feasible set, and then the facets of their image.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.tolerances import ROUNDING
from bensonqc.geometry.cone import unit_rows
from bensonqc.geometry.enumeration import homogeneous
from bensonqc.geometry.incidence import maximal
from bensonqc.geometry.nearness import close_pairs, twin_facets, twin_vertices, without_twins
from bensonqc.geometry.polyhedron import Polyhedron
from bensonqc.geometry.rational import Whole, generators_of, quotients, whole_rows
from bensonqc.methods.vlp.answer import Answer
from bensonqc.oracles.base import Point
from bensonqc.presolve.vector import VectorProblem, half_spaces

_MOST_VARIABLES, _MOST_ROWS = 16, 200
_MOST_RAYS, _MOST_WORK = 5000, 1e6
"""Held at once, and summed over the rows: a few seconds' worth."""

_ALIKE = 1e-6
"""Rows, facets or vertices that are this close put an answer in doubt."""
_NEAR = 1e-3
"""A short edge magnifies the tilt of its facets, so then those this close may be one facet."""


class _TooLarge(Exception):
    pass


def is_small(problem: VectorProblem) -> bool:
    region = problem.region
    return region.n <= _MOST_VARIABLES and region.m <= _MOST_ROWS and not region.integer.any()


def is_in_doubt(problem: VectorProblem, answer: Answer, scale: Array) -> bool:
    """Whether some vertices or facets are nearly the same, or some rows nearly parallel."""
    if max(answer.image.on_facet.shape) > _MOST_RAYS:
        return False
    image, kinds = answer.image, (twin_facets, twin_vertices)
    if any(len(twins(image, scale, _ALIKE)) for twins in kinds):
        return True
    if len(scale) > 2 and all(len(twins(image, scale, _NEAR)) for twins in kinds):
        return True
    sizes = np.abs([point.x for point in answer.points]).max(axis=0)
    rows = half_spaces(problem.region)[0] * np.where(sizes > 0, sizes, sizes.max())
    rows = unit_rows(rows[rows.any(axis=1)])
    rows = np.vstack([rows, -rows])
    first, second = close_pairs(rows, 10 * _ALIKE).T
    return bool(np.any(np.abs(rows[first] - rows[second]) > ROUNDING))


def exact_answer(problem: VectorProblem, scale: Array, budget: Budget) -> Answer | None:
    """None if it takes too much work, or the image is empty or holds a line."""
    poll = partial(_count, budget, [0])
    try:
        x, y = _generators(problem, poll)
        if not np.any(y[:, -1]):
            return None
        facets, planes, on_facet = generators_of(y, poll)
    except _TooLarge:
        return None
    if on_facet.all(axis=0).any():
        return None
    nodes = maximal(np.pad(on_facet.T, [(0, 0), (0, 1)], constant_values=True))
    vertices, directions = nodes[y[nodes, -1] > 0], nodes[y[nodes, -1] == 0]
    is_facet = on_facet[:, vertices].any(axis=1)
    lengths = np.abs(y[directions, :-1]).max(axis=1, keepdims=True)
    image = Polyhedron(
        quotients(y[vertices, :-1], y[vertices, -1:]),
        quotients(y[directions, :-1], lengths),
        np.empty((0, len(scale))),
        *_half_spaces(facets[is_facet]),
        *_half_spaces(planes),
        sparse.csr_array(on_facet[is_facet][:, np.append(vertices, directions)]),
    )
    image, kept = without_twins(image, scale, ROUNDING)
    preimages = quotients(x[vertices[kept]], y[vertices[kept], -1:])
    points = list(map(Point, preimages, image.vertices))
    return Answer(image, points, x_directions=quotients(x[directions], lengths))


def _generators(problem: VectorProblem, poll: Callable[[int], object]) -> tuple[Whole, Whole]:
    """Homogeneous points and directions y that span the upper image, and the x of each."""
    (q, n), cone = problem.P.shape, problem.objective.cone
    rows = np.vstack([np.eye(n + 1)[-1], homogeneous(*half_spaces(problem.region))])
    rays, lines, _ = generators_of(whole_rows(rows), poll)
    mapping = np.zeros((q + 1, n + 1))
    mapping[:q, :n], mapping[q, n] = problem.P, 1.0
    whole = whole_rows(mapping.reshape(1, -1)).reshape(mapping.shape)
    rays = np.vstack([rays, lines, -lines])
    x = np.vstack([np.zeros((len(cone.generators), n), dtype=object), rays[:, :-1] * whole[q, n]])
    y = np.vstack([whole_rows(homogeneous(cone.generators, 0.0)), rays @ whole.T])
    moves = np.any(y != 0, axis=1)
    return x[moves], y[moves]


def _half_spaces(rows: Whole) -> tuple[Array, Array]:
    rounded = quotients(rows, np.abs(rows[:, :-1]).max(axis=1, keepdims=True))
    return rounded[:, :-1] + 0.0, 0.0 - rounded[:, -1]


def _count(budget: Budget, work: list[int], rays: int) -> None:
    budget.poll()
    work[0] += rays
    if rays > _MOST_RAYS or work[0] > _MOST_WORK:
        raise _TooLarge
