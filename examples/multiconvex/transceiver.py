"""A precoder A and an equaliser B for a noisy linear channel C.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.3.
With --full: a 15 by 10 channel, at five levels of noise.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx

POWER = 10.0


def main(outputs=5, inputs=3, noises=(1.0,)):
    C = np.random.default_rng(0).standard_normal((outputs, inputs))
    A, B = cp.Variable((inputs, inputs)), cp.Variable((inputs, outputs))
    noise = cp.Parameter(nonneg=True)
    error = cp.sum_squares(B @ C @ A - np.eye(inputs)) / 2 + noise**2 * cp.sum_squares(B)
    problem = cp.Problem(cp.Minimize(error), [cp.norm(A, "fro") <= POWER])
    left, gains, right = np.linalg.svd(C, full_matrices=False)
    for noise.value in noises:
        A.value, B.value = right.T, (left / gains).T
        result = cvx.solve(problem, "multiconvex", update="minimize")
        print(f"noise {noise.value:g}: error {result.fun:.5f} ({result.status})")
    return gains, result.fun


if __name__ == "__main__":
    main(15, 10, (0.25, 0.5, 1, 2, 4)) if "--full" in sys.argv else main()
