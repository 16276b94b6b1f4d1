"""Small random polyhedra, with their vertices by brute force."""

from itertools import combinations

import numpy as np


def vertices(A, b):
    """All vertices of A x >= b, some of them several times."""
    bases = np.array(list(combinations(range(len(b)), A.shape[1])))
    bases = bases[np.abs(np.linalg.det(A[bases])) > 1e-9]
    points = np.linalg.solve(A[bases], b[bases][..., None])[..., 0]
    points[np.abs(points) < 1e-12] = 0.0
    return points[(points @ A.T - b >= -1e-11).all(axis=1)]


def draw(rng, *shape, whole):
    """Whole numbers give ties and degenerate vertices."""
    return rng.integers(-3, 4, shape).astype(float) if whole else rng.normal(size=shape)


def random_polyhedron(rng, n, *, whole, high=2.0):
    """A, b and the vertices of A x >= b, 0 <= x <= high, which is never empty."""
    m = rng.integers(0, 7)
    A = draw(rng, m, n, whole=whole)
    b = A @ (rng.integers(0, 3, n) / 2) - np.abs(draw(rng, m, whole=whole))
    rows = np.vstack([A, np.eye(n), -np.eye(n)])
    sides = np.concatenate([b, np.zeros(n), np.full(n, -high)])
    finite = np.isfinite(sides)
    return A, b, vertices(rows[finite], sides[finite])
