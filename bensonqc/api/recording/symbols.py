"""What the user's function gets in place of numbers. Each error's text follows its name."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from bensonqc.api.recording.operations import (
    ELEMENTWISE,
    FUNCTIONS,
    REDUCTIONS,
    Objects,
    along,
    elementwise,
    matmul,
)
from bensonqc.base.errors import InputError
from bensonqc.model.formula import Formula

_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_METHODS = """
    clip copy cumprod cumsum diagonal dot max mean min prod ravel repeat squeeze std sum swapaxes
    take trace var
"""


class Symbol(NDArrayOperatorsMixin):
    """One number that depends on the variables."""

    dtype = np.dtype(object)

    def __init__(self, values: Objects) -> None:
        self._values = values

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **keywords: Any
    ) -> Any:
        if ufunc in _COMPARISONS:
            self.__bool__()
        if ufunc is np.matmul or (ufunc is np.multiply and sparse.isspmatrix(inputs[0])):
            result = matmul(*(a if sparse.issparse(a) else unwrap(a) for a in inputs))
        elif method == "reduce" and ufunc in REDUCTIONS:
            result = along(ufunc, unwrap(inputs[0]), keywords.pop("axis", 0), **keywords)
        elif ufunc in ELEMENTWISE and "where" not in keywords:
            result = getattr(elementwise(ufunc), method)(*map(unwrap, inputs), **keywords)
        else:
            _refuse(ufunc.__name__ + " with where=" * (ufunc in ELEMENTWISE))
        if out and isinstance(out[0], Symbols):
            out[0]._values[...] = result
            return out[0]
        return wrap(result)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        if function not in FUNCTIONS:
            _refuse(function.__name__)
        named = {name: _unwrap_symbols(value) for name, value in keywords.items()}
        result = FUNCTIONS[function](*map(_unwrap_symbols, args), **named)
        return list(map(wrap, result)) if isinstance(result, list) else wrap(result)

    def __getattr__(self, name: str) -> Any:
        """An array's own attributes, and the methods that NumPy seeks in an array of objects."""
        if name in ("shape", "ndim", "size", "T", "real"):
            return wrap(getattr(self._values, name))
        if name in ("reshape", "flatten", "transpose", "item"):
            return lambda *args, **named: wrap(getattr(self._values, name)(*args, **named))
        if name in _METHODS.split():
            return partial(getattr(np, name), self)
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            return partial(ufunc, self)
        raise AttributeError(f"a symbol has no attribute {name!r}")

    def astype(self, dtype: Any, **_: Any) -> Any:
        return wrap(self._values.copy()) if np.dtype(dtype) in (float, object) else float(self)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "compares or tests a value that depends on the variables, as if, while, max, min, "
            "sorted and np.where do. Use np.maximum, np.minimum, np.max, np.min or abs; for a "
            "choice between cases, use an integer variable."
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "turns a value that depends on the variables into a plain number, as float, int, "
            "round, math.sqrt and the rest of math do, or storing it in an array of floats. Use "
            "np.sqrt, np.exp and np.log, and build arrays with np.stack."
        )

    def __round__(self, digits: int = 0) -> NoReturn:
        self.__float__()

    __int__ = __index__ = __trunc__ = __float__

    def __repr__(self) -> str:
        return f"<symbol of shape {self._values.shape}>"

    def __format__(self, specification: str) -> str:
        return repr(self)


class Symbols(Symbol):
    """An array of them."""

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return map(wrap, self._values)

    def __getitem__(self, key: Any) -> Any:
        return wrap(self._values[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        self._values[key] = unwrap(value).astype(object)[()]

    def tolist(self) -> Any:
        return np.asarray(self).tolist()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Objects:
        # SciPy leaves a sparse product to the other operand only if that is no array to NumPy.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            return np.array(None)
        return np.asarray(_each(wrap, self._values), dtype=dtype)


def wrap(value: Any) -> Any:
    """Formulas as symbols, and anything else as it is."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return Symbols(value) if value.ndim else wrap(value.item())
    return Symbol(np.array(value)) if isinstance(value, Formula) else value


def unwrap(value: Any) -> Any:
    """An array of formulas and floats, or of numbers alone."""
    if isinstance(value, Symbol):
        return value._values
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{value!r} is no real number")
    return _each(_formula, array) if array.dtype == object else array.astype(float, copy=False)


def _formula(value: Any) -> Any:
    if isinstance(value, Symbol):
        return value._values.item()
    return value if isinstance(value, Formula) else float(value)


def _unwrap_symbols(argument: Any) -> Any:
    """Other arguments, such as an axis, stay as they are."""
    if isinstance(argument, list | tuple):
        return type(argument)(map(_unwrap_symbols, argument))
    has_symbols = isinstance(argument, Symbol | np.ndarray) and argument.dtype == object
    return unwrap(argument) if has_symbols else argument


def _each(function: Callable[[Any], Any], values: Objects) -> Objects:
    return np.fromiter(map(function, values.flat), object, values.size).reshape(values.shape)


def _refuse(name: str) -> NoReturn:
    raise InputError(
        f"uses {name}, which a formula cannot hold. Build it from + - * / **, sqrt, exp, log, abs, "
        "maxima, minima, sums, products, @ and norms. A quasi-concave function of a few linear "
        "forms may be any code: give it to minimize."
    )
