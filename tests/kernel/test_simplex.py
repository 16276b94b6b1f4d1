"""The kernel's simplex method against SciPy's linprog."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog

from bensonqc.base.budget import Budget
from bensonqc.base.options import Options
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.base import Unbounded
from bensonqc.oracles.simplex import SimplexOracle
from bensonqc.solvers.highs import Highs
from bensonqc.solvers.lp import Infeasible, LinearProgram
from bensonqc.solvers.scaling import Scaling


def oracle_over(P, **keywords):
    region = FeasibleSet.parse(P.shape[1], None, None, keywords)
    return SimplexOracle(region, P, np.ones(len(P)), Budget(Options()), 1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_degenerate_lps_with_every_kind_of_bound(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(5, 30, 2)
    A = np.vstack([rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < 0.4), np.eye(n)])
    middle = A @ (rng.random(n) < 0.2)
    low, high = (middle + sign * np.append(rng.choice([0, 1, 99], m), [5] * n) for sign in (-1, 1))
    bounds = [[(0, None), (0, 1), (None, 1), (None, None)][k] for k in rng.integers(0, 4, n)]
    P, weights = rng.integers(-2, 3, (4, n)).astype(float), rng.integers(-2, 3, (12, 4)) * 1.0
    oracle = oracle_over(P, bounds=bounds, constraints=LinearConstraint(A, low, high))

    oracle.weighted_sums(weights, np.zeros(12), np.ones(4))
    x, y, minima = oracle.weighted_sums(weights, np.full(12, np.inf), np.ones(4))
    rows = np.vstack([A, -A]), np.append(high, -low)
    expected = [linprog(w @ P, *rows, bounds=bounds).fun + w.sum() for w in weights]
    assert np.allclose(minima, expected)
    assert np.allclose(np.sum(weights * y, axis=1), expected)
    assert np.all(x @ rows[0].T <= rows[1] + 1e-9)


def test_a_tie_ends_at_a_vertex_of_the_image():
    P = np.array([[1.0, 0, 2, 5], [1, 2, 0, 5]])
    oracle = oracle_over(P, A_eq=[[1] * 4], b_eq=1, bounds=(0, None))
    oracle.weighted_sums(-np.ones((1, 2)), np.zeros(1), np.ones(2))
    for tie, vertex in ([2.0, 1.0], [1, 3]), ([1.0, 2.0], [3, 1]):
        sums = oracle.weighted_sums(np.ones((1, 2)), np.full(1, np.inf), np.array(tie))
        assert np.allclose(sums.y, [vertex])


def test_an_unbounded_weight_is_left_to_highs():
    oracle = oracle_over(np.eye(2), A_ub=[[-1, -1]], b_ub=-1, bounds=(0, None))
    weights = np.array([[1.0, 2], [-1, 1]])
    oracle.weighted_sums(weights, np.zeros(2), np.ones(2))
    assert oracle.weighted_sums(weights, np.zeros(2), np.ones(2)).bounds.tolist() == [4]
    with pytest.raises(Unbounded):
        oracle.weighted_sums(weights[1:], np.zeros(1), np.ones(2))


@pytest.mark.parametrize("seed", range(8))
def test_changes_of_bounds_costs_and_columns_stay_in_the_kernel(seed, monkeypatch):
    monkeypatch.delattr(Highs, "solve")
    rng = np.random.default_rng(seed)
    m, n = rng.integers(3, 25, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.5) * 1.0
    b = rng.integers(0, 4, m) * 1.0
    region = FeasibleSet.parse(n, None, None, {"A_ub": sparse.csr_array(A), "b_ub": b})
    lp = LinearProgram(Scaling.none(region), Budget(Options()), exact=True)
    for step in range(9):
        if step % 3 == 2:
            column = rng.integers(-3, 4, (1, m)) * 1.0
            lp.add_columns(column, np.zeros(1), np.ones(1))
            A = np.hstack([A, column.T])
        n = A.shape[1]
        low = rng.integers(-3, 2, n) * 1.0
        high, costs = low + rng.integers(0, 6, n), rng.integers(-3, 4, n) * 1.0
        lp.set_bounds(np.arange(n), low, high)
        expected = linprog(costs, A, b, bounds=np.column_stack([low, high]))
        if expected.success:
            assert lp.minimize(costs).bound == pytest.approx(expected.fun, abs=1e-9)
        else:
            with pytest.raises(Infeasible):
                lp.minimize(costs)
