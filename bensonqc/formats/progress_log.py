"""Progress as plain lines, for a log."""

import math
from collections.abc import Callable

from bensonqc.results.result import Result, Snapshot, describe
from bensonqc.results.vlp_result import VLPSnapshot

SECONDS_BETWEEN_LINES = 1.0


def progress_log(write: Callable[[str], object]) -> Callable[[Snapshot | VLPSnapshot], None]:
    """A callback that writes a line a second, and one for each better point."""
    due, best = 0.0, math.nan

    def log(now: Snapshot | VLPSnapshot) -> None:
        nonlocal due, best
        fun = now.fun if isinstance(now, Snapshot) else 0.0
        if now.seconds >= due or fun != best:
            write(describe(now).rstrip() if isinstance(now, Snapshot) else str(now))
            due, best = now.seconds + SECONDS_BETWEEN_LINES, fun

    return log


def last_line(result: Result) -> str:
    """How the run ended, as a modelling system shows it."""
    figures = {"objective": result.fun, "bound": result.bound}
    known = [
        f"{name} {value + 0.0:.10g}" for name, value in figures.items() if math.isfinite(value)
    ]
    return "; ".join([str(result.status), *known]) + f". {result.message}"
