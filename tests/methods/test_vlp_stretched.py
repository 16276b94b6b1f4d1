"""Images with small features beside huge bounds, costs or variables."""

import itertools

import numpy as np
import pytest

import bensonqc as bq
from benchmarks.families import product
from bensonqc.base.options import Options
from bensonqc.methods.vlp.reserve import ReservingBudget

each_method = pytest.mark.parametrize("method", ["auto", "primal", "dual"])

CORNER = [[0, 6], [2, 2], [6, 0]]


@each_method
@pytest.mark.parametrize("huge", [1e9, 1e11, 1e13, 1e15])
def test_a_huge_bound_on_integers_hides_no_vertex(method, huge):
    rows = [[2, 1], [1, 2]], [7, 7]
    result = bq.solve_vlp(np.eye(2), *rows, bounds=(0, huge), integrality=1, method=method)
    assert (result.status, result.error) == ("optimal", 0)
    assert result.image.vertices.tolist() == [[0, 7], [2, 3], [3, 2], [7, 0]]


def test_a_huge_variable_without_cost_leaves_no_error():
    result = bq.solve_vlp([[1, 0], [2, 0]], [[1, 1]], [7], bounds=(0, 1e11), integrality=1)
    assert (result.error, result.image.vertices.tolist()) == (0, [[0, 0]])


@each_method
@pytest.mark.parametrize("integrality", [0, 1])
@pytest.mark.parametrize("M", [1e13, 1e18])
def test_an_unused_penalty_hides_no_vertex(method, integrality, M):
    P, A = [[1, 0, M], [0, 1, M]], [[2, 1, 1], [1, 2, 1]]
    result = bq.solve_vlp(P, A, [6, 6], bounds=(0, None), integrality=integrality, method=method)
    assert (result.status, result.error) == ("optimal", 0)
    assert np.allclose(result.image.vertices, CORNER)


def test_an_unused_penalty_changes_no_front_that_is_maximised():
    P, A, b = product(2, 30, 20, 0)
    plain = bq.solve_vlp(-P, A, b, bounds=(0, None), sense="max")
    P, A = np.column_stack([P, [1e14, 1e14]]), np.column_stack([A, np.ones(30)])
    result = bq.solve_vlp(-P, A, b, bounds=(0, None), sense="max")
    assert np.allclose(result.image.vertices, plain.image.vertices)


@pytest.mark.parametrize("callback", [None, lambda state: True])
def test_a_penalty_that_is_used_counts_in_full(callback):
    P = np.array([[1, 1e9], [-1, 1e9]])
    result = bq.solve_vlp(P, [[1, 1]], [2], bounds=[(0, 1), (0, 5)], callback=callback)
    assert result.status == ("interrupted" if callback else "optimal")
    assert np.allclose(result.image.vertices, result.x @ P.T)
    assert result.outer.contains([1e9 + 1, 1e9 - 1])


@each_method
def test_a_huge_variable_hides_no_vertex(method):
    P, A, bounds = [[1, 0, 1], [0, 1, 1]], [[2, 1, 0], [1, 2, 0]], [(0, None)] * 2 + [(1e12, None)]
    result = bq.solve_vlp(P, A, [6, 6], bounds=bounds, method=method)
    assert result.success
    assert 0 < result.error < 1
    assert np.allclose(result.image.vertices - 1e12, CORNER, atol=1e-3)


@each_method
@pytest.mark.parametrize("huge", [1e7, 1e9])
def test_a_stretched_projection_keeps_its_small_corners(method, huge):
    angles = np.linspace(0.1, 1.4, 20)
    A = np.column_stack([np.cos(angles), np.sin(angles)])
    b = A.sum(axis=1) * 3 - 1
    result = bq.project(np.eye(2), A, b, bounds=(-huge, huge), method=method)
    assert result.success
    assert 0 < result.error < 1e-9 * huge
    assert len(result.image.vertices) == 22
    for k in range(19):
        corner = np.linalg.solve(A[k : k + 2], b[k : k + 2])
        assert np.abs(result.image.vertices - corner).max(axis=1).min() < 1e-5


@each_method
def test_a_far_corner_that_cannot_be_resolved_is_not_optimal(method, monkeypatch):
    square = {"A_ub": [[1, 1]], "b_ub": [2e11 - 1], "bounds": (1, 1e11), "method": method}
    assert len(bq.project(np.eye(2), **square).points) == 5
    monkeypatch.setattr("bensonqc.methods.vlp.exact._MOST_VARIABLES", 0)
    result = bq.project(np.eye(2), **square)
    assert result.error >= 1 if method == "auto" else result.status == "numerical_error"
    assert result.outer.contains([[1e11, 1e11 - 1], [1e11 - 1, 1e11]]).all()
    assert bq.project(np.eye(2), epsilon=100, **square).success


def test_a_large_enumeration_keeps_back_time_for_its_result(monkeypatch):
    for clock in ("time.monotonic", "time.process_time"):
        monkeypatch.setattr(clock, itertools.chain([0.0], itertools.repeat(1.8)).__next__)
    budget = ReservingBudget(Options(time_limit=2))
    budget.reserve_for(1000)
    assert budget.seconds_left > 0.19
    budget.reserve_for(1_000_000)
    assert budget.seconds_left < 0
