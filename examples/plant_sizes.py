"""Where to build plants, and how large, when a larger plant is cheaper per tonne.

A plant of size y costs a multiple of y^0.6, the engineers' six-tenths rule. That favours a few
large plants, and transport favours many small ones. The cost is concave, so a local solver stops
at whichever set of plants is nearest to its start. The data are made up. Saves plant_sizes.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import bensonqc as bq

SITES, MARKETS = 10, 60
rng = np.random.default_rng(1)
sites, markets = rng.uniform(0, 500, (SITES, 2)), rng.uniform(0, 500, (MARKETS, 2))  # km
demand = rng.uniform(5, 15, MARKETS)  # kilotonnes a year
freight = 0.08 * np.linalg.norm(sites[:, None] - markets, axis=2)  # thousands per kilotonne
building = rng.uniform(80, 120, SITES)  # thousands a year, for a plant of size 1
capacity = 250

# x holds the shipments site by site, and y the size of each plant.
size = sparse.kron(sparse.eye(SITES), np.ones((1, MARKETS)))
delivered = sparse.kron(np.ones((1, SITES)), sparse.eye(MARKETS))
result = bq.minimize_separable(
    [bq.terms.Power(scale, 0.6) for scale in building],
    size,
    c=freight.ravel(),
    A_eq=delivered,
    b_eq=demand,
    A_ub=size,
    b_ub=np.full(SITES, capacity),
    bounds=(0, None),
)

nearest = np.bincount(freight.argmin(axis=0), demand, SITES)
naive = freight.min(axis=0) @ demand + building @ nearest**0.6
print(f"{result.status}: {result.fun:,.0f} thousand a year")
print(f"Serving each market from its nearest site would cost {naive / result.fun - 1:.0%} more.")
built = np.flatnonzero(result.y.round(6))
for site in built:
    print(f"  site {site}: {result.y[site]:.0f} kilotonnes a year")

figure, ax = plt.subplots(figsize=(5.5, 5.5), layout="constrained")
for site, market in np.argwhere(result.x.reshape(SITES, MARKETS).round(6)):
    ax.plot(*np.transpose([sites[site], markets[market]]), color="lightgrey", zorder=0)
ax.scatter(*markets.T, s=2 * demand, color="grey", label="market")
ax.scatter(*np.delete(sites, built, axis=0).T, marker="x", color="black", label="site not used")
ax.scatter(*sites[built].T, s=result.y[built], marker="s", label="plant")
ax.set(aspect="equal", xlabel="km", ylabel="km")
figure.legend(loc="outside upper center", ncols=3)
figure.savefig("plant_sizes.png")
