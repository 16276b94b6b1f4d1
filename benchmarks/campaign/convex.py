"""Convex models built around a point that meets the optimality conditions, so it is the optimum."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

import bensonqc as bq
from benchmarks.campaign.case import Case
from benchmarks.campaign.sets import draw_units

# Each is convex in two positive forms, and takes complex numbers.
SHAPES = [
    lambda u, v: (u - 1) ** 2 + 3 * (v - 2) ** 2,
    lambda u, v: u**2 - u * v + v**2,
    lambda u, v: np.sqrt((u - 5) ** 2 + v**2),
    lambda u, v: np.sqrt(u**2 + u * v + v**2 + 1),
    lambda u, v: np.exp(u / 2) + np.exp(v**2 / 9),
    lambda u, v: np.log(np.exp(u) + 2 * np.exp(-v)),
    lambda u, v: -np.log(u) - np.log(1 + np.sqrt(v)),
    lambda u, v: u * np.log(u) + v**1.5,
    lambda u, v: u * np.log(u / v),
    lambda u, v: (u - 4) ** 2 / v,
    lambda u, v: 1 / (u * np.sqrt(v)),
    lambda u, v: -(u**0.3) * v**0.6,
    lambda u, v: -np.sqrt(u * v),
    lambda u, v: np.maximum(u**4 / 9, 2 - v),
    lambda u, v: np.maximum(u - v, 0) ** 2 + 2 / v,
]
_STEP = 1e-30


def _convex_function(rng, best, low, high):
    """One whose forms are positive on the box."""
    shape = SHAPES[rng.integers(len(SHAPES))]
    P = rng.uniform(-1, 1, (2, len(best))) / len(best)
    offset = rng.uniform(0.1, 1, 2) - np.minimum(P * low, P * high).sum(axis=1)
    return lambda x: shape(*(P @ x + offset))


def _gradient(f, x):
    """By a complex step, which is exact to rounding."""
    return np.array([f(x + 1j * _STEP * axis).imag / _STEP for axis in np.eye(len(x))])


def convex_case(rng, *, awkward=True):
    n = int(rng.integers(2, 7))
    low, high = -rng.uniform(0, 2, n), rng.uniform(0.5, 2, n)
    sides = rng.choice([0, 0, 0, 1, -1], n)
    best = np.select([sides > 0, sides < 0], [low, high], rng.uniform(low, high))
    parts, rows = (
        [_convex_function(rng, best, low, high) for _ in range(k)] for k in rng.integers(4, size=2)
    )
    multipliers = rng.choice([0, 0.3, 1, 5], len(rows))
    limits = [g(best) + (multiplier == 0) for g, multiplier in zip(rows, multipliers, strict=True)]
    A = rng.normal(size=(rng.integers(2), n))
    c = sides * rng.uniform(0, 1, n) + rng.normal(size=len(A)) @ A
    for weight, f in zip([1] * len(parts) + list(multipliers), parts + rows, strict=True):
        c -= weight * _gradient(f, best)
    units, (size, row_size) = draw_units(rng, n, awkward), draw_units(rng, 2, awkward)

    def objective(x):
        return size * (c @ (x / units) + sum(f(x / units) for f in parts))

    def solve(**options):
        constraints = [
            NonlinearConstraint(lambda x, g=g: row_size * g(x / units), -np.inf, row_size * limit)
            for g, limit in zip(rows, limits, strict=True)
        ]
        region = {"A_eq": A / units, "b_eq": A @ best, "bounds": Bounds(low * units, high * units)}
        return bq.minimize_formula(objective, constraints=constraints, **region, **options)

    def is_feasible(x):
        x = x / units
        breaches = [g(x) - limit for g, limit in zip(rows, limits, strict=True)]
        return max([*breaches, *abs(A @ (x - best)), *(low - x), *(x - high)]) <= 1e-6

    noise = 1e-11 * size * (1 + np.abs(c).sum())
    disguise = SimpleNamespace(is_feasible=is_feasible)
    return Case("convex", solve, objective(best * units), noise, disguise)


FAMILIES = {"convex": convex_case}
SLICE = 15
