import math

import cvxpy as cp
import numpy as np
import pytest

from bensonqc import cvx
from bensonqc.cvx.local import is_convex_concave
from bensonqc.cvx.local.convex_concave import convex_concave_refusal
from bensonqc.cvx.local.tangents import LinearForm, Tangents
from examples.ccp.circle_packing import circle_packing
from tests.support.convex_concave_models import MODELS

WEIGHTS = np.random.default_rng(0).standard_normal((3, 3))

FUNCTIONS = {
    "abs": cp.abs,
    "cumsum": lambda X: cp.square(cp.cumsum(X, axis=1)),
    "dotsort": lambda X: cp.dotsort(X, np.array([1.0, -2.0, 3.0])),
    "entr": cp.entr,
    "exp": cp.exp,
    "geo_mean": lambda X: cp.geo_mean(X[0]),
    "huber": lambda X: cp.huber(X - 1, 0.3),
    "inv_pos": cp.inv_pos,
    "kl_div": lambda X: cp.kl_div(X, X.T + 1),
    "lambda_max": lambda X: cp.lambda_max(X + X.T),
    "lambda_sum_largest": lambda X: cp.lambda_sum_largest(X + X.T, 2),
    "log": cp.log,
    "log1p": cp.log1p,
    "log_det": lambda X: cp.log_det(X + X.T + 20 * np.eye(3)),
    "log_sum_exp": lambda X: cp.log_sum_exp(X, axis=0),
    "logistic": cp.logistic,
    "matrix_frac": lambda X: cp.matrix_frac(X[0], X + X.T + 20 * np.eye(3)),
    "max": lambda X: cp.max(X, axis=1, keepdims=True),
    "maximum": lambda X: cp.maximum(X, X[0, 1], 1),
    "min": cp.min,
    "minimum": lambda X: cp.minimum(X, 2 - X.T),
    "nested": lambda X: cp.square(cp.norm(X[0]) + cp.pos(X[1] - 1)),
    "norm1": lambda X: cp.norm1(X - 1, axis=0),
    "norm_inf": lambda X: cp.norm_inf(X - 1, axis=1),
    "nuclear": cp.normNuc,
    "pnorm": lambda X: cp.pnorm(X - 1, 3),
    "pnorm_axis": lambda X: cp.norm(X[:2] - 1, axis=1),
    "pnorm_concave": lambda X: cp.pnorm(X, 0.5),
    "power": lambda X: X**3,
    "quad_form": lambda X: cp.quad_form(X[0], WEIGHTS @ WEIGHTS.T),
    "quad_over_lin": lambda X: cp.quad_over_lin(X[0], X[1, 1]),
    "rel_entr": lambda X: cp.rel_entr(X, X[0, 0]),
    "sigma_max": cp.sigma_max,
    "sqrt": cp.sqrt,
    "sum_largest": lambda X: cp.sum_largest(X, 4),
    "sum_squares": lambda X: cp.sum_squares(X[:2], axis=0),
    "tr_inv": lambda X: cp.tr_inv(X + X.T + 20 * np.eye(3)),
    "xexp": lambda X: cp.xexp(cp.pos(X)),
}
PRODUCTS = {
    "elementwise": lambda X: cp.multiply(X, X.T),
    "inner": lambda X: X[0] @ X[1],
    "matrix": lambda X: X[:2] @ X,
    "matrix_vector": lambda X: X[:2] @ X[2],
    "vector_matrix": lambda X: X[0] @ X[:, :2],
}


def function_and_tangent(build, at):
    X = cp.Variable((3, 3))
    expression = build(X)
    form = LinearForm([expression], [X])
    height, jacobian = Tangents(form.B, form.atoms, [X]).at(at, np.random.default_rng(0), 0)

    def function(x):
        X.value = x.reshape(3, 3, order="F")
        return np.ravel(expression.value, order="F")

    return expression, function, lambda x: form.A @ x + form.c + height + jacobian @ (x - at)


@pytest.mark.parametrize("name", [*FUNCTIONS, *PRODUCTS])
def test_a_tangent_agrees_with_finite_differences(name):
    at = np.random.default_rng(1).uniform(0.5, 1.5, 9)
    _, function, tangent = function_and_tangent((FUNCTIONS | PRODUCTS)[name], at)
    for step in 1e-5 * np.eye(9):
        assert tangent(at + step) == pytest.approx(function(at + step), abs=1e-8)


