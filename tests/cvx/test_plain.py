"""Atoms whose domain or value CVXPY states in one way and compiles in another."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import bensonqc as bq
from bensonqc import cvx


def proved(objective, constraints=(), method="auto"):
    result = cvx.solve(cp.Problem(objective, list(constraints)), method)
    assert result.status == "optimal"
    return pytest.approx(result.fun, rel=1e-5)


@pytest.mark.parametrize("kind", [float, np.float64, cp.Constant, lambda p: cp.Parameter(value=p)])
@pytest.mark.parametrize("p", [2, 4])
def test_an_even_power_takes_negative_numbers_however_its_exponent_is_written(kind, p):
    x = cp.Variable(name="x", bounds=[-3, 1])
    power = cp.power(x, kind(p))
    assert proved(cp.Maximize(power)) == 3**p
    assert proved(cp.Minimize(power + p * x)) == 1 - p
    assert proved(cp.Minimize(x), [power <= 2**p]) == -2
    front = cvx.pareto([power, x], relative_epsilon=0.05)
    assert front.select(1).values["x"] == pytest.approx(-3)


@pytest.mark.parametrize(
    ("attributes", "least_s", "value"),
    [({"bounds": [1, 2]}, 1.5, 1 / 1.5 + 1.5), ({"bounds": [1, 2]}, 3, 1 / 3 + 3), ({}, 0, 1)],
)
def test_the_bounds_of_x_do_not_hold_for_x_over_s_in_a_perspective(attributes, least_s, value):
    x, s = cp.Variable(**attributes), cp.Variable(nonneg=True)
    cost = cp.perspective(cp.square(x) + 1, s)
    assert proved(cp.Minimize(cost), [x >= 0.5, s >= least_s, s <= 4]) == value


def test_a_perspective_follows_its_parameters():
    x, s, c = cp.Variable(), cp.Variable(nonneg=True), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x) + c, s)), [x >= 1])
    for c.value in (1.0, 9.0):
        assert cvx.solve(problem).fun == pytest.approx(2 * c.value**0.5)


def test_a_perspective_is_not_maximised():
    x, s = cp.Variable(bounds=[1, 2]), cp.Variable(nonneg=True)
    with pytest.raises(bq.InputError, match=r"(?i)perspective"):
        cvx.solve(cp.Problem(cp.Maximize(cp.perspective(cp.square(x), s)), [s >= 1, s <= 2]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("goal", "value"), [(cp.Minimize, 13), (cp.Maximize, 52)])
def test_a_sparse_parameter_causes_no_warning(goal, value):
    x, A = cp.Variable(2, bounds=[1, 2]), cp.Parameter((2, 2), sparsity=([0, 1], [0, 1]))
    A.value_sparse = sparse.coo_array(np.diag([2.0, 3.0]))
    assert proved(goal(cp.sum_squares(A @ x))) == value
