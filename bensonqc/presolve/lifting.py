"""A model with a column for each variable, form and term, as the kernel's tree takes it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Mask, Matrix, Sparse
from bensonqc.base.options import Options
from bensonqc.kernel import _native
from bensonqc.model.affine import Affine
from bensonqc.model.box import Box
from bensonqc.model.costs import PiecewiseLinear
from bensonqc.model.elementary import (
    Absolute,
    Exponential,
    Hypotenuse,
    Larger,
    Logarithm,
    Monomial,
    Product,
    Ratio,
    RootPlusSquare,
    XLogX,
)
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.model.term import PairTerm, Term
from bensonqc.model.terms import Terms

_NAMES: dict[Term | PairTerm, tuple[str, list[float]]] = {
    Exponential(): ("exponential", []),
    Logarithm(): ("logarithm", []),
    XLogX(): ("x log x", []),
    Absolute(): ("broken line", [-1, 0, 1, 1, 0, 1]),
    Product(): ("product", []),
    Ratio(): ("ratio", []),
    Larger(): ("larger", []),
    Hypotenuse(): ("hypotenuse", []),
}


class LiftedTerm(NamedTuple):
    """z[t] = function(z[a], z[b]), by the kernel's name for the function."""

    function: str
    numbers: list[float]
    t: int
    a: int
    b: int


@dataclass(frozen=True, eq=False)
class Lifted:
    """min constant + cost · z over `region` and the `terms`. z starts with the n variables.

    The rows of `region` start with the definitions of the forms.
    """

    n: int
    region: FeasibleSet
    cost: Array
    constant: float
    terms: list[LiftedTerm]

    @classmethod
    def of(cls, model: Model[Expression]) -> Self:
        """For a model without Q or disjunctions, whose terms the kernel knows."""
        region, objective, n = model.region.with_whole_bounds(), model.objective, model.region.n
        terms = model.terms or Terms(
            (), np.empty((0, 2), np.int64), Affine(np.empty((0, n)), np.empty(0))
        )
        nested = (len(terms.forms), len(terms)) if terms.nested is None else terms.nested
        forms = _beside(terms.forms.matrix, sparse.csr_array(nested))
        places, form_columns, defined = _columns(n, forms, terms)
        width = n + len(terms) + len(defined)

        def placed(matrix: Sparse) -> Sparse:
            data = matrix.data, places[matrix.indices], matrix.indptr
            return sparse.csr_array(data, shape=(matrix.shape[0], width))

        own = -np.ones(len(defined)), form_columns[defined], np.arange(len(defined) + 1)
        blocks = [placed(forms[defined]) + sparse.csr_array(own, shape=(len(defined), width))]
        blocks.append(placed(sparse.csr_array(region.A)))
        sides = [(-terms.forms.offset[defined],) * 2, (region.row_low, region.row_high)]
        if rows := model.rows:
            blocks.append(placed(_beside(rows.linear, rows.weights)))
            sides.append((rows.low, rows.high))
        A = sparse.csr_array(sparse.vstack(blocks)).sorted_indices()
        A.eliminate_zeros()
        free, cost = np.full(width - n, np.inf), np.zeros(width)
        cost[places] = np.append(objective.c, objective.weights)
        row_low, row_high = np.hstack(sides)
        bounds = np.append(region.low, -free), np.append(region.high, free)
        integer = np.append(region.integer, np.zeros(width - n, dtype=bool))
        arguments = form_columns[terms.arguments].tolist()
        listed = [
            LiftedTerm(*_for_kernel(function, a == b), t, a, b)
            for function, t, (a, b) in zip(
                terms.functions, places[n:].tolist(), arguments, strict=True
            )
        ]
        return cls(
            n, FeasibleSet(A, row_low, row_high, *bounds, integer), cost, objective.constant, listed
        )

    def tree(self, feasibility_tol: float) -> _native.Tree:
        region, A, whole = self.region, sparse.csr_array(self.region.A), self._whole_columns()
        used = self.cost != 0
        return _native.Tree(
            self.n,
            self.cost,
            np.array([region.low, region.high]),
            np.flatnonzero(whole),
            A.indptr.astype(np.int64),
            A.indices.astype(np.int64),
            A.data,
            np.array([region.row_low, region.row_high]),
            self.terms,
            _common_step(self.cost[used]) if whole[used].all() else 0.0,
            feasibility_tol,
        )

    def _whole_columns(self) -> Mask:
        """The integer variables, and what is made of them by whole numbers."""
        region, whole = self.region, self.region.integer.copy()
        if not whole.any():
            return whole
        A, terms, row = sparse.csr_array(region.A), {term.t: term for term in self.terms}, 0
        for column in range(self.n, region.n):
            if (term := terms.get(column)) is None:
                entries = slice(A.indptr[row], A.indptr[row + 1] - 1)
                numbers = np.append(A.data[entries], region.row_low[row])
                whole[column] = whole[A.indices[entries]].all() and not (numbers % 1).any()
                row += 1
            elif term.function in ("product", "larger") or term.numbers == [2]:
                whole[column] = whole[term.a] and whole[term.b]
        return whole


def _beside(left: Matrix, right: Sparse) -> Sparse:
    matrix = sparse.csr_array(sparse.hstack([sparse.csr_array(left), right]))
    matrix.eliminate_zeros()
    return matrix


def _columns(n: int, forms: Sparse, terms: Terms) -> tuple[Indices, Indices, Indices]:
    """The columns of (x, t), those of the forms, and the forms that get their own, in order."""
    single = (np.diff(forms.indptr) == 1) & (terms.forms.offset == 0)
    single[single] = forms.data[forms.indptr[:-1][single]] == 1
    places, columns = list(range(n)), np.full(len(single), -1, dtype=np.int64)
    defined: list[int] = []
    for pair in terms.arguments.tolist():
        for i in pair:
            if columns[i] < 0 and single[i]:
                columns[i] = places[forms.indices[forms.indptr[i]]]
            elif columns[i] < 0:
                columns[i] = len(places) + len(defined)
                defined.append(i)
        places.append(len(places) + len(defined))
    return np.array(places, dtype=np.int64), columns, np.array(defined, dtype=np.int64)


def _for_kernel(function: Term | PairTerm, has_one_argument: bool) -> tuple[str, list[float]]:
    match function:
        case Product() if has_one_argument:
            return "power", [2]
        case Monomial(exponent):
            return "power", [exponent]
        case RootPlusSquare(exponent, weight):
            return "root plus square", [exponent, weight]
        case PiecewiseLinear():
            return "broken line", [*function.points, *function.values]
    return _NAMES[function]


def _common_step(costs: Array) -> float:
    """A number of which every cost is a whole multiple, or 0."""
    is_whole = len(costs) and not (4 * costs % 1).any() and np.abs(costs).max() < 1e9
    return float(np.gcd.reduce((4 * costs).astype(np.int64))) / 4 if is_whole else 0.0


def propagated(region: FeasibleSet) -> Box:
    """Bounds on x that follow from the rows by interval arithmetic."""
    linear = Lifted.of(Model(region, Expression(np.zeros(region.n))))
    tree = linear.tree(Options.feasibility_tol)
    return Box(*tree.root()) if tree.open_boxes else Box(region.low, region.high)
