"""Write a quadratic form as a difference of sums of squares, with few squares to branch on.

Only eigenvalues at the rounding level of the equilibrated matrix count as 0. However small the
others are beside the largest, they are kept, since the range of x may make up for it. What even
the dropped ones can do is for `presolve/conditioning.py` to say.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import (
    Array,
    Indices,
    Mask,
    Matrix,
    Sparse,
    compressed,
    dense,
    fastest_form,
    stack,
)
from bensonqc.base.budget import Budget
from bensonqc.base.stoppable import stoppable
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.factors import (
    DENSE_LIMIT,
    EIGEN_WORK,
    EIGENVALUE_NOISE,
    Factor,
    by_eigenvalues,
    by_elimination,
    by_sampling,
    without_noise,
)
from bensonqc.solvers.factors import diagonal as diagonal
from bensonqc.solvers.scaling import largest, scale_matrix
from bensonqc.solvers.scaling import scale as unit_free

_SAMPLED_FROM = 200
"""From this size on, a block is first tried for a low rank."""

EQUILIBRATION_PASSES = 12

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
    """Split a symmetric Q. Raises `Stop` at a limit of the run in progress."""
    largest_dense = Q.shape[0] if isinstance(Q, np.ndarray) else DENSE_LIMIT
    Q = fastest_form(Q)
    if not isinstance(Q, np.ndarray):
        Q = Q.copy()
        Q.eliminate_zeros()
    scale = equilibrium(Q, feasible_set)
    scaled, used = scale_matrix(Q, scale, scale), largest(Q, axis=1) > 0
    squares = _squares(_by_blocks(scaled, used, scale, largest_dense), scale)
    rank, size = squares.up.shape[0] + squares.down.shape[0], np.count_nonzero(used)
    is_affordable = size <= DENSE_LIMIT or size <= min(largest_dense, 4 * rank)
    if squares.down.shape[0] and is_affordable:
        projected = _within_equalities(scaled, used, feasible_set, scale)
        if projected is not None and _is_easier(projected, squares):
            return projected
    return squares


def equilibrium(Q: Matrix, feasible_set: FeasibleSet) -> Array:
    """Ruiz's scaling: d such that every row of diag(d) Q diag(d) has largest entry near 1."""
    scale, sizes, budget = _widths(Q, feasible_set), abs(Q), Budget.current()
    for _ in range(EQUILIBRATION_PASSES):
        budget.poll()
        most = _largest_in_rows(sizes, scale)
        before, scale = scale, np.sqrt(scale / np.where(most > 0, most, 1 / scale))
        if np.abs(scale / before - 1).max() < 1e-3:
            break
    return scale


def _largest_in_rows(sizes: Matrix, scale: Array) -> Array:
    if isinstance(sizes, np.ndarray):
        return np.asarray((sizes * scale).max(axis=1))
    most, used = np.zeros(len(scale)), np.diff(sizes.indptr) > 0
    most[used] = np.maximum.reduceat(sizes.data * scale[sizes.indices], sizes.indptr[:-1][used])
    return most


def _widths(Q: Matrix, feasible_set: FeasibleSet) -> Array:
    """About how far each variable can move. This balances the factors of a bilinear term."""
    widths = feasible_set.high - feasible_set.low
    known = np.isfinite(widths) & (widths > 0)
    if known.all() or Q.diagonal().all():
        return np.where(known, widths, 1.0)
    return unit_free(feasible_set, Q).columns


def _is_easier(projected: Squares, plain: Squares) -> bool:
    """Fewer squares are better, but a box in x's own coordinates is worth twice as many."""
    fewer, more = projected.down.shape[0], plain.down.shape[0]
    if plain.up.shape[0]:
        return bool(fewer < more or not projected.up.shape[0])
    return bool(2 * fewer < more if plain.down.nnz == more else fewer < more)


def _squares(factor: Factor, scale: Array) -> Squares:
    rows, signs = factor
    rows = scale_matrix(rows, np.ones(len(signs)), 1 / scale)
    up, down = (compressed(rows[np.flatnonzero(signs == sign)]) for sign in (1, -1))
    return Squares(up, down, np.zeros(len(scale)))


def _by_blocks(Q: Matrix, used: Mask, scale: Array, largest_dense: int) -> Factor:
    """Split each group of variables that Q links by itself, so a diagonal Q keeps its axes."""
    parts: list[Factor] = []
    for blocks in _blocks_by_size(Q, used):
        if blocks.shape[1] < _SAMPLED_FROM:
            parts.append(_small_blocks(Q, blocks))
        else:
            parts.extend(_large_block(Q, block, scale, largest_dense) for block in blocks)
    if not parts:
        return Q[:0], np.empty(0)
    return stack([rows for rows, _ in parts]), np.concatenate([signs for _, signs in parts])


