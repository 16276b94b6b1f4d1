"""Choosing a plan from a front, its errors, and its tables."""

import numpy as np
import pytest
from scipy.optimize import linprog

import bensonqc as bq

# The front runs through (0, 0), (2, 2) and (3, 5).
PLANT = {
    "P": [[1, 1], [1, 3]],
    "A_ub": [[1, 1], [1, 0]],
    "b_ub": [3, 2],
    "bounds": (0, None),
    "sense": ["max", "min"],
    "objectives": ["output", "<b>co2"],
    "names": ["gas", "coal"],
}


@pytest.mark.parametrize(
    ("choice", "between", "listed"),
    [
        ({}, [15 / 8, 15 / 8], [2, 2]),
        ({"objective": "output"}, [3, 5], [3, 5]),
        ({"objective": 1}, [0, 0], [0, 0]),
        ({"objective": 0, "limits": {"<b>co2": 3.5}}, [2.5, 3.5], [2, 2]),
        ({"objective": 1, "limits": {"output": 0.5}}, [0.5, 0.5], [1, 1]),
        ({"limits": {0: 3}}, [3, 5], [3, 5]),
        ({"weights": [1, 1]}, [2, 2], [2, 2]),
        ({"weights": {"output": 3, 1: 5}}, [2, 2], [2, 2]),  # A tie with (0, 0).
    ],
)
def test_select(choice, between, listed):
    plan = bq.solve_vlp(**PLANT).select(**choice)
    assert np.allclose(plan.y, between)
    assert np.allclose(PLANT["P"] @ plan.x, between)
    assert plan.values == {"gas": plan.x[0], "coal": plan.x[1]}
    assert bq.pareto_points(**PLANT, integrality=1).select(**choice).y.tolist() == listed


def test_the_hull_of_integer_points_offers_only_its_vertices():
    hull = bq.solve_vlp(**PLANT, integrality=1)
    assert hull.select(1, limits={0: 0.5}).y.tolist() == [2, 2]


def test_select_follows_an_endless_front():
    front = bq.solve_vlp([[1], [-2]], bounds=(0, None))
    assert np.allclose(front.select(0, limits={1: -6}).x, [3])
    with pytest.raises(bq.InputError, match="without end"):
        front.select(1)


@pytest.mark.parametrize("call", [bq.solve_vlp, bq.pareto_points])
@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"limits": {"output": 4}}, "the best output on the front is 3"),
        ({"limits": {0: 3, 1: 1}}, "all the limits at once"),
        ({"limits": [3, 1]}, "must be a dict"),
        ({"objective": "cost"}, "'cost', which is no objective"),
        ({"objective": 0, "weights": [1, 1]}, "not both"),
        ({"weights": [1, -1]}, "must not be negative"),
    ],
)
def test_select_refuses(call, choice, message):
    with pytest.raises(bq.InputError, match=message):
        call(**PLANT, integrality=int(call is bq.pareto_points)).select(**choice)


def test_select_needs_the_orthant_and_a_point():
    with pytest.raises(bq.InputError, match="orthant"):
        bq.project(np.eye(2), bounds=(0, 1)).select()
    with pytest.raises(bq.InputError, match="ended as infeasible"):
        bq.solve_vlp(np.eye(2), [[1, 1]], [3], bounds=(0, 1)).select()


def test_tables_have_the_objectives_and_then_the_variables():
    result = bq.solve_vlp(**PLANT)
    frame = result.to_frame()
    assert list(frame) == ["output", "<b>co2", "gas", "coal"]
    assert np.allclose(frame, [[0, 0, 0, 0], [2, 2, 2, 0], [3, 5, 2, 1]])
    assert "<th>&lt;b&gt;co2</th>" in result._repr_html_()
    long = bq.pareto_points([[1], [-1]], bounds=(0, 29), integrality=1)._repr_html_()
    assert "<td>-29</td>" in long
    assert "<td>-15</td>" not in long


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize("cone", ["orthant", "zero", bq.Cone.from_generators([[1, 0], [1, 1e4]])])
def test_relative_epsilon_holds_in_each_objectives_own_unit(cone, method):
    angles = np.arange(60) * np.pi / 60
    P = np.array([np.cos(angles), 1e4 * np.sin(angles)])
    exact = bq.solve_vlp(P, cone=cone, bounds=(-1, 1))
    rough = bq.solve_vlp(P, cone=cone, bounds=(-1, 1), relative_epsilon=0.01, method=method)
    assert rough.nit < exact.nit / 2
    assert np.all(rough.errors <= 0.0101 * np.ptp(exact.points, axis=0))
    A, b = rough.image.A, rough.image.b
    assert np.all(exact.points @ A.T + np.abs(A) @ rough.errors >= b - 1e-6)


def test_select_takes_a_front_whose_ties_differ_by_rounding():
    P = [
        [-2e-6, 2, 0, -0.04, -2e-6, -300],
        [0.002, 4000, -300, 30, -0.002, 0],
        [-4e-4, 0, 40, -1, -4e-4, -2e4],
        [0, -2e4, -3000, -400, -0.03, 0],
    ]
    row, side, limit = [-2e-8, 0.02, -0.002, -2e-4, 1e-8, 1], 6e-4 + 1e-19, -41.96969696969697
    bounds = [(0, 2e4), (-0.01, 0.02), (-0.1, 0.2), (-3, -1), (-1e4, 0), (-1e-4, 2e-4)]
    front = bq.solve_vlp(P, A_ub=[row], b_ub=[side], bounds=bounds, sense=["max"] + ["min"] * 3)
    best = -linprog(np.negative(P[0]), [row, P[1]], [side, limit], bounds=bounds).fun
    assert front.select(0, limits={1: limit}).y[0] == pytest.approx(best)
