"""solve_vlp and project on problems with known answers, and their arguments."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse

import bensonqc as bq
from benchmarks import families
from benchmarks.families import product
from tests.support.images import assert_well_formed, counts

I2 = np.eye(2)
CORNER = {"A": [[2, 1], [1, 2]], "b": [6, 6], "bounds": (0, None)}

each_method = pytest.mark.parametrize("method", ["primal", "dual"])


def close(found, expected):
    return np.shape(found) == np.shape(expected) and np.allclose(found, expected, 1e-9, 1e-12)


def rows(matrix):
    return sorted(np.round(matrix, 9).tolist())


@each_method
@pytest.mark.parametrize("K", [1e-8, 1, 1e6, 1e8, 1e12])
def test_objectives_of_different_scale_lose_no_vertex(method, K):
    result = bq.solve_vlp([[K, 0], [0, 1]], **CORNER, method=method)
    assert (result.status, result.error, result.method) == ("optimal", 0, method)
    assert close(result.image.vertices / [K, 1], [[0, 6], [2, 2], [6, 0]])
    assert close(result.x, [[0, 6], [2, 2], [6, 0]])
    assert result.outer is result.image


@each_method
def test_nearly_parallel_rows_keep_their_vertex(method):
    e = 1e-6
    result = bq.solve_vlp(I2, [[1, 1], [1 + e, 1 - e]], [2, 2], bounds=(0, None), method=method)
    assert np.allclose(result.image.vertices, [[0, 2 / (1 - e)], [1, 1], [2, 0]], 0, 1e-9)


@each_method
def test_points_inside_a_face_are_not_vertices(method):
    P = [[0, 1, 1, 2], [2, 1, 1, 0]]
    image = bq.solve_vlp(P, A_eq=[[1] * 4], b_eq=1, bounds=(0, None), method=method).image
    assert close(image.vertices, [[0, 2], [2, 0]])
    assert len(image.b) == 3


@each_method
def test_unbounded_weights_give_directions_with_preimages(method):
    result = bq.solve_vlp(I2, [[1, 1], [1, 2], [1, 0]], [2, 3, 0], method=method)
    assert close(result.image.vertices, [[0, 2], [1, 1]])
    assert close(result.image.directions, [[0, 1], [1, -0.5]])
    assert close(result.x_directions, [[0, 0], [1, -0.5]])


@each_method
def test_a_half_plane_has_a_line(method):
    result = bq.solve_vlp([[1], [-1]], method=method)
    assert result.success
    assert close(result.image.A, [[1, 1]])
    assert close(result.image.b, [0])
    assert close(result.image.lines * result.image.lines[0, 0], [[1, -1]])


@each_method
def test_mixed_senses_come_back_in_the_users_signs(method):
    keywords = {"A_ub": [[1, 1], [1, 0]], "b_ub": [3, 2], "bounds": (0, None), "method": method}
    result = bq.solve_vlp([[1, 1], [1, 3]], sense=["max", "min"], **keywords)
    assert close(result.image.vertices, [[0, 0], [2, 2], [3, 5]])
    assert close(result.x, [[0, 0], [2, 0], [2, 1]])
    assert rows(result.image.directions) == [[-1, 0], [0, 1]]


def test_the_whole_space_is_unbounded_but_a_fine_projection():
    assert bq.solve_vlp(I2).status == "unbounded"
    result = bq.project(I2)
    assert (result.status, counts(result.image)) == ("optimal", (1, 0, 2, 0, 0))


@pytest.mark.parametrize("A", [[[1, 1, 0], [-1, -1, 0]], [[1, 0, 0], [-1, 0, 0]]])
def test_infeasibility_comes_before_unboundedness(A):
    result = bq.solve_vlp([[0, 0, 1], [0, 0, 2]], A, [1, 0])
    assert result.status == "infeasible"
    assert "2 rows of the form A x >= b" in result.message
    assert (result.x.shape, result.image.contains([0, 0])) == ((0, 3), False)


def test_a_polygon_is_listed_anticlockwise():
    image = bq.project([[1, 0, 1], [0, 1, 1]], bounds=(0, 1), offset=[10, 0]).image
    assert close(image.vertices - [10, 0], [[0, 0], [1, 0], [2, 1], [2, 2], [1, 2], [0, 1]])
    assert image.contains([[11, 1], [12, 2], [12, 0]]).tolist() == [True, True, False]


@each_method
def test_a_flat_image_has_equations(method):
    result = bq.project(np.eye(3), A_eq=[[1, 1, 1]], b_eq=[2], bounds=(0, 1), method=method)
    assert rows(result.image.vertices) == [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    assert close(result.image.A_eq / result.image.b_eq, [[0.5] * 3])
    assert result.dual_image is None
    assert_well_formed(result.image)


def test_far_minimisers_of_single_objectives_hide_no_vertex():
    angles = np.linspace(0, np.pi / 2, 30)
    arc = 1 - np.array([np.cos(angles), np.sin(angles)])
    P = np.column_stack([[0, 1e9], [1e9, 0], arc])
    for columns in (P, P[:, ::-1]):
        result = bq.solve_vlp(columns, A_eq=np.ones((1, 32)), b_eq=1, bounds=(0, None))
        assert rows(result.image.vertices) == rows(arc.T)


@each_method
@pytest.mark.parametrize("huge", [1e6, 1e9])
def test_huge_bounds_hide_no_vertex(method, huge):
    angles = np.linspace(0.1, 1.4, 20)
    A = np.column_stack([np.cos(angles), np.sin(angles)])
    b = A.sum(axis=1) * 3 - 1
    corners = [np.linalg.solve(A[k : k + 2], b[k : k + 2]) for k in range(19)]
    result = bq.solve_vlp(I2, A, b, bounds=(-huge, huge), method=method)
    assert result.success
    assert np.allclose(result.image.vertices[1:-1], corners, rtol=1e-6)


@pytest.mark.parametrize(
    ("size", "expected", "method"),
    [
        ((2, 100, 60), (57, 58), "primal"),
        ((6, 20, 15), (118, 565), "primal"),
        ((3, 100, 60), (1180, 1275), "auto"),
        ((5, 30, 20), (1431, 3156), "auto"),
    ],
)
def test_the_counts_of_bensolve_and_inner_are_matched(size, expected, method):
    P, A, b = product(*size, 0)
    image = bq.solve_vlp(P, sparse.csr_array(A), b, bounds=(0, 100), method=method).image
    assert (len(image.vertices), len(image.b)) == expected


def test_a_cross_polytope_and_a_cube_have_their_counts(monkeypatch):
    P = np.hstack([np.eye(8), -np.eye(8)])
    cross = bq.project(P, A_eq=np.ones((1, 16)), b_eq=1, bounds=(0, None))
    assert (cross.method, counts(cross.image)) == ("dual", (16, 0, 0, 256, 0))
    assert {len(around) for around in cross.image.adjacency} == {14}
    monkeypatch.setattr("bensonqc.methods.vlp.race._HEAD_START", -1e9)
    cube = bq.project(np.eye(6), bounds=(0, 1))
    assert (cube.method, counts(cube.image)) == ("primal", (64, 0, 0, 12, 0))


@each_method
@pytest.mark.parametrize("seed", range(4))
def test_integers_give_the_hull_of_the_integer_points(method, seed):
    rng = np.random.default_rng(seed)
    P, weights = rng.integers(1, 9, (2 + seed % 2, 5)), rng.integers(1, 9, (1, 5))
    x = np.array([x for x in itertools.product(range(3), repeat=5) if weights @ x <= 17.5])
    hull = bq.solve_vlp(P @ x.T, A_eq=[[1] * len(x)], b_eq=1, bounds=(0, None), sense="max")
    result = bq.solve_vlp(
        P, A_ub=weights, b_ub=17.5, bounds=(0, 2), integrality=1, sense="max", method=method
    )
    assert result.success
    assert close(result.image.vertices, hull.image.vertices)
    assert np.array_equal(result.x, result.x.round())


def test_a_result_prints_and_pickles():
    result = pickle.loads(pickle.dumps(bq.solve_vlp(I2, **CORNER, epsilon=3)))
    assert "2 vertices, 2 directions, 3 facets" in repr(result)
    assert result.outer.contains([2, 2])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sense": "minimum"}, "sense must be one of"),
        ({"sense": ["min"] * 3}, "sense has 3 entries"),
        ({"sense": ["min", "max"], "cone": "zero"}, "only under the default cone"),
        ({"epsilon": -1}, "epsilon must not be negative"),
        ({"epsilon": 1, "relative_epsilon": 0.1}, "both given"),
        ({"epsilon": [1, 2], "direction": [1, 1]}, "direction cannot be used"),
        ({"direction": [1, 0]}, "not in the interior"),
        ({"direction": [1, 1], "cone": "zero"}, "needs a cone with an interior"),
        ({"method": "pruned"}, "method must be one of"),
        ({"rtol": 0.1}, "epsilon sets the accuracy"),
        ({"certify": True}, "certify cannot be used"),
        ({"workers": 2, "method": "primal"}, "workers cannot be used"),
        ({"epsilom": 1}, "did you mean epsilon"),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(bq.InputError, match=words):
        bq.solve_vlp(I2, **CORNER, **keywords)


def test_no_facet_of_a_large_image_is_split():
    """Bensolve finds the same counts."""
    image = bq.solve_vlp(*families.product(4, 100, 60, 0), bounds=(0, 100)).image
    assert (len(image.vertices), len(image.b)) == (3245, 3631)
