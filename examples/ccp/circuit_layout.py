"""Place unit squares on a chip without overlap, so that the wires between them are short.

Lipp and Boyd, "Variations and Extensions of the Convex-Concave Procedure", section 5.3.
Where two squares meet at a corner, the procedure's subgradient of `maximum` alternates between
the vertical and the horizontal separator, as in the paper, so that squares can slide past.
With --full: 15 components with 6 wires each on average. The paper's own graph is not published.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx

SIDE = 7.0
SLOWLY = {"penalty": 0.03, "penalty_growth": 1.1}
"""A small penalty lets squares pass through each other at first."""


def wires(count, degree):
    """The incidence matrix of a random graph, with a row for each wire."""
    pairs = np.transpose(np.triu_indices(count, 1))
    first, second = np.random.default_rng(0).permutation(pairs)[: count * degree // 2].T
    return np.eye(count)[first] - np.eye(count)[second]


def circuit_layout(incidence):
    positions = cp.Variable((incidence.shape[1], 2))
    first, second = np.triu_indices(incidence.shape[1], 1)
    gaps = cp.abs(positions[first] - positions[second])
    constraints = [cp.maximum(gaps[:, 0], gaps[:, 1]) >= 1, cp.abs(positions) <= (SIDE - 1) / 2]
    return cp.Problem(cp.Minimize(cp.sum(cp.abs(incidence @ positions))), constraints), positions


def main(count=6, degree=3, starts=5):
    incidence = wires(count, degree)
    problem, positions = circuit_layout(incidence)
    from_random = cvx.solve(problem, "ccp", starts=starts, **SLOWLY).fun
    # The Laplacian's eigenvectors for its two least nonzero eigenvalues.
    positions.value = np.linalg.eigh(incidence.T @ incidence).eigenvectors[:, 1:3]
    from_laplacian = cvx.solve(problem, "ccp", **SLOWLY).fun
    print(f"wire length {from_random:.2f} from {starts} random starts")
    print(f"wire length {from_laplacian:.2f} from the Laplacian's embedding")
    return from_random, from_laplacian


if __name__ == "__main__":
    main(15, 6, starts=100) if "--full" in sys.argv else main()
