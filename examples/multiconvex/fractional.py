"""The ratio (x² + 1) / √(x + ½) in two biconvex forms. Its minimum is 1.217, at x = ⅓.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.2.
"""

import cvxpy as cp

from bensonqc import cvx


def main():
    x, y, ratio = cp.Variable(), cp.Variable(), cp.Variable(nonneg=True)
    numerator = cp.square(x) + 1
    forms = {
        "product": cp.Problem(cp.Minimize(numerator * cp.inv_pos(cp.sqrt(y + 0.5))), [x == y]),
        "epigraph": cp.Problem(cp.Minimize(ratio), [numerator <= ratio * cp.sqrt(x + 0.5)]),
    }
    for name, problem in forms.items():
        x.value = None
        cvx.solve(problem, "multiconvex")
        print(f"{name} form: {problem.value:.3f} at x = {x.value:.3f}")
    return [problem.value for problem in forms.values()]


if __name__ == "__main__":
    main()
