import itertools
import signal

import numpy as np
import pytest
from scipy.optimize import linprog

import bensonqc as bq
from benchmarks import families
from bensonqc.solvers import highs
from tests.support.dc_models import assert_proves

METHODS = ["pruned", "primal", "dual"]


def random_set(rng):
    """Whole x in a small box with a few rows, as keywords and point by point."""
    n, high = [(9, 1), (5, 3), (3, 7)][rng.integers(3)]
    A = rng.integers(-9, 10, (rng.integers(1, 4), n)) * 10.0 ** rng.integers(-3, 4)
    b = A @ rng.integers(0, high + 1, n) - 0.05 * np.abs(A).max()
    points = np.array(list(itertools.product(range(high + 1), repeat=n)))
    keywords = {"A": A, "b": b, "bounds": (-0.5, high + 0.5), "integrality": 1}
    return keywords, points[(points @ A.T >= b).all(axis=1)]


@pytest.mark.parametrize("seed", range(12))
def test_front_ends_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    keywords, points = random_set(rng)
    keywords["method"] = [*METHODS, "auto"][seed % 4]
    q, n = rng.integers(1, 4), points.shape[1]
    P, c = rng.uniform(-1, 1, (q, n)), rng.normal(size=n)
    y, positive = points @ P.T, points @ P.T + 25
    roots = [bq.terms.Power(9, 0.5)] * q

    def peak(y):
        return np.abs(y - 1).max(axis=-1)

    for result, optimum in [
        (bq.minimize(lambda y: y[0] - y @ y, P, **keywords), (y[:, 0] - (y * y).sum(1)).min()),
        (bq.maximize(peak, P, **keywords), peak(y).max()),
        (bq.minimize_product(P, offset=25, **keywords), positive.prod(axis=1).min()),
        (bq.maximize_norm(P, **keywords), np.linalg.norm(y, axis=1).max()),
        (bq.minimize_quadratic(-2 * P.T @ P, c, **keywords), (points @ c - (y * y).sum(1)).min()),
        (
            bq.minimize_separable(roots, P, offset=25, c=c, **keywords),
            (points @ c + 9 * np.sqrt(positive).sum(axis=1)).min(),
        ),
    ]:
        assert result.success
        assert result.fun == pytest.approx(optimum, rel=1e-7, abs=1e-12)
        assert result.x.tolist() in points.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_big_m_rows_agree_with_a_continuous_problem_per_choice(seed):
    rng = np.random.default_rng(seed)
    P, supply = rng.uniform(1, 9, (2, 6)), rng.uniform(0.2, 1, (2, 3))
    A = np.block([[np.zeros((2, 3)), supply], [1e6 * np.eye(3), -np.eye(3)]])
    b, amounts = [3, 3, 0, 0, 0], [(0, None)] * 3
    optimum = min(
        bq.minimize_product(P, A, b, bounds=[*zip(on, on, strict=True), *amounts]).fun
        for on in itertools.product([0, 1], repeat=3)
    )
    keywords = {"bounds": [(0, 1)] * 3 + amounts, "integrality": [1, 1, 1, 0, 0, 0]}
    assert_proves(bq.minimize_product(P, A, b, **keywords), optimum)


@pytest.mark.parametrize(
    ("size", "optimum"), [*families.optima("selection").items(), ((3, 200, 0), 1.84524979e10)]
)
def test_selection(size, optimum):
    P, weight = families.selection(*size)
    result = bq.minimize_product(P, [weight], [weight.sum() / 2], bounds=(0, 1), integrality=1)
    assert_proves(result, optimum, 1e-8)


def test_a_hard_milp_moves_on_to_the_full_search(monkeypatch):
    monkeypatch.setitem(highs._PLAIN_SEARCH, "mip_max_nodes", 1)
    search, node_limits = highs.Highs._search, []

    def note_the_node_limit(model):
        node_limits.append(model._highs.getOptionValue("mip_max_nodes")[1])
        search(model)

    monkeypatch.setattr(highs.Highs, "_search", note_the_node_limit)
    test_selection((2, 50, 0), families.optima("selection")[2, 50, 0])
    assert node_limits[0] == 1 < node_limits[-1]


def test_differences_below_the_usual_milp_gap_count():
    rng = np.random.default_rng(0)
    cost, points = 1e6 + rng.uniform(0, 50, 12), np.array(list(np.ndindex((2,) * 12)))
    weight = rng.integers(20, 40, 12)
    result = bq.minimize(np.sum, [cost], [weight], [170], bounds=(0, 1), integrality=1)
    assert_proves(result, (points @ cost)[points @ weight >= 170].min(), 1e-12)


