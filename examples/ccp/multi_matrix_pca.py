"""Orthonormal directions with the most variance under the worst of several covariance matrices.

Lipp and Boyd, "Variations and Extensions of the Convex-Concave Procedure", section 5.4.
With --full: 10 directions in 100 dimensions, for 8 matrices.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx


def covariances(dimension, count):
    """Positive definite matrices: one random matrix, with its entries varied by up to 50%."""
    random = np.random.default_rng(0)
    axes = np.linalg.qr(random.standard_normal((dimension, dimension))).Q
    base = axes * random.uniform(0, 1, dimension) @ axes.T
    for _ in range(count):
        change = np.triu(random.uniform(-0.5, 0.5, base.shape))
        heights, vectors = np.linalg.eigh(base * (1 + change + np.triu(change, 1).T))
        yield vectors * np.abs(heights) @ vectors.T


def main(dimension=6, directions=2, count=3):
    matrices = list(covariances(dimension, count))
    X, worst = cp.Variable((dimension, directions)), cp.Variable()
    variances = cp.hstack([cp.sum_squares(np.linalg.cholesky(A).T @ X) for A in matrices])
    # Each variance grows with XᵀX, so the paper's other half, XᵀX ≽ I, holds by itself.
    problem = cp.Problem(cp.Maximize(worst), [variances >= worst, X.T @ X << np.eye(directions)])

    X.value = np.linalg.eigh(np.mean(matrices, axis=0)).eigenvectors[:, -directions:]
    worst.value = start = variances.value.min()
    result = cvx.solve(problem, "ccp", rtol=1e-5)
    ceiling = min(np.linalg.eigvalsh(A)[-directions:].sum() for A in matrices)
    print(f"PCA of the average gives {start:.3f}, and the procedure {result.fun:.3f}")
    print(f"No directions give more than {ceiling:.3f}")
    return start, result.fun, ceiling, X.value


if __name__ == "__main__":
    main(100, 10, 8) if "--full" in sys.argv else main()
