"""Thin images, and those whose facets are the feasible set's own rows. The counts are cddlib's."""

import numpy as np
import pytest
from scipy.optimize import linprog

import bensonqc as bq
from benchmarks.campaign.catalogue import FAMILIES, draw
from bensonqc.methods.vlp import accuracy
from tests.support.images import assert_well_formed, counts

NORMAL = np.array([1 / 3, 2 / 7, -5 / 9, 4 / 11])

each_method = pytest.mark.parametrize("method", ["auto", "primal", "dual"])


def slab(slack, unused=0, **keywords):
    """A section of a cube, whose variables y holds, but for the `unused` ones."""
    row = np.append(NORMAL, np.zeros(unused))
    rows = {"A_ub": [row, -row], "b_ub": [0.2 + slack, -0.2], "bounds": (-1, 1)}
    return bq.project(np.eye(4, 4 + unused), **rows, **keywords)


@each_method
@pytest.mark.parametrize("unused", [0, 1])
@pytest.mark.parametrize("slack", [1e-6, 1e-9])
def test_an_equation_with_slack_has_no_false_facets(method, unused, slack):
    result = slab(slack, unused, method=method)
    assert (result.status, result.error, counts(result.image)) == ("optimal", 0, (24, 0, 0, 10, 0))


@each_method
def test_an_equation_that_was_rounded_twice_is_a_wedge(method):
    rows = {"A_ub": [NORMAL, -NORMAL.round(8)], "b_ub": [0.2, -0.2], "bounds": (-1, 1)}
    image = bq.project(np.eye(4), **rows, method=method).image
    assert len(image.b) <= 10
    assert not image.contains([-1.00000102, 1.0, 0.21479473, 1.00911193])


def test_a_thin_image_of_a_large_set_states_its_resolution_or_fails():
    result = slab(1e-6, unused=30)
    assert (result.status, counts(result.image)) == ("optimal", (24, 0, 0, 10, 0))
    assert 0 < result.error < 1e-5
    result = slab(1e-8, unused=30)
    assert (result.status, result.error) == ("numerical_error", np.inf)
    assert "too thin" in result.message


def test_the_rounding_of_the_data_adds_no_facet():
    """In exact arithmetic, the rounding of normal · P splits the two large facets."""
    P = np.array([[1, 0, 0.3, 0.7], [0, 1, 0.1, -0.9]])
    row = np.array([0.37, 0.59]) @ P
    image = bq.project(P, A_ub=[row, -row], b_ub=[1e-6, 0], bounds=(-1, 1)).image
    assert counts(image) == (4, 0, 0, 4, 0)


@pytest.mark.parametrize("seed", range(6))
def test_an_invertible_map_needs_no_iterations(seed):
    rng = np.random.default_rng(seed)
    P = rng.integers(-3, 4, (4 + seed % 2, 4)) + 7 * np.eye(4 + seed % 2, 4)
    rows = {"A": rng.integers(-2, 3, (6, 4)), "b": -rng.integers(1, 4, 6)}
    rows |= {"A_eq": [[1, 1, 1, 0]], "b_eq": [0]} if seed > 3 else {}
    rows["bounds"] = [(-1, None), (-1, None), (-1, 1), (0.5, 0.5) if seed == 2 else (-1, 1)]
    direct, by_lps = (bq.project(P, **rows, method=method) for method in ("auto", "dual"))
    assert (direct.nit, counts(direct.image)) == (0, counts(by_lps.image))
    assert np.allclose(direct.points, by_lps.points)
    assert np.allclose(direct.x, by_lps.x)
    assert_well_formed(direct.image)


@pytest.mark.parametrize("seed", range(8))
def test_the_shortcut_in_the_plane_gives_the_dual_methods_image(seed):
    rng = np.random.default_rng(seed)
    P, A = rng.integers(-4, 5, (2, 6)) * [[1], [1e-5]], rng.integers(0, 4, (3, 6))
    keywords = {"bounds": (0, 3), "sense": rng.choice(["min", "max"], 2), "offset": [seed, 0]}
    quick, full = (bq.solve_vlp(P, A, [4] * 3, **keywords, method=it) for it in ("auto", "dual"))
    assert np.allclose(quick.points, full.points, rtol=1e-9, atol=1e-15)
    assert sorted(quick.image.incidence) == sorted(full.image.incidence)
    assert quick.image.contains(full.points).all()
    assert np.allclose(np.sort(quick.dual_image.vertices, 0), np.sort(full.dual_image.vertices, 0))


def test_the_error_after_a_limit_holds_without_pairing_all_vertices_and_facets(monkeypatch):
    monkeypatch.setattr(accuracy, "MOST_PAIRS", 0)
    P = np.random.default_rng(0).normal(size=(3, 9))
    early, exact = (bq.solve_vlp(P, bounds=(0, 1), max_iterations=k) for k in (3, None))
    assert 0 < early.error < np.inf
    assert early.image.contains(exact.points + early.error).all()


def test_a_limit_in_many_dimensions_does_not_enumerate_a_box():
    result = bq.project(np.eye(40), bounds=(0, 1), max_iterations=0, memory_limit=1e8)
    assert (result.status, result.error) == ("iteration_limit", np.inf)


@pytest.mark.skipif("thin" not in FAMILIES, reason="needs exact cddlib")
def test_thin_polytopes_agree_with_exact_cddlib():
    assert [draw("thin", seed).verdict()[0] for seed in range(100, 108)] == ["right"] * 8


def test_a_short_edge_under_far_bounds_splits_no_facet():
    """cddlib finds 26 facets in rational arithmetic."""
    P = [[0, -1, -1, 1, -2], [0, -1, 0, -2, 0], [-2, 0, 2, 1, 0], [-2, 0, 2, -2, -1]]
    A = [[5, 4, 5, -4, -2], [0, 1, 0, 8, -5], [9, -1, -2, -2, -5]]
    b = [-9, -9, -6]
    assert len(bq.project(P, A, b, bounds=(-1e5, 1e5), method="dual").image.b) == 26


@pytest.mark.parametrize("seed", range(150))
def test_an_equation_given_as_rows_in_other_units_loses_no_vertex(seed):
    rng = np.random.default_rng(seed + 100)
    n, q = rng.integers(4, 8), rng.integers(2, 5)
    units = 10.0 ** rng.integers(-3, 4, n)
    P, high = rng.integers(-4, 5, (q, n)) / units, rng.integers(1, 5, n) * units
    E = rng.choice([-0.3, -0.1, 0.1, 0.2], (1 + seed % 2, n)) / units
    e, factors = E @ (rng.random(n) * high), rng.choice([3, 7, 1e4, 0.1], len(E))
    A, b = np.vstack([E, -factors @ E]), np.append(e, -factors @ e)
    front = bq.solve_vlp(P, A, b, bounds=np.c_[0 * high, high])
    for w in rng.dirichlet(np.ones(q), 3):
        box = np.c_[0 * high, high / units]
        least = linprog(w @ P * units, A_eq=E * units, b_eq=e, bounds=box).fun
        assert (front.points @ w).min() == pytest.approx(least, abs=1e-6)
