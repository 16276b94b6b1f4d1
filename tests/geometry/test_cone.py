import pickle

import numpy as np
import pytest
from scipy.optimize import nnls

import bensonqc as bq
from bensonqc.geometry.cone import as_cone


def is_combination(rays, y):
    return nnls(rays.T, y)[1] < 1e-9 if len(rays) else not y.any()


@pytest.mark.parametrize("seed", range(40))
def test_both_descriptions_hold_the_same_points(seed):
    rng = np.random.default_rng(seed)
    q = rng.integers(1, 5)
    rays = rng.integers(-2, 3, (rng.integers(1, 7), q)).astype(float)
    rays[:, 0] = rng.integers(1, 3, len(rays))
    units = 10.0 ** rng.integers(-8, 9, q)
    cone = bq.Cone.from_generators(rays * units)

    assert cone.is_solid == (np.linalg.matrix_rank(rays) == q)
    assert cone == bq.Cone.from_inequalities(cone.inequalities)
    for y in np.vstack([rng.integers(-3, 4, (20, q)), rng.integers(0, 3, (9, len(rays))) @ rays]):
        assert cone.contains(y * units) == is_combination(rays, y)
    extreme = cone.generators / units
    extreme /= np.abs(extreme).max(axis=1, keepdims=True)
    for k, ray in enumerate(extreme):
        assert not is_combination(np.delete(extreme, k, axis=0), ray)


def test_the_ways_to_name_a_cone_agree():
    assert as_cone("orthant", 2) == bq.Cone.from_inequalities([[2, 0], [0, 1], [1, 1]])
    assert as_cone(None, 2) == as_cone("zero", 2) == bq.Cone.from_generators([[0, 0]])
    assert as_cone([[1], [0]], 2) == as_cone([[1, 0]], 2) == bq.Cone.from_signs([1, 0])
    assert as_cone(np.diag([-1, 1]), 2) == bq.Cone.from_signs([-1, 1]) != bq.Cone.orthant(2)
    assert pickle.loads(pickle.dumps(bq.Cone.orthant(3))) == bq.Cone.orthant(3)


def test_a_thin_cone_stays_pointed():
    rays = np.array([[0, 1, 2], [1, -1, 0], [2, 0, -1], [-2, 1, 1]]) + 1e5 * np.array([2, 2, 1])
    cone = bq.Cone.from_generators(rays * [1e-5, 1, 1e4])
    assert cone.is_solid
    assert not cone.contains(-cone.generators[0])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bq.Cone.from_generators([[1, 0], [-1, 0], [0, 1]]), "line through"),
        (lambda: bq.Cone.from_generators([[1, 0], [-1, 1], [-1, -1]]), "line through"),
        (lambda: bq.Cone.from_inequalities([[1, 1]]), "line through"),
        (lambda: bq.Cone.from_generators([[1, np.nan]]), "is nan"),
        (lambda: bq.Cone.from_signs([1, 2]), "signs must list"),
        (lambda: bq.Cone.orthant(0), "q must be"),
        (lambda: as_cone([[1, 1], [0, 1]], 2), "rows and columns generate different"),
        (lambda: as_cone([1, 1], 2), "from_signs"),
        (lambda: as_cone("positive", 2), "'orthant', 'zero'"),
        (lambda: as_cone(bq.Cone.orthant(3), 2), "dimension 3"),
    ],
)
def test_a_bad_cone_is_refused(build, message):
    with pytest.raises(bq.InputError, match=message):
        build()
