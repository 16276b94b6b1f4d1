"""The method at a glance: saves method.png, the picture of the README.

The product of two costs is least at a corner of their image. That image has many corners, but a
few cuts around the promising ones prove which it is.
"""

import matplotlib.pyplot as plt
import numpy as np

import bensonqc as bq
from bensonqc import plot

# The image of a box of 12 dimensions: a polygon with 24 corners.
angles = np.linspace(0.1, np.pi - 0.15, 12)
P = np.array([np.cos(angles), np.sin(angles)]) * np.linspace(0.2, 0.32, 12)
result = bq.minimize_product(P, offset=[2.9, 2.7], bounds=(-1, 1), method="primal", trace=True)

figure, panels = plt.subplots(1, 4, figsize=(10, 3), layout="constrained")
plot.iterations(result, ax=panels, labels=["", ""])
titles = [
    "Enclose the image of Px. The\nlowest corner bounds min f.",
    "Each linear program cuts\nthe lowest corner off.",
    "Corners that cannot win\nare never looked at.",
    f"After {result.stats.cuts} cuts none is lower:\nthe global optimum, proved.",
]
for panel, title in zip(panels, titles, strict=True):
    panel.set(xticks=[], yticks=[])
    panel.set_title(title, fontsize=11)
for panel, x, y, text, colour in [
    (panels[0], 0.68, 0.68, "image", "#1a4a80"),
    (panels[0], 0.30, 0.05, "lowest corner", "black"),
    (panels[3], 0.36, 0.05, "level set of f", "#c5221f"),
]:
    panel.text(x, y, text, color=colour, ha="center", transform=panel.transAxes)
figure.savefig("method.png", dpi=100)
print(f"{result.status}: {result.fun:.4f} after {result.stats.cuts} cuts; saved method.png")
