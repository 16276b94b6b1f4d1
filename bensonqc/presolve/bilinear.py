"""A second way to branch on a quadratic: keep its products instead of turning them into squares.

Where the optimum fills a face, as that of x₁x₂ does on x >= 0, squares need ever more boxes to
cover it, while the planes under a product are exact there.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Mask, Matrix, Sparse, stack
from bensonqc.model.costs import Power
from bensonqc.model.term_list import TermList
from bensonqc.presolve.products import Products
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.presolve.split import diagonal, split

_FEW_PRODUCTS = 50
_PRODUCTS_PER_VARIABLE = 4
"""Beyond both of these, the LPs grow too large and their bounds too weak to be of help."""

_SMALL_BLOCK = 30
_HALVINGS = 50


def with_products(
    squares: SeparableProblem, Q: Matrix, c: Array, constant: float
) -> SeparableProblem | None:
    """The same problem as `squares`, which came from Q, or None where that has no promise."""
    if squares.q == 1 and squares.R.shape[0] == 1:
        return _as_one_product(squares)
    return _entry_by_entry(squares, sparse.csr_array(Q), c, constant)


def _as_one_product(squares: SeparableProblem) -> SeparableProblem:
    """u² − v² = (u + v)(u − v)."""
    return replace(
        squares,
        terms=TermList([Power(0, 1)] * 2),
        P=stack([squares.R + squares.P, squares.R - squares.P]),
        offset=np.zeros(2),
        R=squares.R[:0],
        products=Products(np.array([[0], [1]]), np.array([0.5])),
    )


def _entry_by_entry(
    squares: SeparableProblem, Q: Sparse, c: Array, constant: float
) -> SeparableProblem | None:
    """A product for each entry off the diagonal, in the blocks of Q that curve down.

    Where the positive entries alone spoil convexity, the others stay in the convex part.
    """
    from scipy.sparse.csgraph import connected_components

    blocks = connected_components(Q, directed=False)[1]
    variables = np.flatnonzero(np.isin(blocks, blocks[sparse.csr_array(squares.P).indices]))
    axes = diagonal(np.ones(len(c)))[variables]
    part = sparse.csr_array(axes @ Q @ axes.T)
    upper, bends = sparse.csr_array(sparse.triu(part, 1)), np.minimum(part.diagonal(), 0)
    if not 0 < upper.nnz <= max(_FEW_PRODUCTS, _PRODUCTS_PER_VARIABLE * len(variables)):
        return None
    box = squares.region
    for kept in _choices(part, upper, (box.low < box.high)[variables]):
        taken = axes.T @ (kept + kept.T + diagonal(bends)) @ axes
        rest = split(sparse.csr_array(Q - taken), squares.region)
        if kept.nnz and not rest.down.shape[0]:
            break
    scales, entries = [*bends / 2, *[-0.5] * rest.down.shape[0]], kept.tocoo()
    return replace(
        squares,
        terms=TermList([Power(scale, 2) for scale in scales]),
        P=stack([axes, rest.down]),
        offset=np.zeros(len(scales)),
        R=rest.up,
        c=c + rest.linear,
        constant=constant + rest.constant,
        products=Products(np.array([entries.row, entries.col], dtype=np.int64), entries.data),
    )


def _choices(part: Sparse, upper: Sparse, free: Mask) -> Iterator[Sparse]:
    """The entries to keep as products: the positive ones, a share of those, or all."""
    positive = sparse.csr_array(upper.maximum(0))
    yield positive
    if 0 < free.sum() <= _SMALL_BLOCK:
        among_free = np.ix_(free, free)
        both_sides = (positive + positive.T).toarray()[among_free]
        yield positive * _most_convex_share(part.toarray()[among_free], both_sides)
    yield upper


def _most_convex_share(Q: Array, taken: Array) -> float:
    """The t in (0, 1) at which the least eigenvalue of Q - t · taken, a concave function, peaks."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        vector = np.linalg.eigh(Q - middle * taken)[1][:, 0]
        low, high = (middle, high) if vector @ taken @ vector < 0 else (low, middle)
    return high
