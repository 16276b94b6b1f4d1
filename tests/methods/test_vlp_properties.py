"""What must hold on every small degenerate problem, whatever its cone."""

import numpy as np
import pytest

import bensonqc as bq
from tests.support import images
from tests.support.images import (
    assert_attained,
    assert_holds,
    assert_well_formed,
    counts,
    random_problem,
)

METHODS = ["primal", "dual"]
ONCE_WRONG = [29, 252, 532, 575, 744]
"""Each has a constant objective, whose unit only the cone can give."""


@pytest.mark.parametrize("seed", range(50))
def test_both_methods_agree_with_cddlib(seed):
    problem = random_problem(seed)
    expected = images.cddlib_image(**problem)
    results = [bq.solve_vlp(**problem, method=method) for method in METHODS]
    for result in results:
        if expected is None:
            assert result.status == "infeasible"
            continue
        assert result.status in ("optimal", "unbounded")
        assert_holds(result.image, *expected)
        assert_attained(result, **problem)
        assert_well_formed(result.image)
    assert counts(results[0].image) == counts(results[1].image)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_cddlib_as_the_enumerator_gives_the_same_image(seed, method):
    pytest.importorskip("cdd")
    problem = random_problem(seed)
    result = bq.solve_vlp(**problem, method=method, enumerator="cdd")
    assert counts(result.image) == counts(bq.solve_vlp(**problem).image)


@pytest.mark.parametrize("seed", [*range(50, 80), *ONCE_WRONG])
def test_the_units_of_the_objectives_change_no_count(seed):
    problem = random_problem(seed)
    factors = 10.0 ** np.random.default_rng(seed).integers(-8, 10, len(problem["P"]))
    expected = bq.solve_vlp(**problem)
    for method in METHODS:
        result = bq.solve_vlp(**images.rescaled(problem, factors), method=method)
        assert (result.status, counts(result.image)) == (expected.status, counts(expected.image))


@pytest.mark.parametrize("seed", range(3))
def test_a_large_constant_splits_no_facet(seed):
    rng = np.random.default_rng(seed)
    P, constant = rng.integers(-3, 4, (4, 10)) / 7, rng.uniform(-1e7, 1e7, 4)
    expected = counts(bq.project(P, bounds=(0, 1)).image)
    assert counts(bq.project(P, bounds=(0, 1), offset=constant).image) == expected
    fixed = bq.project(np.column_stack([P, constant]), bounds=[(0, 1)] * 10 + [(1, 1)])
    assert counts(fixed.image) == expected
    assert fixed.image.contains(constant + P.sum(axis=1) / 2)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("seed", range(8))
def test_geometric_duality(seed, sense):
    """Theorem 13, with the coupling function written out as the paper has it."""
    rng = np.random.default_rng(seed)
    rays = np.column_stack([rng.integers(-2, 3, (2, 2)), [1, 1]])
    rays = np.vstack([rays, [[1, 0, 1], [0, 1, 1], [0, 0, 1]]]) * (-1) ** seed
    c = rng.uniform(1, 2, 5) @ rays
    P, cone = rng.integers(-2, 3, (3, 6)), bq.Cone.from_generators(rays)
    result = bq.solve_vlp(P, cone=cone, bounds=(0, 1), direction=c, sense=sense)
    image, dual, c = result.image, result.dual_image, c / abs(c[-1])
    assert np.allclose(result.direction, c)

    first = c[-1] * dual.vertices[:, :-1]
    weights = np.column_stack([first, (1 - first @ c[:-1]) / c[-1]])
    coupling = (weights @ image.vertices.T - dual.vertices[:, -1:]) * (1 if sense == "min" else -1)
    assert coupling.min() > -1e-9
    assert np.array_equal(coupling < 1e-9, image.on_facet.toarray()[:, : len(image.vertices)])
    assert len(dual.vertices) == len(image.b)
    assert len(dual.b) == len(image.vertices) + len(image.directions)
    assert_well_formed(dual)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(80, 100))
def test_an_approximation_encloses_the_image_within_its_error(seed, method):
    problem = random_problem(seed)
    exact = bq.solve_vlp(**problem).image
    for keywords in ({"epsilon": 1.0}, {"max_iterations": seed % 5}):
        result = bq.solve_vlp(**problem, **keywords, method=method)
        if not len(exact.vertices):
            assert result.status == "infeasible"
            continue
        assert_attained(result, **problem)
        assert_holds(result.outer, exact.vertices, exact.directions)
        assert_well_formed(result.outer)
        assert result.error <= keywords.get("epsilon", 1e6)
        assert all(
            images.distance(result.image, y) <= result.error + 1e-7 for y in result.outer.vertices
        )
