"""The families, modelled for SCIP as an expert would: lifted to y = Px, products in logarithms.

Each function returns (value, proved, CPU seconds), and the time leaves out building the model.
"""

import time

import numpy as np
import pyscipopt as scip
from scipy.optimize import linprog

from benchmarks import families


def _dot(row, x):
    return scip.quicksum(float(a) * v for a, v in zip(row, x, strict=True) if a)


def _model(n, low, high, A=(), b=(), vtype="C"):
    model = scip.Model()
    model.hideOutput()
    x = [model.addVar(lb=low, ub=high, vtype=vtype) for _ in range(n)]
    for row, rhs in zip(A, b, strict=True):
        model.addCons(_dot(row, x) >= float(rhs))
    return model, x


def _image(model, P, x, low=None):
    y = [model.addVar(lb=low) for _ in P]
    for row, v in zip(P, y, strict=True):
        model.addCons(_dot(row, x) == v)
    return y


def _minimize(model, expression, x, limit, gap, feastol=1e-7):
    """(point, proved, CPU seconds)"""
    t = model.addVar(lb=None)
    model.addCons(expression <= t)
    model.setObjective(t)
    model.setParams({"limits/time": limit, "limits/gap": gap, "numerics/feastol": feastol})
    proved, seconds = _optimize(model)
    point = np.array([model.getVal(v) for v in x]) if model.getNSols() else np.full(len(x), np.nan)
    return point, proved, seconds


def _vertex(gradient, A, b, bounds):
    """SCIP's point is only nearly feasible; the LP along the gradient there gives the vertex."""
    if not np.isfinite(gradient).all():
        return gradient
    rows = {"A_ub": -A, "b_ub": -b} if len(A) else {}
    return linprog(gradient, bounds=bounds, **rows).x


def product(q, m, n, seed, limit=60, gap=1e-7):
    P, A, b = families.product(q, m, n, seed)
    model, x = _model(n, 0, 100, A, b)
    y = _image(model, P, x, 1e-3)
    point, proved, seconds = _minimize(model, scip.quicksum(map(scip.log, y)), x, limit, gap, 1e-6)
    return np.prod(P @ _vertex(1 / (P @ point) @ P, A, b, (0, 100))), proved, seconds


def selection(q, n, seed, limit=60, gap=1e-8):
    P, weight = families.selection(q, n, seed)
    model, x = _model(n, 0, 1, [weight], [weight.sum() / 2], "B")
    y = _image(model, P, x, 1)
    point, proved, seconds = _minimize(model, scip.quicksum(map(scip.log, y)), x, limit, gap)
    return np.prod(P @ point.round()), proved, seconds


def _largest_norm(P, A, b, limit, gap):
    model, x = _model(P.shape[1], -1, 1, A, b)
    y = _image(model, P, x)
    point, proved, seconds = _minimize(model, -scip.quicksum(v * v for v in y), x, limit, gap, 1e-6)
    return np.sum((P @ _vertex(-P @ point @ P, A, b, (-1, 1))) ** 2), proved, seconds


def sine(q, n, limit=60, gap=1e-7):
    return _largest_norm(families.sine(q, n), (), (), limit, gap)


def farthest(q, m, n, seed, limit=60, gap=1e-7):
    return _largest_norm(*families.farthest(q, m, n, seed), limit, gap)


def plants(q, r, seed, limit=60, gap=1e-7):
    ship, scale, demand, capacity = families.plants(q, r, seed)
    model, x = _model(q * r, 0, None)
    for j in range(r):
        model.addCons(scip.quicksum(x[j::r]) == demand[j])
    y = [model.addVar(lb=0, ub=capacity) for _ in range(q)]
    for i in range(q):
        model.addCons(scip.quicksum(x[i * r : (i + 1) * r]) == y[i])
    cost = _dot(ship.ravel(), x) + scip.quicksum(
        s * scip.sqrt(v) for s, v in zip(scale, y, strict=True)
    )
    point, proved, seconds = _minimize(model, cost, x, limit, gap)
    output = point.reshape(q, r).sum(axis=1)
    return (
        ship.ravel() @ point + scale @ np.sqrt(np.where(output > 1e-6, output, 0)),
        proved,
        seconds,
    )


def indefinite(q, m, n, seed, limit=60, gap=1e-7):
    Q, c, A, b = families.indefinite(q, m, n, seed)
    values, vectors = np.linalg.eigh(Q)
    kept = np.abs(values) > 1e-9
    model, x = _model(n, -1, 1, A, b)
    y = _image(model, vectors.T[kept], x)
    cost = _dot(c, x) + scip.quicksum(0.5 * w * v * v for w, v in zip(values[kept], y, strict=True))
    point, proved, seconds = _minimize(model, cost, x, limit, gap)
    return point @ Q @ point / 2 + c @ point, proved, seconds


def file(path, limit=60, gap=1e-7):
    """The file as SCIP reads it."""
    model = scip.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"limits/time": limit, "limits/gap": gap})
    proved, seconds = _optimize(model)
    return model.getObjVal() if model.getNSols() else np.nan, proved, seconds


def _optimize(model):
    start = time.process_time()
    model.optimize()
    seconds = time.process_time() - start
    return model.getStatus() in ("optimal", "gaplimit"), seconds
