"""The papers' examples at their small sizes, each checked by other means than the method."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from examples.ccp import circle_packing, circuit_layout, multi_matrix_pca, satisfiability
from examples.multiconvex import (
    basic,
    bilinear_control,
    deconvolution,
    dictionary,
    fractional,
    markov_chain,
    resistor_ladder,
    sparse_feedback,
    transceiver,
)


def test_satisfiability():
    assert satisfiability.main(20, 60) == 60


def test_nine_circles_form_a_grid():
    assert circle_packing.main(9) == pytest.approx(10 / 6)


def test_circuit_layout_against_all_layouts_on_a_grid():
    cells = itertools.product(range(3), repeat=2)
    layouts = np.array(list(itertools.permutations(cells, 6)))
    shortest = np.abs(circuit_layout.wires(6, 3) @ layouts).sum(axis=(1, 2)).min()
    from_random, from_laplacian = circuit_layout.main(6, 3)
    assert from_random == pytest.approx(shortest)
    assert from_laplacian <= 1.25 * shortest


def test_multi_matrix_pca():
    start, found, ceiling, directions = multi_matrix_pca.main()
    assert start < found < ceiling
    assert directions.T @ directions == pytest.approx(np.eye(2), abs=1e-6)


def test_basic():
    assert basic.main() == pytest.approx(0, abs=1e-7)


def test_fractional():
    assert fractional.main() == pytest.approx([(10 / 9) / np.sqrt(5 / 6)] * 2)


def test_transceiver_against_the_best_split_of_power():
    gains, error = transceiver.main(noises=[1.0])
    # With power p on a channel of gain g, the best equaliser leaves 1 / (g²p + 2).
    best = optimize.minimize(
        lambda shares: np.sum(1 / (gains**2 * transceiver.POWER**2 * shares + 2)),
        np.full(3, 1 / 3),
        constraints=optimize.LinearConstraint(np.ones(3), 1, 1),
        tol=1e-12,
    )
    assert error == pytest.approx(best.fun, rel=1e-4)


def test_dictionary_trades_error_for_sparsity():
    (small_error, many), (large_error, few) = dictionary.main()
    assert small_error < 0.05 < large_error < 1
    assert many > few


def test_sparse_feedback():
    rate, gain = sparse_feedback.main()
    assert rate >= sparse_feedback.DECAY - 1e-6
    assert np.sum(np.abs(gain) > 1e-5) <= 3


def test_bilinear_control_against_a_simulation():
    def simulate(inputs):
        states = [np.ones(2)]
        for u in inputs:
            states.append(
                states[-1] + 0.1 * (bilinear_control.A0 + u * bilinear_control.A1) @ states[-1]
            )
        return np.transpose(states)

    inputs, states = bilinear_control.main()
    assert states == pytest.approx(simulate(inputs), abs=1e-4)
    polished = optimize.minimize(
        lambda u: np.linalg.norm(simulate(u)[1]),
        inputs,
        constraints=optimize.NonlinearConstraint(lambda u: simulate(u)[0], -8, 8),
    )
    assert np.linalg.norm(states[1]) == pytest.approx(polished.fun, rel=1e-4)


def test_resistor_ladder():
    problem = resistor_ladder.main()
    assert problem.value == pytest.approx(0, abs=1e-7)
    assert all(np.max(rule.violation()) < 1e-5 for rule in problem.constraints)


def test_markov_chain():
    assert markov_chain.TARGET @ markov_chain.main() == pytest.approx(markov_chain.TARGET, abs=1e-6)


def test_deconvolution_explains_the_data_as_well_as_the_truth():
    cost, truth = deconvolution.main()
    assert cost <= truth
