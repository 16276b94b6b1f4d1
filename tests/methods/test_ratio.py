import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import bensonqc as bq


def many_ratios(count=20, n=200, m=100, seed=0):
    """N, n0, D, d0, G and h of min max (N x + n0) / (D x + d0) over G x <= h, x >= 0."""
    g = np.random.default_rng(seed)
    N, n0 = g.uniform(-1, 1, (count, n)), g.uniform(0, 1, count)
    D, d0 = g.uniform(0, 1, (count, n)), g.uniform(1, 2, count)
    G = g.uniform(0, 1, (m, n))
    return N, n0, D, d0, G, G.sum(1) / 2


def solve(N, n0, D, d0, G, h, bounds=(0, None), **keywords):
    return bq.minimize_max_ratio(
        N, D, numerator_offset=n0, denominator_offset=d0, A_ub=G, b_ub=h, bounds=bounds, **keywords
    )


def scalar(n, n0, d, d0, **keywords):
    return bq.minimize_max_ratio(
        [[n]], [[d]], numerator_offset=n0, denominator_offset=d0, **keywords
    )


def is_feasible_level(N, n0, D, d0, G, h, t):
    A, b = np.vstack([N - t * D, G]), np.r_[t * d0 - n0, h]
    return linprog(np.zeros(N.shape[1]), A, b).status == 0


def test_twenty_ratios_in_few_solves():
    result = solve(*many_ratios())
    assert result.status == "optimal"
    assert result.fun == pytest.approx(-0.4050248, abs=5e-8)
    assert result.y.max() == result.fun
    assert result.verify()
    assert result.stats.lp_solves <= 10


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_feasibility_problems_in_any_units(seed):
    N, n0, D, d0, G, h = data = many_ratios(1 + seed, 8, 5, seed)
    value = solve(*data).fun
    assert is_feasible_level(*data, value + 1e-5)
    assert not is_feasible_level(*data, value - 1e-5)

    g = np.random.default_rng(seed)
    x, ratio, row = (10 ** g.uniform(-6, 6, size) for size in (8, (len(N), 1), (5, 1)))
    unit = 10.0 ** g.integers(-9, 9)
    form = sparse.csr_array if seed % 2 else np.array
    above, below = form(unit * ratio * N * x), form(ratio * D * x)
    ratio = ratio.ravel()
    scaled = solve(above, unit * ratio * n0, below, ratio * d0, form(row * G * x), row.ravel() * h)
    assert scaled.status == "optimal"
    assert scaled.fun / unit == pytest.approx(value, rel=2e-7)


@pytest.mark.parametrize("seed", range(4))
def test_integers_agree_with_enumeration(seed):
    N, n0, D, d0, G, h = data = many_ratios(3, 4, 2, seed)
    points = [x for x in itertools.product(range(4), repeat=4) if (G @ x <= h).all()]
    result = solve(*data, bounds=(0, 3), integrality=1)
    assert result.status == "optimal"
    assert result.fun == pytest.approx(min(max((N @ x + n0) / (D @ x + d0)) for x in points))


@pytest.mark.parametrize(("n", "n0", "infimum"), [(1, 2, 1), (-3, 0, -3)])
def test_an_infimum_that_is_not_attained(n, n0, infimum):
    result = scalar(n, n0, 1, 1, bounds=(0, None))
    assert result.status == "optimal"
    assert result.bound <= infimum < result.fun <= infimum + 3e-7


def test_an_infimum_of_zero_needs_atol():
    result = scalar(0, 1, 1, 1, bounds=(0, None))
    assert (result.status, result.bound) == ("numerical_error", 0)
    assert "atol" in result.message
    result = scalar(0, 1, 1, 1, bounds=(0, None), atol=1e-9)
    assert result.status == "optimal"
    assert result.bound <= 0 < result.fun <= 1e-9


@pytest.mark.parametrize("low", [1e-9, 1e-12, 1e-13, 1e-14])
def test_a_huge_first_value_does_not_widen_the_gap(low):
    result = bq.minimize_max_ratio([[3, 4]], [[5, 1]], numerator_offset=1, bounds=(low, 7))
    assert result.status == "optimal"
    assert [result.fun, result.bound] == pytest.approx([22 / 35] * 2, rel=2e-7)


@pytest.mark.parametrize("M", [1e6, 1e9, 1e10, 1e11, 1e12])
def test_a_big_m_row_opens_only_with_its_binary(M):
    result = bq.minimize_max_ratio(
        [[-3, -2, 4]],
        [[0, 0, 0]],
        denominator_offset=1,
        A_ub=[[1, 1, -M], [1, 2, 0]],
        b_ub=[0, 8],
        bounds=[(0, None), (0, None), (0, 1)],
        integrality=[0, 0, 1],
    )
    assert result.status == "optimal"
    assert result.x == pytest.approx([8, 0, 1])


def test_an_optimum_of_zero():
    result = bq.minimize_max_ratio(
        [[1], [-1]], [[1], [1]], [[1]], [0], numerator_offset=[-0.1, 0.1], denominator_offset=1
    )
    assert result.status == "optimal"
    assert result.fun == pytest.approx(0, abs=1e-12)


def test_unbounded_and_infeasible():
    result = scalar(-1, 0, 0, 2, bounds=(0, None))
    assert (result.status, list(result.ray)) == ("unbounded", [1])
    assert scalar(1, 0, 1, 1, A=[[1], [-1]], b=[2, -1]).status == "infeasible"
    assert scalar(1, 0, 0, 1, A=[[1], [-1]], b=[2, -1]).status == "infeasible"


@pytest.mark.parametrize("bounds", [(0, 1), (-1, 1), (None, 1)])
def test_a_denominator_that_reaches_zero_is_refused(bounds):
    with pytest.raises(bq.AssumptionError, match="Denominator 0") as caught:
        scalar(1, 1, 1, 0, bounds=bounds)
    assert caught.value.witness[0] <= 0


def test_a_denominator_kept_positive_by_a_row():
    result = bq.minimize_max_ratio([[1, 0]], [[1, -1]], [[1, -1]], [1], bounds=(1, 4))
    assert result.fun == pytest.approx(4 / 3)


@pytest.mark.parametrize("limit", range(5))
def test_a_limit_leaves_a_valid_bound(limit):
    result = solve(*many_ratios(), max_iterations=limit)
    assert result.status == "iteration_limit"
    assert result.bound <= -0.4050248 <= result.fun
    assert np.isfinite(result.gap) == (limit > 0)


def test_bad_input_is_named():
    with pytest.raises(bq.InputError, match="D has shape"):
        bq.minimize_max_ratio([[1, 2]], [[1]])
    with pytest.raises(bq.InputError, match="numerator_offset"):
        scalar(1, [1, 2], 1, 1)
    with pytest.raises(bq.InputError, match="enumerator"):
        scalar(1, 1, 1, 1, enumerator="cdd")
