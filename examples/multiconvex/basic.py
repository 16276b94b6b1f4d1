"""A sum of two products, with its minimal sets.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.1.
"""

import cvxpy as cp

from bensonqc import cvx


def main():
    x1, x2, x3, x4 = (cp.Variable(name=f"x{i}") for i in range(1, 5))
    problem = cp.Problem(cp.Minimize(cp.abs(x1 * x2 + x3 * x4)), [x1 + x2 + x3 + x4 == 1])
    for fixed in cvx.minimal_sets(problem):
        print("convex after fixing", *fixed)
    result = cvx.solve(problem, "multiconvex")
    print(f"{result.status}: {result.fun:.6f}")
    return result.fun


if __name__ == "__main__":
    main()
