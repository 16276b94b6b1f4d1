"""Turn formulas into a `Model`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Sparse, dense
from bensonqc.base.errors import InputError
from bensonqc.model.affine import Affine
from bensonqc.model.conditions import NonlinearRows
from bensonqc.model.feasible_set import FeasibleSet, without_huge
from bensonqc.model.formula import Form, Scalar, Tape, combine, dot, form_of
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.model.term import PairTerm, Term
from bensonqc.model.terms import Terms


class Row(NamedTuple):
    """low <= formula <= high."""

    formula: Scalar
    low: float
    high: float
    name: str = ""


def assemble(
    tape: Tape,
    region: FeasibleSet,
    objective: Scalar,
    rows: Sequence[Row] = (),
    *,
    sign: float = 1.0,
) -> Model[Expression]:
    """The model that minimises sign · objective. Rows that are linear go after those of `region`.

    It holds only the terms that the objective and the rows reach.
    """
    n, goal, forms = tape.n, form_of(objective), [form_of(row.formula) for row in rows]
    used = _reached(tape, [goal, *forms])
    columns = np.full(n + len(tape.terms), -1)
    columns[np.r_[:n, used].astype(int)] = np.arange(n + len(used))

    def split(listed: Sequence[Form]) -> tuple[Sparse, Sparse, Array]:
        matrix, constants = _matrix(listed, columns, n + len(used))
        return matrix[:, :n], matrix[:, n:], constants

    terms = None
    if used:
        listed = [tape.terms[column - n] for column in used]
        places = {form: 0 for _, *pair in listed for form in pair}
        places = {form: i for i, form in enumerate(places)}
        P, nested, offset = split(list(places))
        arguments = np.array(
            [[places[form] for form in pair] for _, *pair in listed], dtype=np.int64
        )
        functions = tuple(function for function, *_ in listed)
        P.eliminate_zeros()
        terms = Terms(functions, arguments, Affine(P, offset), nested if nested.nnz else None)
    c, weights, constant = split([goal])
    expression = Expression(sign * dense(c)[0], sign * constant[0], None, sign * dense(weights)[0])
    linear, weights, constants = split(forms)
    sides = np.array([(row.low, row.high) for row in rows], dtype=float).reshape(-1, 2).T
    low, high = np.array(without_huge(*sides)) - constants
    weights.eliminate_zeros()
    bent, flat = (
        np.flatnonzero(which)
        for which in (np.diff(weights.indptr) > 0, np.diff(weights.indptr) == 0)
    )
    if len(flat):
        region = region.with_rows(linear[flat], low[flat], high[flat])
    names = tuple(rows[i].name for i in bent.tolist())
    nonlinear = NonlinearRows(linear[bent], weights[bent], low[bent], high[bent], names)
    return Model(region, expression, sign, terms, rows=nonlinear or None)


def formulas_of(
    model: Model[Any],
    tape: Tape,
    x: Sequence[Scalar],
    rebuild: Callable[[Term | PairTerm, Scalar, Scalar], Scalar] = combine,
) -> list[Scalar]:
    """The model's terms as formulas of `x`, so that a transform can rewrite or extend it."""
    t: list[Scalar] = []
    if (terms := model.terms) is None:
        return t
    P, y = sparse.csr_array(terms.forms.matrix), dict[int, Scalar]()
    for function, pair in zip(terms.functions, terms.arguments.tolist(), strict=True):
        for i in set(pair) - y.keys():
            y[i] = row_times(P, i, x) + terms.forms.offset[i]
            y[i] = y[i] if terms.nested is None else y[i] + row_times(terms.nested, i, t)
        t.append(rebuild(function, y[pair[0]], y[pair[1]]))
    return t


def row_times(matrix: Sparse, i: int, values: Sequence[Scalar]) -> Scalar:
    """Row i of a sparse matrix, times formulas."""
    entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
    return dot(matrix.data[entries].tolist(), [values[j] for j in matrix.indices[entries].tolist()])


def _reached(tape: Tape, forms: list[Form]) -> list[int]:
    """The columns of the terms in these forms, or inside those terms."""
    found, waiting = set[int](), list(forms)
    while waiting:
        for column, _ in waiting.pop()[0]:
            if column >= tape.n and column not in found:
                found.add(column)
                waiting += tape.terms[column - tape.n][1:]
    return sorted(found)


def _matrix(forms: Sequence[Form], columns: Indices, width: int) -> tuple[Sparse, Array]:
    entries = np.array([entry for form in forms for entry in form[0]], dtype=float).reshape(-1, 2)
    constants = np.array([form[1] for form in forms], dtype=float)
    if not (np.isfinite(entries).all() and np.isfinite(constants).all()):
        raise InputError(
            "A formula holds a number that is NaN or infinite, as from a division by 0 or a "
            "constant outside a function's domain. Check its data."
        )
    starts = np.cumsum([0, *(len(form[0]) for form in forms)])
    data = entries[:, 1], columns[entries[:, 0].astype(np.int64)], starts
    return sparse.csr_array(data, shape=(len(forms), width)), constants
