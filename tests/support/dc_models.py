"""Random convex functions, and their DC optima by routes that share no code with the package."""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import bensonqc as bq


def random_terms(rng, n, count, pieces):
    """A sum of maxima, as a list of (slopes, intercepts)."""
    draw = lambda *shape: rng.integers(-5, 6, shape).astype(float)  # noqa: E731
    return [(draw(pieces, n), draw(pieces)) for _ in range(count)]


def as_sum(terms):
    return sum(bq.PolyhedralFunction.max_affine(*term) for term in terms)


def as_epigraph(terms):
    """The same function, with r >= Σ u and each u above the pieces of its term."""
    n, count = terms[0][0].shape[1], len(terms)
    rows, sides = [np.r_[np.zeros(n), 1, -np.ones(count)]], [0.0]
    for (slopes, intercepts), u in zip(terms, np.eye(count), strict=True):
        rows += [np.r_[-slope, 0, u] for slope in slopes]
        sides += list(intercepts)
    return bq.PolyhedralFunction.from_epigraph(rows, sides, n)


def value_of(terms, x):
    return sum((slopes @ x + intercepts).max() for slopes, intercepts in terms)


def pieces_of(terms):
    """Each affine function that takes one piece from every term."""
    for choice in itertools.product(*(zip(*term, strict=True) for term in terms)):
        yield sum(slope for slope, _ in choice), sum(level for _, level in choice)


def dc_by_milp(g, h, A, b, reach, integer=False):
    """min g - h over A x >= b and |x| <= reach, with a binary for each piece of h."""
    n, binaries = A.shape[1], sum(len(slopes) for slopes, _ in h)
    x, u, v, z = np.split(np.eye(n + len(g) + len(h) + binaries), np.cumsum([n, len(g), len(h)]))
    rows, chosen = [LinearConstraint(A @ x, b)], iter(z)
    for (slopes, intercepts), above in zip(g, u, strict=True):
        rows.append(LinearConstraint(above - slopes @ x, intercepts))
    for (slopes, intercepts), below in zip(h, v, strict=True):
        big = 2 * (reach * np.abs(slopes).sum(axis=1).max() + np.abs(intercepts).max())
        active = np.array([next(chosen) for _ in slopes])
        rows.append(LinearConstraint(below - slopes @ x + big * active, ub=intercepts + big))
        rows.append(LinearConstraint(active.sum(axis=0), 1, 1))
    in_x, in_z = x.sum(axis=0), z.sum(axis=0)
    high = np.where(in_x, reach, np.where(in_z, 1, np.inf))
    solution = milp(
        u.sum(axis=0) - v.sum(axis=0),
        constraints=rows,
        bounds=Bounds(np.where(in_z, 0, -high), high),
        integrality=in_z + integer * in_x,
        options={"mip_rel_gap": 0},
    )
    assert solution.success
    return solution.fun


def qp_by_faces(Q, c, A, b):
    """min ½xᵀQx + cᵀx over a polytope A x >= b: the best feasible stationary point of a face."""
    n, best = len(c), np.inf
    for size in range(n + 1):
        for face in map(list, itertools.combinations(range(len(A)), size)):
            system = np.block([[Q, A[face].T], [A[face], np.zeros((size, size))]])
            x = np.linalg.lstsq(system, np.r_[-c, b[face]], rcond=None)[0][:n]
            if (A @ x >= b - 1e-9).all():
                best = min(best, x @ Q @ x / 2 + c @ x)
    return best


def random_rows(rng, m, n):
    """Rows that 0 satisfies."""
    return rng.integers(-4, 5, (m, n)).astype(float), -rng.integers(1, 8, m).astype(float)


def with_box(A, b, reach):
    n = A.shape[1]
    return np.vstack([A, np.eye(n), -np.eye(n)]), np.r_[b, np.full(2 * n, -reach)]


def assert_proves(result, optimum, tolerance=1e-6):
    assert result.status == "optimal", result
    slack = tolerance * max(1, abs(optimum))
    assert abs(result.fun - optimum) <= slack, (result.fun, optimum)
    assert result.bound <= result.fun
    assert result.verify(), result.verify()
