"""The route across a 100 by 100 grid that minimises mean + 2 standard deviations of travel time.

Means and variances of independent roads add up, so the objective is a concave function of two
sums. Dijkstra's algorithm minimises any weighted sum of the two, and a few calls prove the optimum.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import bensonqc as bq


def grid(side, seed=0):
    """The two ends of each road, and the mean and the variance of its travel time."""
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.append(nodes[:, :-1], nodes[:-1])
    heads = np.append(nodes[:, 1:], nodes[1:])
    rng = np.random.default_rng(seed)
    means = rng.uniform(1, 5, len(tails))
    variances = (rng.uniform(0, 30, len(tails)) / means) ** 2  # Quick roads are less reliable.
    return tails, heads, np.column_stack([means, variances])


def most_reliable_route(tails, heads, moments):
    """From the first node to the last. `result.x` lists the nodes on the way."""
    count = heads.max() + 1
    road = {frozenset(ends): k for k, ends in enumerate(zip(tails, heads, strict=True))}

    def shortest_route(w):
        graph = sparse.csr_matrix((moments @ w, (tails, heads)), shape=(count, count))
        _, towards_end = dijkstra(graph, False, count - 1, return_predecessors=True)
        route = [0]
        while route[-1] != count - 1:
            route.append(int(towards_end[route[-1]]))
        used = [road[frozenset(ends)] for ends in pairwise(route)]
        return moments[used].sum(axis=0), route

    return bq.minimize_over(lambda y: y[0] + 2 * np.sqrt(y[1]), shortest_route, bq.Cone.orthant(2))


if __name__ == "__main__":
    result = most_reliable_route(*grid(100))
    mean, variance = result.y
    print(f"{result.status}: {result.fun:.2f}, by a route of {len(result.x) - 1} roads")
    print(f"mean {mean:.2f}, standard deviation {np.sqrt(variance):.2f}")
    print(f"{result.stats.oracle_calls} calls of Dijkstra's algorithm")
