import math
import pickle

import numpy as np
import pytest

import bensonqc as bq
from benchmarks.paper_models import example_26
from tests.support.dc_models import (
    as_epigraph,
    as_sum,
    assert_proves,
    dc_by_milp,
    pieces_of,
    qp_by_faces,
    random_rows,
    random_terms,
    value_of,
    with_box,
)

maximum, from_epigraph = bq.PolyhedralFunction.max_affine, bq.PolyhedralFunction.from_epigraph
ABSOLUTE = maximum([[1], [-1]], 0)
SQUARE = bq.QuadraticFunction([[2]])
ROUTES = [
    {},
    *(
        {"form": form, "method": method}
        for form in ("direct", "conjugate")
        for method in ("pruned", "primal", "dual")
    ),
]
CONJUGATE_ROUTES = [route for route in ROUTES if route.get("form") != "direct"]


@pytest.mark.parametrize(
    ("q", "route"),
    [
        *((3, route) for route in ROUTES),
        (7, {"form": "direct"}),
        (12, {"form": "conjugate"}),
        (12, {"form": "conjugate", "method": "pruned"}),
    ],
)
def test_example_26(q, route):
    result = bq.minimize_dc(**example_26(q), **route)
    assert_proves(result, 0, 1e-9)
    assert result.x == pytest.approx(np.ones(q))


@pytest.mark.parametrize("seed", range(8))
def test_polyhedral_problems_agree_with_a_milp(seed):
    rng = np.random.default_rng(seed)
    n, integer = rng.integers(1, 5), seed % 4 == 3
    g, h, (A, b) = random_terms(rng, n, 3, 3), random_terms(rng, n, 2, 3), random_rows(rng, 2, n)
    optimum, build = dc_by_milp(g, h, A, b, 3, integer), (as_sum, as_epigraph)[seed % 2]
    for route in ROUTES[:2] if integer else ROUTES:
        result = bq.minimize_dc(
            build(g), build(h), A, b, bounds=(-3, 3), integrality=int(integer), **route
        )
        assert_proves(result, optimum)
        assert result.fun == pytest.approx(value_of(g, result.x) - value_of(h, result.x), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_quadratic_minus_polyhedral_agrees_with_a_qp_per_piece(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 4)
    factor, c = rng.integers(-3, 4, (rng.integers(1, n + 2), n)), rng.integers(-5, 6, n)
    Q, h, (A, b) = factor.T @ factor, random_terms(rng, n, 2, 2), random_rows(rng, 2, n)
    optimum = min(qp_by_faces(Q, c - s, *with_box(A, b, 3)) - level for s, level in pieces_of(h))
    for route in CONJUGATE_ROUTES:
        result = bq.minimize_dc(
            bq.QuadraticFunction(Q, c), as_sum(h), A, b, bounds=(-3, 3), **route
        )
        assert_proves(result, optimum)


@pytest.mark.parametrize("seed", range(5))
def test_without_bounds_polyhedral_problems_are_decided(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 4)
    g, h, (A, b) = random_terms(rng, n, 3, 4), random_terms(rng, n, 1, 3), random_rows(rng, 1, n)
    near, far = (dc_by_milp(g, h, A, b, reach) for reach in (500, 1000))
    build = (as_sum, as_epigraph)[seed % 2]
    for route in ROUTES:
        result = bq.minimize_dc(build(g), build(h), A, b, **route)
        if far > near - 0.1:
            assert_proves(result, far, 1e-4)
        else:
            assert result.status == "unbounded"
            assert result.verify()
            out = result.x + 1e9 * result.ray
            assert value_of(g, out) - value_of(h, out) < -1e4


@pytest.mark.parametrize("route", ROUTES)
def test_multiples_of_the_absolute_value(route):
    assert_proves(bq.minimize_dc(2 * ABSOLUTE, ABSOLUTE, **route), 0)
    assert_proves(bq.minimize_dc(0.3 * ABSOLUTE + 1, 0.1 * ABSOLUTE + 0.2 * ABSOLUTE, **route), 1)
    assert bq.minimize_dc(ABSOLUTE, 2 * ABSOLUTE, **route).status == "unbounded"
    assert bq.minimize_dc(ABSOLUTE, ABSOLUTE, [[1], [-1]], [1, 0], **route).status == "infeasible"


@pytest.mark.parametrize("route", ROUTES)
def test_domains_count_as_constraints_of_g_and_as_infinity_of_h(route):
    from_one_to_two = from_epigraph([[1, 0], [-1, 0], [0, 1]], [1, -2, 0], 1)
    assert_proves(bq.minimize_dc(from_one_to_two, ABSOLUTE, **route), -2)
    assert_proves(bq.minimize_dc(ABSOLUTE, from_one_to_two, bounds=(1, 2), **route), 1)
    assert bq.minimize_dc(ABSOLUTE, from_one_to_two, bounds=(1, 3), **route).status == "unbounded"
    assert bq.minimize_dc(from_one_to_two, ABSOLUTE, bounds=(3, 4), **route).status == "infeasible"


@pytest.mark.parametrize("route", ROUTES)
def test_a_line_along_which_nothing_changes(route):
    on_diagonal = from_epigraph([[1, -1, 0], [-1, 1, 0], [-1, 0, 1]], [0, 0, 0], 2)
    assert_proves(bq.minimize_dc(on_diagonal + 3, on_diagonal, **route), 3)


@pytest.mark.parametrize("reach", [1e5, 1e7, 1e9])
def test_inactive_bounds_do_not_spoil_a_badly_conditioned_quadratic(reach):
    norm = maximum([[1, 0], [-1, 0]]) + maximum([[0, 1], [0, -1]])
    g = bq.QuadraticFunction(np.diag([2e4, 2e-4]))
    assert_proves(bq.minimize_dc(g, norm, bounds=(-reach, reach)), -2500.000025)


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_an_overflow_of_h_is_not_unboundedness(exp):
    result = bq.minimize_dc(ABSOLUTE, lambda x: exp(x[0]), bounds=(-1, 800))
    assert (result.status, result.bound) == ("numerical_error", -np.inf)
    assert "overflows" in result.message


@pytest.mark.parametrize(
    ("seed", "reach"), [(32, 1e7), (26, 3e9), (86, 1e10), (2, 1e11), (32, 1e12), (52, 1e15)]
)
def test_huge_bounds_give_no_false_proof(seed, reach):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 4)
    slopes = np.vstack([rng.integers(-4, 5, (3, n)), 6 * np.eye(n), -6 * np.eye(n)])
    g = (slopes, rng.integers(-5, 6, len(slopes)))
    h = (0.9 * rng.integers(-2, 3, (4, n)), rng.integers(-5, 6, 4))
    A, b = rng.integers(-3, 4, (2, n)), rng.integers(-5, 0, 2)
    optimum = dc_by_milp([g], [h], A, b, 100)
    result = bq.minimize_dc(maximum(*g), lambda x: value_of([h], x), A, b, bounds=(-reach, reach))
    assert result.bound <= optimum + 1e-5
    if result.success or reach <= 1e7:
        assert_proves(result, optimum, 1e-5)


