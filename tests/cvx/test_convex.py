"""A convex solver's word counts for nothing. The campaign has these models in many more units."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from cvxpy.transforms.partial_optimize import partial_optimize

import bensonqc as bq
from bensonqc import cvx
from bensonqc.cvx.conic import rounds
from bensonqc.cvx.conic.call import Reply
from bensonqc.cvx.subproblem import Outcome

WEIGHTS = np.arange(1.0, 21)
ROOTS = np.sqrt(WEIGHTS).sum()


def check(objective, constraints, value, method="auto", **options):
    result = cvx.solve(cp.Problem(objective, constraints), method, **options)
    assert (result.status, result.fun) == ("optimal", pytest.approx(value, rel=2e-7, abs=0))
    assert result.verify()
    return result


@pytest.mark.parametrize("solver", [None, "SCS"])
@pytest.mark.parametrize("total", [1e-8, 1e6])
def test_a_budget_in_any_units_with_its_price(total, solver):
    x = cp.Variable(20)
    budget = cp.sum(x) <= total
    check(cp.Minimize(WEIGHTS @ cp.inv_pos(x)), [budget], ROOTS**2 / total, "convex", solver=solver)
    assert budget.dual_value == pytest.approx((ROOTS / total) ** 2, rel=1e-3)


def test_large_and_tiny_objectives():
    x, variance = cp.Variable(20), (1e-5 * np.linspace(0.5, 3, 20)) ** 2
    utility = WEIGHTS @ np.log(1e9 * WEIGHTS / WEIGHTS.sum())
    check(cp.Maximize(WEIGHTS @ cp.log(x)), [cp.sum(x) == 1e9], utility, "convex")
    check(cp.Minimize(variance @ x**2), [cp.sum(x) == 1], 1 / (1 / variance).sum(), "convex")
    rows = [x[0] >= 1, x[1] >= 1, x[1] <= x[2], x[2] <= 1e15]
    check(cp.Minimize(x[0] - 1e-12 * x[1]), rows, -999, "convex")


@pytest.mark.parametrize("price", [1, 1e-11])
def test_integers_with_tiny_costs(price):
    k, costs = cp.Variable(3, integer=True), price * np.array([5, 4, 3])
    rows = [k >= 0, np.array([7, 5, 3]) @ k >= 15]
    for solver in (None, "HIGHS"):
        check(cp.Minimize(costs @ k), rows, 12 * price, "convex", solver=solver)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_each_cone_gives_its_multipliers(solver):
    X, x = cp.Variable((3, 3), PSD=True), cp.Variable(3)
    C = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])
    gain = cp.log_det(X) - cp.trace(C @ X) + cp.geo_mean(x, approx=False)
    rows = [cp.pnorm(x, 3, approx=False) <= 1, cp.norm(x) <= 9]
    best = -np.linalg.slogdet(C)[1] - 3 + 3 ** (-1 / 3)
    check(cp.Maximize(gain), rows, best, "convex", solver=solver)


@pytest.mark.parametrize("claim", [Outcome.SOLVED, Outcome.INFEASIBLE, Outcome.UNBOUNDED])
@pytest.mark.parametrize("method", ["convex", "bisection"])
def test_a_false_claim_is_not_believed(claim, method, monkeypatch):
    def lie(program, *_):
        return Reply(claim, np.full(len(program.c), 1.5), np.full(len(program.b), 0.5))

    monkeypatch.setattr(rounds, "call", lie)
    x = cp.Variable(2)
    result = cvx.solve(
        cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1, x[0] + 2 * x[1] <= 9]), method, max_iterations=2
    )
    assert result.status in ("numerical_error", "iteration_limit")
    assert result.bound <= 2


def test_an_optimum_of_zero_closes():
    rng, x = np.random.default_rng(0), cp.Variable(4)
    A = rng.normal(size=(9, 4))
    for size in (cp.norm, cp.sum_squares):
        for residual in (A @ (x + 1), A @ x):
            result = cvx.solve(cp.Problem(cp.Minimize(size(residual)), [x <= 0]), "convex")
            assert (result.status, result.fun) == ("optimal", pytest.approx(0, abs=1e-10))


def test_attributes_are_read_as_cvxpy_means_them():
    X = cp.Variable((2, 2), integer=((0, 1), (0, 1)))
    check(cp.Minimize(cp.sum(X)), [X >= 0.6], 3.2)
    x, y = cp.Variable(2, bounds=[1e10, 2e10]), cp.Variable(2, bounds=[0, 1e10])
    check(cp.Minimize(cp.norm(x)), [], 1e10 * 2**0.5)
    check(cp.Maximize(cp.sum(y) - cp.norm(y) / 2), [], 1e10 * (2 - 0.5**0.5))
    D = cp.Variable((2, 2), diag=True)
    check(cp.Minimize(D[0, 0] + cp.square(D[1, 1] - 1)), [cp.diag(D) >= 2], 3)
    check(cp.Maximize(D[0, 0] + cp.square(D[1, 1])), [cp.abs(cp.diag(D)) <= 2], 6)


def test_finite_sets_and_transforms():
    z, t = cp.Variable(2), cp.Variable()
    result = check(cp.Minimize(cp.norm1(z - 2.2)), [cp.FiniteSet(z, [1, 3, -4])], 1.6)
    assert list(result.x) == [z]
    check(cp.Maximize(cp.sum_squares(z)), [cp.FiniteSet(z, [1, 3, -4])], 32)
    inside = cp.transforms.indicator([z <= 1])
    check(cp.Minimize(cp.sum_squares(z - 2) + inside), [], 2)
    least = partial_optimize(cp.Problem(cp.Minimize(cp.abs(t)), [t >= cp.sum(z) + 1]), [t])
    check(cp.Minimize(least), [z >= 1], 3)
    check(cp.Maximize(cp.sum(z)), [row := least <= 5], 4)
    assert row.dual_value == pytest.approx(1)
    with pytest.raises(bq.InputError, match="indicator"):
        cvx.solve(cp.Problem(cp.Maximize(cp.sum(z) + inside)))


def test_a_pole_between_integers_is_not_feasible():
    k = cp.Variable(integer=True)
    result = cvx.solve(cp.Problem(cp.Minimize(cp.log1p((9 - k) * (-2 * k))), [k >= 0, k <= 3]))
    assert (result.status, result.fun) == ("optimal", 0)


def test_no_commercial_solver_is_picked(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("A commercial solver was asked.")

    gurobi = defines.SOLVER_MAP_CONIC["GUROBI"]
    monkeypatch.setattr(gurobi, "is_installed", lambda: True)
    monkeypatch.setattr(gurobi, "apply", refuse)
    k = cp.Variable(integer=True)
    check(cp.Minimize(cp.square(k - 0.3)), [cp.abs(k) <= 3], 0.09)


@pytest.mark.parametrize("method", ["convex", "bisection"])
def test_a_failing_solver_is_quoted(method, monkeypatch):
    def fail(*_):
        raise RuntimeError("the licence has expired")

    monkeypatch.setattr(defines.SOLVER_MAP_CONIC["SCS"], "solve_via_data", fail)
    x = cp.Variable(2)
    result = cvx.solve(cp.Problem(cp.Minimize(cp.norm(x)), [x >= 1]), method, solver="SCS")
    assert result.status == "numerical_error"
    assert 'SCS last said "RuntimeError: the licence has expired"' in result.message


def test_threads_leave_warnings_on():
    def solve(_):
        x = cp.Variable(3)
        return cvx.solve(cp.Problem(cp.Minimize(cp.norm(x - 1)), [x <= 0])).success

    with warnings.catch_warnings(record=True, action="always") as caught:
        with ThreadPoolExecutor(4) as executor:
            solves = [executor.submit(solve, k) for k in range(12)]
            for future in solves:
                warnings.warn("Meanwhile.", stacklevel=1)
                assert future.result()
        warnings.warn("Afterwards.", stacklevel=1)
    assert len(caught) == 13


def test_a_limit_is_quoted_as_the_user_gave_it():
    x = cp.Variable(40)
    P = np.random.default_rng(0).normal(size=(40, 40))
    result = cvx.solve(cp.Problem(cp.Maximize(cp.norm(P @ x)), [cp.abs(x) <= 1]), time_limit=0.2)
    assert result.message == "Stopped at the time limit of 0.2 s."
