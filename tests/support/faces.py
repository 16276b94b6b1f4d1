"""Small seeded problems, and their optima by enumerating the faces of the feasible set."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint


@dataclass
class Polytope:
    """A x >= b with its first `equalities` rows tight, and low <= x <= high."""

    A: np.ndarray
    b: np.ndarray
    equalities: int
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def random(cls, rng, n):
        """Small whole numbers, so that degenerate vertices and ties are common."""
        m = rng.integers(0, 5)
        low = rng.integers(-2, 1, n).astype(float)
        high = low + rng.integers(1, 5, n)
        A = rng.integers(-3, 4, (m, n)).astype(float)
        equalities = int(rng.integers(0, min(m, n - 1) + 1)) if rng.random() < 0.4 else 0
        slack = rng.integers(0, 4, m) * (np.arange(m) >= equalities)
        return cls(A, A @ rng.integers(low, high + 1) - slack, equalities, low, high)

    def keywords(self, units=1.0, row_units=1.0, bounds_as_rows=False):
        """The same set for the variables units · x."""
        A, b = self.inequalities() if bounds_as_rows else (self.A, self.b)
        row_units = np.resize(row_units, len(b))
        upper = np.where(np.arange(len(b)) < self.equalities, b, np.inf)
        rows = LinearConstraint(row_units[:, None] * A / units, row_units * b, row_units * upper)
        bounds = None if bounds_as_rows else Bounds(self.low * units, self.high * units)
        return {"constraints": rows, "bounds": bounds}

    def inequalities(self):
        identity = np.eye(len(self.low))
        return np.vstack([self.A, identity, -identity]), np.r_[self.b, self.low, -self.high]

    def contains(self, x):
        A, b = self.inequalities()
        slack = A @ x - b
        return slack.min() > -1e-9 and slack[: self.equalities].max(initial=0) < 1e-9

    def stationary_points(self, Q, c):
        """On each face, the point where ½xᵀQx + cᵀx is stationary, if it is the only one."""
        A, b = self.inequalities()
        n = len(c)
        for size in range(n + 1):
            for tight in map(list, combinations(range(len(b)), size)):
                system = np.block([[Q, A[tight].T], [A[tight], np.zeros((size, size))]])
                if abs(np.linalg.det(system)) > 1e-9:
                    x = np.linalg.solve(system, np.r_[-c, b[tight]])[:n]
                    if self.contains(x):
                        yield x

    def vertices(self):
        n = len(self.low)
        return np.array(list(self.stationary_points(np.zeros((n, n)), np.zeros(n))))

    def lattice(self):
        axes = [np.arange(low, high + 1) for low, high in zip(self.low, self.high, strict=True)]
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
        return np.array([x for x in points if self.contains(x)])

    def least_quadratic(self, Q, c):
        return min(x @ Q @ x / 2 + c @ x for x in self.stationary_points(Q, c))


def random_form(rng, n, inertia):
    down = rng.integers(-2, 3, (rng.integers(1, n + 1), n))
    up = rng.integers(-2, 3, (rng.integers(1, n + 1), n))
    cross = np.triu(rng.integers(-2, 3, (n, n)), 1)
    forms = {
        "linear": np.zeros((n, n)),
        "convex": up.T @ up,
        "concave": -down.T @ down,
        "indefinite": up.T @ up - down.T @ down,
        "diagonal": np.diag(rng.integers(-3, 4, n)),
        "bilinear": cross + cross.T,
    }
    return forms[inertia].astype(float)


def assert_proves(result, optimum, unit=1.0):
    """The result is optimal for an objective that is `unit` times one with this minimum."""
    assert result.status == "optimal", result.message
    assert result.fun / unit == pytest.approx(optimum, rel=2e-7, abs=1e-9)
    assert result.bound / unit <= optimum + 1e-9 * (1 + abs(optimum))
