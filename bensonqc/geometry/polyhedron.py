"""A polyhedron, described both by its vertices and by its facets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, as_array
from bensonqc.base.errors import InputError
from bensonqc.base.options import require_number
from bensonqc.base.tolerances import ROUNDING
from bensonqc.geometry.incidence import Incidence, as_lists, neighbours
from bensonqc.geometry.volume import polytope_volume
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron(Stored):
    """The hull of `vertices`, plus the cone of `directions`, plus the span of `lines`.

    It is also the set of y with `A y >= b` and `A_eq y = b_eq`. Each array holds one item per
    row, and none is redundant. Where there are lines, `vertices` has one point of each smallest
    face. `adjacency` and `incidence` number the vertices first, and then the directions.
    """

    vertices: Array
    directions: Array
    lines: Array
    A: Array
    b: Array
    A_eq: Array
    b_eq: Array
    on_facet: Incidence
    """`incidence` as a sparse matrix, with a row per facet."""

    @classmethod
    def empty(cls, q: int) -> Self:
        """No point at all: its one inequality is 0 >= 1."""
        none, nowhere = np.empty((0, q)), sparse.csr_array((1, 0), dtype=bool)
        return cls(none, none, none, np.zeros((1, q)), np.ones(1), none, np.empty(0), nowhere)

    @classmethod
    def whole_space(cls, q: int) -> Self:
        none, nowhere = np.empty((0, q)), sparse.csr_array((0, 1), dtype=bool)
        return cls(np.zeros((1, q)), none, np.eye(q), none, np.empty(0), none, np.empty(0), nowhere)

    @cached_property
    def incidence(self) -> list[list[int]]:
        """For each facet, the vertices and directions that lie on it."""
        return as_lists(self.on_facet)

    @cached_property
    def adjacency(self) -> list[list[int]]:
        """For each vertex and direction, those with which it shares an edge."""
        is_direction = np.arange(self.on_facet.shape[1]) >= len(self.vertices)
        active = sparse.vstack([self.on_facet, sparse.csr_array(is_direction[None])]).T
        return as_lists(neighbours(active, self.A.shape[1] - len(self.lines) - len(self.A_eq)))

    def contains(self, y: ArrayLike, tolerance: float = 1e-9) -> "bool | np.ndarray":
        """Whether the point y is inside, or for an array of points, which rows are.

        `tolerance` is relative to the size of each entry over y and the vertices.
        """
        points, q = as_array("y", y), self.A.shape[1]
        if points.ndim not in (1, 2) or points.shape[-1] != q:
            raise InputError(f"y has shape {points.shape}; give {q} entries, or rows of that many.")
        require_number("tolerance", tolerance, 0, 1)
        A = np.vstack([self.A, self.A_eq, -self.A_eq])
        b = np.concatenate([self.b, self.b_eq, -self.b_eq])
        sizes = np.maximum(np.abs(points), np.abs(self.vertices).max(axis=0, initial=0.0))
        inside = np.all(points @ A.T >= b - tolerance * (sizes @ np.abs(A.T)), axis=-1)
        return bool(inside) if points.ndim == 1 else np.asarray(inside)

    def volume(self) -> float:
        """0 if it is flat or empty, and otherwise infinite if it is unbounded.

        Examples
        --------
        >>> import bensonqc as bq
        >>> round(bq.project([[1, 0, 1], [0, 1, 1]], bounds=(0, 1)).image.volume(), 9)
        3.0
        """
        if len(self.A_eq) or not len(self.vertices):
            return 0.0
        if len(self.directions) or len(self.lines):
            return np.inf
        return polytope_volume(self.vertices, self.incidence)

    def __repr__(self) -> str:
        return f"<Polyhedron: {self.summary()}>"

    def summary(self) -> str:
        if not len(self.vertices):
            return "empty"
        counts = [
            (len(self.vertices), "vertex", "vertices"),
            (len(self.directions), "direction", "directions"),
            (len(self.lines), "line", "lines"),
            (len(self.b), "facet", "facets"),
            (len(self.b_eq), "equation", "equations"),
        ]
        return ", ".join(f"{k} {one if k == 1 else many}" for k, one, many in counts if k)


def translated(polyhedron: Polyhedron, shift: Array) -> Polyhedron:
    if not shift.any():
        return polyhedron

    def moved(values: Array, moves: Array, sizes: Array) -> Array:
        return np.where(np.abs(values + moves) <= ROUNDING * sizes, 0.0, values + moves)

    A, A_eq, size = polyhedron.A, polyhedron.A_eq, np.abs(shift)
    return replace(
        polyhedron,
        vertices=moved(polyhedron.vertices, shift, size),
        b=moved(polyhedron.b, A @ shift, np.abs(A) @ size),
        b_eq=moved(polyhedron.b_eq, A_eq @ shift, np.abs(A_eq) @ size),
    )


def in_order(polyhedron: Polyhedron) -> tuple[Polyhedron, Indices]:
    """With its vertices sorted, in the plane anticlockwise, and the place that each came from."""
    vertices = polyhedron.vertices
    if len(vertices) < 2:
        return polyhedron, np.arange(len(vertices))
    sizes = np.abs(vertices).max(axis=0)
    order = np.lexsort(np.round(vertices / np.where(sizes > 0, sizes, 1) / ROUNDING / 100).T[::-1])
    if vertices.shape[1] == 2 and len(polyhedron.b) > 2:
        order = _around(polyhedron, int(order[0]))
    if np.all(order[1:] > order[:-1]):
        return polyhedron, order
    old = polyhedron.on_facet
    places = np.append(np.argsort(order), np.arange(len(order), old.shape[1]))
    on_facet = sparse.csr_array((old.data, places[old.indices], old.indptr), old.shape)
    on_facet.sort_indices()
    return replace(polyhedron, vertices=vertices[order], on_facet=on_facet), order


def _around(polygon: Polyhedron, first: int) -> Indices:
    """Follow the edges with the interior on the left, from an end if the boundary has one."""
    following = {}
    for normal, ends in zip(polygon.A, polygon.incidence, strict=True):
        if len(ends) == 2 and ends[1] < len(polygon.vertices):
            step = polygon.vertices[ends[1]] - polygon.vertices[ends[0]]
            source, target = ends if step[0] * normal[1] > step[1] * normal[0] else ends[::-1]
            following[source] = target
    walk = [min(following.keys() - following.values(), default=first)]
    while walk[-1] in following:
        walk.append(following.pop(walk[-1]))
    return np.array(list(dict.fromkeys([*walk, *range(len(polygon.vertices))])))
