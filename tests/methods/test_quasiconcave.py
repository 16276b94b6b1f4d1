import itertools
import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import bensonqc as bq
from benchmarks import families
from tests.support.catalogue import (
    assert_brackets,
    every_method,
    example_10,
    example_23,
    product,
    product_optimum,
)

every_enumerator = pytest.mark.parametrize("enumerator", ["native", "cdd"])


@every_method
@every_enumerator
def test_example_10(method, enumerator):
    result = example_10(method=method, enumerator=enumerator)
    assert (result.status, result.method) == ("optimal", method)
    assert result.fun == pytest.approx(-2.494, abs=5e-4)
    assert result.y == pytest.approx([1.084, 0.804], abs=5e-4)


@every_method
@every_enumerator
def test_example_23(method, enumerator):
    result = example_23(method=method, enumerator=enumerator)
    assert result.success
    assert (result.fun, result.bound) == pytest.approx((-5, -5))


def test_example_17_traces_dual_vertices_that_support_the_image():
    c = np.array([-0.25, 1])
    result = example_10(method="dual", direction=c, trace=True)
    assert len(result.trace) == result.nit
    for iteration in result.trace[1:]:
        w = np.array([iteration.t_star[0], 1 - c[0] * iteration.t_star[0]])
        assert iteration.cut.normal / (iteration.cut.normal @ c) == pytest.approx(w)
        assert w @ iteration.t < iteration.t_star[1]


def test_the_primal_trace_moves_each_vertex_to_its_cut():
    result = example_10(method="primal", direction=[-1, 1], trace=True)
    assert len(result.trace) == result.nit > 1
    for iteration in result.trace[:-1]:
        step = iteration.boundary_point - iteration.t
        assert step[1] == pytest.approx(-step[0])
        assert step[1] > 0
        assert iteration.cut.normal @ iteration.boundary_point == pytest.approx(iteration.cut.rhs)


@every_method
@pytest.mark.parametrize("q", [2, 3, 4])
@pytest.mark.parametrize("cone", ["orthant", None])
def test_a_product_far_smaller_than_its_image(method, q, cone):
    result = product(q, cone=cone, method=method)
    assert result.success
    assert_brackets(result, product_optimum(q))


def test_a_product_of_seven():
    assert product(7, 1).fun == pytest.approx(product_optimum(7, 1), rel=1e-8)


@every_method
@pytest.mark.parametrize("size", [(2, 5000), (3, 200), (5, 10)])
def test_the_farthest_point_of_a_zonotope(method, size):
    result = bq.maximize(lambda y: y @ y, families.sine(*size), bounds=(-1, 1), method=method)
    assert result.success
    assert result.fun == pytest.approx(families.optima("sine")[size], rel=1e-9)
    assert result.fun <= result.bound <= result.fun * (1 + 1e-7)


def test_any_dual_vertex_fails_more_cuts_than_the_strongest():
    strongest, first = (product(4, method="dual", selection=s) for s in ("strongest", "any"))
    assert first.fun == pytest.approx(strongest.fun)
    assert first.stats.failed_cuts > 2 * strongest.stats.failed_cuts


@every_method
@pytest.mark.parametrize("smallest", [1e-4, 1e-7, 1e-10])
def test_an_optimum_where_the_first_frame_is_far_too_coarse(method, smallest):
    # The corners (1, e) and (e, 1) set the scale, and three others compete near the origin.
    near = smallest * np.array([[2, 9], [3.99, 4], [8, 2]])
    corners = np.vstack([near, [[1, smallest], [smallest, 1]]])
    result = bq.minimize(
        np.prod,
        corners.T,
        cone="orthant",
        A_eq=np.ones((1, 5)),
        b_eq=1,
        bounds=(0, None),
        method=method,
    )
    assert result.success
    assert_brackets(result, 15.96 * smallest**2)


@every_method
@pytest.mark.parametrize("seed", range(8))
def test_an_image_that_touches_a_slanted_edge_of_the_domain(method, seed):
    rng = np.random.default_rng(seed)
    low = rng.uniform(0, 1, 3)
    P = np.array([low + np.array([0, 1, 1]) * rng.uniform(0, 1, 3), low])

    def f(y):
        return np.sqrt(y[0] - y[1]) - 3 * y[1]

    result = bq.minimize(f, P, bounds=(0, 1), method=method)
    corners = np.array(list(itertools.product([0, 1], repeat=3)))
    assert result.success
    assert result.fun == pytest.approx(min(map(f, corners @ P.T)), abs=1e-6)


