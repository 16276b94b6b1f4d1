"""The other solvers. Each imports what it needs when called, so that any may be missing."""

import itertools
import time

import numpy as np

from benchmarks import families
from benchmarks.jobs import Job, Measurement


def solve(job: Job) -> Measurement:
    peer = {"SCIP": _scip, "CVXPY": _cvxpy_bisection, "brute force": _nearest_facet}[job.solver]
    value, proved, seconds = peer(job)
    return Measurement("optimal" if proved else "time_limit", float(value), seconds=seconds)


def _scip(job):
    from benchmarks import scip_models

    return getattr(scip_models, job.family)(*job.arguments, limit=job.limit)


def _cvxpy_bisection(job):
    import cvxpy as cp

    N, n0, D, d0, G, h = families.ratios(*job.arguments)
    x = cp.Variable(N.shape[1], nonneg=True)
    ratios = [(N[i] @ x + n0[i]) / (D[i] @ x + d0[i]) for i in range(len(N))]
    problem = cp.Problem(cp.Minimize(cp.maximum(*ratios)), [G @ x <= h])
    start = time.process_time()
    problem.solve(qcp=True, solver="HIGHS")
    return problem.value, problem.status == "optimal", time.process_time() - start


def _nearest_facet(job):
    """Example 28: every facet of a zonotope is spanned by q - 1 of its generators."""
    start = time.process_time()
    q, n = job.arguments
    P = families.sine(q, n)
    if q == 1:
        return np.abs(P).sum() ** 2, True, time.process_time() - start
    columns = np.unique(P.T, axis=0)
    subsets, nearest = itertools.combinations(range(len(columns)), q - 1), np.inf
    while chunk := list(itertools.islice(subsets, 50_000)):
        _, singular_values, bases = np.linalg.svd(columns[np.array(chunk)])
        normals = bases[singular_values[:, -1] > 1e-9, -1]
        nearest = min(nearest, np.abs(normals @ P).sum(axis=1).min(initial=np.inf))
    return nearest**2, True, time.process_time() - start
