"""Which points lie on which half-spaces, as a sparse matrix, and what follows from that alone."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.enumeration import Enumerator, NativeEnumerator
from bensonqc.kernel import _native

Incidence: TypeAlias = Any
"""A boolean sparse.csr_array."""


def touching(rows: Array, columns: Array, floor: float = 0.0) -> Incidence:
    """Which pairs have the product 0, relative to the size of its terms plus `floor`."""
    sizes = floor + np.abs(rows) @ np.abs(columns.T)
    return sparse.csr_array(np.abs(rows @ columns.T) <= ON_PLANE * sizes)


def active_rows(enumerator: Enumerator, rows: Array) -> Incidence:
    """For each of an enumerator's points, those of its homogeneous `rows` that it lies on."""
    if not isinstance(enumerator, NativeEnumerator):
        return touching(enumerator.points(enumerator.ids()), rows, floor=1.0)
    starts, numbers = enumerator.active_sets()
    shape = len(starts) - 1, len(rows) + 1
    return sparse.csr_array((np.ones(len(numbers), dtype=bool), numbers, starts), shape)[:, 1:]


def maximal(sets: Incidence) -> Indices:
    """The nonempty rows that no other row holds, and of equal ones the first."""
    return _native.maximal_sets(*_compressed(sets))


def neighbours(active: Incidence, dimension: int) -> Incidence:
    """The edge graph of a polyhedron, from the facets that each of its points lies on."""
    ends = _native.edges(*_compressed(active), dimension)
    shape = (active.shape[0],) * 2
    edges = sparse.csr_array((np.ones(len(ends), dtype=bool), (ends[:, 0], ends[:, 1])), shape)
    return edges + edges.T


def as_lists(sets: Incidence) -> list[list[int]]:
    sets = sparse.csr_array(sets).sorted_indices()
    members, starts = sets.indices.tolist(), sets.indptr.tolist()
    return [members[starts[k] : starts[k + 1]] for k in range(sets.shape[0])]


def _compressed(sets: Incidence) -> tuple[Indices, Indices]:
    sets = sparse.csr_array(sets)
    return sets.indptr.astype(np.int64), sets.indices.astype(np.int64)
