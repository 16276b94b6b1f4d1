"""Towns that are served from sites, with optima from listing every assignment."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import NonlinearConstraint, brentq

import bensonqc as bq


@dataclass
class Sites:
    """The variables are the flows, site by site, and then any binaries that open the sites."""

    freight: np.ndarray
    demand: np.ndarray
    rent: np.ndarray

    @classmethod
    def draw(cls, seed, sites=4, towns=5):
        rng = np.random.default_rng(seed)
        freight = rng.uniform(1, 20, (sites, towns)).round(1)
        return cls(freight, rng.integers(2, 12, towns) * 1.0, rng.integers(20, 90, sites) * 1.0)

    @property
    def loads(self):
        """The matrix that sums each site's flows."""
        return np.kron(np.eye(len(self.rent)), np.ones(len(self.demand)))

    @property
    def served(self):
        return {"A_eq": np.tile(np.eye(len(self.demand)), len(self.rent)), "b_eq": self.demand}

    def with_binaries(self, M):
        m, n = self.freight.shape
        return {
            "A_eq": np.c_[self.served["A_eq"], np.zeros((n, m))],
            "b_eq": self.demand,
            "A_ub": np.c_[self.loads, -M * np.eye(m)],
            "b_ub": np.zeros(m),
            "bounds": [(0, None)] * (m * n) + [(0, 1)] * m,
            "integrality": [0] * (m * n) + [1] * m,
        }

    def vertices(self):
        """The flows where each town has one site."""
        m, n = self.freight.shape
        choices = np.array(list(itertools.product(range(m), repeat=n)))
        return ((choices[:, None] == np.arange(m)[:, None]) * self.demand).reshape(-1, m * n)

    def least(self, cost):
        """Of freight plus `cost(loads)`, site by site, which must be concave."""
        flows = self.vertices()
        return (flows @ self.freight.ravel() + cost(flows @ self.loads.T).sum(axis=1)).min()


# Each of these returns a call that takes options, and the least value.


def concave_costs(sites):
    terms = [bq.terms.Power(rent / 3, 0.6) for rent in sites.rent]
    data = {"c": sites.freight.ravel(), "bounds": (0, None), **sites.served}
    return (
        lambda **options: bq.minimize_separable(terms, sites.loads, **data, **options),
        sites.least(lambda y: sites.rent / 3 * y**0.6),
    )


def fixed_charges(sites):
    terms = [bq.terms.FixedCharge(rent, 2) for rent in sites.rent]
    data = {"c": sites.freight.ravel(), "bounds": (0, None), **sites.served}
    return (
        lambda **options: bq.minimize_separable(terms, sites.loads, **data, **options),
        sites.least(lambda y: sites.rent * (y > 0) + 2 * y),
    )


def rents_and_roots(sites, M=100.0, weight=5):
    m = len(sites.rent)
    terms, P = [bq.terms.Power(weight, 0.5)] * m, np.c_[sites.loads, np.zeros((m, m))]
    data = {"c": np.r_[sites.freight.ravel(), sites.rent], **sites.with_binaries(M)}
    return (
        lambda **options: bq.minimize_separable(terms, P, **data, **options),
        sites.least(lambda y: sites.rent * (y > 0) + weight * np.sqrt(y)),
    )


def products_with_binaries(sites):
    """A site may buy a machine, which saves 4 on each unit of its load."""
    m = len(sites.rent)
    data = sites.with_binaries(0) | {"A_ub": None, "b_ub": None}

    def cost(x):
        return sites.freight.ravel() @ x[:-m] + x[-m:] @ (sites.rent - 4 * (sites.loads @ x[:-m]))

    return (
        lambda **options: bq.minimize_formula(cost, **data, **options),
        sites.least(lambda y: np.minimum(sites.rent - 4 * y, 0)),
    )


def concave_budget(sites):
    """The least freight lies on an edge of the flows' polytope, where at most one town is split."""
    flows, freight, loads = sites.vertices(), sites.freight.ravel(), sites.loads

    def spent(x):
        return np.sqrt(x @ loads.T) @ sites.rent

    def crossing(a, b):
        t = brentq(lambda t: spent((1 - t) * a + t * b) - budget, 0, 1, xtol=1e-14)
        return (1 - t) * a + t * b

    budget = (spent(flows).min() + spent(flows[np.argmin(flows @ freight)])) / 2
    inside = flows[spent(flows) <= budget]
    least = (inside @ freight).min()
    outside = flows[flows @ freight < least]
    for a, b in zip(*np.nonzero((inside[:, None] != outside).sum(axis=2) == 2), strict=True):
        least = min(least, freight @ crossing(inside[a], outside[b]))
    row = NonlinearConstraint(spent, -np.inf, budget)
    data = {"constraints": row, "bounds": (0, None), **sites.served}
    return lambda **options: bq.minimize_formula(lambda x: freight @ x, **data, **options), least


MODELS = [concave_costs, fixed_charges, rents_and_roots, products_with_binaries, concave_budget]


def assert_proved(result, least):
    scale = max(1, abs(least))
    assert result.status == "optimal"
    assert abs(result.fun - least) <= 2e-6 * scale
    assert result.bound <= least + 1e-8 * scale
    assert result.verify()
