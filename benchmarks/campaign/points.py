"""Cases for `pareto_points`, judged by enumeration in whole numbers."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

import bensonqc as bq
from benchmarks.campaign.case import Case


@dataclass
class PointsCase(Case):
    """`front` holds the nondominated values of `costs` x, which are whole and minimised."""

    costs: np.ndarray = None
    front: np.ndarray = None

    def describe(self, result):
        return f"{len(result.points)} points of {len(self.front)}. {result.message}"

    def judge(self, result):
        if result.status in ("time_limit", "numerical_error"):
            return "hang" if result.status == "time_limit" else "numerical_error"
        if result.status != ("optimal" if len(self.front) else "infeasible"):
            return "wrong status"
        found = result.x[:, : self.costs.shape[1]].round().astype(np.int64) @ self.costs.T
        return "right" if np.array_equal(found, self.front) else "wrong optimal"


def points_case(rng, *, awkward=True):
    q, n, m = rng.integers(2, 5), rng.integers(2, 6), rng.integers(1, 4)
    low, most = rng.integers(-2, 1, n), rng.choice([3, 50, 10**6] if awkward else [3, 50])
    high, costs = low + rng.integers(1, 4, n), rng.integers(-most, most + 1, (q, n))
    if awkward and rng.random() < 0.3:  # Large coefficients that nearly agree.
        costs = rng.integers(-3, 4, (q, n)) + 10**7 * rng.integers(-1, 2, (q, n))
    A, b = rng.integers(-5, 6, (m, n)), rng.integers(-8, 4, m)
    x = np.array(list(itertools.product(*map(range, low, high + 1))))
    y = np.unique(x[(x @ A.T >= b).all(axis=1)] @ costs.T, axis=0)
    front = y[(y[:, None] >= y).all(axis=2).sum(axis=1) == 1]

    signs = rng.choice([1, -1], q)
    units = rng.choice([1, 0.01, 1 / 3, 1e-7, 1e6] if awkward else [1, 0.01], q)
    P, bounds = (signs * units)[:, None] * costs, list(zip(low, high, strict=True))
    keywords = {"P": P, "A": A, "b": b, "bounds": bounds, "integrality": 1}
    if is_defined := rng.random() < 0.3:
        keywords |= {
            "P": np.eye(q, n + q, n),
            "A": np.pad(A, [(0, 0), (0, q)]),
            "A_eq": np.hstack([P, -np.eye(q)]),
            "b_eq": np.zeros(q),
            "bounds": bounds + [(None, None)] * q,
            "integrality": np.arange(n + q) < n,
        }
    solve = partial(bq.pareto_points, sense=np.where(signs > 0, "min", "max").tolist(), **keywords)
    label = f"costs to {np.abs(costs).max()}{', by equations' * is_defined}"
    return PointsCase(label, solve, np.nan, 0.0, None, 1.0, costs, front)


FAMILIES = {"points": points_case}
SLICE = 5
