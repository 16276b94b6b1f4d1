"""Write a quadratic form as a difference of sums of squares, with few squares to branch on.

Only eigenvalues at the rounding level of the equilibrated matrix count as 0. However small the
others are beside the largest, they are kept, since the range of x may make up for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Mask, Matrix, Sparse, dense
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.scaling import scale as unit_free
from bensonqc.solvers.scaling import scale_matrix

EIGENVALUE_NOISE = 8 * np.finfo(float).eps
"""Times √n and the largest eigenvalue: what rounding does to an eigenvalue of 0."""

DENSE_LIMIT = 600
"""The most variables for which sparse data is made dense."""

EQUILIBRATION_PASSES = 12
PIVOT_GROWTH_LIMIT = 100.0

CLEARLY_INDEPENDENT = 1e-4
"""The least relative singular value of the equalities that we rely on."""


@dataclass(frozen=True, eq=False)
class Squares:
    """½xᵀQx = ½‖up x‖² − ½‖down x‖² + linear · x + constant, on the feasible set."""

    up: Sparse
    down: Sparse
    linear: Array
    constant: float = 0.0


def split(Q: Matrix, feasible_set: FeasibleSet) -> Squares:
    """Split a symmetric Q."""
    entries = sparse.csr_array(Q, copy=True)
    entries.eliminate_zeros()
    scale = _equilibrate(entries, _widths(entries, feasible_set))
    scaled = sparse.csr_array(scale_matrix(entries, scale, scale))
    largest_block = len(scale) if isinstance(Q, np.ndarray) else DENSE_LIMIT
    squares = _by_blocks(scaled, largest_block)
    if squares.down.shape[0] and np.count_nonzero(np.diff(scaled.indptr)) <= largest_block:
        projected = _within_equalities(scaled, feasible_set, scale)
        if projected is not None and _is_easier(projected, squares):
            squares = projected
    up, down = (
        sparse.csr_array(scale_matrix(rows, np.ones(rows.shape[0]), 1 / scale))
        for rows in (squares.up, squares.down)
    )
    return Squares(up, down, squares.linear / scale, squares.constant)


def diagonal(entries: Array) -> Sparse:
    n = len(entries)
    return sparse.csr_array((entries, np.arange(n), np.arange(n + 1)), shape=(n, n))


def _widths(Q: Sparse, feasible_set: FeasibleSet) -> Array:
    """About how far each variable can move. This balances the factors of a bilinear term."""
    widths = feasible_set.high - feasible_set.low
    known = np.isfinite(widths) & (widths > 0)
    if known.all() or Q.diagonal().all():
        return np.where(known, widths, 1.0)
    return unit_free(feasible_set, Q).columns


def _equilibrate(Q: Sparse, widths: Array) -> Array:
    """Ruiz's scaling: d such that every row of diag(d) Q diag(d) has largest entry near 1."""
    scale = widths.copy()
    used = np.diff(Q.indptr) > 0
    for _ in range(EQUILIBRATION_PASSES if Q.nnz else 0):
        largest = np.maximum.reduceat(np.abs(Q.data) * scale[Q.indices], Q.indptr[:-1][used])
        scale[used] = np.sqrt(scale[used] / largest)
    return scale


def _is_easier(projected: Squares, plain: Squares) -> bool:
    """Fewer squares are better, but a box in x's own coordinates is worth twice as many."""
    fewer, more = projected.down.shape[0], plain.down.shape[0]
    if plain.up.shape[0]:
        return bool(fewer < more or not projected.up.shape[0])
    return bool(2 * fewer < more if plain.down.nnz == more else fewer < more)


