"""Assignments, networks and lot sizing of 20 to 300 variables, with penalties and big Ms.

The answers come from combinatorial algorithms, which use no LP.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment

import bensonqc as bq
from benchmarks.campaign.case import Case
from bensonqc.terms import FixedCharge, Power


@dataclass
class Polyhedron:
    """low <= A x <= high and 0 <= x <= most."""

    A: np.ndarray
    low: np.ndarray
    high: np.ndarray
    most: np.ndarray | float

    def keywords(self, rng):
        A = sparse.csr_array(self.A) if rng.random() < 0.5 else self.A
        rows = LinearConstraint(A, self.low, self.high)
        return {"constraints": rows, "bounds": Bounds(0, self.most)}

    def is_feasible(self, x):
        activity, slack = self.A @ x, 1e-7 * (np.abs(self.A) @ np.abs(x)) + 1e-9
        in_rows = (self.low - slack <= activity) & (activity <= self.high + slack)
        return bool(in_rows.all() and (x >= 0).all() and (x <= self.most).all())


def assignment_case(rng, *, awkward=True):
    size = rng.integers(5, 18)
    P = np.array([rng.uniform(1, 2, size**2).round(3), rng.integers(1, 50, size**2)])
    _forbid(rng, P, ~np.eye(size, dtype=bool).ravel(), awkward)
    once = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])

    def cheapest(costs):
        rows, columns = linear_sum_assignment(costs.reshape(size, size))
        return rows * size + columns

    ones = np.ones(2 * size)
    return _two_costs(rng, P, Polyhedron(once, ones, ones, rng.choice([1, np.inf])), cheapest)


def network_case(rng, *, awkward=True):
    """A unit of flow through a graph without cycles, whose capacities may only stand for none."""
    nodes = rng.integers(12, 60)
    arcs = [(i, j) for i in range(nodes) for j in range(i + 1, min(i + 9, nodes))]
    tails, heads = np.array([(i, j) for i, j in arcs if j == i + 1 or rng.random() < 0.5]).T
    P = rng.integers(1, 50, (2, len(tails))) * 1.0
    _forbid(rng, P, heads > tails + 1, awkward)
    A, sides = (np.eye(nodes)[tails] - np.eye(nodes)[heads]).T, np.zeros(nodes)
    sides[[0, -1]] = 1, -1
    if awkward and rng.random() < 0.3:
        A[-1, 0] = np.sin(np.pi)

    def cheapest(costs):
        paths = {0: []}
        for arc, (i, j) in enumerate(zip(tails, heads, strict=True)):
            if j not in paths or costs[[*paths[i], arc]].sum() < costs[paths[j]].sum():
                paths[j] = [*paths[i], arc]
        return paths[nodes - 1]

    most = np.full(len(tails), rng.choice([1, np.inf, 1e9 if awkward else 5]))
    if rng.random() < 0.1:
        most[heads == nodes - 1], cheapest = 0.1, None
    return _two_costs(rng, P, Polyhedron(A, sides, sides, most), cheapest)


def lot_sizing_case(rng, *, awkward=True):
    """Production, stock and set-ups; the last as binaries under a big M, or as fixed charges."""
    has_binaries = rng.random() < 0.7
    T = rng.integers(7, 41) if has_binaries else rng.integers(10, 14)
    demand, setup = rng.integers(1, 100, T) * 1.0, rng.integers(50, 400, T) * 1.0
    unit, holding = rng.integers(1, 6, T) * 1.0, rng.integers(1, 4, T) * 1.0
    M = 10.0 ** rng.integers(4, 10) if awkward else demand.sum()
    eye, zero = np.eye(T), np.zeros((T, T))
    balance = np.hstack([eye, np.eye(T, k=-1) - eye])
    if has_binaries:
        A = np.block([[balance, zero], [eye, zero, -M * eye]])
        sides = np.append(demand, np.full(T, -np.inf)), np.append(demand, np.zeros(T))
        region = Polyhedron(A, *sides, np.append(np.full(2 * T, np.inf), np.ones(T)))
        costs, whole = np.concatenate([unit, holding, setup]), np.arange(3 * T) >= 2 * T
        solve = partial(bq.minimize_separable, [Power(1, 1)], [costs], integrality=whole)
    else:
        region = Polyhedron(balance, demand, demand, M)
        terms, costs = list(map(FixedCharge, setup, unit)), np.append(np.zeros(T), holding)
        solve = partial(bq.minimize_separable, terms, np.eye(T, 2 * T), c=costs)
    optimum = _wagner_whitin(demand, setup, unit, holding)
    label = f"{T} periods, M = {M:g}, {'binaries' if has_binaries else 'fixed charges'}"
    return Case(label, partial(solve, **region.keywords(rng)), optimum, 0.0, region)


def _forbid(rng, P, allowed, awkward):
    if awkward and rng.random() < 0.7:
        P[: rng.integers(1, 3), allowed & (rng.random(len(allowed)) < 0.3)] = 10.0 ** rng.integers(
            4, 16
        )


def _two_costs(rng, P, region, cheapest):
    """A concave, rising function of P x. `cheapest(costs)` lists the entries of x that are 1."""
    roots = [Power(9, 0.5), Power(1, 0.5)]
    label, f, solve = [
        ("roots", lambda y: 9 * y[0] ** 0.5 + y[1] ** 0.5, partial(bq.minimize_separable, roots)),
        ("product", np.prod, bq.minimize_product),
        ("callable", np.prod, partial(bq.minimize, np.prod, cone="orthant")),
    ][rng.integers(3)]
    optimum, integer = np.inf, rng.random() < 0.25
    if cheapest is not None:
        optimum = min(map(f, _supported(lambda w: P[:, cheapest(w @ P)].sum(axis=1))))
    solve = partial(solve, P, integrality=int(integer), **region.keywords(rng))
    return Case(f"{label}, {'whole, ' * integer}costs to {P.max():g}", solve, optimum, 0.0, region)


def _supported(least):
    """The vertices of a front in the plane, by splitting the segment between two neighbours."""
    points = [least(np.array([1.0, 0])), least(np.array([0, 1.0]))]
    segments = [tuple(points)]
    while segments:
        left, right = segments.pop()
        w = np.maximum([left[1] - right[1], right[0] - left[0]], 0)
        if w @ (middle := least(w)) < w @ left * (1 - 1e-12):
            points.append(middle)
            segments += [(left, middle), (middle, right)]
    return points


def _wagner_whitin(demand, setup, unit, holding):
    """Each lot meets the demand of whole periods."""
    best = [0.0]
    for end in range(1, len(demand) + 1):
        lots = [
            setup[t] + demand[t:end] @ (unit[t] + np.append(0, np.cumsum(holding[t : end - 1])))
            for t in range(end)
        ]
        best.append(min(np.add(best, lots)))
    return best[-1]


FAMILIES = {"assignment": assignment_case, "network": network_case, "lot-sizing": lot_sizing_case}
SLICE = 4