@pytest.mark.parametrize(
    "keywords", [{"bounds": (0.2, 0.8)}, {"bounds": (0, 9), "A_eq": [[2, 4]], "b_eq": 7}]
)
def test_a_set_with_only_fractional_points_is_infeasible(keywords):
    assert bq.minimize_product(np.eye(2), integrality=1, **keywords).status == "infeasible"


def test_an_unbounded_integer_set():
    keywords = {"A": [[2, 3]], "b": [7], "bounds": (0, None), "integrality": 1}
    assert_proves(bq.minimize_product(np.eye(2), offset=1, **keywords), 4)
    assert bq.maximize_norm(np.eye(2), **keywords).status == "unbounded"


@pytest.mark.parametrize("Q", [[[2, 0], [0, 2]], [[0, 1], [1, 0]]])
def test_any_quadratic_is_taken(Q):
    c, grid = np.array([-2.6, 1.3]), np.indices((7, 7)).reshape(2, -1).T - 3
    least = min(x @ Q @ x / 2 + c @ x for x in grid)
    result = bq.minimize_quadratic(Q, c, bounds=(-3, 3), integrality=1)
    assert (result.status, result.fun) == ("optimal", pytest.approx(least))


def endless_problem(front_end, **options):
    """A covering problem whose first MILP takes hours, although points are easy to find."""
    rng = np.random.default_rng(0)
    A, P = rng.integers(1, 1000, (15, 250)), rng.uniform(500, 1000, (2, 250))
    keywords = {"A": A, "b": A.sum(axis=1) / 2, "bounds": (0, 1), "integrality": 1, **options}
    maximum = bq.PolyhedralFunction.max_affine
    return {
        "minimize": lambda: bq.minimize(np.prod, P, cone="orthant", **keywords),
        "product": lambda: bq.minimize_product(P, **keywords),
        "separable": lambda: bq.minimize_separable([bq.terms.Log(1)] * 2, P, **keywords),
        "dc": lambda: bq.minimize_dc(maximum(3 * P[:1]), maximum(P), **keywords),
    }[front_end]()


@pytest.mark.parametrize("front_end", ["minimize", "product", "separable", "dc"])
def test_a_time_limit_inside_a_milp_keeps_its_incumbent(front_end):
    result = endless_problem(front_end, time_limit=1)
    assert (result.status, result.stats.lp_solves <= 2) == ("time_limit", True)
    assert result.bound < result.fun < np.inf
    assert result.verify()


def test_ctrl_c_inside_a_milp_keeps_its_incumbent(monkeypatch):
    search = highs.Highs._search

    def search_until_a_point_is_found(model):
        model._highs.cbMipImprovingSolution.subscribe(lambda _: signal.raise_signal(signal.SIGINT))
        search(model)

    monkeypatch.setattr(highs.Highs, "_search", search_until_a_point_is_found)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(UserWarning, match="Interrupted"):
            result = endless_problem("product")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted"
    assert result.verify()


@pytest.mark.parametrize(
    ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds"),
    [
        (
            [-3, -4, 0, 4, 2],
            [[6, 0, 4, -3, 0], [1, 0, 0, 0, 1e7]],
            [8, 1e7 + 5],
            [[4, -3, 0, 4, 2]],
            [5],
            [(0, 1e9), (-1e9, 1e9), (-1e9, 1e9), (0, 1)],
        ),
        (
            [4, -6, -5, 5, -2],
            [[0, -2, -2, 4, 0], [1, -1, 0, 1, 1e8]],
            [-4, 1e8 + 2],
            [[2, -2, 3, 6, 4]],
            [15],
            [(0, 1e7)] * 4,
        ),
    ],
)
def test_an_optimum_beyond_the_resolution_of_highs(c, A_ub, b_ub, A_eq, b_eq, bounds):
    rows = {"A_ub": A_ub, "b_ub": b_ub, "A_eq": A_eq, "b_eq": b_eq}
    each = [linprog(c, **rows, bounds=[*bounds, (z, z)]) for z in (0, 1)]
    least = min(lp.fun for lp in each if lp.success)
    result = bq.minimize(
        lambda y: y[0], [c], **rows, bounds=[*bounds, (0, 1)], integrality=[0, 0, 0, 0, 1]
    )
    assert (result.status, result.fun) == ("optimal", pytest.approx(least))
