"""The progress line and the user's callback, in the search for a front."""

from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.base.options import Options
from bensonqc.base.progress import ProgressLine
from bensonqc.results.vlp_result import VLPSnapshot


class Reporter:
    def __init__(self, options: Options, budget: Budget) -> None:
        self._options, self._budget = options, budget
        self._line: ProgressLine | None = None

    def report(self, points: int, cuts: int) -> None:
        """Raises `Stop` if the callback asks for it."""
        callback = self._options.callback
        if not self._options.progress and callback is None:
            return
        snapshot = VLPSnapshot(self._budget.iterations, points, cuts, self._budget.seconds)
        if self._options.progress:
            self._line = self._line or ProgressLine()
            self._line.show(str(snapshot))
        try:
            stop = callback is not None and callback(snapshot)
        except StopIteration:
            stop = True
        if stop:
            raise Stop(Status.INTERRUPTED, "Stopped by the callback.")

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
