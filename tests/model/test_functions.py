import pickle

import numpy as np
import pytest
from scipy import sparse

import bensonqc as bq
from tests.support.dc_models import as_epigraph, as_sum, random_terms, value_of

maximum, from_epigraph = bq.PolyhedralFunction.max_affine, bq.PolyhedralFunction.from_epigraph
ABSOLUTE = maximum([[1], [-1]], 0)


@pytest.mark.parametrize("seed", range(5))
def test_every_form_of_a_sum_has_its_values(seed):
    rng = np.random.default_rng(seed)
    terms, points = random_terms(rng, 3, 3, 3), rng.normal(size=(6, 3)) * 10.0 ** (3 * seed - 6)
    expected = [value_of(terms, x) for x in points]
    for function in [
        as_sum(terms),
        as_epigraph(terms),
        as_sum(terms[:1]) + as_epigraph(terms[1:]),
        as_sum(terms).conjugate().conjugate(),
        np.float64(4) * (as_epigraph(terms) * 0.25).conjugate().conjugate(),
        pickle.loads(pickle.dumps(as_epigraph(terms))),
    ]:
        assert function(points) == pytest.approx(expected, rel=1e-9)
        assert function(points[0]) == pytest.approx(expected[0], rel=1e-9)


def test_the_conjugate_of_a_shifted_absolute_value():
    conjugate = (2 * maximum([[1], [-1]], [-3, 3]) + 5).conjugate()
    assert conjugate([[-2], [0], [1.5], [2.001]]) == pytest.approx([-11, -5, -0.5, np.inf])


def test_a_function_is_infinite_outside_its_domain():
    ramp = from_epigraph(sparse.csr_array([[1.0, 0], [-2, 1]]), [0, 0], 1)
    assert [ramp(-1), ramp(0), ramp(3)] == [np.inf, 0, 6]


def test_a_quadratic_uses_the_symmetric_part():
    assert bq.QuadraticFunction([[2, 2], [0, 2]], [1, -1])([[1, 2], [0, 0]]).tolist() == [6, 0]


@pytest.mark.parametrize("Q", [[[1, 0], [0, -1e-20]], [[0, 1e-9], [1e-9, 1]], [[1, 2], [2, 1]]])
def test_a_quadratic_must_be_convex_in_any_units(Q):
    with pytest.raises(bq.AssumptionError, match="positive semidefinite"):
        bq.QuadraticFunction(Q)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: -1 * ABSOLUTE, "must be positive"),
        (lambda: ABSOLUTE * 0, "must be positive"),
        (lambda: ABSOLUTE + maximum([[1, 1]]), "cannot be added"),
        (lambda: ABSOLUTE([1, 2]), "has 1 variables"),
        (lambda: maximum([1, -1], 0), "slopes must be two-dimensional"),
        (lambda: maximum([[1], [2]], [1, 2, 3]), "intercepts has shape"),
        (lambda: from_epigraph([[1, 1]], [0], 2), "one for r"),
        (lambda: from_epigraph([[1, -1]], [0], 1), "fall without end"),
        (lambda: from_epigraph([[1, 0], [-1, 0], [0, 1]], [1, 0, 0], 1).conjugate(), "everywhere"),
        (lambda: bq.QuadraticFunction([[1, 2]]), "Q has shape"),
        (lambda: bq.ConvexFunction(abs, 3), "argmin must be a function"),
        (lambda: bq.ConvexFunction(abs, abs)([1, 2]), "must return one number"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(bq.InputError, match=words):
        build()
