"""How a run closed in on its answer."""

import numpy as np
from matplotlib.axes import Axes

from bensonqc.base.errors import InputError
from bensonqc.plot.canvas import AS_TEXT, BLUE, ORANGE, Labels, axes, axis_names, legend
from bensonqc.results.result import Result

_LOGARITHMIC_FROM = 100
"""The ratio of the largest value to the least from which a logarithmic axis shows more."""


def convergence(result: Result, *, ax: Axes | None = None, labels: Labels = None) -> Axes:
    """Draw the best value and the bound over time, and return the axes.

    Parameters
    ----------
    result : Result
        Of any run with one objective.
    ax : matplotlib.axes.Axes, optional
        Where to draw; without it, in a new figure.
    labels : list of str, optional
        The names of the two axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the result has nothing to draw.

    Examples
    --------
    >>> import bensonqc as bq
    >>> result = bq.maximize_norm([[1, 2], [3, -1]], bounds=(0, 1))
    >>> convergence(result).figure.savefig("convergence.png")  # doctest: +SKIP
    """
    if not isinstance(result, Result):
        raise InputError(
            f"result must be the Result of one objective, not {type(result).__name__}. "
            "plot.image draws a front."
        )
    names = axis_names(labels, ["seconds", "objective"])
    seconds = [snapshot.seconds for snapshot in result.history]
    curves = np.array([[it.fun for it in result.history], [it.bound for it in result.history]])
    if not np.isfinite(curves).any():
        raise InputError(f"There is nothing to draw: the run ended as {result.status} at once.")
    curves[np.isinf(curves)] = np.nan
    ax = axes(ax)
    for label, curve, colour in zip(("best value", "bound"), curves, (BLUE, ORANGE), strict=True):
        if np.isfinite(curve).any():
            ax.step(seconds, curve, "o-", where="post", markevery=[-1], color=colour, label=label)
    ax.fill_between(seconds, curves[0], curves[1], step="post", color=BLUE, alpha=0.08, lw=0)
    if 0 < _LOGARITHMIC_FROM * np.nanmin(curves) < np.nanmax(curves):
        ax.set_yscale("log")
    ax.set_xlim(left=0)
    ax.set_xlabel(names[0], **AS_TEXT)
    ax.set_ylabel(names[1], **AS_TEXT)
    legend(ax)
    return ax
