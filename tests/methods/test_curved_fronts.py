"""Fronts of models that are not linear, against closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import bensonqc as bq
from bensonqc.api.fronts import find_front
from bensonqc.model import formula
from bensonqc.model.feasible_set import FeasibleSet

BALL = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)


def front_of(objectives, n, region, **keywords):
    tape = formula.Tape(n)
    x = [tape.variable(j) for j in range(n)]
    return find_front(tape, FeasibleSet.parse(n, None, None, region), objectives(x), **keywords)


def test_mean_variance_agrees_with_the_closed_form():
    rng, n = np.random.default_rng(0), 12
    R, mean = rng.normal(size=(2 * n, n)) / 100, rng.uniform(0, 0.1, n)
    result = front_of(
        lambda x: [formula.total(formula.dot(row, x) ** 2 for row in R), formula.dot(mean, x)],
        n,
        {"A_eq": [np.ones(n)], "b_eq": [1], "A_ub": [mean], "b_ub": [0.3]},
        sense=["min", "max"],
        relative_epsilon=1e-3,
    )
    sides = np.array([np.ones(n), mean])
    M = np.linalg.inv(sides @ np.linalg.solve(R.T @ R, sides.T))
    returns = np.linspace(-M[0, 1] / M[1, 1], 0.3, 500)
    exact = np.column_stack([np.polyval([M[1, 1], 2 * M[0, 1], M[0, 0]], returns), returns])
    assert np.all((result.errors > 0) & (result.errors <= 1e-3 * np.ptp(exact, axis=0)))
    assert result.image.contains(exact + result.errors * [1, -1]).all()
    assert result.outer.contains(exact, tolerance=1e-7).all()
    plan = pickle.loads(pickle.dumps(result)).select(0, limits={1: 0.2})
    assert plan.y == pytest.approx([np.sum((R @ plan.x) ** 2), 0.2], rel=1e-9)
    assert plan.y[0] <= np.interp(0.2 + result.errors[1], returns, exact[:, 0]) + result.errors[0]


@pytest.mark.parametrize(("q", "volume"), [(1, 2), (2, np.pi), (3, 4 * np.pi / 3)])
def test_a_balls_shadow_has_its_volume_between_the_approximations(q, volume):
    units = np.array([1, 1e3, 1e-4])[:q]
    result = bq.project(units[:, None] * np.eye(q, 4), constraints=BALL, relative_epsilon=0.04)
    inner, outer = (it.volume() / units.prod() for it in (result.image, result.outer))
    assert 0.75 * volume < inner <= volume * (1 + 1e-7)
    assert volume * (1 - 1e-7) <= outer < 1.25 * volume
    assert np.all(result.errors <= 0.0801 * units)


def test_a_flat_shadow_has_an_equation():
    disc = bq.project(np.eye(3), A_eq=[[1, 2, 3]], b_eq=[1], constraints=BALL, epsilon=0.05).image
    assert np.allclose(np.abs(disc.A_eq), [[1 / 3, 2 / 3, 1]])
    assert disc.volume() == 0


def test_workers_and_limits_keep_the_error_true():
    angles = np.linspace(0, np.pi / 2, 200)
    arc = -np.column_stack([np.cos(angles), np.sin(angles)])
    with ThreadPoolExecutor(2) as executor:
        shared = bq.solve_vlp(np.eye(2), constraints=BALL, epsilon=0.01, executor=executor)
    early = bq.solve_vlp(np.eye(2), constraints=BALL, epsilon=1e-6, max_iterations=6)
    assert (shared.status, early.status) == ("optimal", "iteration_limit")
    for result in (shared, early):
        assert result.error < 0.3
        assert result.image.contains(arc + result.errors, tolerance=1e-7).all()


def test_linear_pieces_need_no_epsilon():
    result = front_of(lambda x: [abs(x[0]) + 1, -abs(x[0] - 2)], 1, {}, sense=["min", "max"])
    assert np.allclose(sorted(result.table()[1].tolist()), [[1, -2, 0], [3, 0, 2]])


def test_what_a_curved_front_cannot_take_is_named():
    with pytest.raises(bq.InputError, match=r"curved.*relative_epsilon"):
        bq.solve_vlp(np.eye(2), constraints=BALL)
    parabola = NonlinearConstraint(lambda x: x[0] ** 2 + x[1], -np.inf, 0)
    with pytest.raises(bq.AssumptionError, match="objective 0 goes on without bound"):
        bq.solve_vlp([[0, 1], [1, 0]], constraints=parabola, epsilon=0.1)
    with pytest.raises(bq.AssumptionError, match="objective 1 goes on without bound"):
        front_of(lambda x: [x[0], -formula.log(x[0])], 1, {"bounds": (1, None)}, epsilon=0.1)
    ring = NonlinearConstraint(lambda x: x @ x, 1, 2)
    with pytest.raises(bq.InputError, match=r"convex.*pareto_points"):
        bq.solve_vlp(np.eye(2), constraints=ring, epsilon=0.1)
    empty = bq.solve_vlp(np.eye(2), constraints=BALL, bounds=(1, 2), epsilon=0.1)
    assert empty.status == "infeasible"


def test_a_concave_cost_against_emissions_is_covered():
    def objectives(x):
        return [6 * x[0] ** 0.5 + 2 * x[1] ** 0.6 + 0.3 * x[2], 0.2 * x[0] + x[1] + 2 * x[2]]

    region = {"A_eq": [[1, 1, 1]], "b_eq": [10], "bounds": (0, 8)}
    result = front_of(objectives, 3, region, relative_epsilon=0.1)
    a, b = np.mgrid[:33, :33].reshape(2, -1) / 4
    y = np.transpose(objectives(np.array([a, b, 10 - a - b])[:, (a + b >= 2) & (a + b <= 10)]))
    assert isinstance(result, bq.ParetoResult)
    assert np.allclose(np.transpose(objectives(result.x.T)), result.points)
    assert (y[:, None] >= result.points - result.errors - 1e-6).all(axis=2).any(axis=1).all()
    assert not (y[:, None] < result.points - 1e-3).all(axis=2).any()
    with pytest.raises(bq.InputError, match="continuum"):
        front_of(objectives, 3, region)


def test_the_integer_points_of_a_disc():
    disc = NonlinearConstraint(lambda x: x @ x, 0, 25)
    result = bq.pareto_points(np.eye(2), constraints=disc, integrality=1)
    assert result.points.tolist() == [[-5, 0], [-4, -3], [-3, -4], [0, -5]]