def test_quadratics_without_bounds():
    assert_proves(bq.minimize_dc(SQUARE, 2 * ABSOLUTE), -1)
    assert bq.minimize_dc(ABSOLUTE, SQUARE).status == "unbounded"
    trough = bq.QuadraticFunction([[2, -2], [-2, 2]])
    assert_proves(bq.minimize_dc(trough, maximum([[2, -2], [-4, 4]]), method="pruned"), -4)
    assert bq.minimize_dc(trough, maximum([[2, -2], [-4, 5]])).status == "unbounded"


@pytest.mark.parametrize("h", [bq.QuadraticFunction(2 * np.eye(2)), lambda x: x @ x])
def test_polyhedral_minus_smooth(h):
    norm = maximum([[1, 0], [-1, 0]]) + maximum([[0, 1], [0, -1]])
    assert_proves(bq.minimize_dc(3 * norm, h, bounds=[(-1, 5), (-2, 1)]), -10)


@pytest.mark.parametrize("route", CONJUGATE_ROUTES)
def test_a_convex_function_with_its_own_argmin(route):
    h = random_terms(np.random.default_rng(0), 3, 2, 3)

    def argmin(w):
        return np.clip(np.arcsinh(-w), -1, 2)

    g = bq.ConvexFunction(lambda x: np.cosh(x).sum(), argmin)
    optimum = min(g(argmin(-s)) - s @ argmin(-s) - level for s, level in pieces_of(h))
    assert_proves(bq.minimize_dc(g, as_sum(h), bounds=(-1, 2), **route), optimum)


def test_an_argmin_may_miss_a_vertex_at_zero_by_a_solver_tolerance():
    g = bq.ConvexFunction(lambda x: 9 * x[0], lambda w: [-1e-10])
    assert_proves(bq.minimize_dc(g, ABSOLUTE, [[1]], [0]), 0)


@pytest.mark.parametrize("build", [as_sum, as_epigraph])
@pytest.mark.parametrize("seed", range(2))
def test_a_quadratic_g_over_whole_numbers_agrees_with_enumeration(build, seed):
    rng = np.random.default_rng(seed)
    R, h = rng.normal(size=(3, 3)), random_terms(rng, 3, 2, 2)
    g = bq.QuadraticFunction(3 * R.T @ R, rng.normal(size=3))
    points = np.indices((9, 9, 9)).reshape(3, -1).T - 4.0
    least = min(g(x) - value_of(h, x) for x in points[points.sum(axis=1) >= 1])
    result = bq.minimize_dc(g, build(h), [[1, 1, 1]], [1], bounds=(-4, 4), integrality=1)
    assert_proves(result, least)
    assert result.verify()


