"""A dictionary D and sparse codes Y with DY near the data.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.4.
With --full: 20 atoms for 20 signals of length 10, and weights from 1e-5 to 1.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx


def main(length=3, atoms=4, signals=4, weights=(0.01, 0.3)):
    X = np.random.default_rng(0).standard_normal((length, signals))
    curve = []
    for weight in weights:
        D, Y = cp.Variable((length, atoms)), cp.Variable((atoms, signals))
        cost = cp.sum_squares(D @ Y - X) / 2 + weight * cp.sum(cp.abs(Y))
        problem = cp.Problem(cp.Minimize(cost), [cp.norm(D, "fro") <= 1])
        cvx.solve(problem, "multiconvex", rtol=1e-4)
        error = np.linalg.norm(D.value @ Y.value - X) / np.linalg.norm(X)
        nonzeros = np.sum(np.abs(Y.value) > 1e-3)
        print(f"weight {weight:g}: relative error {error:.4f} with {nonzeros} nonzeros")
        curve.append((error, nonzeros))
    return curve


if __name__ == "__main__":
    main(10, 20, 20, np.logspace(-5, 0, 6)) if "--full" in sys.argv else main()
