"""Which points lie on which half-spaces, as a sparse matrix, and what follows from that alone."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Mask
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.enumeration import Enumerator, NativeEnumerator
from bensonqc.kernel import _native

Incidence: TypeAlias = Any
"""A boolean sparse.csr_array, or on the way to one, a small dense array."""

_SMALL = 10_000
"""Up to this many pairs, the set-up of a sparse matrix costs more than a dense one's work."""


def touching(rows: Array, columns: Array, floor: float = 0.0) -> Mask:
    """Which pairs have the product 0, relative to the size of its terms plus `floor`."""
    sizes = floor + np.abs(rows) @ np.abs(columns.T)
    return np.asarray(np.abs(rows @ columns.T) <= ON_PLANE * sizes)


def active_rows(enumerator: Enumerator, rows: Array) -> Incidence:
    """For each of an enumerator's points, those of its homogeneous `rows` that it lies on."""
    if not isinstance(enumerator, NativeEnumerator):
        return touching(enumerator.points(enumerator.ids()), rows, floor=1.0)
    starts, numbers = enumerator.active_sets()
    shape = len(starts) - 1, len(rows) + 1
    if shape[0] * shape[1] > _SMALL:
        return sparse.csr_array((np.ones(len(numbers), dtype=bool), numbers, starts), shape)[:, 1:]
    active = np.zeros(shape, dtype=bool)
    active[np.repeat(np.arange(shape[0]), np.diff(starts)), numbers] = True
    return active[:, 1:]


def as_sparse(sets: Incidence) -> Incidence:
    starts, members = _compressed(sets)
    return sparse.csr_array((np.ones(len(members), dtype=bool), members, starts), sets.shape)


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
    starts, members = (part.tolist() for part in _compressed(sets))
    return [sorted(members[starts[k] : starts[k + 1]]) for k in range(sets.shape[0])]


def _compressed(sets: Incidence) -> tuple[Indices, Indices]:
    if isinstance(sets, np.ndarray):
        rows, members = np.nonzero(sets)
        return np.searchsorted(rows, np.arange(len(sets) + 1)), np.ascontiguousarray(members)
    sets = sets.tocsr()
    return sets.indptr.astype(np.int64), sets.indices.astype(np.int64)