@every_method
@pytest.mark.parametrize("seed", range(10))
def test_a_fixed_charge_sees_its_exact_zero(method, seed):
    rng = np.random.default_rng(seed)
    demand, ship, charge = rng.uniform(1, 3, 4), rng.uniform(0, 1, (3, 4)), rng.uniform(1, 3, 3)
    P = np.vstack([np.kron(np.eye(3), np.ones(4)), ship.ravel()]) / 3
    result = bq.minimize(
        lambda y: 3 * y[3] + sum(charge[i] for i in range(3) if math.sqrt(y[i]) > 0),
        P,
        cone="orthant",
        A_eq=np.tile(np.eye(4), 3) * 0.7,
        b_eq=demand * 0.7,
        bounds=(0, None),
        method=method,
    )
    subsets = [list(s) for k in (1, 2, 3) for s in itertools.combinations(range(3), k)]
    assert result.success
    assert result.fun == pytest.approx(
        min(charge[s].sum() + ship[s].min(axis=0) @ demand for s in subsets)
    )


@every_method
def test_an_optimum_of_zero_closes(method):
    result = bq.minimize(
        np.prod,
        [[0.1, 0.3], [0.7, -0.3]],
        [[0.7, -0.3]],
        [0],
        "orthant",
        offset=[1, 0],
        bounds=(0.1, 1),
        method=method,
    )
    assert (result.status, result.fun, result.gap) == ("optimal", 0, 0)


@every_method
@pytest.mark.parametrize("P", [[[1, 2]], [[1, 2], [2, 4]], [[1, 2], [0, 0], [-1, -2]]])
@pytest.mark.parametrize("high", [0, 1])
def test_flat_images(method, P, high):
    result = bq.minimize(lambda y: -y @ y, P, bounds=(0, high), method=method)
    assert result.success
    assert result.fun == pytest.approx(-high * np.square(np.sum(P, axis=1)).sum())


def test_a_wide_sparse_problem_is_separated_by_weighted_sums():
    rng = np.random.default_rng(0)
    P = rng.uniform(1, 9, (3, 3000))
    pick_one = sparse.csr_array(np.ones((1, 3000)))
    result = bq.minimize(
        np.prod, sparse.csr_array(P), cone="orthant", A_eq=pick_one, b_eq=1, bounds=(0, None)
    )
    assert result.fun == pytest.approx(P.prod(axis=0).min())


def test_maximize_takes_the_cone_along_which_f_grows():
    result = bq.maximize(
        lambda y: np.exp(y).sum(),
        np.eye(2),
        A_ub=[[1, 2], [2, 1]],
        b_ub=[4, 5],
        cone="orthant",
        bounds=(None, 2.2),
    )
    assert result.fun == pytest.approx(max(np.exp([[2, 1], [2.2, 0.6], [-0.4, 2.2]]).sum(axis=1)))


def test_infeasible_is_a_status_that_says_what_was_understood():
    result = bq.minimize(np.sum, np.eye(2), [[1, 1]], [3], bounds=(0, 1))
    assert (result.status, result.x, result.fun, result.bound) == (
        "infeasible",
        None,
        np.inf,
        np.inf,
    )
    assert "1 row of the form A x >= b" in result.message


def test_minus_infinity_at_a_feasible_point_is_unbounded():
    result = bq.minimize(lambda y: np.log(y).sum(), np.eye(2), [[1, 1]], [1], bounds=(0, 1))
    assert (result.status, result.fun) == ("unbounded", -np.inf)
    assert result.x.min() == 0


def test_x0_is_the_first_incumbent():
    result = example_23(x0=[1, -1, 1], max_iterations=0)
    assert result.fun == -5


@pytest.mark.parametrize("size", [1, 1e-5])
@pytest.mark.parametrize("huge", [1e9, 1e15, 1e19, 1e20, 1e30])
def test_a_huge_bound_does_not_hide_the_rows(size, huge):
    data = {"A": [[1, 2], [3, 1]], "b": np.array([4, 5]) * size, "bounds": (0, huge)}
    result = bq.minimize(np.prod, [[1, 3], [4, 1]], cone="orthant", offset=size, **data)
    assert (result.status, result.fun / size**2) == ("optimal", pytest.approx(46.08))
    assert bq.minimize_quadratic(np.zeros((2, 2)), [1, 1], **data).fun == pytest.approx(2.6 * size)
    assert len(bq.solve_vlp(np.eye(2), **data).image.vertices) == 3
    assert result.verify()
    result.x, result.y, result.fun = np.zeros(2), np.full(2, size), size**2
    assert not result.verify()


@pytest.mark.parametrize("small", [1e-6, 1e-9])
def test_a_small_side_beside_large_ones_counts(small):
    result = bq.minimize(
        lambda y: 100 * np.sum(y > 0),
        np.eye(3),
        np.eye(3),
        [small, 1e4, 1e4],
        "orthant",
        bounds=(0, 1e9),
    )
    assert (result.status, result.fun) == ("optimal", 300)


