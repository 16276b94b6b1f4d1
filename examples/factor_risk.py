"""The largest factor risk that a portfolio's mandate allows.

A mandate limits each position, each sector and the tilt towards each factor. How far could a
manager who keeps to all of it stray from the index? That maximises a convex function, the
tracking error, but of only six factor exposures among 300 stocks. The data are made up.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import bensonqc as bq

STOCKS, SECTORS = 300, 10
VOLATILITY = {
    "market": 0.16,
    "size": 0.05,
    "value": 0.06,
    "momentum": 0.09,
    "quality": 0.04,
    "oil": 0.07,
}
FACTORS = len(VOLATILITY)

rng = np.random.default_rng(0)
index = rng.dirichlet(np.full(STOCKS, 2.0))
loadings = rng.normal(size=(FACTORS, STOCKS)) * np.c_[[0.3, 1, 1, 1, 1, 0.5]]
correlation = np.corrcoef(rng.normal(size=(FACTORS, 12)))
covariance = correlation * np.outer(*[list(VOLATILITY.values())] * 2)
in_sector = np.eye(SECTORS)[:, rng.integers(SECTORS, size=STOCKS)]

# x holds the weights less the index's.
mandate = {
    "bounds": Bounds(np.maximum(-index, -0.002), 0.002),  # Long only, and near the index.
    "constraints": [
        LinearConstraint(np.ones(STOCKS), 0, 0),  # Fully invested.
        LinearConstraint(in_sector, -0.02, 0.02),
        LinearConstraint(loadings[1:4], -0.25, 0.25),  # Size, value and momentum.
    ],
}
result = bq.maximize_norm(np.linalg.cholesky(covariance).T @ loadings, **mandate)

print(f"{result.status}: the factor tracking error can reach {result.fun:.2%} a year, and no more")
for name, exposure in zip(VOLATILITY, loadings @ result.x, strict=True):
    print(f"  {name:9} {exposure:+.3f}")
