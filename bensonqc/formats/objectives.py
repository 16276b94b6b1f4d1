"""Several objectives: a file's own, or those picked by name from its variables and rows."""

import difflib
import re
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.errors import InputError
from bensonqc.formats.conditions import FormulaRows
from bensonqc.formats.source import warn_caller
from bensonqc.model.formula import Scalar, Tape, dot, form_of

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

_PYOMO_ROW = re.compile(r"[cr]_[elu]_(.+)_")


class NamedParts(Protocol):
    """What a problem from a file has that can be named."""

    names: list[str]
    sense: str | list[str]
    row_names: list[str]
    objective_name: str
    constraints: Any
    row_constants: Array
    Q: "Matrix | None"
    c: Array | None
    constant: float

    @property
    def linear_rows(self) -> "LinearConstraint": ...

    @property
    def formulas(self) -> FormulaRows | None: ...


def objective_names(problem: NamedParts, objectives: object) -> list[str]:
    """Those given, or else the file's own."""
    if objectives is None and problem.formulas and len(problem.formulas) > 1:
        return list(problem.formulas.names)
    is_list = isinstance(objectives, Iterable) and not isinstance(objectives, str | set)
    names = list(objectives) if is_list else []  # type: ignore[call-overload]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f'objectives must be a list of names, such as ["cost", "co2"], not {objectives!r}.'
        )
    return names


def senses_of(problem: NamedParts, names: list[str]) -> str | list[str]:
    """One of the file's own objectives keeps its sense. Anything else takes that of the first."""
    if isinstance(problem.sense, str) or problem.formulas is None:
        return problem.sense
    own = dict(zip(problem.formulas.names, problem.sense, strict=True))
    return [own.get(name, problem.sense[0]) for name in names]


class Meanings:
    """What each name stands for, as a formula on `tape`."""

    def __init__(self, problem: NamedParts, tape: Tape) -> None:
        self.problem, self.tape = problem, tape

    def __getitem__(self, name: str) -> Scalar:
        problem = self.problem
        rows = [self._row(i) for i in _rows_called(problem, name)]
        meanings = [formula for formula, is_equation in rows if not is_equation]
        if name in problem.names:
            meanings.append(self.tape.variable(problem.names.index(name)))
        meanings += self._own(name)
        if rows and not meanings:
            warn_caller(f"The objective {name!r} is an equation, so it is constant.")
            meanings = [formula for formula, _ in rows]
        if not meanings:
            own = problem.formulas.names if problem.formulas else [problem.objective_name]
            known = filter(None, [*problem.names, *own, *problem.row_names])
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise InputError(f"objectives: the file has no variable or row {name!r}.{hint}")
        if len(set(map(form_of, meanings))) > 1:
            raise InputError(
                f"objectives: {name!r} names two different things in the file. Rename one."
            )
        return meanings[0]

    def _own(self, name: str) -> list[Scalar]:
        problem, tape = self.problem, self.tape
        if problem.formulas is not None:
            return [row.formula for row in problem.formulas.formula_rows(tape) if row.name == name]
        if not name or name != problem.objective_name or problem.Q is None or problem.c is None:
            return []
        Q = sparse.coo_array(problem.Q)
        pairs = zip(Q.row.tolist(), Q.col.tolist(), strict=True)
        products = [tape.variable(i) * tape.variable(j) for i, j in pairs]
        linear = tape.linear(range(tape.n), problem.c.tolist(), problem.constant)
        return [linear + dot(Q.data / 2, products)]

    def _row(self, i: int) -> tuple[Scalar, bool]:
        """Its left side, and whether it is an equation."""
        problem, linear = self.problem, self.problem.linear_rows
        if problem.row_names[i] in self._nonlinear_rows:
            return self._nonlinear_rows[problem.row_names[i]]
        pick: Any = np.eye(1, len(problem.row_names), i)
        weights = np.ravel(pick @ linear.A).tolist()
        if linear is not problem.constraints and not any(weights):
            name = problem.row_names[i]
            raise InputError(f"objectives: {name!r} is an indicator row, or empty. Name another.")
        formula = self.tape.linear(range(self.tape.n), weights, float(problem.row_constants[i]))
        return formula, bool(linear.lb[i] == linear.ub[i])

    @cached_property
    def _nonlinear_rows(self) -> dict[str, tuple[Scalar, bool]]:
        listed = self.problem.constraints if isinstance(self.problem.constraints, list) else []
        return {
            row.name: (row.formula, row.low == row.high)
            for rows in listed
            if isinstance(rows, FormulaRows)
            for row in rows.formula_rows(self.tape)
        }


def _rows_called(problem: NamedParts, name: str) -> list[int]:
    """Pyomo writes the row co2 as c_u_co2_, or as r_l_co2_ and r_u_co2_."""
    exact = [i for i, label in enumerate(problem.row_names) if name and label == name]
    wrapped = enumerate(map(_PYOMO_ROW.fullmatch, problem.row_names))
    return exact or [i for i, match in wrapped if match and match[1] == name]