@pytest.mark.parametrize("level", [0.0, 1.0])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_tangent_at_a_kink_or_an_edge_is_a_bound(name, level):
    expression, function, tangent = function_and_tangent(FUNCTIONS[name], np.full(9, level))
    side = 1 if expression.is_convex() else -1
    for x in np.random.default_rng(2).uniform(0.01, 2, (20, 9)):
        assert np.all(side * (function(x) - tangent(x)) >= -1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"line_search": False},
        {"enforce_convex": False},
        {"penalty": 0.5, "penalty_growth": 1.05},
        {"solver": "SCS"},
    ],
)
@pytest.mark.parametrize("name", ["matrix_elementwise", "kink_start_norm1", "orthonormal_columns"])
def test_each_variation_reaches_the_optimum(name, options):
    build, expected = MODELS[name]
    assert cvx.solve(build(), "ccp", **options).fun == pytest.approx(expected, rel=1e-4)


def test_the_basic_procedure_stays_feasible_and_descends():
    x = cp.Variable(2, value=[-3.0, 1.0])
    problem = cp.Problem(cp.Minimize(cp.norm(x - np.array([0.3, 0.4]))), [cp.norm(x) >= 1])
    result = cvx.solve(problem, "ccp", penalty=math.inf)
    assert result.fun == pytest.approx(0.5, abs=1e-6)
    # The history holds each better feasible point.
    assert [entry.nit for entry in result.history[:4]] == [0, 1, 2, 3]


def test_the_line_search_saves_steps():
    def steps(line_search):
        x = cp.Variable(value=1.0)
        problem = cp.Problem(cp.Minimize(10 * x**2 - 9 * x**2 + x))
        result = cvx.solve(problem, "ccp", line_search=line_search)
        assert result.fun == pytest.approx(-0.25, abs=1e-6)
        return result.nit

    assert 3 * steps(True) < steps(False)


def test_cutting_planes_leave_no_constraint_broken():
    problem, _, _ = circle_packing(25)
    result = cvx.solve(problem, "ccp", cutting_planes=True)
    assert 0.9 < result.fun < 1 + 1e-6  # The 5 by 5 grid is optimal.
    assert np.max(problem.constraints[0].violation()) < 1e-6


def test_cutting_planes_find_the_slack_constraint_that_bounds_the_objective():
    x = cp.Variable(2, value=[1.0, 1.0])
    tight = cp.square(x[0] + np.arange(20)) >= 0.5
    problem = cp.Problem(cp.Maximize(x[1]), [tight, cp.sqrt(x[1]) <= 30])
    assert cvx.solve(problem, "ccp", cutting_planes=True).fun == pytest.approx(900)


def test_an_refusal_is_the_smallest_part():
    x, y, X = cp.Variable(), cp.Variable(), cp.Variable((2, 2))
    for part, rule in [
        (x * y, "product"),
        (cp.sqrt(cp.square(x) + 1), "each term"),
        (cp.ceil(x), "neither convex nor concave"),
        (cp.cummax(X[0]), "gradient"),
    ]:
        problem = cp.Problem(cp.Maximize(cp.abs(y) + 2 * cp.sum(part)))
        offence = convex_concave_refusal(problem)
        assert offence.part is part or offence.part is part.args[0]
        assert rule in offence.rule
    assert not is_convex_concave(cp.Problem(cp.Minimize(0), [X @ X >> 0]))
    assert is_convex_concave(cp.Problem(cp.Minimize(0), [X @ X.T >> 0]))


@pytest.mark.parametrize("rows", [4, 45], ids=["by Schur's complement", "tall"])
def test_orthonormal_columns_nearest_to_a_matrix(rows):
    target, X = np.random.default_rng(0).normal(size=(rows, 2)), cp.Variable((rows, 2))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - target)), [np.eye(2) == X.T @ X])
    least = np.square(np.linalg.svd(target).S - 1).sum()
    assert cvx.solve(problem, "ccp").fun == pytest.approx(least, rel=1e-5)