def _by_blocks(Q: Sparse, largest_block: int) -> Squares:
    """Split each group of variables that Q links by itself, so a diagonal Q keeps its axes."""
    n = Q.shape[0]
    parts = [(sparse.csr_array((0, n)), np.empty(0))]
    for blocks in _blocks_by_size(Q):
        if blocks.shape[1] <= largest_block:
            parts.append(_eigen_rows(Q, blocks))
        else:
            parts.extend(_factor_rows(Q, block) for block in blocks)
    rows = sparse.csr_array(sparse.vstack([rows for rows, _ in parts]))
    signs = np.concatenate([signs for _, signs in parts])
    return Squares(rows[np.flatnonzero(signs > 0)], rows[np.flatnonzero(signs < 0)], np.zeros(n))


def _blocks_by_size(Q: Sparse) -> Iterator[Indices]:
    """For each size, an array with a row of variables for each block of that size."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(Q, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    order = order[np.diff(Q.indptr)[order] > 0]
    sizes = np.bincount(labels)[labels[order]]
    for size in np.unique(sizes):
        yield order[sizes == size].reshape(-1, size)


def _eigen_rows(Q: Sparse, blocks: Indices) -> tuple[Sparse, Array]:
    """The weighted eigenvectors of blocks of one size, and their signs, 0 for noise."""
    count, size = blocks.shape
    entries = Q[blocks.ravel()][:, blocks.ravel()].tocoo()
    matrices = np.zeros((count * size, size))
    matrices[entries.row, entries.col % size] = entries.data
    values, vectors = np.linalg.eigh(matrices.reshape(count, size, size))
    noise = EIGENVALUE_NOISE * np.sqrt(size) * np.abs(values).max(axis=1, keepdims=True)
    block, index = np.nonzero(np.abs(values) > noise)
    kept = values[block, index]
    rows = vectors[block, :, index] * np.sqrt(np.abs(kept))[:, None]
    return _scatter(rows, blocks[block], Q.shape[0]), np.sign(kept)


def _scatter(rows: Array, columns: Indices, n: int) -> Sparse:
    """Rows of width n that hold `rows` in `columns`, without the rounding noise."""
    largest = np.abs(rows).max(axis=1, keepdims=True, initial=0.0)
    row, place = np.nonzero(np.abs(rows) > EIGENVALUE_NOISE * largest)
    column = np.broadcast_to(columns, rows.shape)[row, place]
    return sparse.csr_array((rows[row, place], (row, column)), shape=(len(rows), n))


def _factor_rows(Q: Sparse, block: Indices) -> tuple[Sparse, Array]:
    """Sparse squares for a large block: from L D Lᵀ, after a shift if that is unstable."""
    matrix = Q[block][:, block]
    embed = diagonal(np.ones(Q.shape[0]))[block]
    if (factors := _factorise(matrix)) is not None:
        return factors[0] @ embed, factors[1]
    # This shift makes the matrix diagonally dominant, and such a one factorises stably.
    middle = matrix.diagonal()
    shift = np.maximum(abs(matrix).sum(axis=1) - np.abs(middle) - middle, 0)
    factors = _factorise(matrix + diagonal(shift))
    assert factors is not None
    rows = sparse.csr_array(sparse.vstack([factors[0], diagonal(np.sqrt(shift))]))
    return rows @ embed, np.concatenate([factors[1], -np.sign(shift)])


def _factorise(matrix: Sparse) -> tuple[Sparse, Array] | None:
    """The rows of √|D| Lᵀ with their signs, or None where the pivots grow."""
    from scipy.sparse.linalg import splu

    # A nudge of rounding size keeps the pivots of a semidefinite matrix off 0.
    nudged = sparse.csc_array(matrix + diagonal(EIGENVALUE_NOISE * matrix.diagonal()))
    try:
        factors = splu(nudged, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    pivots = factors.U.diagonal()
    rows = diagonal(np.abs(pivots) ** -0.5) @ sparse.csr_array(factors.U)
    weights = np.maximum.reduceat(rows.data**2, rows.indptr[:-1])
    if (factors.perm_r != factors.perm_c).any() or weights.max() > PIVOT_GROWTH_LIMIT:
        return None
    is_noise = weights <= 4 * len(pivots) * EIGENVALUE_NOISE
    return rows[:, factors.perm_c], np.where(is_noise, 0.0, np.sign(pivots))


def _within_equalities(Q: Sparse, feasible_set: FeasibleSet, scale: Array) -> Squares | None:
    """Split Q in the null space of the equalities that bind its variables, if there are any."""
    used = np.diff(Q.indptr) > 0
    rows, sides = _equalities_on(used, feasible_set, scale)
    if not len(rows):
        return None
    left, strengths, right = np.linalg.svd(rows)
    rank = np.count_nonzero(strengths > CLEARLY_INDEPENDENT)
    if not rank:
        return None
    origin = right[:rank].T @ (left[:, :rank].T @ sides / strengths[:rank])
    basis, variables = right[rank:], np.flatnonzero(used)
    block = Q[variables][:, variables].toarray()
    values, vectors = np.linalg.eigh(basis @ block @ basis.T)
    noise = EIGENVALUE_NOISE * np.sqrt(len(block)) * np.linalg.norm(block, 2)
    weighted = np.sqrt(np.abs(values))[:, None] * (vectors.T @ basis)
    linear = np.zeros(len(used))
    linear[used] = _product(_product(basis, _product(block, origin)), basis)
    return Squares(
        _scatter(weighted[values > noise], variables, len(used)),
        _scatter(weighted[values < -noise], variables, len(used)),
        linear,
        float(origin @ block @ origin / 2),
    )


def _product(left: Array, right: Array) -> Array:
    """left @ right, with 0 where it cancels to noise, which a ray would turn into a slope."""
    product = left @ right
    noise = (
        EIGENVALUE_NOISE * len(right) * np.abs(left).max(initial=0) * np.abs(right).max(initial=0)
    )
    return np.where(np.abs(product) > noise, product, 0.0)


def _equalities_on(used: Mask, feasible_set: FeasibleSet, scale: Array) -> tuple[Array, Array]:
    """The equalities that hold among the scaled variables `used`, the others eliminated."""
    equal = np.flatnonzero(feasible_set.row_low == feasible_set.row_high)
    fixed = feasible_set.low == feasible_set.high
    rows = sparse.csr_array(feasible_set.A[equal])
    others = np.intersect1d(rows.indices, np.flatnonzero(~used & ~fixed))
    if max(len(equal), len(others)) > DENSE_LIMIT:
        equal, rows, others = equal[:0], rows[:0], others[:0]
    known = np.where(fixed & ~used, feasible_set.low, 0.0)
    sides = feasible_set.row_low[equal] - rows @ known
    sides[np.abs(sides) <= EIGENVALUE_NOISE * (abs(rows) @ np.abs(known))] = 0.0
    inside = dense(rows[:, np.flatnonzero(used)]) * scale[used]
    outside = dense(rows[:, others]) * scale[others]
    sizes = np.linalg.norm(inside, axis=1)
    sizes = np.where(sizes > 0, sizes, np.linalg.norm(outside, axis=1))
    weights = 1 / np.where(sizes > 0, sizes, 1.0)
    combinations = _left_null_space(weights[:, None] * outside) * weights
    pins = np.eye(used.sum())[fixed[used]]
    return (
        np.vstack([combinations @ inside, pins]),
        np.concatenate([combinations @ sides, (feasible_set.low / scale)[used & fixed]]),
    )


def _left_null_space(matrix: Array) -> Array:
    """Orthonormal rows that cancel the columns of `matrix`: only those that surely do."""
    touched = matrix.any(axis=1)
    identity = np.eye(len(matrix))
    if not touched.any():
        return identity
    part = matrix[touched] / np.linalg.norm(matrix, axis=0)
    left, strengths, _ = np.linalg.svd(part)
    if strengths.min() < CLEARLY_INDEPENDENT:
        return identity[~touched]
    return np.vstack([identity[~touched], left[:, len(strengths) :].T @ identity[touched]])
