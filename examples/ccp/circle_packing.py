"""Pack equal circles into a square.

Lipp and Boyd, "Variations and Extensions of the Convex-Concave Procedure", section 5.2.
With --full: 41 circles (the best known packing covers 79.27%), and 400 (86.28%).
"""

import sys

import cvxpy as cp
import numpy as np

from bensonqc import cvx

SIDE = 10.0


def circle_packing(count):
    """The problem, and its variables: a row for each centre, and the radius."""
    centres, radius = cp.Variable((count, 2)), cp.Variable(nonneg=True)
    first, second = np.triu_indices(count, 1)
    apart = cp.norm(centres[first] - centres[second], axis=1) >= 2 * radius
    inside = [centres >= radius, centres <= SIDE - radius]
    return cp.Problem(cp.Maximize(radius), [apart, *inside]), centres, radius


def coverage(count, radius):
    return count * np.pi * radius**2 / SIDE**2


def main(count=9, starts=5):
    problem, _, _ = circle_packing(count)
    result = cvx.solve(problem, "ccp", starts=starts)
    print(f"{result.status}: {count} circles cover {coverage(count, result.fun):.2%} of the square")
    return result.fun


if __name__ == "__main__":
    if "--full" in sys.argv:
        main(41, starts=50)
        main(400, starts=1)
    else:
        main()
