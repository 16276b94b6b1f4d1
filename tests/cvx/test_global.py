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
    ("model", "rule"),
    [
        (lambda x, z: (-cp.sum_squares(x), cp.norm(x) <= 1), "must be polyhedral"),
        (lambda x, z: (cp.exp(x[0]) - x[1] ** 2, x <= 1), "convex part"),
        (lambda x, z: (cp.square(z - 0.5) - x[0] ** 2, cp.abs(x) <= 1), "integer variables"),
        (lambda x, z: (x[0] * x[1] * z, cp.abs(x) <= 1), "each factor"),
    ],
)
def test_what_cannot_be_proved_is_refused(model, rule):
    objective, constraint = model(cp.Variable(2), cp.Variable(integer=True))
    with pytest.raises(bq.InputError, match=rule):
        cvx.solve(cp.Problem(cp.Minimize(objective), [constraint]), "global")
