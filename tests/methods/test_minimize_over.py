import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import bensonqc as bq
from examples.reliable_route import grid, most_reliable_route
from examples.spanning_tree import complete_graph, least_product_tree
from tests.support.dc_models import assert_proves

METHODS = ["pruned", "primal", "dual"]
ORTHANT = bq.Cone.orthant(2)


def best_of(points, cone=None):
    def oracle(w):
        assert cone is None or (cone.generators @ w >= -1e-13).all()
        k = int(np.argmin(points @ w))
        return points[k], k

    return oracle


@pytest.mark.parametrize("seed", range(4))
def test_the_route_agrees_with_enumeration(seed):
    tails, heads, moments = grid(4, seed)

    def totals(route, total):
        if route[-1] == 15:
            yield total
        for here, there, road in zip(
            [*tails, *heads], [*heads, *tails], [*moments] * 2, strict=True
        ):
            if here == route[-1] != 15 and there not in route:
                yield from totals([*route, there], total + road)

    optimum = min(mean + 2 * variance**0.5 for mean, variance in totals([0], 0))
    assert_proves(most_reliable_route(tails, heads, moments), optimum, 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_agrees_with_enumeration(seed):
    edges, products = complete_graph(5, seed), []
    for tree in itertools.combinations(itertools.combinations(range(5), 2), 4):
        tails, heads = np.transpose(tree)
        if connected_components(sparse.csr_matrix(([1] * 4, (tails, heads)), (5, 5)))[0] == 1:
            products.append(edges[:, tails, heads].sum(axis=1).prod())
    assert_proves(least_product_tree(edges), min(products), 1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_finite_sets_under_each_kind_of_cone(seed, method):
    rng = np.random.default_rng(seed)
    points = rng.integers(1, 9, (40, 3)) * 10.0 ** rng.integers(-4, 5, 3)
    unit = points.max(axis=0)
    slanted = bq.Cone.from_inequalities(np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1]]) / unit)
    for cone, f in [
        (bq.Cone.orthant(3), np.prod),
        (bq.Cone.zero(3), lambda y: -np.sum((y / unit - 0.5) ** 2)),
        (
            bq.Cone.from_signs([1, -1, 0]),
            lambda y: (y / unit) @ [1, -1, 2] - 2 * (y / unit)[2] ** 2,
        ),
        (slanted, lambda y: np.prod(slanted.inequalities @ y)),
    ]:
        result = bq.minimize_over(f, best_of(points, cone), cone, method=method)
        assert result.success
        assert result.fun == pytest.approx(min(map(f, points)), rel=1e-7)
        assert result.y.tolist() == points[result.x].tolist()


def test_rtol_is_a_guarantee_that_saves_calls():
    graph = complete_graph(60)
    exact, rough = least_product_tree(graph), least_product_tree(graph, rtol=0.1)
    assert rough.success
    assert 0.9 * rough.fun <= rough.bound <= exact.fun <= rough.fun
    assert rough.stats.oracle_calls < exact.stats.oracle_calls


@pytest.mark.parametrize("method", METHODS)
def test_an_inexact_oracle_proves_only_what_its_bounds_do(method):
    first = np.linspace(1, 9, 200)
    points = np.column_stack([first, 9 / first + np.random.default_rng(0).uniform(0, 0.2, 200)])

    def oracle(w):
        costs = points @ w
        k = np.argmax(np.where(costs <= 1.01 * costs.min(), costs, 0))
        return points[k], k, costs[k] / 1.01

    tight = bq.minimize_over(np.prod, oracle, ORTHANT, method=method)
    assert tight.status == "numerical_error"
    assert "oracle's bounds" in tight.message
    assert tight.bound <= points.prod(axis=1).min() <= tight.fun
    assert bq.minimize_over(np.prod, oracle, ORTHANT, method=method, rtol=0.05).success


def test_a_curved_set():
    result = bq.minimize_over(np.prod, lambda w: (3 - w / np.linalg.norm(w), None), ORTHANT)
    assert result.success
    assert result.fun == pytest.approx((3 - 0.5**0.5) ** 2)


def test_an_oracle_may_reuse_its_arrays():
    points, y, x = np.array([[1.0, 5], [3, 3], [9, 1]]), np.empty(2), np.empty(1)

    def oracle(w):
        y[:], x[:] = best_of(points)(w)
        w[:] = 0
        return y, x

    result = pickle.loads(pickle.dumps(bq.minimize_over(np.prod, oracle, ORTHANT)))
    assert (result.x.tolist(), result.y.tolist()) == ([0], [1, 5])
    assert result.verify(np.prod)


def test_an_oracle_that_maximises_contradicts_itself():
    oracle = best_of(np.array([[1.0, 5], [3, 3], [9, 1]]))
    with pytest.raises(bq.AssumptionError, match="contradict each other"):
        bq.minimize_over(np.prod, lambda w: oracle(-w), ORTHANT)


@pytest.mark.parametrize(
    ("answer", "keywords", "words"),
    [
        (None, {}, r"must return \(y, x\)"),
        (np.ones(2), {}, r"must return \(y, x\)"),
        ((1.0, 2.0), {}, r"must return \(y, x\)"),
        (([1, 2, 3], "x"), {}, "oracle's y has shape"),
        (([1, np.inf], "x"), {}, "finite number"),
        (([1, 2], "x", 5), {}, "contradict"),
        (([1, 2], "x"), {"cone": "orthant"}, "must be a Cone"),
        (([1, 2], "x"), {"x0": [1, 2]}, "x0 cannot"),
        (([1, 2], "x"), {"bounds": (0, 1)}, "not a keyword"),
    ],
)
def test_bad_input_is_named(answer, keywords, words):
    with pytest.raises((bq.InputError, bq.AssumptionError), match=words):
        bq.minimize_over(np.prod, lambda w: answer, **{"cone": ORTHANT, **keywords})
