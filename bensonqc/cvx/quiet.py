"""Silence CVXPY's warnings in this thread alone.

`warnings.catch_warnings` swaps the filters of the whole process, and threads that leave it out of
order leave them off for good. So there is one lasting filter, which matches only inside `quiet`.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

_is_quiet = ContextVar("is_quiet", default=False)


class _WhileQuiet(type):
    def __subclasscheck__(cls, subclass: type) -> bool:
        return _is_quiet.get()


class _Silenced(Warning, metaclass=_WhileQuiet):
    pass


@contextmanager
def quiet() -> Iterator[None]:
    if not warnings.filters or warnings.filters[0][2] is not _Silenced:
        warnings.filterwarnings("ignore", category=_Silenced)
    token = _is_quiet.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _is_quiet.reset(token)
