"""Edges and maximal sets from incidence alone, on polytopes whose graphs are known."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from bensonqc.geometry.incidence import maximal, neighbours


@pytest.mark.parametrize(("q", "k"), [(5, 2), (9, 4)])
def test_vertices_of_a_hypersimplex_are_adjacent_by_one_swap(q, k):
    x = np.array([x for x in itertools.product([0, 1], repeat=q) if sum(x) == k])
    active = sparse.csr_array(np.hstack([x == 0, x == 1]))
    assert np.array_equal(neighbours(active, q - 1).toarray(), x @ x.T == k - 1)


def test_a_cube_with_repeated_rows_keeps_its_edges():
    x = np.array(list(itertools.product([0, 1], repeat=7)))
    active = sparse.csr_array(np.tile(np.hstack([x == 0, x == 1]), 6))
    assert np.array_equal(neighbours(active, 7).toarray(), np.abs(x[:, None] - x).sum(axis=2) == 1)


def test_an_antiprism_whose_facets_hold_few_vertices():
    count = 400
    step = (np.arange(count)[:, None] - np.arange(count)) % count
    active = np.column_stack([step < 3, np.arange(count)[:, None] % 2 == [0, 1]])
    expected = np.isin(step, [1, 2, count - 2, count - 1])
    assert np.array_equal(neighbours(sparse.csr_array(active), 3).toarray(), expected)


def test_maximal_sets_drop_subsets_repeats_and_the_empty_set():
    sets = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 1], [1, 1, 0], [0, 0, 1]]
    assert maximal(sparse.csr_array(np.array(sets, dtype=bool))).tolist() == [2, 3]
