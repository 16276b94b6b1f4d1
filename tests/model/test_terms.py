import math
import pickle

import numpy as np
import pytest

import bensonqc as bq
from bensonqc.terms import FixedCharge, Log, PiecewiseLinear, Power


@pytest.mark.parametrize(
    ("term", "y", "value"),
    [
        (Power(3, 0.5), 4, 6),
        (Power(-1, 2), -3, -9),
        (Power(-2, -1), 0, -math.inf),
        (Log(2), math.e, 2),
        (PiecewiseLinear([0, 2, 4], [0, 6, 8]), 3, 7),
        (PiecewiseLinear([0, 2, 4], [0, 6, 8]), 6, 10),
        (PiecewiseLinear([0, 2, 4], [0, 6, 8]), -1, -3),
        (FixedCharge(5, 2), 0, 0),
        (FixedCharge(5, 2), 3, 11),
    ],
)
def test_values(term, y, value):
    assert term(y) == pytest.approx(value)
    assert pickle.loads(pickle.dumps(term))([y, y]) == pytest.approx([value, value])


@pytest.mark.parametrize("term", [Power(1, 0.6), Power(-1, 3), Log(), FixedCharge(1)])
def test_outside_the_domain_is_nan(term):
    assert np.isnan(term(-1.0))


@pytest.mark.parametrize(
    "build",
    [
        lambda: Power(1, 2),
        lambda: Power(-1, 0.5),
        lambda: Log(-1),
        lambda: FixedCharge(-1, 2),
        lambda: PiecewiseLinear([0, 1, 2], [0, 1, 3]),
        lambda: PiecewiseLinear([0, 1, 1, 2], [0, 1, 3, 4]),
    ],
)
def test_a_term_that_is_not_concave_is_refused(build):
    with pytest.raises(bq.AssumptionError, match="not concave") as error:
        build()
    assert error.value.witness is not None


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Power([1, 2], 0.5), "scale of Power"),
        (lambda: Power(1, 0), "FixedCharge"),
        (lambda: Log(math.nan), "finite"),
        (lambda: PiecewiseLinear([0, 1], [0]), "a value for each"),
        (lambda: PiecewiseLinear([0, 2, 1], [0, 1, 2]), "must increase"),
    ],
)
def test_bad_parameters(build, cause):
    with pytest.raises(bq.InputError, match=cause):
        build()
