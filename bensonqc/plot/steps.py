"""The outer approximation as it shrinks, cut by cut."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bensonqc.base.arrays import Array
from bensonqc.base.errors import InputError
from bensonqc.geometry.cut import Cut
from bensonqc.plot import levels
from bensonqc.plot.canvas import GREY, ORANGE, Canvas, Labels, legend
from bensonqc.plot.images import best_label, names_in_image, source_of, upper_image
from bensonqc.plot.shapes import draw_image
from bensonqc.plot.window import Window
from bensonqc.results.result import Iteration, Result
from bensonqc.results.vlp_result import VLPResult

_MOST_NUMBERED = 12


def iterations(result: Result, *, ax: Any = None, labels: Labels = None) -> Any:
    """Draw the iterations of a run with `trace=True`, and return the axes.

    One `ax` gets them all, on top of each other. Several get one iteration each: the first ones
    in turn, and in the last panel the end of the run.

    Parameters
    ----------
    result : Result
        Of a Benson method, with two or three entries of y.
    ax : matplotlib.axes.Axes or list of them, optional
        Where to draw; without it, in a new figure.
    labels : list of str, optional
        The names of the entries of y.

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
    >>> result = bq.maximize_norm([[1, 2], [3, -1]], bounds=(0, 1), trace=True)
    >>> iterations(result).figure.savefig("iterations.png")  # doctest: +SKIP
    """
    story = _Story(result, labels)
    if not isinstance(ax, Sequence | np.ndarray):
        return story.overview(ax)
    panels = list(np.ravel(np.array(ax, dtype=object)))
    if not panels:
        raise InputError("ax is empty; give one axes for each iteration to show.")
    shown = min(len(panels) - 1, len(result.trace))
    for index, panel in enumerate(panels[:shown]):
        story.step(panel, index)
    story.end(panels[shown])
    for unused in panels[shown + 1 :]:
        unused.set_axis_off()
    return ax


class _Story:
    """What every panel shares: the upper image, the cuts, and one window."""

    def __init__(self, result: Result, labels: Labels) -> None:
        if isinstance(result, VLPResult) or not _is_traced(result):
            raise InputError(
                "The result has no iterations to draw. Minimise one objective with trace=True and "
                'method="primal", "dual" or "pruned".'
            )
        self._result, self._trace = result, result.trace
        self._source, self._best = source_of(result)
        if (q := len(self._best)) not in (2, 3):
            raise InputError(f"y has {q} entries, not 2 or 3; draw plot.convergence instead.")
        self._names = names_in_image(result, labels)
        self._image = upper_image(self._source, self._source.cone)
        vertices = [step.t for step in self._trace if step.t is not None]
        self._window = Window.around(np.vstack([self._image.vertices, self._best, *vertices]), 0.2)

    def overview(self, ax: Axes | None) -> Axes:
        canvas = Canvas(ax, self._window, self._names)
        last = len(self._trace)
        shown = [last] if canvas.is_3d else [*range(min(last, _MOST_NUMBERED)), last]
        for index in shown:
            label = "outer approximations" if index == last else None
            self._outer(canvas, index, 0.3 / len(shown), label=label, linewidths=0.7)
        self._draw_image(canvas)
        for index, step in enumerate(self._trace):
            _mark(canvas, step, named=index == last - 1)
            if step.t is not None and index < _MOST_NUMBERED:
                canvas.note(step.t, str(index + 1))
        self._draw_optimum(canvas)
        legend(canvas.ax)
        return canvas.ax  # type: ignore[no-any-return]

    def step(self, ax: Axes, index: int) -> None:
        canvas, step = self._panel(ax, index, f"Iteration {index + 1}"), self._trace[index]
        if step.cut is not None and step.cut.normal.any():  # A lifted cut may not show in y.
            normal, rhs = step.cut.normal, step.cut.rhs
            plane = np.array([normal, -normal]), np.array([rhs, -rhs])
            canvas.region(*plane, GREY, 0.2, edgecolors="black", linewidths=0.9, label="cut")
        _mark(canvas, step, named=True)

    def end(self, ax: Axes) -> None:
        last = len(self._trace)
        self._draw_optimum(self._panel(ax, last, "The end"))

    def _panel(self, ax: Axes, index: int, title: str) -> Canvas:
        canvas = Canvas(ax, self._window, self._names)
        canvas.ax.set_title(title, fontsize="medium")
        self._outer(canvas, index, 0.22, label="outer approximation")
        self._draw_image(canvas)
        return canvas

    def _outer(self, canvas: Canvas, index: int, alpha: float, **style: Any) -> None:
        """The outer approximation from which iteration `index` starts."""
        later = [step.cut for step in self._trace[:index] if step.cut is not None]
        canvas.region(*_half_spaces([*self._source.first_cuts, *later]), ORANGE, alpha, **style)

    def _draw_image(self, canvas: Canvas) -> None:
        label = "image + cone" if len(self._source.cone.generators) else "image"
        draw_image(canvas, self._image, label)

    def _draw_optimum(self, canvas: Canvas) -> None:
        if self._source.has_objective and not canvas.is_3d:
            levels.across_plane(canvas, self._source, self._result.fun, only_best=True)
        canvas.optimum(self._best, best_label(self._result))


def _is_traced(result: Result) -> bool:
    """A run that its first outer approximation decides has an empty trace, and a picture."""
    source, _ = source_of(result)
    return bool(result.trace or (source.first_cuts and not result.nit))


def _half_spaces(cuts: list[Cut]) -> tuple[Array, Array]:
    return np.array([cut.normal for cut in cuts]), np.array([cut.rhs for cut in cuts])


def _mark(canvas: Canvas, step: Iteration, *, named: bool) -> None:
    if step.boundary_point is not None:
        label = "boundary point" if named else None
        canvas.points(step.boundary_point[None], "o", GREY, markersize=4, label=label)
    if step.t is not None:
        label = "lowest vertex t" if named else None
        canvas.points(step.t[None], "o", "white", markeredgecolor="black", zorder=5, label=label)
