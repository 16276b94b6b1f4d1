"""Brute force on integer data, where Cramer's rule decides feasibility without rounding."""

from itertools import combinations

import numpy as np


def exact_vertices(A, b):
    """The vertices of A x >= b."""
    subsets = np.array(list(combinations(range(len(A)), A.shape[1])))
    return _feasible_solutions(A[subsets], b[subsets], A, b)


def stationary_points(Q, c, A, b):
    """On each face of A x >= b, the point where x'Qx/2 + c'x is stationary, if it is unique.

    The global minimum of a quadratic over a polytope is among them.
    """
    n, points = len(c), [exact_vertices(A, b)]
    for size in range(min(n, len(A) + 1)):
        subsets = np.array(list(combinations(range(len(A)), size)), dtype=int)
        systems = np.zeros((len(subsets), n + size, n + size))
        systems[:, :n, :n], systems[:, n:, :n] = Q, A[subsets]
        systems[:, :n, n:] = A[subsets].transpose(0, 2, 1)
        sides = np.hstack([np.tile(-c, (len(subsets), 1)), b[subsets]])
        points.append(_feasible_solutions(systems, sides, A, b))
    return np.vstack(points)


def _feasible_solutions(systems, sides, A, b):
    """The first entries of the regular systems' solutions, where those satisfy A x >= b."""
    determinants = np.rint(np.linalg.det(systems)).astype(np.int64)
    regular = determinants != 0
    systems, sides, determinants = systems[regular], sides[regular], determinants[regular]
    numerators = np.empty((len(systems), A.shape[1]), dtype=np.int64)
    for j in range(A.shape[1]):
        replaced = systems.astype(float)
        replaced[:, :, j] = sides
        numerators[:, j] = np.rint(np.linalg.det(replaced)) * np.sign(determinants)
    denominators = np.abs(determinants)[:, None]
    feasible = (numerators @ A.T >= b * denominators).all(axis=1)
    return np.unique(numerators[feasible] / denominators[feasible], axis=0)
