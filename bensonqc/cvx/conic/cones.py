"""The cones of a cone program: which vectors lie in them, and which scalings keep them."""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Mask, Sparse
from bensonqc.base.tolerances import ROUNDING

_STEPS_INWARDS = (1e-14, 1e-11, 1e-8)


class Cones:
    """The product cone, with its rows in Clarabel's order.

    All but the semidefinite and exponential cones read ∏ headᵢ^powerᵢ >= ‖tail‖. CVXPY writes
    u v >= ‖w‖² with the rows u + v and u - v, whose difference a solver loses. Here they are u, v.
    """

    def __init__(self, dims: Any, A: Sparse) -> None:
        self.dims = dims
        lengths = [
            *(np.ones(dims.zero + dims.nonneg), dims.soc, [k * (k + 1) // 2 for k in dims.psd]),
            *(np.full(dims.exp, 3), np.full(len(dims.p3d), 3), [len(a) + 1 for a in dims.pnd]),
        ]
        counts = np.concatenate(lengths).astype(int)
        self.block = np.repeat(np.arange(len(counts)), counts)
        """For each row, the number of its cone."""
        starts = np.split(np.cumsum(counts) - counts, np.cumsum([len(k) for k in lengths[:-1]]))
        linear, self.soc, self.psd, self.exp, self.power3, self.power = starts
        self.linear = len(linear)
        self._rotated = _rotated(A, self.soc[np.array(dims.soc, dtype=int) > 1])
        self._powers = np.zeros(len(self.block))
        self._powers[np.r_[linear, self.soc]] = 1.0
        self._powers[np.r_[self._rotated, self._rotated + 1]] = 0.5
        self._powers[self.power3], self._powers[self.power3 + 1] = dims.p3d, 1 - np.array(dims.p3d)
        for start, powers in zip(self.power, dims.pnd, strict=True):
            self._powers[start : start + len(powers)] = powers
        self._is_tail = (self._powers == 0) & self._anywhere(self._powers > 0)

    def __len__(self) -> int:
        return len(self.block)

    def rotation(self, factor: float = 1.0) -> Sparse:
        """From the solver's rows to ours, or back if `factor` is ½. It is symmetric."""
        u, diagonal = self._rotated, np.ones(len(self))
        diagonal[u], diagonal[u + 1] = factor, -factor
        return self._matrix(diagonal, (u, u + 1, factor), (u + 1, u, factor))

    @cached_property
    def ties(self) -> Sparse:
        """A scaling of the rows keeps the cones if this matrix keeps its logarithms."""
        heads, tails = np.flatnonzero(self._powers), np.flatnonzero(self._is_tail)
        means = self._matrix(0.0, (self.block[heads], heads, self._powers[heads]))
        diagonal, links = 1.0 * ~self._is_tail, [(self.exp, self.exp + 1, 1.0)]
        diagonal[self.exp] = 0.0
        for start, k in zip(self.psd, self.dims.psd, strict=True):
            diagonal[(rows := start + np.arange(k * (k + 1) // 2))] = 0.0
            links += [(rows, start + i * (i + 3) // 2, 0.5) for i in np.tril_indices(k)]
        of_tails = self._matrix(0.0, (tails, self.block[tails], 1.0)) @ means
        return sparse.csr_array(self._matrix(diagonal, *links) + of_tails)

    def scaling(self, sizes: Array, largest: float) -> Sparse:
        """A map of the cones onto themselves that brings rows of these sizes to about 1.

        Those that follow from the others come out no larger than `largest`.
        """
        known = sizes > 0
        logs = np.log(np.where(known, sizes, 1.0))
        usual = self._sums(logs) / np.maximum(self._sums(known), 1)
        units = np.exp(self.ties @ np.where(known, logs, usual))
        units *= np.maximum(self._largest(sizes / units) / largest, 1.0)
        # z >= y exp(x / y) holds for z / k if x moves by -y log k.
        shifts = np.log(units[self.exp + 1] / units[self.exp + 2]) / units[self.exp]
        return self._matrix(1 / units, (self.exp, self.exp + 1, shifts))

    def holds(self, v: Array, slack: Array | float = 0.0, *, dual: bool = False) -> Mask:
        """For each row, whether its cone holds v, once that has moved inwards by `slack`."""
        heads, zero = self._powers > 0, slice(self.dims.zero)
        is_zero, v = np.abs(v) <= slack, v + slack * self._inwards
        powers = np.where(heads, self._powers, 1.0)
        factors = np.where(heads, v / (powers if dual else 1.0), 1.0) ** powers
        means = np.exp(self._sums(np.log(factors)))
        inside = means >= np.sqrt(self._sums(np.where(self._is_tail, v, 0.0) ** 2))
        inside[zero] = dual | is_zero[zero]
        x, y, z = v[self.exp], v[self.exp + 1], v[self.exp + 2]
        x, y = (x - y, -x) if dual else (x, y)
        inside[self.exp] = np.where(y > 0, x <= y * np.log(z / y), (y == 0) & (x <= 0) & (z >= 0))
        for start, k in zip(self.psd, self.dims.psd, strict=True):
            matrix = (as_matrix(k) @ v[start : start + k * (k + 1) // 2]).reshape(k, k)
            roots = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), np.finfo(float).tiny))
            matrix = np.clip(matrix / roots / roots[:, None], -2, 2)
            inside[start] = np.linalg.eigvalsh(matrix)[0] >= -ROUNDING
        return ~self._anywhere(~inside)

    def into_dual(self, z: Array) -> Array:
        """z, moved into the dual cones that it narrowly misses, and 0 for those that it misses."""
        own = np.abs(z)
        for size, share in product([own, self._largest(own)], _STEPS_INWARDS):
            if (inside := self.holds(z, dual=True)).all():
                return z
            z = np.where(inside, z, z + share * size * self._inwards)
        return np.where(self.holds(z, dual=True), z, 0.0)

    @cached_property
    def _inwards(self) -> Array:
        """A point inside each cone and its dual."""
        point = 1.0 * (self.ties.diagonal() == 1)
        point[self.exp] = -1.0
        return np.asarray(point)

    def _sums(self, values: Array | Mask) -> Array:
        """For each row, the sum over its cone."""
        return np.asarray(np.bincount(self.block, values)[self.block], dtype=float)

    def _anywhere(self, flags: Mask) -> Mask:
        return self._sums(flags) > 0

    def _largest(self, values: Array) -> Array:
        largest = np.full(len(self), np.finfo(float).tiny)
        np.maximum.at(largest, self.block, values)
        return np.asarray(largest[self.block])

    def _matrix(self, diagonal: Array | float, *more: tuple[Indices, Indices, Any]) -> Sparse:
        each = np.arange(len(self))
        parts = [np.broadcast_arrays(*part) for part in [(each, each, diagonal), *more]]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self), len(self)))
        matrix.eliminate_zeros()
        return matrix


def as_matrix(k: int) -> Sparse:
    """From the rows of a semidefinite cone to the k² entries of its matrix."""
    i, j = np.tril_indices(k)
    weights, each = np.where(i == j, 0.5, 0.5**0.5), np.arange(len(i))
    entries = np.r_[weights, weights], (np.r_[k * i + j, k * j + i], np.r_[each, each])
    return sparse.csr_array(entries, shape=(k * k, len(i)))


def _rotated(A: Sparse, starts: Indices) -> Indices:
    """The second-order cones whose first two rows have a sparser sum and difference."""
    if not len(starts):
        return starts
    first, second = A[starts], A[starts + 1]
    counts = [np.diff(rows.indptr) for rows in (first, second, first + second, first - second)]
    return np.asarray(starts[counts[2] + counts[3] < counts[0] + counts[1]])
