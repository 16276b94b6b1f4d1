"""Sums of products of affine forms, as sums and differences of squares."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Matrix, Sparse, with_column
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.presolve.conditioning import Spectrum
from bensonqc.presolve.split import split


class SignedSquares(NamedTuple):
    """½‖up(x)‖² − ½‖down(x)‖² + rest(x)."""

    up: Affine
    down: Affine
    rest: Affine
    dropped: Callable[[Array], float] = lambda x: 0.0
    """What the eigenvalues that count as 0 may overstate the least value by, for a best point."""


def as_squares(
    forms: Affine,
    pairs: Indices,
    weights: Array,
    Q: Matrix | None = None,
    region: FeasibleSet | None = None,
) -> SignedSquares:
    """½xᵀQx + Σ weights · forms[pairs[:, 0]] · forms[pairs[:, 1]], on `region` if there is one."""
    used, places = np.unique(pairs, return_inverse=True)
    basis, n = forms[used], forms.n
    nothing = Affine(sparse.csr_array((1, n)), np.zeros(1))
    # Few forms stay as they are; multiplied out, they would be n by n.
    is_few = len(used) <= len(_columns(basis.matrix))
    if Q is None and (pairs[:, 0] == pairs[:, 1]).all() and (is_few or (weights >= 0).all()):
        return SignedSquares(*_by_sign(forms[pairs[:, 0]], weights), nothing)
    middle = _symmetric(places.reshape(-1, 2), weights, len(used))
    if Q is None and is_few and (region is None or basis.matrix.size > len(used)):
        squares = SignedSquares(*_split_in(basis, middle), nothing)
        if region is None:
            return squares
        (low, high), _ = basis.interval(region.low, region.high)
        box = replace(_anywhere(len(basis)), low=low, high=high)
        return squares._replace(dropped=lambda x: _dropped(middle, box, basis(x)))
    hessian, pull = basis.matrix.T @ middle @ basis.matrix, middle @ basis.offset
    rest = Affine((pull @ basis.matrix)[None], np.array([pull @ basis.offset / 2]))
    if region is None:
        variables = _columns(basis.matrix)
        inner = hessian[variables][:, variables]
        return SignedSquares(*_split_in(_variables(n)[variables], inner), rest)
    return _within(region, hessian if Q is None else Q + hessian if len(used) else Q, rest)


def _within(region: FeasibleSet, Q: Matrix, rest: Affine) -> SignedSquares:
    """The region's equations may take some of the concave squares away."""
    squares = split(Q, region)
    up, down = (Affine(rows, np.zeros(rows.shape[0])) for rows in (squares.up, squares.down))
    rest = Affine(rest.matrix + squares.linear, rest.offset + squares.constant)
    return SignedSquares(up, down, rest, partial(_dropped, Q, region))


def _dropped(Q: Matrix, region: FeasibleSet, x: Array) -> float:
    spectrum = Spectrum.of(Q, region)
    return 0.0 if spectrum is None else spectrum.dropped(region, x)


def _anywhere(n: int) -> FeasibleSet:
    return FeasibleSet.parse(n, None, None, {})


def as_whole_squares(
    forms: Affine, pairs: Indices, weights: Array, rest: Affine
) -> tuple[Affine, Affine]:
    """The same with one more form added, as squares up and down that leave nothing over."""
    n, one = forms.n, Affine(sparse.csr_array((1, forms.n)), np.ones(1))
    if (pairs[:, 0] == pairs[:, 1]).all() and not len(_columns(rest.matrix)):
        up, down = _by_sign(
            Affine.stack([forms[pairs[:, 0]], one]), np.append(weights, rest.offset)
        )
        if len(down) <= 1:
            return up, down
    used, places = np.unique(pairs, return_inverse=True)
    basis = Affine.stack([forms[used], rest, one])
    pairs = np.vstack([places.reshape(-1, 2), [len(used), len(used) + 1]])
    middle = _symmetric(pairs, np.append(weights, 1.0), len(basis))
    variables = _columns(basis.matrix)
    columns = with_column(basis.matrix[:, variables], basis.offset)
    return _split_in(Affine.stack([_variables(n)[variables], one]), columns.T @ middle @ columns)


def _columns(matrix: Sparse) -> Indices:
    return np.unique(matrix.indices)


def _variables(n: int) -> Affine:
    return Affine(sparse.csr_array(sparse.eye(n)), np.zeros(n))


def _symmetric(pairs: Indices, weights: Array, size: int) -> Sparse:
    half = sparse.csr_array((weights, tuple(pairs.T)), shape=(size, size))
    return half + half.T


def _by_sign(forms: Affine, weights: Array) -> tuple[Affine, Affine]:
    roots = forms.times(np.sqrt(2 * np.abs(weights)))
    return roots[np.flatnonzero(weights > 0)], roots[np.flatnonzero(weights < 0)]


def _split_in(basis: Affine, middle: Sparse) -> tuple[Affine, Affine]:
    """The squares of ½ basis(x)ᵀ middle basis(x)."""
    squares = split(middle, _anywhere(len(basis)))
    up, down = (
        Affine(rows @ basis.matrix, rows @ basis.offset) for rows in (squares.up, squares.down)
    )
    return up, down
