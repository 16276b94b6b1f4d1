"""Ctrl-C during a call into a solver that would swallow an exception from its callbacks."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def deferred_signals() -> Iterator[list[BaseException]]:
    """Signal handlers run as ever, but what they raise waits in the list until the block ends."""
    raised: list[BaseException] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = signal.valid_signals() if in_main_thread else set()
    handlers = {int(n): handler for n in numbers if callable(handler := signal.getsignal(n))}

    def defer(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)

    try:
        for number in handlers:
            signal.signal(number, defer)
        yield raised
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is defer:  # Or else the handler has chosen its successor.
                signal.signal(number, handler)
    if raised:
        raise raised[0]
