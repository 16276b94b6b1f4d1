"""The live progress line, on standard error or in a notebook."""

from bensonqc.base.budget import Stats
from bensonqc.results.result import Snapshot


def describe(snapshot: Snapshot, stats: Stats | None = None) -> str:
    line = (
        f"{snapshot.seconds:7.1f} s  best {snapshot.fun:<14.8g} bound {snapshot.bound:<14.8g} "
        f"gap {snapshot.gap:<8.2g}"
    )
    if stats is None:
        return line
    return line + (f" nodes {stats.nodes}" if stats.nodes else f" vertices {stats.peak_vertices}")


class ProgressLine:
    """One line of text that is rewritten in place, at most ten times a second."""

    def __init__(self) -> None:
        from tqdm import tqdm  # Imported late: most runs show no progress.

        self._bar = tqdm(bar_format="{desc}", miniters=0)

    def show(self, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