def test_an_argmin_may_keep_to_the_domain_or_to_whole_numbers():
    entropy = bq.ConvexFunction(lambda x: x @ np.log(x), lambda w: np.exp(-1 - w))
    assert_proves(bq.minimize_dc(entropy, 2 * ABSOLUTE), -np.e)
    whole = bq.ConvexFunction(SQUARE, lambda w: np.round(-w / 2))
    assert_proves(bq.minimize_dc(whole, 2.6 * ABSOLUTE, integrality=1), -1.6)


@pytest.mark.parametrize("route", ROUTES[:2] + ROUTES[4:5])
def test_a_long_x_costs_nothing_where_h_has_low_rank(route):
    rng = np.random.default_rng(0)
    n, c = 60, rng.normal(size=60)
    h = [(rng.normal(size=(5, 3)) @ rng.normal(size=(3, n)), rng.normal(size=5))]
    optimum = min(-np.abs(c - slope).sum() - level for slope, level in pieces_of(h))
    assert_proves(bq.minimize_dc(maximum([c]), as_sum(h), bounds=(-1, 1), **route), optimum)


@pytest.mark.parametrize("route", ROUTES[:2] + ROUTES[4:5])
@pytest.mark.parametrize("size", [1e-8, 1e8])
def test_units_do_not_matter(route, size):
    rng = np.random.default_rng(1)
    g, h, (A, b) = random_terms(rng, 3, 3, 3), random_terms(rng, 3, 2, 3), random_rows(rng, 2, 3)
    units = np.array([1e-5, 1, 1e6])
    scaled = (as_sum([(size * s / units, size * t) for s, t in terms]) for terms in (g, h))
    result = bq.minimize_dc(*scaled, A / units, b, bounds=np.outer(units, [-3, 3]), **route)
    assert result.success
    assert result.fun / size == pytest.approx(dc_by_milp(g, h, A, b, 3), rel=1e-6)


@pytest.mark.parametrize("route", ROUTES)
def test_a_limit_keeps_a_point_and_a_valid_bound(route):
    rng = np.random.default_rng(2)
    g, h, (A, b) = random_terms(rng, 4, 4, 3), random_terms(rng, 4, 2, 4), random_rows(rng, 2, 4)
    result = bq.minimize_dc(as_sum(g), as_sum(h), A, b, bounds=(-3, 3), max_iterations=1, **route)
    assert result.status == "iteration_limit"
    assert result.bound <= dc_by_milp(g, h, A, b, 3) <= result.fun + 1e-6
    assert pickle.loads(pickle.dumps(result)).verify()


def test_x0_is_the_first_incumbent():
    result = bq.minimize_dc(SQUARE, ABSOLUTE, x0=[2], max_iterations=0)
    assert (result.status, result.fun) == ("iteration_limit", 2)


@pytest.mark.parametrize(
    ("g", "h", "keywords", "words"),
    [
        (SQUARE, SQUARE, {}, "Neither g nor h"),
        (abs, ABSOLUTE, {}, "write ConvexFunction"),
        (ABSOLUTE, 3, {}, "h must be a convex function"),
        (SQUARE, ABSOLUTE, {"form": "direct"}, "needs g"),
        (ABSOLUTE, SQUARE, {"form": "conjugate"}, "needs h"),
        (ABSOLUTE, ABSOLUTE, {"form": "dual"}, "form must be"),
        (ABSOLUTE, SQUARE, {"method": "pieces"}, "needs the conjugate form"),
        (ABSOLUTE, maximum([[1, 1]]), {}, "must have the same"),
        (ABSOLUTE, ABSOLUTE, {"certify": True}, "certify cannot"),
        (ABSOLUTE, lambda x: x @ x, {}, "Add bounds="),
        (ABSOLUTE, lambda x: -9 * x @ x, {"bounds": (-1, 1)}, "h is not convex"),
        (ABSOLUTE, lambda x: np.nan, {"bounds": (-1, 1)}, "is NaN"),
        (bq.ConvexFunction(SQUARE, lambda w: -w / 2), ABSOLUTE, {"bounds": (1, 2)}, "not feasible"),
        (bq.ConvexFunction(SQUARE, lambda w: w / 2), ABSOLUTE, {}, "not return a minimiser"),
        (bq.ConvexFunction(SQUARE, lambda w: -w), ABSOLUTE, {}, "not return a minimiser"),
        (bq.ConvexFunction(SQUARE, lambda w: None), ABSOLUTE, {}, "add bounds="),
    ],
)
def test_bad_input_is_named(g, h, keywords, words):
    with pytest.raises((bq.InputError, bq.AssumptionError), match=words):
        bq.minimize_dc(g, h, **keywords)
