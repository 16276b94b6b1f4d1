"""The spanning tree with the least total cost times total weight.

A product of positive sums is quasi-concave, and a minimum spanning tree minimises any weighted
sum of the two totals. A looser `rtol` needs fewer trees, and is still a guarantee.
"""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import bensonqc as bq


def complete_graph(nodes, seed=0):
    """The cost and the weight of each edge, in the upper triangles of two matrices."""
    return np.triu(np.random.default_rng(seed).uniform(1, 100, (2, nodes, nodes)), 1)


def least_product_tree(edges, **options):
    """`result.x` holds the two ends of each edge of the tree."""

    def lightest_tree(w):
        tails, heads = minimum_spanning_tree(np.tensordot(w, edges, 1)).nonzero()
        return edges[:, tails, heads].sum(axis=1), np.column_stack([tails, heads])

    return bq.minimize_over(np.prod, lightest_tree, bq.Cone.orthant(2), **options)


if __name__ == "__main__":
    graph = complete_graph(200)
    for rtol in (0.05, 1e-7):
        result = least_product_tree(graph, rtol=rtol)
        print(
            f"rtol {rtol:g}: {result.status}, {result.fun:.1f}, no tree below {result.bound:.1f}, "
            f"after {result.stats.oracle_calls} spanning trees"
        )
