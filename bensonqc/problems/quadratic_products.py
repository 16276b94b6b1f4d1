"""A second way to branch on a quadratic: keep its products instead of turning them into squares.

Where the optimum fills a face, as that of x₁x₂ does on x >= 0, squares need ever more boxes to
cover it, while the planes under a product are exact there.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.arrays import Array, Matrix, stack
from bensonqc.branch.problem import SeparableProblem
from bensonqc.branch.products import Products
from bensonqc.branch.term_list import TermList
from bensonqc.problems.quadratic_split import Sparse, diagonal, split
from bensonqc.terms import Power

_FEW_PRODUCTS = 50
_PRODUCTS_PER_VARIABLE = 4
"""Beyond both of these, the LPs grow too large and their bounds too weak to be of help."""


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
    for kept in (sparse.csr_array(upper.maximum(0)), upper):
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
