"""Talk to the terminal, the pipe or the scheduler on the other side of the process."""

import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO, TypeVar

from bensonqc.base.errors import InputError, Status
from bensonqc.results.result import Result

_T = TypeVar("_T")

SECONDS_TO_WIND_UP = 5.0
"""Schedulers and `timeout` often send a signal twice, and the second must not cost the answer."""


def show(text: str) -> None:
    """Print to standard output. A reader that has gone, as `head` does, is not an error."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"standard output cannot be written ({error.strerror}).") from None


def tell(line: str) -> None:
    """Print to standard error, if anybody listens."""
    try:
        _write(sys.stderr, line + "\n")
    except OSError:
        return


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Or Python would fail again as it exits, flushing what is left.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


@contextmanager
def plain_warnings() -> Iterator[list[str]]:
    """Show each warning as one line, without Python's source location, and collect them."""
    seen: list[str] = []

    def report(message: Warning | str, *_: Any, **__: Any) -> None:
        seen.append(str(message))
        tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = report
        yield seen


def until_stopped(work: Callable[[], _T], otherwise: Callable[[Result], _T]) -> _T:
    """A search ends well at a signal by itself. Before it, `otherwise` gets a bare result."""
    try:
        with on_stop_signal(interrupter()):
            return work()
    except KeyboardInterrupt:
        status, message = Status.INTERRUPTED, "Interrupted before the search began."
    except MemoryError:
        status, message = Status.MEMORY_LIMIT, "The machine ran out of memory."
    return otherwise(Result(status, message, math.nan, math.nan))


def interrupter() -> Callable[..., None]:
    """A signal handler that raises `KeyboardInterrupt`, but not again while the run winds up."""
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() > last + SECONDS_TO_WIND_UP:
            last = time.monotonic()
            raise KeyboardInterrupt

    return interrupt


@contextmanager
def on_stop_signal(handler: Any) -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM alike."""
    is_main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, handler) for number in signals}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
