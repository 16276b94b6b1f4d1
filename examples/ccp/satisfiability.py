"""Random 3-SAT as a linear program with x² >= x, which makes x Boolean.

Lipp and Boyd, "Variations and Extensions of the Convex-Concave Procedure", section 5.1.
With --full: 100 variables and 350 clauses, the density up to which the paper succeeds.
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx


def random_clauses(variables, clauses):
    """A and b such that a Boolean x satisfies clause i exactly if (Ax <= b)[i]."""
    random = np.random.default_rng(0)
    A = np.zeros((clauses, variables))
    for row in A:
        row[random.choice(variables, 3, replace=False)] = random.choice([-1, 1], 3)
    return A, np.sum(A > 0, axis=1) - 1


def main(variables=20, clauses=60):
    A, b = random_clauses(variables, clauses)
    x = cp.Variable(variables)
    problem = cp.Problem(cp.Minimize(0), [A @ x <= b, x >= 0, x <= 1, cp.square(x) >= x])
    result = cvx.solve(problem, "ccp", starts=10)
    satisfied = 0 if result.x is None else np.sum(A @ np.round(x.value) <= b)
    print(f"{result.status}: an assignment satisfies {satisfied} of {clauses} clauses")
    return satisfied


if __name__ == "__main__":
    main(100, 350) if "--full" in sys.argv else main()