def _blocks_by_size(Q: Matrix, used: Mask) -> Iterator[Indices]:
    """For each size, an array with a row of variables for each block of that size."""
    variables, links = np.flatnonzero(used), np.ravel((Q != 0).sum(axis=1))
    if not len(variables):
        return
    if links.sum() == np.count_nonzero(Q.diagonal()):
        yield variables[:, None]
    elif (links - (Q.diagonal() != 0)).max() == len(variables) - 1:
        yield variables[None]
    else:
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(compressed(Q), directed=False)[1]
        order = variables[np.argsort(labels[variables], kind="stable")]
        sizes = np.bincount(labels)[labels[order]]
        for size in np.unique(sizes):
            yield order[sizes == size].reshape(-1, size)


def _small_blocks(Q: Matrix, blocks: Indices) -> Factor:
    """All of one size at once."""
    count, size = blocks.shape
    if isinstance(Q, np.ndarray):
        matrices = Q[blocks[:, :, None], blocks[:, None, :]]
    else:
        entries = Q[blocks.ravel()][:, blocks.ravel()].tocoo()
        matrices = np.zeros((count, size, size))
        matrices[entries.row // size, entries.row % size, entries.col % size] = entries.data
    rows, signs = by_eigenvalues(matrices)
    return _scatter(rows.reshape(-1, size), np.repeat(blocks, size, axis=0), Q), signs.ravel()


def _large_block(Q: Matrix, block: Indices, scale: Array, largest_dense: int) -> Factor:
    matrix = Q if len(block) == len(scale) else Q[block][:, block]
    if (factor := by_sampling(matrix)) is None:
        is_dense = len(block) <= largest_dense or isinstance(matrix, np.ndarray)
        factor = by_eigenvalues(matrix) if is_dense else by_elimination(matrix, scale[block])
    rows, signs = factor
    if isinstance(rows, np.ndarray):
        return _scatter(rows, block, Q), signs
    return sparse.csr_array(rows @ diagonal(np.ones(len(scale)))[block]), signs


def _scatter(rows: Array, columns: Indices, like: Matrix) -> Matrix:
    """Rows as wide and as sparse as `like` that hold `rows` in `columns`, without their noise."""
    rows, shape = without_noise(rows), (len(rows), like.shape[1])
    if isinstance(like, np.ndarray):
        wide = np.zeros(shape)
        wide[np.arange(len(rows))[:, None], columns] = rows
        return wide
    row, place = np.nonzero(rows)
    column = np.broadcast_to(columns, rows.shape)[row, place]
    return sparse.csr_array((rows[row, place], (row, column)), shape=shape)


def _within_equalities(
    Q: Matrix, used: Mask, feasible_set: FeasibleSet, scale: Array
) -> Squares | None:
    """Split Q in the null space of the equalities that bind its variables, if there are any."""
    region = feasible_set
    if not ((region.row_low == region.row_high).any() or (region.low == region.high).any()):
        return None
    rows, sides = _equalities_on(used, region, scale)
    if not len(rows):
        return None
    left, strengths, right = stoppable(np.linalg.svd, rows, work=len(rows) * rows.shape[1] ** 2)
    rank = np.count_nonzero(strengths > CLEARLY_INDEPENDENT)
    if not rank:
        return None
    origin = right[:rank].T @ (left[:, :rank].T @ sides / strengths[:rank])
    basis, variables = right[rank:], np.flatnonzero(used)
    block = dense(Q[variables][:, variables])
    weighted, signs = stoppable(_within, block, basis, work=EIGEN_WORK * len(block) ** 3)
    linear = np.zeros(len(used))
    linear[used] = _product(_product(basis, _product(block, origin)), basis)
    squares = _squares((_scatter(weighted, variables, Q), signs), scale)
    return Squares(squares.up, squares.down, linear / scale, float(origin @ block @ origin / 2))


def _within(block: Array, basis: Array) -> Factor:
    values, vectors = np.linalg.eigh(basis @ block @ basis.T)
    noise = EIGENVALUE_NOISE * np.sqrt(len(block)) * np.abs(np.linalg.eigvalsh(block)).max()
    signs = np.sign(values) * (np.abs(values) > noise)
    return np.sqrt(np.abs(values))[:, None] * (vectors.T @ basis), signs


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
    rows = feasible_set.A[equal]
    others = np.flatnonzero((largest(rows, axis=0) > 0) & ~used & ~fixed)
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
    pins = 1.0 * (np.flatnonzero(fixed[used])[:, None] == np.arange(used.sum()))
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
