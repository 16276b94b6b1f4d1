import itertools

import numpy as np
import pytest
from scipy import sparse

from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.presolve.big_m import with_least_m

INF = np.inf


def dense(region):
    return sparse.csr_array(region.A).toarray()


def holds(region, points):
    values = points @ dense(region).T
    return ((region.row_low <= values) & (values <= region.row_high)).all(axis=1)


def switched_rows(rng, form):
    """Two binaries, an integer and two reals. Each row is loosened by one value of a binary."""
    low = np.r_[0.0, 0, rng.integers(-2, 2, 3)]
    high = np.r_[1.0, 1, low[2:] + rng.integers(1, 4, 3)]
    A, side = rng.integers(-3, 4, (2, 5)) * 1.0, rng.integers(-4, 9, 2) / 2
    for i in range(2):
        M, loose_at = 10.0 ** rng.integers(4, 10), rng.integers(2)
        A[i, rng.integers(2)] = -M if loose_at else M
        side[i] += 0 if loose_at else M
    sign = rng.choice([1, -1], 2)
    row_low, row_high = np.where(sign > 0, -INF, -side), np.where(sign > 0, side, INF)
    return FeasibleSet(form(sign[:, None] * A), row_low, row_high, low, high, np.arange(5) < 3)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_exactly_the_points_with_whole_integers_are_kept(form):
    rng, lowered = np.random.default_rng(0), 0
    for _ in range(150):
        region = switched_rows(rng, form)
        steps = np.where(region.integer, 1, 0.25)
        axes = map(np.arange, region.low, region.high + steps, steps)
        points = np.array(list(itertools.product(*axes)))
        before, tight = holds(region, points), with_least_m(region)
        assert (holds(tight, points) == before).all()
        assert (holds(region, points) == before).all()
        lowered += np.abs(dense(tight)).max() < 100
    assert lowered > 50


def one_switch(row, row_low, row_high, *, top=7.5, switch_top=1):
    return FeasibleSet(
        np.array([row]),
        np.array([row_low]),
        np.array([row_high]),
        np.zeros(2),
        np.array([top, switch_top]),
        np.array([False, True]),
    )


@pytest.mark.parametrize(
    ("given", "row", "sides"),
    [
        (([1, -1e9], -INF, 0.0), [1, -8], [-INF, 0]),
        (([-1, 1e9], 0.0, INF), [-1, 8], [0, INF]),
        (([1, 1e9], -INF, 1e9 + 2), [1, 6], [-INF, 8]),
    ],
)
def test_an_m_falls_to_the_next_whole_number_beyond_its_row_s_reach(given, row, sides):
    tight = with_least_m(one_switch(*given))
    assert tight.A.tolist() == [row]
    assert [*tight.row_low, *tight.row_high] == sides


def test_the_reach_may_come_from_another_row():
    keywords = {"A_ub": [[1, 0, -1e9], [1, 1, 0]], "b_ub": [0, 4.5], "integrality": [0, 0, 1]}
    region = FeasibleSet.parse(3, None, None, keywords | {"bounds": [(0, None)] * 2 + [(0, 1)]})
    assert dense(with_least_m(region)).tolist() == [[1, 0, -5], [1, 1, 0]]


@pytest.mark.parametrize(
    "region",
    [
        one_switch([1, -1e9], -INF, 0.0, top=INF),
        one_switch([1, -1e9], 0.0, 0.0),
        one_switch([1, -1e9], -INF, -1e9, switch_top=2),
    ],
    ids=["the M is the only bound", "an equation", "no binary"],
)
def test_an_m_that_matters_stays(region):
    assert with_least_m(region).A.tolist() == [[1, -1e9]]
