import itertools

import numpy as np
import pytest

import bensonqc as bq


@pytest.mark.parametrize(("q", "n"), [(1, 3), (2, 5), (3, 6), (4, 6), (6, 6)])
def test_a_zonotope_is_the_sum_of_its_parallelepipeds(q, n):
    P = np.random.default_rng(q).integers(-3, 4, (q, n)) * 10.0 ** np.arange(q)[:, None]
    exact = sum(abs(np.linalg.det(P[:, list(it)])) for it in itertools.combinations(range(n), q))
    assert bq.project(P, bounds=(0, 1), offset=5).image.volume() == pytest.approx(exact, rel=1e-9)


def test_a_cross_polytope_and_a_simplex():
    cross = bq.project(np.hstack([np.eye(5), -np.eye(5)]), [[-1] * 10], [-1], bounds=(0, None))
    simplex = bq.project(np.eye(5), [[-1] * 5], [-1], bounds=(0, None))
    assert [cross.image.volume(), simplex.image.volume()] == pytest.approx([32 / 120, 1 / 120])


def test_flat_comes_before_unbounded():
    assert bq.project([[1], [2]], bounds=(0, None)).image.volume() == 0
    assert bq.solve_vlp(np.eye(2), bounds=(0, 1)).image.volume() == np.inf
    assert bq.Polyhedron.empty(2).volume() == 0
