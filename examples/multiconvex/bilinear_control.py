"""Brake a DC motor by its field current, with a limit on the armature current.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.6.
With --full: 100 points in time.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx

A0 = np.diag([-1.0, -0.1])
A1 = np.array([[0.0, -19.0], [0.1, 0.0]])
STEP, LARGEST_CURRENT = 0.1, 8.0


def main(points=12):
    x = cp.Variable((2, points), value=np.zeros((2, points)))
    u = cp.Variable(points - 1, value=np.linspace(0.5, 0, points - 1))
    current, speed, now = x[0], x[1], x[:, :-1]
    change = A0 @ now + cp.multiply(A1 @ now, cp.vstack([u, u]))
    constraints = [
        x[:, 0] == 1,
        cp.abs(current) <= LARGEST_CURRENT,
        x[:, 1:] == now + STEP * change,
    ]
    result = cvx.solve(cp.Problem(cp.Minimize(cp.norm(speed)), constraints), "multiconvex")
    print(f"{result.status}: norm of the speed {result.fun:.4f}, last speed {speed.value[-1]:.4f}")
    return u.value, x.value


if __name__ == "__main__":
    main(100) if "--full" in sys.argv else main()
