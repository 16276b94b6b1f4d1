"""Problems of the kinds that people ask about, each written as its user would write it.

The answers are from SCIP, enumeration or algebra.
"""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bensonqc as bq
from bensonqc.terms import Log, Power


def assert_optimum(result, fun, x=None):
    assert result.status == "optimal"
    assert result.fun == pytest.approx(fun, rel=1e-8)
    if x is not None:
        assert result.x == pytest.approx(x, abs=1e-7)


def test_a_convex_quadratic_maximised_on_a_box():
    M = np.array([[1, -2, 1, -1], [2, 1, -3, 0]])
    assert_optimum(bq.maximize_quadratic(2 * M.T @ M, bounds=(0, 1)), 13, [1, 1, 0, 1])


def test_the_farthest_point():
    result = bq.maximize_quadratic(
        2 * np.eye(2),
        [-2, -4],
        constant=5,
        A_ub=[[1, 2], [3, 1], [-1, 1]],
        b_ub=[10, 12, 4],
        bounds=(0, None),
    )
    assert_optimum(result, 13, [4, 0])


def test_both_extremes_of_a_form_with_two_sided_rows():
    Q = [[2, 1, 1], [1, 0, -2], [1, -2, 0]]
    where = {"bounds": (-1, 1), "constraints": LinearConstraint([1, 1, 1], -1, 1)}
    assert_optimum(bq.minimize_quadratic(Q, **where), -3)
    assert_optimum(bq.maximize_quadratic(Q, **where), 3)


def test_a_bilinear_objective():
    result = bq.maximize_quadratic([[0, 1], [1, 0]], A_ub=[[1, 2]], b_ub=[4], bounds=(0, None))
    assert_optimum(result, 2, [2, 1])


def test_fit_minus_a_reward_for_sparsity():
    Q = np.diag([8, 2, 0]) - 3 * np.eye(3)
    result = bq.minimize_quadratic(
        Q, [-4, -2, 1], constant=2, A_eq=[[1, 1, 1]], b_eq=[1], bounds=(0, 0.8)
    )
    assert_optimum(result, -0.625, [0.25, 0.75, 0])


@pytest.mark.parametrize("term", [Log(2), lambda y: 2 * math.log(y)])
def test_convex_plus_a_logarithm(term):
    result = bq.minimize_separable(
        [term], [[4, 1]], [[1, 1]], [1], offset=[1], Q=2 * np.eye(2), c=[-2, -2], bounds=(0, 2)
    )
    assert_optimum(result, 1 + 2 * math.log(2) - 2, [0, 1])


@pytest.mark.parametrize(
    "terms", [[Power(10, 0.6), Power(7, 0.6)], [lambda y: 10 * y**0.6, lambda y: 7 * y**0.6]]
)
def test_economies_of_scale(terms):
    result = bq.minimize_separable(
        terms, np.eye(2, 3), [[1, 1, 1]], [40], c=[0, 1.2, 3], bounds=[(0, 30), (0, 25), (0, 50)]
    )
    assert_optimum(result, 106.9613634, [30, 0, 10])


def test_a_product_of_costs():
    result = bq.minimize_product(
        [[1, 3], [4, 1]], [[1, 2], [3, 1]], [4, 5], offset=1, bounds=(0, 6)
    )
    assert_optimum(result, 46.08, [1.2, 1.4])
