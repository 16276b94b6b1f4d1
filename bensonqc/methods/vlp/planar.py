"""A front of two objectives with a few plain corners, without the set-up of an enumeration.

In the plane, Algorithm 3 only needs the points in order: each facet joins two neighbours.
"""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.cone import unit_rows
from bensonqc.geometry.incidence import as_sparse
from bensonqc.geometry.polyhedron import Polyhedron
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.recession import Recession
from bensonqc.oracles.base import Point
from bensonqc.oracles.sums import BatchOracle, magnitudes

_MOST_POINTS, _LARGEST_LP = 16, 100
"""Beyond these points, or rows and columns, the set-up matters less than work that is lost here."""

_PLAIN = 1e-4
"""The least step between corners beside the terms of y, and the least turn at one."""


def few_corners(oracle: BatchOracle, recession: Recession, signs: Array) -> Answer | None:
    """None unless the ends span the front, all corners are plain, and there are few."""
    if oracle.region.n + oracle.region.m > _LARGEST_LP:
        return None
    points = [support.point for support in recession.supports]
    points.sort(key=lambda point: signs[0] * point.y[0])
    is_open = np.ones(1, dtype=bool)
    while len(points) <= _MOST_POINTS and (normals := _normals(oracle, points, signs)) is not None:
        if not len(edges := np.flatnonzero(is_open)):
            return Answer(_image(points, normals, recession, signs), points)
        oracle.budget.begin_iteration()
        weights, y = normals[edges], np.array([point.y for point in points])
        levels = np.sum(weights * y[edges], axis=1) - ON_PLANE
        sums = oracle.weighted_sums(weights, levels, signs / np.ptp(y, axis=0))
        oracle.budget.iterations += len(sums.bounds) - 1
        for k in reversed(range(len(sums.bounds))):
            is_open[edges[k]] = sums.bounds[k] < levels[k]
            if is_open[edges[k]]:
                points.insert(edges[k] + 1, Point(sums.x[k], sums.y[k]))
                is_open = np.insert(is_open, edges[k], True)
    return None


def _normals(oracle: BatchOracle, points: list[Point], signs: Array) -> Array | None:
    """Of the edges, with the sum 1 in units of the front's extent. None if a corner is doubtful."""
    y = np.array([point.y for point in points])
    steps = (y[1:] - y[:-1]) * signs * (1, -1)
    if np.any(steps <= _PLAIN * magnitudes(oracle, np.array([it.x for it in points])).max(axis=0)):
        return None
    extent = steps.sum(axis=0)
    shares = (steps / extent)[:, ::-1]
    shares /= shares.sum(axis=1, keepdims=True)
    return None if np.any(shares[:-1, 0] - shares[1:, 0] <= _PLAIN) else signs * shares / extent


def _image(points: list[Point], normals: Array, recession: Recession, signs: Array) -> Polyhedron:
    """Facet k joins the vertices k - 1 and k. The first and the last go on along a direction."""
    y, count, none = np.array([point.y for point in points]), len(points), np.empty((0, 2))
    A = np.vstack([(signs[0], 0.0), unit_rows(normals), (0.0, signs[1])])
    on_vertex = np.eye(count + 1, count, dtype=bool) | np.eye(count + 1, count, -1, dtype=bool)
    on_facet = as_sparse(np.hstack([on_vertex, A @ recession.directions.T == 0]))
    b = np.sum(A * np.vstack([y, y[-1]]), axis=1)
    return Polyhedron(y + 0.0, recession.directions + 0.0, none, A, b + 0.0, none, b[:0], on_facet)
