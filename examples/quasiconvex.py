"""The three examples of Agrawal and Boyd, "Disciplined quasiconvex programming", section 5.3."""

import cvxpy as cp
import numpy as np

from bensonqc import cvx


def hello_world():
    """A concave function over a positive one. The paper finds -0.42888."""
    x, y = cp.Variable(), cp.Variable(pos=True)
    return cp.Problem(cp.Minimize(-cp.sqrt(x) / y), [cp.exp(x) <= y])


def eigenvalue_completion():
    """Fill in two matrices so that their largest generalized eigenvalue is least: 4."""
    A, B = cp.Variable((3, 3)), cp.Variable((3, 3))
    known = [0, 0, 1], [0, 2, 1]
    constraints = [A[known] == [1.0, 1.9, 0.8], B[known] == [3.0, 1.4, 0.2]]
    return cp.Problem(cp.Minimize(cp.gen_lambda_max(A, B)), constraints)


def shortest_fit(n=10, tolerance=1e-2):
    """The fewest leading entries of x that fit a linear system well: 8, on the paper's data."""
    random = np.random.RandomState(1)
    A = random.randn(n, n)
    b = A @ random.randn(n)
    x = cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.length(x)), [cp.sum_squares(A @ x - b) / n <= tolerance])


if __name__ == "__main__":
    for model in (hello_world, eigenvalue_completion, shortest_fit):
        result = cvx.solve(model())
        print(f"{model.__name__}: {result.status}, {result.fun:.5f}")
