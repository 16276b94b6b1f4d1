"""Small feasible sets with integer data and exact vertices, and the units that disguise them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

from benchmarks.campaign.exact import exact_vertices


@dataclass
class SmallSet:
    """A x >= b, with equality in the rows `equal`, and low <= x <= high."""

    A: np.ndarray
    b: np.ndarray
    equal: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def n(self):
        return len(self.low)

    def inequalities(self):
        """All the constraints as integer rows A x >= b."""
        axes, capped = np.eye(self.n, dtype=np.int64), np.isfinite(self.high)
        A = np.vstack([self.A, -self.A[self.equal], axes, -axes[capped]])
        b = np.concatenate([self.b, -self.b[self.equal], self.low, -self.high[capped]])
        return A, b.astype(np.int64)

    def vertices(self):
        return exact_vertices(*self.inequalities())

    def integer_points(self):
        ranges = [np.arange(low, high + 1) for low, high in zip(self.low, self.high, strict=True)]
        points = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, self.n)
        A, b = self.inequalities()
        return points[(points @ A.T >= b).all(axis=1)]


def draw_set(rng, *, bounded=True, most_variables=4, finest_tilt=6):
    """Degenerate rows through one integer point, with duplicates and nearly parallel ones."""
    n, m = rng.integers(1, most_variables + 1), rng.integers(0, 6)
    low = rng.integers(-3, 1, n) * rng.integers(2)
    high = low + rng.choice([0, 1, 2, 4, 7], n, p=[0.04, 0.24, 0.24, 0.24, 0.24])
    inside = rng.integers(low, high + 1)
    A = rng.integers(-3, 4, (m, n))
    b = A @ inside - rng.choice([0, 0, 1, 2, 5], m)
    equal = (rng.random(m) < 0.15) & (inside @ A.T == b)
    if m and rng.random() < 0.3:
        copy, tilt = rng.integers(m), rng.integers(-1, 2, n) * rng.integers(2)
        factor = 10 ** rng.integers(2, finest_tilt + 1)
        A = np.vstack([A, factor * A[copy] + tilt])
        b, equal = np.append(b, factor * b[copy] + tilt @ inside), np.append(equal, False)
    if m and rng.random() < 0.03:
        A, b, equal = np.vstack([A, -A[0]]), np.append(b, 1 - b[0]), np.append(equal, False)
    high = high if bounded else np.where(rng.random(n) < 0.6, np.inf, high)
    return SmallSet(A, b, equal, low, high.astype(float))


def draw_units(rng, size, awkward):
    """All 1, one common factor, or a factor for each, from 1e-6 to 1e6."""
    kind = rng.integers(3) if awkward else 0
    return (
        10.0 ** [np.zeros(size), np.full(size, rng.uniform(-6, 6)), rng.uniform(-6, 6, size)][kind]
    )


def draw_shift(rng, size, awkward):
    return rng.integers(-1, 2, size) * 1e6 * (awkward and rng.random() < 0.15)


@dataclass
class Disguise:
    """The solver sees the variables units * (x + shift), and rows in units of their own."""

    small: SmallSet
    units: np.ndarray
    shift: np.ndarray
    keywords: dict

    @classmethod
    def draw(cls, rng, small, *, awkward=True, integer=False):
        units = draw_units(rng, small.n, awkward and not integer)
        shift = draw_shift(rng, small.n, awkward and not integer)
        rows = draw_units(rng, len(small.A), awkward)
        A, b = rows[:, None] * small.A / units, rows * (small.b + small.A @ shift)
        low, high = units * (small.low + shift), units * (small.high + shift)
        A_eq, b_eq, A, b = A[small.equal], b[small.equal], A[~small.equal], b[~small.equal]
        keywords = {"A_eq": A_eq, "b_eq": b_eq, "bounds": Bounds(low, high)}
        if rng.random() < 0.2:  # The bounds as rows, so that x is free.
            axes, capped = np.eye(small.n), np.isfinite(high)
            A, b = np.vstack([A, axes, -axes[capped]]), np.concatenate([b, low, -high[capped]])
            del keywords["bounds"]
        elif awkward and rng.random() < 0.15 and np.isfinite(high).all():  # Big-M bounds.
            axes, huge = np.eye(small.n), units * 10.0 ** rng.integers(7, 14)
            A, b = np.vstack([A, axes, -axes]), np.concatenate([b, low, -high])
            keywords["bounds"] = Bounds(-huge, huge)
        if integer:
            keywords["integrality"] = 1
        keywords |= {"A": sparse.csr_array(A) if rng.random() < 0.2 else A, "b": b}
        return cls(small, units, shift, keywords)

    def affine(self, matrix, offset):
        """The map matrix x + offset, in the solver's variables."""
        return matrix / self.units, offset - matrix @ self.shift

    def reveal(self, x):
        return x / self.units - self.shift

    @property
    def blur(self):
        """How far rounding the disguised data can move a vertex, in the small set's units."""
        conditioning = max(1, np.abs(self.small.A).max(initial=1))
        return 1e-14 * conditioning * (10 + np.abs(self.shift).max())

    def is_feasible(self, x, tolerance=1e-7):
        A, b = self.small.inequalities()
        sizes = np.abs(A) @ (np.abs(x / self.units) + 1e-2 + 1e-5 * np.abs(self.shift).max())
        return bool((A @ self.reveal(x) - b >= -tolerance * sizes).all())
