import pickle
from itertools import product

import numpy as np
import pytest
from scipy import sparse

import bensonqc as bq
from benchmarks import families
from tests.support.small_polytopes import draw, random_polyhedron

METHODS = ["branch", "pruned", "primal", "dual"]
SINE, FARTHEST = families.optima("sine"), families.optima("farthest")


@pytest.mark.parametrize("sizes", SINE)
def test_sine(sizes):
    result = bq.maximize_norm(families.sine(*sizes), bounds=(-1, 1))
    assert result.status == "optimal"
    assert result.fun**2 == pytest.approx(SINE[sizes], rel=2e-7)


@pytest.mark.parametrize("sizes", [sizes for sizes in FARTHEST if sizes[0] <= 8])
def test_farthest(sizes):
    P, A, b = families.farthest(*sizes)
    result = bq.maximize_norm(P, A, b, bounds=(-1, 1))
    assert result.status == "optimal"
    assert result.fun**2 == pytest.approx(FARTHEST[sizes], rel=2e-7)
    assert result.y == pytest.approx(P @ result.x)


@pytest.mark.parametrize("method", METHODS)
def test_the_farthest_point(method):
    rows = {"A_ub": [[1, 2], [3, 1], [-1, 1]], "b_ub": [10, 12, 4], "bounds": (0, None)}
    result = bq.maximize_norm(sparse.eye(2), offset=[-1, -2], method=method, **rows)
    assert (result.status, result.method) == ("optimal", method)
    assert result.fun**2 == pytest.approx(13)
    assert result.x == pytest.approx([4, 0])
    assert pickle.loads(pickle.dumps(result)).verify()


@pytest.mark.parametrize(("method", "sizes"), [("branch", [1, 2, 3, 5, 12]), ("pruned", [1, 2, 4])])
def test_against_brute_force_in_any_units(method, sizes):
    for seed in range(80 if method == "branch" else 20):
        rng = np.random.default_rng(seed)
        n, q, whole = rng.integers(1, 6), rng.choice(sizes), seed % 2
        A, b, corners = random_polyhedron(rng, n, whole=whole)
        P, offset = (
            draw(rng, q, n, whole=whole),
            draw(rng, q, whole=whole) * rng.choice([0, 1, 1e6]),
        )
        x, rows, y = (10 ** rng.uniform(-6, 6, size) for size in (n, len(b), 1))
        result = bq.maximize_norm(
            P * y / x,
            A * rows[:, None] / x,
            b * rows,
            offset=offset * y,
            bounds=[(0, 2 * unit) for unit in x],
            method=method,
        )
        optimum = np.linalg.norm((corners @ P.T + offset) * y, axis=1).max()
        assert result.status == "optimal", seed
        assert result.fun == pytest.approx(optimum, rel=2e-7, abs=0), seed
        assert result.bound >= optimum * (1 - 1e-10), seed


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_norm_comes_with_a_ray(method):
    P, A = np.array([[1, -1, 0], [1, 1, 1]]), np.array([[1, -2, 0]])
    result = bq.maximize_norm(P, A, [1], bounds=(0, None), method=method)
    assert (result.status, result.fun) == ("unbounded", np.inf)
    assert result.y == pytest.approx(P @ result.x)
    assert (A @ result.ray >= -1e-12).all()
    assert (result.ray >= 0).all()
    assert np.linalg.norm(P @ result.ray) > 0.1


def test_rays_that_leave_y_alone_are_not_unbounded():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        inner = rng.integers(-9, 10, (2, 5))
        outer = rng.integers(-9, 10, (4, 2)) * [1, 2.0 ** -rng.integers(30)]
        result = bq.maximize_norm(outer @ inner, np.vstack([inner, -inner]), -np.ones(4))
        assert result.status == "optimal", seed
        assert result.fun == pytest.approx(np.linalg.norm(outer @ [[1, 1], [1, -1]], axis=0).max())


@pytest.mark.parametrize("method", ["branch", "pruned"])
def test_an_image_that_is_only_the_origin(method):
    result = bq.maximize_norm([[1, -1]], A_eq=[[1, -1]], b_eq=[0], bounds=(0, 1), method=method)
    assert (result.status, result.fun) == ("optimal", 0)


def test_integers_against_enumeration():
    P, A, b = families.farthest(3, 4, 6, 0)
    grid = np.array(list(product([-1, 0, 1], repeat=6)))
    optimum = np.linalg.norm(grid[(grid @ A.T >= b).all(axis=1)] @ P.T, axis=1).max()
    result = bq.maximize_norm(P, A, b, bounds=(-1, 1), integrality=1)
    assert (result.status, result.fun) == ("optimal", pytest.approx(optimum))


def test_cuts_pass_between_methods_in_the_users_coordinates():
    data = families.farthest(3, 30, 60, 0)
    first = bq.maximize_norm(*data, bounds=(-1, 1), max_iterations=20)
    assert first.status == "iteration_limit"
    assert first.bound**2 >= FARTHEST[3, 30, 60, 0]
    second = bq.maximize_norm(*data, bounds=(-1, 1), warm_start=first, method="pruned")
    third = bq.maximize_norm(*data, bounds=(-1, 1), warm_start=second)
    assert [second.fun**2, third.fun**2] == pytest.approx([FARTHEST[3, 30, 60, 0]] * 2)
    assert third.stats.lp_solves < first.stats.lp_solves
