import numpy as np
import pytest
from scipy import sparse

from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.presolve.split import split


def value(squares, x):
    up, down = squares.up @ x, squares.down @ x
    return (up @ up - down @ down) / 2 + squares.linear @ x + squares.constant


def free(n, **keywords):
    return FeasibleSet.parse(n, None, None, keywords)


def test_finds_the_rank_whatever_the_units():
    rng = np.random.default_rng(0)
    units = 10.0 ** rng.uniform(-8, 8, 30)
    up, down = rng.normal(size=(5, 30)) / units, rng.normal(size=(3, 30)) / units
    Q, x = up.T @ up - down.T @ down, rng.normal(size=30) * units
    squares = split(Q, free(30))
    assert (squares.up.shape[0], squares.down.shape[0]) == (5, 3)
    assert value(squares, x) == pytest.approx(x @ Q @ x / 2, rel=1e-10)


def test_a_diagonal_keeps_its_axes():
    squares = split(-4 * np.eye(5), free(5, A_eq=[np.ones(5)], b_eq=[1]))
    assert abs(squares.down.toarray()) == pytest.approx(2 * np.eye(5))


def test_variables_outside_q_are_eliminated_from_the_equalities():
    # x₀ = t + 1 and x₁ = 2t, so x₀x₁ is convex in t.
    Q = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 0]])
    squares = split(Q, free(3, A_eq=[[1, 0, -1], [0, 1, -2]], b_eq=[1, 0]))
    assert squares.down.shape[0] == 0
    assert value(squares, np.array([4.0, 6, 3])) == pytest.approx(24)


@pytest.mark.parametrize("middle", [2.5, -2.5, 0.0, 1.3])
def test_a_large_block_stays_sparse(middle):
    n = 3000
    Q = sparse.csr_array(sparse.diags([1.0, middle, 1.0], [-1, 0, 1], shape=(n, n)))
    squares, x = split(Q, free(n)), np.random.default_rng(0).normal(size=n)
    assert squares.up.nnz + squares.down.nnz <= 4 * n
    assert value(squares, x) == pytest.approx(x @ Q @ x / 2, rel=1e-10)
