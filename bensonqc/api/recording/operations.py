"""NumPy's functions, on arrays of objects that hold formulas and floats."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bensonqc.base.arrays import Matrix, dense
from bensonqc.base.errors import InputError
from bensonqc.model import formula
from bensonqc.model.elementary import Absolute, Hypotenuse, Ratio
from bensonqc.model.formula import Formula, Scalar

Objects: TypeAlias = NDArray[np.object_]


def _power(base: Scalar, exponent: Scalar) -> Scalar:
    return _square(base) if exponent == 2 else formula.power(base, exponent)


def _square(value: Scalar) -> Scalar:
    """That of a norm is a sum of squares, which is known to be a quadratic."""
    if isinstance(value, Formula) and len((form := value.form())[0]) == 1 and not form[1]:
        (column, weight), tape = form[0][0], value.tape
        match tape.term_of((((column, 1.0),), 0.0)):
            case Hypotenuse() | Absolute() as function, *pair:
                parts = pair[: 2 if isinstance(function, Hypotenuse) else 1]
                squares = (_square(tape.formula(part)) for part in parts)
                return weight**2 * formula.total(squares)
    return value * value


REDUCTIONS: dict[np.ufunc, Callable[[list[Scalar]], Scalar]] = {
    np.add: formula.total,
    np.multiply: math.prod,
    np.maximum: formula.maximum,
    np.minimum: formula.minimum,
    np.hypot: formula.norm,
}
ELEMENTWISE: dict[np.ufunc, Callable[..., Scalar]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: partial(formula.combine, Ratio()),
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.conjugate: operator.pos,
    np.absolute: abs,
    np.fabs: abs,
    np.power: _power,
    np.float_power: _power,
    np.square: _square,
    np.sqrt: formula.sqrt,
    np.reciprocal: lambda value: formula.power(value, -1.0),
    np.exp: formula.exp,
    np.exp2: partial(formula.power, 2.0),
    np.expm1: lambda value: formula.exp(value) - 1.0,
    np.log: formula.log,
    np.log2: lambda value: formula.log(value) / math.log(2),
    np.log10: lambda value: formula.log(value) / math.log(10),
    np.log1p: lambda value: formula.log(value + 1.0),
    np.maximum: lambda *pair: formula.maximum(pair),
    np.minimum: lambda *pair: formula.minimum(pair),
    np.hypot: lambda *pair: formula.norm(pair),
}


def along(
    ufunc: np.ufunc, a: Any, axis: Any = None, *, keepdims: bool = False, dtype: Any = float
) -> Objects:
    """The reduction by a ufunc over one axis, several, or with None all."""
    if np.dtype(dtype) not in (float, object):
        raise TypeError(f"a formula has no values of type {np.dtype(dtype)}")
    values = np.asarray(a, dtype=object)
    axes = list(range(values.ndim)) if axis is None else np.atleast_1d(axis).tolist()
    last = np.moveaxis(values, axes, range(-len(axes), 0))
    reduced = np.empty(last.shape[: values.ndim - len(axes)], dtype=object)
    if not values.size:
        reduced[...] = ufunc.reduce(np.empty(0))
    for index in np.ndindex(reduced.shape) if values.size else ():
        reduced[index] = REDUCTIONS[ufunc](np.ravel(last[index]).tolist())
    return np.expand_dims(reduced, axes) if keepdims else reduced


def matmul(left: Any, right: Any) -> Any:
    """In bulk where one side is a matrix of numbers."""
    if max(left.ndim, right.ndim) > 2 or left.dtype == right.dtype == object:
        return np.matmul(left, right)
    if left.dtype == object:
        return np.transpose(matmul(right.T, left.T))
    if not (left.ndim and right.ndim) or left.shape[-1] != len(right):
        raise ValueError(f"matmul: the shapes {left.shape} and {right.shape} do not fit")
    matrix = left.reshape(1, -1) if left.ndim == 1 else left
    product = np.empty((matrix.shape[0], *right.shape[1:]), dtype=object)
    for index in np.ndindex(right.shape[1:]):
        product[:, *index] = _combinations(matrix, right[:, *index].tolist())
    return product[0] if left.ndim == 1 else product


def _combinations(matrix: Matrix, values: list[Scalar]) -> list[Scalar]:
    """The matrix times a vector of formulas."""
    forms = list(map(formula.form_of, values))
    constants: list[Any] = (matrix @ np.array([form[1] for form in forms])).tolist()
    tape = next((value.tape for value in values if isinstance(value, Formula)), None)
    if tape is None:
        return constants
    entries = np.array([entry for form in forms for entry in form[0]]).reshape(-1, 2)
    starts = np.cumsum([0, *(len(form[0]) for form in forms)])
    columns, places = np.unique(entries[:, 0].astype(np.int64), return_inverse=True)
    weights = sparse.csr_array((entries[:, 1], places, starts), shape=(len(forms), len(columns)))
    rows = sparse.csr_array(matrix @ weights)
    products = [
        tape.linear(columns[rows.indices[start:end]].tolist(), rows.data[start:end].tolist(), shift)
        for start, end, shift in zip(rows.indptr[:-1], rows.indptr[1:], constants, strict=True)
    ]
    # In NumPy 0 · NaN is NaN, so a term that a dense matrix drops still sets a domain.
    is_dropped = (columns >= tape.n) & (dense(abs(rows).sum(axis=0)) == 0)
    if sparse.issparse(matrix) or not is_dropped.any():
        return list(products)
    domains = tape.linear(columns[is_dropped].tolist(), [0.0] * is_dropped.sum())
    return [product + domains for product in products]


def _dot(left: Any, right: Any) -> Any:
    left, right = (side if sparse.issparse(side) else np.asarray(side) for side in (left, right))
    return matmul(left, right) if {left.ndim, right.ndim} <= {1, 2} else np.dot(left, right)


def _mean(a: Objects, axis: Any = None, *, keepdims: bool = False) -> Any:
    sums = along(np.add, a, axis, keepdims=keepdims)
    return sums * (sums.size / a.size)


def _variance(a: Objects, axis: Any = None, *, ddof: int = 0) -> Any:
    squares = along(np.add, elementwise(np.square)(a - _mean(a, axis, keepdims=True)), axis)
    return squares / (a.size / squares.size - ddof)


def _clip(a: Objects, a_min: Any = None, a_max: Any = None) -> Any:
    for ufunc, side in [(np.maximum, a_min), (np.minimum, a_max)]:
        a = a if side is None else elementwise(ufunc)(a, side)
    return a


def _norm(x: Objects, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    reduce = partial(along, axis=axis, keepdims=keepdims)
    is_of_vectors = (x.ndim if axis is None else np.size(axis)) == 1
    if ord in (None, "fro") or (is_of_vectors and ord == 2):
        return reduce(np.hypot, x)
    if not (is_of_vectors and ord):
        raise InputError(
            f"uses np.linalg.norm with ord={ord!r} of {'a vector' if is_of_vectors else 'a matrix'}"
            ", which is no formula. Use a norm of vectors, with an ord other than 0."
        )
    sizes = elementwise(np.absolute)(x)
    if math.isinf(ord):
        return reduce(np.maximum if ord > 0 else np.minimum, sizes)
    power = elementwise(np.power)
    return power(reduce(np.add, power(sizes, ord)), 1 / ord)


def elementwise(ufunc: np.ufunc) -> Any:
    """The ufunc that does the same to formulas."""
    return np.frompyfunc(ELEMENTWISE[ufunc], ufunc.nin, 1)


_AS_THEY_ARE = """
    append array_split atleast_1d atleast_2d broadcast_to column_stack concatenate copy cross
    cumprod cumsum delete diag diagonal diff einsum expand_dims flip hstack inner kron moveaxis ndim
    ones_like outer polyval ravel repeat reshape roll shape size split squeeze stack swapaxes take
    tensordot tile trace transpose tril triu vstack zeros_like
"""
"""NumPy's own code serves for these, since it only moves, adds and multiplies the entries."""

FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): getattr(np, name) for name in _AS_THEY_ARE.split()},
    np.sum: partial(along, np.add),
    np.prod: partial(along, np.multiply),
    **dict.fromkeys([np.max, np.amax], partial(along, np.maximum)),
    **dict.fromkeys([np.min, np.amin], partial(along, np.minimum)),
    np.mean: _mean,
    np.var: _variance,
    np.std: lambda *args, **named: elementwise(np.sqrt)(_variance(*args, **named)),
    np.dot: _dot,
    np.clip: _clip,
    np.linalg.norm: _norm,
    np.empty_like: np.zeros_like,
}
