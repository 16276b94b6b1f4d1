"""--plot: draw a result into a file."""

import importlib
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bensonqc.base.errors import InputError
from bensonqc.formats.atomic import require_writable, write_file

EXTENSIONS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def require_drawable(path: str) -> None:
    if Path(path).suffix.lower() not in EXTENSIONS:
        raise InputError(f"--plot {path}: the name must end in one of {', '.join(EXTENSIONS)}.")
    require_writable(path)
    try:
        importlib.import_module("matplotlib").use("agg")
    except ImportError:
        raise InputError('--plot needs matplotlib: pip install "bensonqc[plot]".') from None


def save(path: str, draw: Callable[[], Any]) -> None:
    """Write the figure of the axes that `draw` returns."""
    from matplotlib import pyplot  # Imported late: it is optional, and slow.

    try:
        figure = draw().figure
    except InputError as nothing_to_draw:
        warnings.warn(f"{path} was not written: {nothing_to_draw}", stacklevel=1)
        return
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150, bbox_inches="tight")
    pyplot.close(figure)
    write_file(path, picture.getvalue())
