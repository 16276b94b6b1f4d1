"""Thin polytopes for `project` and `solve_vlp`, against cddlib in rational arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

import bensonqc as bq
from benchmarks.campaign.case import Case
from bensonqc.geometry.cddlib import exact_cdd, generators

SLACK = 1e-8
"""How far a description may be off beyond its `error`, in a box of size 1."""


@dataclass
class ThinCase(Case):
    """The exact image has these points, and this many facets."""

    points: np.ndarray = None
    facets: int = 0
    is_bounded: bool = True
    size: float = 1.0

    def describe(self, result):
        return f"{result.image.summary()}, error {result.error:.1g}; exact {self.facets} facets."

    def judge(self, result):
        if not result.success:
            return "hang" if result.status == "time_limit" else str(result.status)
        image, slack = result.image, self.size * SLACK + result.error
        A, b = np.vstack([image.A, image.A_eq, -image.A_eq]), [*image.b, *image.b_eq, *-image.b_eq]
        if np.any(b - self.points @ A.T > slack * np.abs(A).sum(axis=1)):
            return "invalid bound"
        if len(image.b) > self.facets and not result.error:
            return "wrong optimal"
        # Neither description may reach further than the image, or less far. Rounding the two
        # sides of a wedge of 1e-9 already moves its edge by 1e-6.
        corners = np.array(_vertices(A, np.array(b)), dtype=float)
        weights = np.random.default_rng(0).normal(size=(A.shape[1], 500))
        weights = weights if self.is_bounded else np.abs(weights)
        least = (self.points @ weights).min(axis=0)
        for found in (corners, image.vertices):
            misses = np.abs((found @ weights).min(axis=0, initial=np.inf) - least)
            if np.any(misses > 1000 * slack * np.abs(weights).sum(axis=0)):
                return "wrong optimal"
        return "right"


def _vertices(A, b):
    rows = [list(map(Fraction, row)) for row in np.column_stack([A, -b]).tolist()]
    return [point[:-1] for point in generators(exact_cdd(), rows) if point[-1]]


def _count_facets(points, rays):
    cdd = exact_cdd()
    rows = [[1, *point] for point in points] + [[0, *ray] for ray in rays]
    matrix = cdd.matrix_from_array(rows, rep_type=cdd.RepType.GENERATOR)
    found = cdd.copy_inequalities(cdd.polyhedron_from_matrix(matrix))
    return sum(any(row[1:]) and k not in found.lin_set for k, row in enumerate(found.array))


def _case(rng, P, A, b, size, label):
    """The image of A x >= b within the box of this size."""
    q, n = P.shape
    x = _vertices(np.vstack([A, np.eye(n), -np.eye(n)]), np.append(b, np.full(2 * n, -size)))
    points = (np.array(x, dtype=object).reshape(-1, n) @ P.T.astype(object)).tolist()
    cone, method = rng.choice(["zero", "zero", "orthant"]), rng.choice(["auto", "primal", "dual"])
    facets = _count_facets(points, np.eye(q, dtype=int).tolist() * (cone != "zero"))
    solve = partial(bq.solve_vlp, P, A, b, cone, bounds=(-size, size), method=method)
    exact = np.array(points, dtype=float), facets, cone == "zero", size
    return ThinCase(f"{label} {q}x{n} {cone} {method}", solve, np.nan, 0.0, None, 1.0, *exact)


def _forms(rng):
    n = rng.integers(3, 6)
    q = min(n - rng.integers(2), 4)
    while np.linalg.matrix_rank(P := rng.integers(-2, 3, (q, n))) < q:
        pass
    return P if rng.random() < 0.6 else np.eye(q, n, dtype=int)


def thin_case(rng, *, awkward=True):
    """An equation in y that was given some slack, or written twice with different rounding."""
    P = _forms(rng)
    # Few binary digits keep the row exactly in the span of P.
    normal = (np.round(rng.uniform(-1, 1, len(P)) * 2**44) / 2**44) @ P
    digits = rng.integers(3, 10 if awkward else 7)
    other, slack = (normal.round(digits), 0.0) if rng.random() < 0.4 else (normal, 0.1**digits)
    more = rng.normal(size=(rng.integers(3), P.shape[1]))
    side = 0.1 * slack**0.1
    A, b = np.vstack([normal, -other, more]), [side, -side - slack, *[-1.0] * len(more)]
    return _case(rng, P, A, np.array(b), 1.0, f"{'slab' if slack else 'wedge'} 1e-{digits}")


def far_case(rng, *, awkward=True):
    """Small rows, and bounds that stand for none."""
    P, size = _forms(rng), 10.0 ** rng.integers(3, 7 if awkward else 5)
    A = rng.integers(-9, 10, (rng.integers(2, 8), P.shape[1]))
    return _case(rng, P, A, -rng.integers(1, 10, len(A)), size, f"bounds {size:g}")


FAMILIES = {"thin": thin_case, "far": far_case} if exact_cdd() else {}
SLICE = 3
