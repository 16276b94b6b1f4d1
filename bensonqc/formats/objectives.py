"""Several objectives, picked by name from the variables and rows of an .lp or .mps file."""

import difflib
import re
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.errors import InputError

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

_PYOMO_ROW = re.compile(r"[cr]_[elu]_(.+)_")


class NamedParts(Protocol):
    """What a problem from a file has that can be named."""

    names: list[str]
    row_names: list[str]
    objective_name: str
    row_constants: Array
    P: "Matrix | None"
    Q: "Matrix | None"
    c: Array | None
    constant: float

    @property
    def linear_rows(self) -> "LinearConstraint": ...


def objective_map(problem: NamedParts, objectives: object) -> tuple[Matrix, Array]:
    """P and the offset of the named objectives, or of a .vlp file's own."""
    if problem.P is not None:
        if objectives is not None:
            raise InputError("objectives cannot be named: a .vlp file has its own. Leave it out.")
        return problem.P, np.zeros(problem.P.shape[0])
    is_list = isinstance(objectives, Iterable) and not isinstance(objectives, str | set)
    names = list(objectives) if is_list else []  # type: ignore[call-overload]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f'objectives must be a list of names, such as ["cost", "co2"], not {objectives!r}.'
        )
    affine = np.array([_meaning(problem, name) for name in names])
    return affine[:, :-1], affine[:, -1]


def _meaning(problem: NamedParts, name: str) -> Array:
    """The coefficients of what `name` stands for, followed by its constant."""
    rows = _rows_called(problem, name)
    is_equation = problem.linear_rows.lb == problem.linear_rows.ub
    meanings = [_row(problem, i) for i in rows if not is_equation[i]]
    if name in problem.names:
        meanings.append(np.eye(1, len(problem.names) + 1, problem.names.index(name))[0])
    if name and name == problem.objective_name:
        meanings.append(_own_objective(problem))
    if rows and not meanings:
        warnings.warn(f"The objective {name!r} is an equation, so it is constant.", stacklevel=5)
        meanings = [_row(problem, i) for i in rows]
    if not meanings:
        known = [*problem.names, problem.objective_name, *problem.row_names]
        close = difflib.get_close_matches(name, filter(None, known), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"objectives: the file has no variable or row {name!r}.{hint}")
    if any((other != meanings[0]).any() for other in meanings):
        raise InputError(
            f"objectives: {name!r} names two different things in the file. Rename one."
        )
    return meanings[0]


def _rows_called(problem: NamedParts, name: str) -> list[int]:
    """Pyomo writes the row co2 as c_u_co2_, or as r_l_co2_ and r_u_co2_."""
    exact = [i for i, label in enumerate(problem.row_names) if name and label == name]
    wrapped = enumerate(map(_PYOMO_ROW.fullmatch, problem.row_names))
    return exact or [i for i, match in wrapped if match and match[1] == name]


def _row(problem: NamedParts, i: int) -> Array:
    pick: Any = np.eye(1, len(problem.row_names), i)
    return np.append(pick @ problem.linear_rows.A, problem.row_constants[i])


def _own_objective(problem: NamedParts) -> Array:
    assert problem.Q is not None
    assert problem.c is not None
    if abs(problem.Q).sum():
        raise InputError(
            f"objectives: {problem.objective_name!r} is quadratic, but each of several objectives "
            "must be linear."
        )
    return np.append(problem.c, problem.constant)