def test_a_side_that_is_rounding_noise_stands_for_zero():
    result = bq.maximize(lambda y: y @ y, np.eye(2), [[1, -1]], [0.1 + 0.2 - 0.3], bounds=(0, 1))
    assert (result.status, result.fun) == ("optimal", pytest.approx(2))


def test_an_x0_just_outside_the_set_cannot_beat_the_optimum():
    rows = {"A": [[1, -1], [-1, 1]], "b": -1, "bounds": (0, 1e9)}
    result = bq.maximize(lambda y: y @ y, [[1, -1]], x0=[1e4, 1e4 - 1.001], **rows)
    assert (result.status, result.fun) == ("optimal", pytest.approx(1, rel=1e-9))


@every_method
@pytest.mark.parametrize("huge", [1e6, 1e12, 1e18])
def test_huge_values_far_from_the_optimum_do_not_close_the_gap(method, huge):
    # The points are (1, 9), (3, 2) and (8, 1), and a local search ends at the last.
    result = bq.minimize(
        np.prod,
        [[1, 3, 8, 1, 0], [9, 2, 1, 0, 1]],
        A_eq=[[1, 1, 1, 0, 0]],
        b_eq=1,
        bounds=(0, huge),
        method=method,
    )
    assert_brackets(result, 6)
    assert result.success or method != "pruned"


def test_a_large_network_stays_sparse():
    network = families.transport(3, 20, 500, 0)
    tracemalloc.start()
    result = bq.minimize(np.prod, cone="orthant", max_iterations=5, **network)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.verify()
    assert peak < 520 * 10_000 * 8 / 4  # A quarter of the dense rows.


@pytest.mark.parametrize(
    ("M", "least"), [(1e3, 1), (1e6, 1e-3), (1e9, 1), (1e9, 1e-2), (1e7, 1e-4)]
)
@pytest.mark.parametrize("as_row", [False, True])
def test_a_big_m_row_is_not_opened_for_free(M, least, as_row):
    # The variables are x, b and z, with x <= M b and x >= least.
    rows = {"A": [[-1, M, 0], [1, 0, 0]], "b": [0, least if as_row else 0]}
    bounds = [(0 if as_row else least, None), (0, 1), (-1, 1)]
    result = bq.minimize(
        lambda y: 10 * y[0] - y[1] ** 2, np.eye(3)[1:], bounds=bounds, integrality=[0, 1, 0], **rows
    )
    assert (result.status, result.fun) == ("optimal", 9)
    result.x, result.y, result.fun = np.array([least, 0, 1]), np.array([0.0, 1]), -1
    assert not result.verify()


@every_method
@pytest.mark.parametrize("huge", [1e7, 1e9, 1e13])
@pytest.mark.parametrize("seed", [5, 7, 9, 32])
def test_an_image_that_huge_bounds_stretch_on_all_sides(method, huge, seed):
    # min r - max(H x + h) over r >= max(G x + g): one LP for each piece gives the optimum.
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 4)
    G = np.vstack([rng.integers(-4, 5, (3, n)), 6 * np.eye(n), -6 * np.eye(n)])
    g, H, h = rng.integers(-5, 6, len(G)), 0.9 * rng.integers(-2, 3, (4, n)), rng.integers(-5, 6, 4)
    rows = np.column_stack([-G, np.ones(len(G))])
    pieces = [linprog(np.append(-slope, 1), -rows, -g, bounds=(None, None)).fun for slope in H]
    result = bq.minimize(
        lambda y: y[-1] - (H @ y[:-1] + h).max(),
        np.eye(n + 1),
        rows,
        g,
        bq.Cone.from_signs([0] * n + [1]),
        bounds=[(-huge, huge)] * n + [(None, None)],
        method=method,
    )
    assert_brackets(result, (pieces - h).min())
    assert result.success or huge > 1e7


def test_an_unused_penalty_does_not_excuse_a_real_cost():
    rows = {"A": [[2, 1, 1], [1, 2, 1]], "b": 6, "bounds": (0, None)}
    result = bq.minimize(np.sum, [[1, 0, 1e13]], cone="orthant", **rows)
    assert (result.status, result.fun) == ("optimal", 0)


@pytest.mark.parametrize("power", [1, 2, 4])
def test_over_a_box_most_cuts_are_tangents_that_need_no_lp(power):
    P = np.random.default_rng(power).normal(size=(4, 12))
    corners = 2.0 * np.array(list(np.ndindex(*[2] * 12))) - 1
    result = bq.maximize(lambda y: (abs(y) ** power).sum(), P, bounds=(-1, 1))
    assert result.fun == pytest.approx((abs(corners @ P.T) ** power).sum(axis=1).max())
    assert result.success
    assert result.stats.lp_solves < result.stats.cuts
