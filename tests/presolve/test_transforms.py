import numpy as np
import pytest

import bensonqc as bq
from bensonqc.geometry.cddlib import exact_cdd
from bensonqc.terms import Power

P = np.random.default_rng(0).normal(size=(3, 12))
AS_ROWS = {"A": np.vstack([3 * np.eye(12), -np.eye(12)]), "b": np.repeat([-3.0, -2], 12)}


@pytest.mark.parametrize(
    "call",
    [
        lambda **box: bq.maximize_norm(P, **box),
        lambda **box: bq.maximize(lambda y: y @ y, P, **box),
        lambda **box: bq.minimize_product(P, offset=40, **box),
        lambda **box: bq.maximize_quadratic(P.T @ P, **box),
    ],
)
def test_a_box_as_rows_costs_what_it_costs_as_bounds(call):
    by_rows, by_bounds = call(**AS_ROWS), call(bounds=(-1, 2))
    assert (by_rows.fun, by_rows.stats.lp_solves) == (by_bounds.fun, by_bounds.stats.lp_solves)
    assert by_rows.verify()
    assert call(**AS_ROWS, warm_start=by_rows).fun == pytest.approx(by_rows.fun)


@pytest.mark.skipif(exact_cdd() is None, reason="needs cddlib's exact arithmetic")
def test_the_multipliers_of_bounds_go_back_to_their_rows():
    rows = {**AS_ROWS, "A_ub": [np.ones(12)], "b_ub": [1]}
    result = bq.maximize_norm(P, certify=True, **rows)
    assert {len(cut.multipliers) for cut in result.certificate.cuts} == {25}
    assert result.verify()


def test_a_far_box_moves_to_the_origin_with_terms_too():
    best = 1e8 + np.array([0.25, 0.5])
    squares = {"Q": 2 * np.eye(2), "c": -2 * best, "offset": [best @ best]}
    result = bq.minimize_separable([Power(1, 1)], [[0, 0]], bounds=(1e8, 1e8 + 1), **squares)
    assert np.abs(result.x - best).max() < 1e-3
