import itertools

import cvxpy as cp
import numpy as np
import pytest

import bensonqc as bq
from bensonqc import cvx
from tests.support.polyhedral_models import MODELS


@pytest.mark.parametrize("name", MODELS)
def test_known_answers(name):
    assert MODELS.check(name, "global").method == "global"


@pytest.mark.parametrize("name", ["bilinear", "economies_of_scale", "product_of_costs", "booleans"])
def test_auto_proves_them_too(name):
    assert MODELS.check(name, "auto", starts=10, seed=0).success


CONCAVE = [
    lambda y: -cp.norm(y, 3),
    lambda y: cp.min(y) - cp.sum_squares(y),
    lambda y: cp.sum(cp.sqrt(y + 9)) - cp.exp(y[0] / 4),
    lambda y: cp.log(1 + cp.sqrt(y[0] + 9)) - cp.sum(cp.huber(y)),
    lambda y: -cp.square(cp.pos(y[0])) - cp.sum_largest(y, 2) + y[1],
    lambda y: cp.harmonic_mean(y + 9) - cp.sum(cp.pos(y)),
]


@pytest.mark.parametrize("k", range(len(CONCAVE)))
@pytest.mark.parametrize("integer", [False, True])
def test_agrees_with_the_corners_of_a_box(k, integer):
    P = np.random.default_rng(k).uniform(-2, 2, (3, 4))
    corners = itertools.product([-1, 1], repeat=4)
    best = min(CONCAVE[k](cp.Constant(P @ corner)).value for corner in corners)
    x = cp.Variable(4, integer=integer)
    problem = cp.Problem(cp.Minimize(CONCAVE[k](P @ x)), [cp.abs(x) <= (1.5 if integer else 1)])
    result = cvx.solve(problem, "global")
    assert (result.status, result.fun) == ("optimal", pytest.approx(best))


def test_a_limit_returns_the_best_point_with_its_bound():
    P = np.random.default_rng(0).normal(size=(12, 12))
    best = np.square(np.array(list(itertools.product([-1, 1], repeat=12))) @ P.T).sum(1).max()
    x, seen = cp.Variable(12), []
    problem = cp.Problem(cp.Maximize(cp.sum_squares(P @ x)), [x >= -1, x <= 1])
    result = cvx.solve(problem, max_iterations=2, callback=seen.append)
    assert (result.status, problem.status) == ("iteration_limit", "user_limit")
    assert problem.objective.value == pytest.approx(result.fun)
    assert result.fun <= best * (1 + 1e-12) <= result.bound
    assert seen[-1].fun == pytest.approx(np.square(P @ seen[-1].x[x]).sum())


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (lambda x, z: (-cp.norm(cp.multiply([1, 2], x)), [cp.SOC(cp.Constant(1.0), x)]), -2),
        (lambda x, z: (cp.exp(x[0]) - x[1] ** 2, [cp.abs(x) <= 1]), np.exp(-1) - 1),
        (lambda x, z: (cp.square(z - 0.5) - x[0] ** 2, [cp.abs(x) <= 1]), -0.75),
        (lambda x, z: (x[0] * x[1] * z, [cp.abs(x) <= 1, cp.abs(z) <= 2.5]), -2),
        (lambda x, z: (x[0] / x[1] + x[1] / x[0], [x >= 1, x <= 3, x[0] >= 2 * x[1]]), 2.5),
        (lambda x, z: (cp.sum(cp.sqrt(cp.abs(x - 1))), [cp.sum(x) == 6, cp.abs(x) <= 9]), 2),
        (lambda x, z: (-cp.sum(x), [x[0] * x[1] <= 4, x >= 0, x <= np.array([6, 4])]), -20 / 3),
        # CVXPY's cube needs x >= 0, or the least value would be -8 + 2.
        (lambda x, z: (x[0] ** 3 + x[0] * x[1], [cp.abs(x[0]) <= 2, x[1] == -1]), -2 / 27**0.5),
    ],
)
def test_any_formula_is_proved(model, value):
    objective, constraints = model(cp.Variable(2), cp.Variable(integer=True))
    result = cvx.solve(cp.Problem(cp.Minimize(objective), constraints), "global")
    assert (result.status, result.fun) == ("optimal", pytest.approx(value))
    assert result.verify()


@pytest.mark.parametrize(
    ("model", "rule"),
    [
        (lambda X: (-cp.sum_squares(X), X >> 0), "semidefinite"),
        (
            lambda X: (X[0, 0] * cp.sigma_max(X), cp.abs(X) <= 1),
            r"in sigma_max\(X\), this atom has no",
        ),
        (lambda X: (cp.abs(X[0, 0] + 1j) * X[0, 1], cp.abs(X) <= 1), "complex"),
    ],
)
def test_what_has_no_formula_is_refused(model, rule):
    objective, constraint = model(cp.Variable((2, 2), name="X"))
    with pytest.raises(bq.InputError, match=rule):
        cvx.solve(cp.Problem(cp.Minimize(objective), [constraint]), "global")
