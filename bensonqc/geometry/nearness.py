"""Vertices and facets that are so alike that rounding may have set them apart."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices
from bensonqc.base.tolerances import ON_PLANE, ROUNDING
from bensonqc.geometry.cone import unit_rows
from bensonqc.geometry.incidence import Incidence, maximal
from bensonqc.geometry.polyhedron import Polyhedron

_DRIFT = 1e-4
"""The most by which the normals of two parts of a facet differ."""
_MOST_FACETS = 30_000
"""The search for such parts takes quadratic time and heeds no limit: here a tenth of a second."""


def close_pairs(points: Array, radius: float) -> Indices:
    """The pairs of rows that differ by at most `radius` in each entry."""
    weights = np.sqrt(np.arange(2, points.shape[1] + 2))
    order = np.argsort(keys := points @ weights)
    keys, pairs, shift = keys[order], [np.empty((0, 2), dtype=np.int64)], 1
    while len(near := np.flatnonzero(keys[shift:] - keys[:-shift] <= radius * weights.sum())):
        first, second = order[near], order[near + shift]
        is_close = np.abs(points[first] - points[second]).max(axis=1) <= radius
        pairs.append(np.column_stack([first, second])[is_close])
        shift += 1
    return np.vstack(pairs)


def twin_facets(polyhedron: Polyhedron, scale: Array, radius: float) -> Indices:
    """The pairs with nearly the same normal, where y is measured in `scale`."""
    return close_pairs(unit_rows(polyhedron.A * scale), radius)


def twin_vertices(polyhedron: Polyhedron, scale: Array, radius: float) -> Indices:
    """The pairs that are close beside their own size."""
    points = polyhedron.vertices / scale
    sizes = np.maximum(np.abs(points).max(axis=1, keepdims=True), np.finfo(float).tiny)
    return close_pairs(np.hstack([points / sizes, np.log(sizes)]), radius)


def without_twins(
    polyhedron: Polyhedron, scale: Array, radius: float
) -> tuple[Polyhedron, Indices]:
    """Merge them, and drop what is then no vertex or facet. Also returns the vertices kept."""
    facets, nodes = polyhedron.on_facet.shape
    on_facet = sparse.csr_array(
        _merging(twin_facets(polyhedron, scale, radius), facets)
        @ polyhedron.on_facet
        @ _merging(twin_vertices(polyhedron, scale, radius), nodes).T
    )
    count = len(polyhedron.vertices)
    kept, rows = maximal(on_facet[:, :count].T) if count > 1 else np.arange(1), maximal(on_facet)
    return replace(
        polyhedron,
        vertices=polyhedron.vertices[kept],
        A=polyhedron.A[rows],
        b=polyhedron.b[rows],
        on_facet=on_facet[rows][:, np.append(kept, np.arange(count, nodes))],
    ), kept


def whole_facets(half_spaces: Array, active: Incidence, points: Array) -> tuple[Indices, Incidence]:
    """The rows to keep, and the points on each, where the drift of a normal has split a facet.

    Half-spaces and points are homogeneous. The points have no drift, so they tell which parts lie
    in one plane.
    """
    rows, pairs, (count, size) = unit_rows(half_spaces), [], half_spaces.shape
    if size <= 3 or count > _MOST_FACETS:
        return np.arange(count), active
    if not len(near := close_pairs(unit_rows(half_spaces[:, :-1]), _DRIFT)):
        return np.arange(count), active
    active = sparse.csr_array(active)
    for pair in near.tolist():
        first, second = (active.indices[active.indptr[i] : active.indptr[i + 1]] for i in pair)
        both = np.union1d(first, second)
        if size <= len(both) < len(first) + len(second):
            widths = np.linalg.svd(unit_rows(points[both]), compute_uv=False)
            if widths[-1] <= ROUNDING and widths[-2] > ON_PLANE:
                pairs.append(pair)
    if not pairs:
        return np.arange(count), active
    groups = _merging(np.array(pairs), count)
    merged, kept = sparse.csr_array(groups @ active), np.arange(count)
    for i in np.flatnonzero(np.diff(groups.indptr) > 1):
        parts, on_facet = groups[[i]].indices, points[merged[[i]].indices]
        kept[i] = parts[np.abs(on_facet @ rows[parts].T).max(axis=0).argmin()]
    firsts = np.flatnonzero(np.diff(groups.indptr))
    return kept[firsts], merged[firsts]


def _merging(pairs: Indices, count: int) -> Incidence:
    """Row i marks the items that are merged into item i."""
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (count, count))
    groups = connected_components(graph, directed=False)[1]
    firsts = np.unique(groups, return_index=True)[1][groups]
    return sparse.csr_array(
        (np.ones(count, dtype=bool), (firsts, np.arange(count))), (count, count)
    )
