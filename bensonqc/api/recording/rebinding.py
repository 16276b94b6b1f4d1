"""A copy of the user's function in which `np` also takes lists of symbols.

NumPy asks a symbol what to do only if it is an argument itself. So it would compare the entries
in `np.max([a, b])`, and make floats in `np.asarray(x, float)` and `np.zeros(2)[0] = a`.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType
from typing import Any

import numpy as np

from bensonqc.api.recording.symbols import Symbol, Symbols, unwrap, wrap


class _NumPy:
    def __getattr__(self, name: str) -> Any:
        function = getattr(np, name)
        if name in ("array", "asarray", "asanyarray"):
            return partial(_array, function)
        if name in ("zeros", "ones", "empty"):
            return partial(_filled, function)
        if name in ("max", "amax", "min", "amin"):
            return lambda a, *args, **named: function(_array(np.asarray, a), *args, **named)
        return function


def _array(make: Callable[..., Any], value: Any, *args: Any, **named: Any) -> Any:
    if not any(isinstance(entry, Symbol) for entry in np.asarray(value, dtype=object).flat):
        return make(value, *args, **named)
    return wrap(make(unwrap(value), dtype=object))


def _filled(make: Callable[..., Any], *args: Any, **named: Any) -> Any:
    array = make(*args, **named)
    return Symbols(array.astype(object)) if array.dtype == float and array.ndim else array


def rebound(function: Any, substitutes: Mapping[Any, Any] | None = None) -> Any:
    """The functions of its module that it calls are copied too. The originals stay untouched."""
    by_id = {id(old): new for old, new in {np: _NumPy(), **(substitutes or {})}.items()}
    if not isinstance(function, FunctionType):
        return by_id.get(id(function), function)
    names: dict[str, Any] = {}

    def cell(given: CellType) -> CellType:
        with suppress(ValueError, KeyError):  # It is empty, or has no substitute.
            return CellType(by_id[id(given.cell_contents)])
        return given

    def copy(value: Any) -> Any:
        if not (isinstance(value, FunctionType) and value.__globals__ is function.__globals__):
            return by_id.get(id(value), value)
        cells = tuple(map(cell, value.__closure__ or ()))
        copied = FunctionType(value.__code__, names, value.__name__, value.__defaults__, cells)
        copied.__kwdefaults__ = value.__kwdefaults__
        return copied

    names.update({name: copy(value) for name, value in function.__globals__.items()})
    return copy(function)
