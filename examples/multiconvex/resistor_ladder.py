"""Resistors for a ladder circuit, such that the voltage drops by the same step at each node.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.7.
With --full: 10 nodes.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx

SOURCE_VOLTAGE, SOURCE_CURRENT, DROP = 12.0, -100.0, 1.0


def main(nodes=4):
    a, b, c = (cp.Variable(size, nonneg=True) for size in (nodes, nodes, nodes - 1))
    x, y, z, v = (cp.Variable(size) for size in (nodes, nodes, nodes - 1, nodes))
    drops = v[:-1] - v[1:]
    ohm = [
        cp.multiply(x, a) == SOURCE_VOLTAGE - v,
        cp.multiply(y, b) == v,
        cp.multiply(z, c) == drops,
    ]
    kirchhoff = [
        x + cp.hstack([0, z]) == y + cp.hstack([z, 0]),
        cp.sum(x) == -SOURCE_CURRENT,
        cp.sum(y) == -SOURCE_CURRENT,
    ]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(drops - DROP)), ohm + kirchhoff)
    for variable in problem.variables():
        variable.value = np.ones(variable.size)
    result = cvx.solve(problem, "multiconvex")
    print(f"{result.status}: {result.fun:.6f}, at the voltages {np.round(v.value, 3)}")
    return problem


if __name__ == "__main__":
    main(10) if "--full" in sys.argv else main()
