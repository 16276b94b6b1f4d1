"""Every efficient way to power a region, by cost, emissions and land.

Three objectives have no single optimum. `solve_vlp` finds the corners of the surface of best
compromises, and each plan on it is a mix of neighbouring corners. The data are made up. Saves
energy_trade_off.png.
"""

import numpy as np

import bensonqc as bq
from bensonqc import plot

OBJECTIVES = ["cost (million $)", "CO₂ (megatonnes)", "land (km²)"]
# Per TWh: the three objectives, the share that can be counted on at the peak, and the most.
SOURCES = {
    "coal": (45, 0.90, 10, 1.0, 60),
    "gas": (65, 0.40, 2, 1.0, 70),
    "nuclear": (110, 0.01, 1, 1.0, 30),
    "hydro": (55, 0.02, 35, 0.8, 15),
    "wind": (50, 0.01, 60, 0.2, 50),
    "solar": (60, 0.04, 20, 0.1, 35),
}
*P, firm, most = np.transpose(list(SOURCES.values()))

# Meet a demand of 100 TWh, with at least 60 of it firm.
result = bq.solve_vlp(
    P, [firm], [60], A_eq=np.ones((1, len(SOURCES))), b_eq=[100], bounds=[(0, it) for it in most]
)

print(f"{result.status}: {len(result.x)} corners")
print("".join(f"{name:>8}" for name in ["cost", "CO₂", "land", *SOURCES]))
for objectives, plan in zip(result.image.vertices, result.x, strict=True):
    print("".join(f"{abs(value):8.0f}" for value in [*objectives, *plan]))

plot.image(result, labels=OBJECTIVES).figure.savefig("energy_trade_off.png")
