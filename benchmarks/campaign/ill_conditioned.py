"""Quadratics that lose digits, against rational arithmetic on the very floats that are given."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np

import bensonqc as bq
from benchmarks.campaign.case import Case

rational = np.vectorize(Fraction, otypes=[object])


@dataclass
class Rows:
    """A x >= b."""

    A: np.ndarray
    b: np.ndarray

    def is_feasible(self, x):
        return bool((self.A @ x - self.b >= -1e-7 * (np.abs(self.A) @ np.abs(x)) - 1e-12).all())


def ill_conditioned_case(rng, *, awkward=True):
    kind = [trend, graded, penalty, far_away][rng.integers(4)]
    Q, c, constant, A, b = kind(rng, rng.uniform(0.3, 1) if awkward else 0.3)
    Q, n = Q / 2 + Q.T / 2, len(c)
    reach = rng.choice([np.inf, np.inf, 1e3, 1e5, 1e7, 1e9]) if kind in (trend, graded) else np.inf
    if reach == np.inf and not len(b) and not _is_definite(rational(Q)):
        reach = 1e6
    rows = Rows(A, b)
    if reach < np.inf:
        rows = Rows(np.vstack([A, np.eye(n), -np.eye(n)]), np.append(b, np.full(2 * n, -reach)))
    value, x = exact_minimum(Q, c, rows)
    # No float is nearer to the minimiser than its last digit.
    step = 2e-15 * np.abs(x.astype(float))
    slopes = np.abs((rational(Q) @ x + rational(c)).astype(float))
    noise = slopes @ step + step @ np.abs(Q) @ step
    optimum = float(value + Fraction(constant))
    noise += 1e-13 * np.abs(Q).max() * (abs(optimum) < 1e-13 * np.abs(Q).max() < 1e-9)
    solve = partial(bq.minimize_quadratic, Q, c, A, b, constant=constant, bounds=(-reach, reach))
    return Case(f"{kind.__name__}, |x| <= {reach:g}", solve, optimum, noise, rows)


def trend(rng, severity):
    """Least squares for a polynomial in a variable far from 0."""
    n, count = rng.integers(2, 5), rng.integers(8, 40)
    X = np.vander(np.round(10 ** (3.5 * severity)) + np.arange(count), n)
    y = np.round(10 * np.sin(3 * np.linspace(0, 1, count) + rng.uniform(0, 6)), 1)
    return 2 * X.T @ X, -2 * X.T @ y, y @ y, np.empty((0, n)), np.empty(0)


def graded(rng, severity):
    """Singular values that fall evenly over many orders of magnitude."""
    n = rng.integers(2, 5)
    left, right = (np.linalg.qr(rng.normal(size=(rows, n)))[0] for rows in (9, n))
    X, y = left * np.logspace(0, -9 * severity, n) @ right, rng.normal(size=9)
    return 2 * X.T @ X, -2 * X.T @ y, y @ y, np.empty((0, n)), np.empty(0)


def penalty(rng, severity):
    """An indefinite quadratic in a box, with an equation as a heavy square."""
    n, weight = rng.integers(2, 5), 10 ** np.round(14 * severity)
    a, side = rng.integers(1, 4, n), rng.integers(1, n + 1)
    Q = weight * np.outer(a, a) + np.diag(rng.integers(-8, 4, n))
    c = rng.integers(-9, 9, n) - weight * side * a
    box = np.vstack([np.eye(n), -np.eye(n)]), np.append(np.zeros(n), -np.ones(n))
    return Q, c, weight * side**2 / 2 + 0.25, *box


def far_away(rng, severity):
    """Any inertia, over a simplex that only its rows keep far from 0."""
    n = rng.integers(2, 4)
    centre = np.round(rng.uniform(-1, 1, n) * 10 ** (8 * severity))
    Q = rng.integers(-3, 4, (n, n)) * 1.0
    Q = Q @ Q.T + np.eye(n) if rng.random() < 0.6 else Q + Q.T
    A = np.vstack([np.eye(n) * (n + 1) - 1 + np.eye(n, k=1) / 2, -np.ones(n)])
    b = A @ (centre + rng.integers(-5, 6, n)) - rng.integers(1, 7, n + 1)
    return Q, -Q @ centre, centre @ Q @ centre / 2 + 0.25, A, b


def exact_minimum(Q, c, rows):
    """The least of ½xᵀQx + cᵀx among the stationary points of all faces, and where that is."""
    Q, c, A, b = map(rational, (Q, c, rows.A, rows.b))
    n, found = len(c), []
    for size in range(n + 1):
        for face in map(list, combinations(range(len(b)), size)):
            if size and np.linalg.matrix_rank(rows.A[face]) < size:
                continue
            system = np.block([[Q, A[face].T], [A[face], np.zeros((size, size), dtype=object)]])
            solution = _solve(system, np.append(-c, b[face]))
            if solution is not None and (A @ (x := solution[:n]) >= b).all():
                found.append((x @ (Q @ x / 2 + c), x))
    return min(found, key=lambda pair: pair[0])


def _solve(matrix, sides):
    table = np.column_stack([matrix, sides])
    for k in range(len(sides)):
        if (pivot := next((i for i in range(k, len(sides)) if table[i, k]), None)) is None:
            return None
        table[[k, pivot]] = table[[pivot, k]]
        table[k] /= table[k, k]
        for i in np.flatnonzero(table[:, k]):
            table[i, k:] -= (i != k) * table[i, k] * table[k, k:]
    return table[:, -1]


def _is_definite(Q):
    if not len(Q):
        return True
    return Q[0, 0] > 0 and _is_definite(Q[1:, 1:] - np.outer(Q[1:, 0], Q[0, 1:]) / Q[0, 0])


FAMILIES = {"ill-conditioned": ill_conditioned_case}
SLICE = 6
