import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import bensonqc as bq
from benchmarks import families
from benchmarks.paper_models import example_28
from tests.support.dc_models import assert_proves, qp_by_faces

DISTANCE = bq.QuadraticFunction(2 * np.eye(2))
SIGNS = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
METHODS = ["pruned", "primal", "dual"]


def random_hull(rng, q):
    """A polytope as the mixtures of its points, and as A y >= b by Qhull."""
    points = rng.normal(size=(q + 3, q)) + 3
    planes = ConvexHull(points).equations
    mixtures = {"P": points.T, "A_eq": np.ones((1, len(points))), "b_eq": 1, "bounds": (0, None)}
    return mixtures, -planes[:, :-1], planes[:, -1]


def facets(A, b):
    return [(np.vstack([A, -a]), np.append(b, -side)) for a, side in zip(A, b, strict=True)]


@pytest.mark.parametrize(("size", "optimum"), families.optima("boundary").items())
def test_example_28(size, optimum):
    assert_proves(bq.minimize_on_boundary(**example_28(*size)), optimum, 1e-8)


@pytest.mark.parametrize("seed", range(9))
def test_a_quadratic_agrees_with_a_qp_per_facet(seed):
    rng = np.random.default_rng(seed)
    q = 2 + (seed % 4 == 3)
    mixtures, A, b = random_hull(rng, q)
    factor = rng.normal(size=(q - (seed % 3 == 2), q))
    Q, centre = factor.T @ factor, mixtures["P"].mean(axis=1) + (seed % 3 == 1) * rng.normal(size=q)
    optimum = min(qp_by_faces(Q, -Q @ centre, *facet) for facet in facets(A, b))
    g = bq.QuadraticFunction(Q, -Q @ centre)
    for method, polytope in itertools.product(
        METHODS, [mixtures, {"P": np.eye(q), "A": A, "b": b}]
    ):
        result = bq.minimize_on_boundary(g, **polytope, method=method)
        assert_proves(result, optimum)
        assert (A @ result.y - b).min() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_polyhedral_function_agrees_with_an_lp_per_facet(seed):
    rng = np.random.default_rng(seed)
    q = 2 + seed % 2
    mixtures, A, b = random_hull(rng, q)
    slopes = rng.normal(size=(q + 2, q))
    slopes = np.vstack([slopes, -slopes.sum(axis=0)]) * np.exp(2 * rng.normal(size=(q + 3, 1)))
    levels = -slopes @ mixtures["P"].mean(axis=1)

    def least(rows, sides):
        A_ub = np.block([[slopes, -np.ones((q + 3, 1))], [-rows, np.zeros((len(rows), 1))]])
        return linprog(np.eye(q + 1)[q], A_ub, np.r_[-levels, -sides], bounds=(None, None)).fun

    g = bq.PolyhedralFunction.max_affine(slopes, levels)
    result = bq.minimize_on_boundary(g, **mixtures, method=METHODS[seed % 3])
    assert_proves(result, min(least(*facet) for facet in facets(A, b)))
    assert (A @ result.y - b).min() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_convex_function_with_its_own_argmin(method):
    # The box -3 <= y0 <= 2, -1.5 <= y1 <= 4, turned so that no axis meets a facet squarely.
    turn, low, high = np.array([[0.8, -0.6], [0.6, 0.8]]), [-3, -1.5], [2, 4]
    g = bq.ConvexFunction(
        lambda y: np.cosh(y @ turn).sum(),
        lambda w: turn @ np.clip(np.arcsinh(-w @ turn), low, high),
    )
    result = bq.minimize_on_boundary(g, turn, bounds=np.transpose([low, high]), method=method)
    assert_proves(result, 1 + np.cosh(1.5))


@pytest.mark.parametrize(
    ("polytope", "optimum"),
    [
        ({"P": [[1], [2]], "bounds": (-1, 1)}, 0),
        ({"P": [[1], [1]], "offset": [1, -1], "bounds": (-1, 1)}, 2),
        ({"P": np.eye(2), "A_eq": [[1, 1]], "b_eq": 1, "bounds": (-5, 5)}, 0.5),
        ({"P": np.eye(2), "bounds": (1, 1)}, 2),
        ({"P": sparse.csr_array(np.eye(2)), "bounds": (0, 1)}, 0),
        ({"P": np.eye(2), "offset": [3, 0.5], "bounds": (-1, 1)}, 4),
    ],
)
def test_the_least_point_is_the_answer_unless_it_is_interior(polytope, optimum):
    result = bq.minimize_on_boundary(DISTANCE, **polytope)
    assert_proves(result, optimum, 1e-12)
    assert result.nit == 0


@pytest.mark.parametrize("size", [1e-7, 1e7])
def test_units_do_not_matter(size):
    units = size * np.array([1e-3, 1, 1e3])
    g, P = bq.QuadraticFunction(np.diag(2 * size / units**2)), families.sine(3, 10) * units[:, None]
    result = bq.minimize_on_boundary(g, P, bounds=(-1, 1))
    assert result.success
    assert result.fun / size == pytest.approx(families.optima("boundary")[3, 10])


@pytest.mark.parametrize(("centre", "optimum"), [([0.25, 0.5], 0.03125), ([1, 1], 0.5)])
def test_a_small_polytope_far_from_zero(centre, optimum):
    far = 2.0**20
    rows = {"A_ub": [[1, 1]], "b_ub": 2 * far + 1, "bounds": (far, far + 1)}
    result = bq.minimize_on_boundary(DISTANCE, np.eye(2), offset=-far - np.array(centre), **rows)
    assert_proves(result, optimum)


@pytest.mark.parametrize("far", [1e8, 1e9, 1e10, 1e12, 1e15])
@pytest.mark.parametrize("g", [DISTANCE, bq.PolyhedralFunction.max_affine(SIGNS)])
def test_a_far_side_does_not_put_the_origin_on_the_boundary(g, far):
    result = bq.minimize_on_boundary(g, np.eye(2), bounds=(-1, far))
    assert result.bound <= 1 + 1e-12
    assert result.fun >= 1 - 1e-12
    if result.success or (g is DISTANCE and far <= 1e10):
        assert_proves(result, 1)


def test_a_limit_keeps_a_point_and_a_valid_bound():
    result = bq.minimize_on_boundary(**example_28(5, 10), max_iterations=3)
    assert result.status == "iteration_limit"
    assert 0 < result.bound < families.optima("boundary")[5, 10] < result.fun + 1e-8
    assert pickle.loads(pickle.dumps(result)).verify()


def test_an_empty_polytope_is_infeasible():
    result = bq.minimize_on_boundary(DISTANCE, np.eye(2), [[1, 1]], [3], bounds=(0, 1))
    assert result.status == "infeasible"


@pytest.mark.parametrize(
    ("g", "keywords", "words"),
    [
        (DISTANCE, {"bounds": (-1, None)}, "must be a polytope"),
        (DISTANCE, {"bounds": (-1, 1), "integrality": 1}, "integrality cannot"),
        (bq.QuadraticFunction([[1]]), {}, "P has 2 rows"),
        (np.linalg.norm, {}, "write ConvexFunction"),
        (bq.ConvexFunction(DISTANCE, lambda w: -w / 2), {"bounds": (1, 2)}, "not feasible"),
        (bq.PolyhedralFunction.max_affine(np.eye(2)).conjugate(), {"bounds": (-1, 2)}, "finite"),
    ],
)
def test_bad_input_is_named(g, keywords, words):
    with pytest.raises((bq.InputError, bq.AssumptionError), match=words):
        bq.minimize_on_boundary(g, np.eye(2), **keywords)
