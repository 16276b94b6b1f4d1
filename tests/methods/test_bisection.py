import math

import numpy as np
import pytest
from scipy.optimize import linprog

import bensonqc as bq


@pytest.mark.parametrize("least", [0.0, 0.3, 1.0, -2.5, 1.5e11, -3e17, 1.5e-9, -7e-21, 4e28])
def test_finds_a_level_of_any_size_to_relative_accuracy(least):
    result = bq.bisect(lambda t: t >= least)
    assert result.status == "optimal"
    assert result.bound <= least <= result.fun
    assert result.fun == pytest.approx(least, rel=1.1e-7, abs=0)
    assert result.nit < 60


def test_an_infimum_of_zero_closes():
    result = bq.bisect(lambda t: t > 0)
    assert (result.status, result.bound) == ("optimal", 0)
    assert 0 < result.fun < 1e-49


@pytest.mark.parametrize("least", [0, 1, -1, 7, -1000, 10**12 + 1])
def test_whole_levels_are_exact_and_passed_as_int(least):
    result = bq.bisect(lambda t: isinstance(t, int) and t >= least, integer=True)
    assert (result.status, result.fun, result.bound) == ("optimal", least, least)


@pytest.mark.parametrize("point", [0, 0.0, np.zeros(3), [], "route"])
def test_any_point_counts_as_feasible_and_is_returned(point):
    result = bq.bisect(lambda t: point if t >= 2 else np.False_)
    assert type(result.x) is type(point)
    assert np.array_equal(result.x, point)
    assert result.fun == pytest.approx(2)


def test_an_array_of_one_truth_value_is_a_flag():
    result = bq.bisect(lambda t: np.array([t]) >= 3, low=0, high=9)
    assert (result.status, result.fun, result.x) == ("optimal", pytest.approx(3), None)


@pytest.mark.parametrize(
    ("feasible", "words"),
    [
        (lambda t: np.array([t, t]) >= 3, "2 truth values"),
        (lambda t: linprog([0], [[1]], [t], bounds=(3, None)), "success is False"),
        (lambda t: bq.bisect(lambda s: s >= 3, high=t), "success is False"),
    ],
)
def test_what_may_mean_no_is_not_taken_for_a_point(feasible, words):
    with pytest.raises(bq.InputError, match=words):
        bq.bisect(feasible, low=0, high=9)


@pytest.mark.parametrize("least", [2**52 + 1, 2**53 - 1, 2**53, 1 - 2**53])
def test_whole_levels_are_exact_as_far_as_floats_are(least):
    result = bq.bisect(lambda t: t >= least, high=10**18 + 1, integer=True)
    assert (result.status, result.fun, result.bound) == ("optimal", least, least)


@pytest.mark.parametrize("least", [2**53 + 1, 2**53 + 3, 2**60 + 1, 2**60 - 1, -(2**60) - 1])
@pytest.mark.parametrize("end", [None, "low", "high"])
def test_a_whole_level_that_no_float_holds_is_enclosed(least, end):
    result = bq.bisect(lambda t: t >= least, integer=True, **({end: least} if end else {}))
    assert result.status == "numerical_error"
    assert result.bound < least < result.fun
    assert "2**53" in result.message


def test_stays_in_the_interval():
    result = bq.bisect(lambda t: math.sqrt((t - 1) * (9 - t)) >= 0 and t * t >= 2, low=1, high=9)
    assert result.fun == pytest.approx(math.sqrt(2))
    assert bq.bisect(lambda t: True, low=3).fun == 3
    assert bq.bisect(lambda t: True, low=2.5, high=7.5, integer=True).fun == 3
    assert bq.bisect(lambda t: t >= 5, high=4).status == "infeasible"
    assert bq.bisect(lambda t: t >= 1e40, high=1e50).fun == pytest.approx(1e40)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("answer", "status"), [(True, "unbounded"), (None, "infeasible")])
def test_the_message_names_the_threshold(answer, status, integer):
    result = bq.bisect(lambda t: answer, integer=integer)
    assert result.status == status
    assert "threshold" in result.message


@pytest.mark.parametrize("k", range(1, 25))
def test_one_undecided_level_is_stepped_around(k):
    calls = []

    def feasible(t):
        calls.append(t)
        if len(calls) == k:
            raise bq.Undecided
        return t >= math.pi

    result = bq.bisect(feasible)
    assert result.status == "optimal"
    assert result.bound <= math.pi <= result.fun


@pytest.mark.parametrize("integer", [False, True])
def test_an_undecided_stretch_leaves_a_valid_interval(integer):
    def feasible(t):
        if 2.9 < t < 3.1:
            raise bq.Undecided("the solver stalled")
        return t > 3

    result = bq.bisect(feasible, integer=integer)
    assert result.status == "numerical_error"
    assert "the solver stalled" in result.message
    assert 2.8 < result.bound <= 3 < result.fun <= 4


def test_nothing_decided_is_not_infeasible():
    def feasible(t):
        raise bq.Undecided

    result = bq.bisect(feasible)
    assert (result.status, result.fun, result.bound) == ("numerical_error", math.inf, -math.inf)


def test_a_limit_returns_the_interval_so_far():
    result = bq.bisect(lambda t: t >= math.pi, max_iterations=6)
    assert (result.status, result.nit) == ("iteration_limit", 6)
    assert result.bound <= math.pi <= result.fun < math.inf


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"low": 2, "high": 1}, "low = 2"),
        ({"low": 1.2, "high": 1.8, "integer": True}, "whole number"),
        ({"low": math.nan}, "low"),
        ({"integer": "yes"}, "integer"),
        ({"workers": 2}, "workers"),
        ({"tol": 1e-3}, "tol"),
    ],
)
def test_bad_input_is_named(keywords, named):
    with pytest.raises(bq.InputError, match=named):
        bq.bisect(lambda t: True, **keywords)
