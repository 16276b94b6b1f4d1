import math

import numpy as np
import pytest

import bensonqc as bq

TRIANGLE = {"A": [[1, 1]], "b": [1.5], "bounds": (0, 2)}


@pytest.mark.parametrize("q", [2, 3, 6])
def test_a_convex_f_is_caught_with_a_witness(q):
    with pytest.raises(bq.AssumptionError, match="not quasi-concave") as caught:
        bq.minimize(lambda y: y @ y, np.eye(q), bounds=(1, 2))
    start, middle, end = (caught.value.witness**2).sum(axis=1)
    assert middle < min(start, end)


def test_a_concave_f_is_caught_when_maximised():
    with pytest.raises(bq.AssumptionError, match="not quasi-convex"):
        bq.maximize(lambda y: -y @ y, np.eye(2), bounds=(-1, 2))


@pytest.mark.parametrize("cone", [None, "orthant"])
@pytest.mark.parametrize("pole", [0.01, 1, 1.49])
def test_a_pole_between_a_corner_and_the_image_is_caught(cone, pole):
    with pytest.raises(bq.AssumptionError):
        bq.minimize(lambda y: -1 / (y.sum() - pole), np.eye(2), cone=cone, **TRIANGLE)


def test_nan_beyond_the_pole_is_the_cure():
    result = bq.minimize(
        lambda y: -1 / (y.sum() - 1) if y.sum() > 1 else np.nan, np.eye(2), **TRIANGLE
    )
    assert (result.status, result.fun) == ("optimal", pytest.approx(-2))


def test_an_f_that_falls_only_far_along_the_cone_is_caught():
    with pytest.raises(bq.AssumptionError, match="not monotone"):
        bq.minimize(lambda y: -((y[0] - 3) ** 2), [[1]], bounds=(0, 10), cone="orthant")


def test_check_false_takes_the_users_word():
    assert bq.minimize(lambda y: y @ y, np.eye(2), bounds=(1, 2), check=False).fun == 2


def test_an_unbounded_image_names_its_direction():
    with pytest.raises(bq.AssumptionError, match=r"y = \[-1\].*x is free unless bounded") as caught:
        bq.minimize(np.sum, [[1, 1]], [[1, 0]], [0], "orthant")
    assert caught.value.witness == [-1]


@pytest.mark.parametrize(
    ("f", "vectorized", "message"),
    [
        (lambda y: y, False, "returned 2 values"),
        (lambda y: None, False, "must return a number"),
        (lambda y: np.sqrt(y[0] - 1), False, "NaN at y"),
        (lambda y: y[0] * y[1], True, "each row is a point"),
        (np.prod, True, "each row is a point"),
        ("prod", False, "f must be a function"),
    ],
)
def test_a_bad_f_is_refused(f, vectorized, message):
    with pytest.raises(bq.InputError, match=message):
        bq.minimize(f, np.eye(2), vectorized=vectorized, **TRIANGLE)


def test_an_exception_from_f_passes_through_with_a_hint():
    with pytest.raises(ValueError, match="should return NaN") as caught:
        bq.minimize(lambda y: math.sqrt(y.sum() - 1), np.eye(2), **TRIANGLE)
    assert type(caught.value) is ValueError


def test_f_may_change_its_argument_or_go_complex():
    def f(y):
        y -= 0.5
        return float(y.sum()) ** 0.5

    assert bq.minimize(f, np.eye(2), **TRIANGLE).fun == pytest.approx(0.5**0.5)
