"""Convex and quasiconvex CVXPY models with closed forms, in units from 1e-9 to 1e9.

A builder gets a random generator, x, the unit of x, and weights. It returns the objective, the
constraints and the optimum.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.campaign.case import Case

try:
    import cvxpy as cp

    from bensonqc import cvx
except ModuleNotFoundError:
    cp = None


def inverses(rng, x, unit, w):
    return w @ cp.inv_pos(x), [cp.sum(x) == unit], np.sqrt(w).sum() ** 2 / unit


def logarithms(rng, x, unit, w):
    return -w @ cp.log(x), [cp.sum(x) <= unit], -w @ np.log(unit * w / w.sum())


def powers(rng, x, unit, w):
    p = rng.choice([1.5, 2, 3, np.e])
    least = unit**p * (w ** (1 / (1 - p))).sum() ** (1 - p)
    return w @ x**p, [cp.sum(x) >= unit], least


def roots(rng, x, unit, w):
    return -w @ cp.sqrt(x), [cp.sum(x) <= unit], -np.sqrt(unit * w @ w)


def entropy(rng, x, unit, w):
    return -cp.sum(cp.entr(x)), [cp.sum(x) == 7 * unit], 7 * unit * np.log(7 * unit / x.size)


def exponentials(rng, x, unit, w):
    least = x.size * np.exp(np.log(w).mean() + 3 / x.size)
    return w @ cp.exp(x / unit), [cp.sum(x) == 3 * unit], least


def geometric_mean(rng, x, unit, w):
    return -cp.geo_mean(x), [w @ x <= unit], -unit / x.size / np.exp(np.log(w).mean())


def distance(rng, x, unit, w):
    centre = unit * rng.uniform(1, 2, x.size)
    return cp.norm(x - centre), [w @ x <= unit], (w @ centre - unit) / np.linalg.norm(w)


def over_a_ball(rng, x, unit, w):
    ball = cp.norm(x) <= unit if rng.random() < 0.5 else cp.sum_squares(x) <= unit**2
    return w @ x, [ball], -unit * np.linalg.norm(w)


def least_squares(rng, x, unit, w):
    A, b = rng.normal(size=(2 * x.size, x.size)), unit * rng.normal(size=2 * x.size)
    return cp.sum_squares(A @ x - b), [], np.linalg.lstsq(A, b)[1][0]


def variance(rng, x, unit, w):
    Q = np.diag(w) + 0.5
    return cp.quad_form(x, Q), [cp.sum(x) == unit], unit**2 / np.linalg.inv(Q).sum()


def knapsack(rng, x, unit, w):
    return -w @ x, [x >= 0, x <= unit, cp.sum(x) <= 1.5 * unit], -unit * np.sort(w)[-2:] @ [0.5, 1]


def largest_eigenvalue(rng, x, unit, w):
    matrix = cp.diag(x) + unit * np.ones((x.size, x.size))
    return cp.lambda_max(matrix), [cp.sum(x) == unit], unit * (x.size + 1 / x.size)


def ball_out_of_reach(rng, x, unit, w):
    return w @ cp.abs(x), [cp.norm(x) <= unit, w @ x >= 1.01 * unit * np.linalg.norm(w)], np.inf


def linear_ratio(rng, x, unit, w):
    above, below = rng.uniform(1, 9, x.size), w
    least = min(3.0, ((above + 3) / (below + 1)).min())
    return (above @ x + 3 * unit) / (below @ x + unit), [x >= 0, cp.sum(x) <= unit], least


def sharpe(rng, x, unit, w):
    return -(w @ x) / cp.norm(x), [x >= 0, cp.sum(x) == unit], -np.linalg.norm(w)


def root_over_line(rng, x, unit, w):
    return -cp.sqrt(w @ x) / (w @ x + unit), [x >= 0], -0.5 / np.sqrt(unit)


def square_over_line(rng, x, unit, w):
    return (cp.sum_squares(x) + unit**2) / (w @ x), [x >= 0], 2 * unit / np.linalg.norm(w)


def product(rng, x, unit, w):
    return -(x[0] * x[1]), [x >= 0, w @ x <= unit], -(unit**2) / (4 * w[0] * w[1])


def worst_ratio(rng, x, unit, w):
    return cp.max(w / (x + unit)), [x >= 0, cp.sum(x) <= 9 * x.size * unit], w.mean() / 10 / unit


CONVEX = [
    *(inverses, logarithms, powers, roots, entropy, exponentials, geometric_mean, distance),
    *(over_a_ball, least_squares, variance, knapsack, largest_eigenvalue, ball_out_of_reach),
]
QUASICONVEX = [linear_ratio, sharpe, root_over_line, square_over_line, product, worst_ratio]


@dataclass
class _Rules:
    """Judges a point by CVXPY's own residuals, against the size of each constraint's sides."""

    constraints: list
    unit: float

    def is_feasible(self, point):
        return all(
            np.max(rule.violation())
            <= 1e-6 * (max(np.abs(a.value).max() for a in rule.args) + self.unit)
            for rule in self.constraints
        )


def cvxpy_case(builders, rng, awkward=True):
    build, n = builders[rng.integers(len(builders))], int(rng.integers(2, 13))
    unit, price = 10.0 ** (awkward * rng.uniform(-9, 9, 2) * (rng.random(2) < 0.8))
    z = cp.Variable(n)
    mixed = awkward and builders is CONVEX and rng.random() < 0.3
    x = cp.multiply(10.0 ** rng.integers(-3, 4, n), z) if mixed else z
    objective, constraints, optimum = build(rng, x, unit, rng.uniform(1, 9, n))
    sign = rng.choice([1, -1])
    goal = cp.Minimize(price * objective) if sign > 0 else cp.Maximize(-price * objective)
    solve = partial(cvx.solve, cp.Problem(goal, constraints))
    label = f"{build.__name__}, unit {unit:.1e}, price {price:.1e}, {n} {'mixed' * mixed}variables"
    return Case(label, solve, sign * price * optimum, 0.0, _Rules(constraints, unit), sign)


SLICE = 12
FAMILIES = {
    name: partial(cvxpy_case, builders)
    for name, builders in [("convex", CONVEX), ("quasiconvex", QUASICONVEX)]
    if cp is not None
}
