"""Points of many dimensions as lines across parallel axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from bensonqc.base.arrays import Array
from bensonqc.plot.canvas import AS_TEXT, BLUE, GREY, RED, axes
from bensonqc.plot.window import Window

_MOST_UPRIGHT = 8
"""With more axes than this, their labels are turned to make room."""


def parallel_coordinates(
    points: Array, best: Array | None, best_label: str, ax: Axes | None, names: list[str]
) -> Axes:
    """Each axis runs from the least value of its entry to the greatest."""
    ax = axes(ax)
    window = Window.around(points if best is None else np.vstack([points, best]), 0.0)
    places = np.arange(len(names))
    heights = (points - window.centre) / window.radius
    alpha = float(np.clip(3 / np.sqrt(len(points)), 0.03, 0.6))
    lines = [np.column_stack([places, row]) for row in heights]
    ax.add_collection(LineCollection(lines, colors=BLUE, alpha=alpha, linewidths=1))
    ax.plot(np.tile(places, len(points)), heights.ravel(), ".", color=BLUE, alpha=alpha)
    if best is not None:
        row = (best - window.centre) / window.radius
        ax.plot(places, row, "*-", color=RED, linewidth=2, markersize=11, zorder=4)
        ax.set_title(best_label, color=RED, fontsize="medium")
    _draw_axes(ax, window, names)
    return ax


def _draw_axes(ax: Axes, window: Window, names: list[str]) -> None:
    turn = 90 * (len(names) > _MOST_UPRIGHT)
    for place, (low, high) in enumerate(window.limits):
        ax.plot([place, place], [-1, 1], color=GREY, linewidth=0.8, zorder=1)
        for value, height, side in ((low, -1.05, "top"), (high, 1.05, "bottom")):
            text = f"{value + 0.0:.4g}"
            ax.text(place, height, text, ha="center", va=side, fontsize="small", rotation=turn)
    ax.set_xticks(range(len(names)), names, rotation=turn, **AS_TEXT)
    ax.tick_params(length=0)
    reach = 1.45 if turn else 1.18
    ax.set(xlim=(-0.4, len(names) - 0.6), ylim=(-reach, reach), yticks=[], frame_on=False)
