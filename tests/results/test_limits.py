import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.catalogue import (
    assert_brackets,
    every_method,
    product,
    product_optimum,
    row_product,
)


@every_method
@pytest.mark.parametrize("limit", [0, 1, 7])
def test_an_iteration_limit_keeps_the_point_and_the_bound(method, limit):
    result = product(4, method=method, max_iterations=limit)
    assert (result.status, result.nit, result.success) == ("iteration_limit", limit, False)
    assert result.bound > 0
    assert_brackets(result, product_optimum(4))


def test_no_time_at_all_finds_nothing():
    result = product(4, time_limit=0)
    assert (result.status, result.x, result.fun, result.bound) == (
        "time_limit",
        None,
        np.inf,
        -np.inf,
    )


@every_method
@pytest.mark.parametrize("limit", [{"time_limit": 0.3}, {"memory_limit": 1e6}])
def test_a_hopeless_problem_ends_at_its_limit(method, limit):
    result = product(12, method=method, **limit)
    assert [result.status] == list(limit)
    assert result.bound <= product_optimum(12) <= result.fun * (1 + 1e-4)


def test_ctrl_c_in_the_kernel_returns_the_best_so_far():
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])

    def arm(state):
        if state.nit == 10:
            timer.start()

    with pytest.warns(UserWarning, match="Interrupted"):
        result = product(12, method="primal", callback=arm, time_limit=30)
    assert result.status == "interrupted"
    assert 0 < result.bound <= product_optimum(12) <= result.fun * (1 + 1e-4)


@every_method
@pytest.mark.filterwarnings("ignore:Interrupted")
def test_ctrl_c_inside_f_at_any_call_is_never_a_false_optimum(method):
    for k in itertools.count():
        calls = itertools.count()

        def f(y, k=k, calls=calls):
            if next(calls) == k:
                raise KeyboardInterrupt
            return row_product(y)

        result = product(2, f=f, method=method)
        assert_brackets(result, product_optimum(2))
        if result.status != "interrupted":
            break
    assert result.success
    assert k > 20


@pytest.mark.parametrize("stop", [lambda: True, iter(()).__next__])
def test_a_callback_sees_progress_and_can_stop(stop):
    seen = []
    result = product(4, callback=lambda state: seen.append(state) or (state.nit == 5 and stop()))
    assert (result.status, result.nit) == ("interrupted", 5)
    assert [state.nit for state in seen] == list(range(6))
    assert (seen[-1].fun, seen[-1].bound, seen[-1].gap) == (result.fun, result.bound, result.gap)
    assert (seen[-1].x == result.x).all()


def test_a_callback_cannot_change_the_incumbent():
    assert product(2, callback=lambda state: state.x.fill(0)).verify()


def test_the_history_narrows_to_the_result():
    result = product(4)
    assert np.all(np.diff([state.fun for state in result.history]) <= 0)
    assert np.all(np.diff([state.bound for state in result.history]) >= 0)
    assert (result.history[-1].fun, result.history[-1].bound) == (result.fun, result.bound)


def test_progress_goes_to_standard_error(capsys):
    product(2, progress=True)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "best 10.976379" in printed.err
    assert "vertices" in printed.err


def test_a_loose_tolerance_stops_sooner_and_still_holds():
    result = product(5, rtol=0.2)
    assert result.success
    assert result.nit < product(5).nit
    assert 0.8 * result.fun <= result.bound <= product_optimum(5)


def test_the_same_input_gives_the_same_result_in_any_thread():
    def fingerprint(seed):
        result = product(5, seed)
        return result.fun, result.bound, result.nit, result.x.tolist()

    alone = [fingerprint(seed) for seed in range(3)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(fingerprint, [0, 1, 2] * 2)) == alone * 2
