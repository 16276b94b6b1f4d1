"""Where `workers=` and `executor=` become an executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

from bensonqc.base.options import Options

_main_is_hidden = threading.Lock()


@contextmanager
def executor_for(options: Options) -> Iterator[Executor | None]:
    """The user's executor, else a pool of `options.workers` processes, else None for one worker.

    The pool's processes never run the user's script, so it needs no `__main__` guard; in return,
    a task must not refer to anything that the script defines. Leaving the block ends them at once.
    """
    if options.executor is not None or options.workers == 1:
        yield options.executor
        return
    context = _Context()
    pool = ProcessPoolExecutor(options.workers, context, initializer=_follow_parent)
    try:
        yield pool
    finally:
        manager = getattr(pool, "_executor_manager_thread", None)
        pool.shutdown(wait=False, cancel_futures=True)
        for process in context.processes:
            if process.pid is not None:
                process.kill()
        if manager is not None:  # Else Python may, as it exits, write to a pipe that this closes.
            manager.join(timeout=1)


class _Worker(SpawnProcess):
    """A fresh interpreter: a fork would inherit the locks of HiGHS's threads without them."""

    def start(self) -> None:
        # multiprocessing has the child import whatever file it finds under this name.
        with _main_is_hidden:
            main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = main


class _Context(SpawnContext):
    """Makes a pool's processes, and remembers them."""

    def __init__(self) -> None:
        self.processes: list[_Worker] = []

    def Process(self, *args: Any, **keywords: Any) -> _Worker:  # type: ignore[override]
        self.processes.append(_Worker(*args, **keywords))
        return self.processes[-1]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
