"""A sparse output feedback K that makes a system decay, by a bilinear matrix inequality.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.5.
The system is random and unstable, not the paper's. With --full: 5 states and 4 outputs.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx

DECAY = 0.01


def decay_rate(matrix):
    return -np.linalg.eigvals(matrix).real.max()


def main(states=3, outputs=2):
    random = np.random.default_rng(0)
    A, B = random.standard_normal((2, states, states))
    A += (decay_rate(A) + 0.5) * np.eye(states)
    C = random.standard_normal((outputs, states))

    P = cp.Variable((states, states), symmetric=True, value=np.eye(states))
    K = cp.Variable((states, outputs), value=np.zeros((states, outputs)))
    rate = cp.Variable(value=1.0)
    closed = A + B @ K @ C
    decays = closed.T @ P + P @ closed << -2 * rate * P
    constraints = [P >> np.eye(states), rate >= DECAY, decays]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(K))), constraints)
    result = cvx.solve(problem, "multiconvex", rtol=1e-4)
    print(f"{result.status}: decay rate {decay_rate(closed.value):.3f}, from {decay_rate(A):.3f}")
    print(np.round(K.value, 3) + 0.0)
    return decay_rate(closed.value), K.value


if __name__ == "__main__":
    main(5, 4) if "--full" in sys.argv else main()
