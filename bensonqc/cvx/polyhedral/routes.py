"""Choose the front end for an objective over a polyhedron, and state the problem for it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms import Power, Prod
from scipy import sparse

from bensonqc import terms
from bensonqc.api.quadratic import minimize_quadratic
from bensonqc.api.separable import minimize_separable
from bensonqc.base.arrays import Array
from bensonqc.cvx.polyhedral.concave import ConcaveSum, minimize_concave
from bensonqc.cvx.polyhedral.matrices import Affine, Matrices, polyhedral_constraints
from bensonqc.cvx.polyhedral.outer import OuterFunction
from bensonqc.cvx.polyhedral.summands import Separable, Summands, is_euclidean_norm
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.trees import Combination, Refusal, flat, sense
from bensonqc.methods.image.norm import maximize_norm
from bensonqc.methods.image.product import minimize_product
from bensonqc.presolve.split import Squares, split
from bensonqc.results.result import Result

_INTEGER_RULE = "with integer variables, the objective must be quasi-concave"


@dataclass(frozen=True, eq=False)
class Route:
    """`solve` takes the set and the options. The objective to minimise is sign · fun."""

    matrices: Matrices
    solve: Callable[..., Result]
    sign: int = 1
    products: list[tuple[cp.Expression, cp.Expression]] = field(default_factory=list)
    """The inner products that were multiplied out."""

    def terms(self, z: Array) -> float:
        """The size of the numbers that multiplying out has put into the value at z."""
        y = self.matrices
        return float(sum(y[left].sizes(z) @ y[right].sizes(z) for left, right in self.products))


class Router:
    """Raises `Refusal` if no front end proves the model's optimum."""

    def __init__(self, problem: cp.Problem, signs: Signs) -> None:
        self._variables = problem.variables()
        self._constraints = polyhedral_constraints(problem, signs)
        self._signs = signs
        self._expression = sense(problem) * problem.objective.expr
        self._objective = Combination.of(self._expression)
        self._origin: Array | None = None

    def about(self, z: Array) -> Route:
        """The last route again, with its point z as the origin."""
        self._origin = z if self._origin is None else self._origin + z
        return self.route()

    def route(self) -> Route:
        parts = self._objective.parts
        is_one_term = len(parts) == 1 and parts[0][0].size == 1 and parts[0][1].nnz == 1
        if is_one_term and not self._objective.constant.any():
            atom, weight = parts[0][0], parts[0][1].data[0]
            if weight < 0 and is_euclidean_norm(atom):
                return self._norm(weight * atom.args[0])
            if weight > 0 and (factors := self._factors(atom)):
                return self._product(factors, weight)
        try:
            return self._sum(Summands.of(self._objective, sum(v.size for v in self._variables)))
        except Refusal as refusal:
            if not is_one_term:
                raise
            # A quadratic that is refused for its integers may still be quasi-concave.
            fault = refusal if refusal.rule == _INTEGER_RULE else None
        try:
            outer = OuterFunction(self._expression, self._signs)
        except Refusal as refusal:
            raise fault or refusal from None
        matrices = self._compile(outer.leaves)
        return Route(matrices, partial(minimize_concave, ConcaveSum.of(outer, matrices)))

    def _compile(self, expressions: list[cp.Expression], *more: cp.Constraint) -> Matrices:
        matrices = Matrices(self._variables, [*self._constraints, *more], expressions)
        if self._origin is not None:
            matrices.move_origin(self._origin)
        return matrices

    def _norm(self, vector: cp.Expression) -> Route:
        matrices = self._compile([vector])
        y = matrices[vector]
        return Route(matrices, partial(maximize_norm, y.matrix, offset=y.offset), sign=-1)

    def _factors(self, atom: Any) -> list[tuple[cp.Expression, float]] | None:
        """The atom as nonnegative affine factors with their exponents, if it is such a product."""
        if not (isinstance(atom, cp.multiply | Prod) and not atom.is_dcp()):
            return None
        factors = []
        for part in atom.args:
            is_power = isinstance(part, Power) and part.p.value > 0
            base, exponent = (part.args[0], float(part.p.value)) if is_power else (part, 1.0)
            if base.is_affine() and self._signs.of(base) > 0:
                factors.append((flat(base), exponent))
            elif part.size == 1 and (inner := self._factors(part)):
                factors += inner
            else:
                return None
        return factors

    def _product(self, factors: list[tuple[cp.Expression, float]], weight: float) -> Route:
        matrices = self._compile([base for base, _ in factors])
        exponents = np.concatenate([np.full(base.size, exponent) for base, exponent in factors])
        y = Affine.stack([matrices[base] for base, _ in factors])
        y = y.times(weight ** (1 / exponents.sum()))
        solve = partial(minimize_product, y.matrix, offset=y.offset, exponents=exponents)
        return Route(matrices, solve)

    def _sum(self, summands: Summands) -> Route:
        pieces = [Separable.of(atom, weights) for atom, weights in summands.concave]
        separable = [piece for piece in pieces if piece is not None]
        outer = None
        if len(separable) < len(pieces):
            total = sum(
                weights[weights != 0] @ flat(a)[weights != 0] for a, weights in summands.concave
            )
            outer, separable = OuterFunction(total, self._signs), []
        linear = summands.linear + sum(piece.linear for piece in separable)
        leaves = outer.leaves if outer else [piece.argument for piece in separable]
        factors = [factor for pair in summands.products for factor in pair]
        matrices = self._compile([linear, *factors, *leaves], *summands.epigraphs)
        Q, c, constant = _quadratic(summands, matrices, matrices[linear])
        if pieces or matrices.region.integer.any():
            squares = split(Q, matrices.region)
            if squares.up.shape[0] and matrices.region.integer.any():
                raise Refusal(self._expression.args[1], _INTEGER_RULE)
        route = partial(Route, matrices, products=summands.products)
        if not pieces:
            return route(partial(minimize_quadratic, Q, c, constant=constant))
        rest = Affine(
            sparse.csr_array([c + squares.linear]), np.array([constant + squares.constant])
        )
        if outer:
            objective = ConcaveSum.of(outer, matrices, squares, rest)
            return route(partial(minimize_concave, objective))
        return route(_separable(separable, matrices, squares, rest))


def _quadratic(summands: Summands, matrices: Matrices, linear: Affine) -> tuple[Any, Array, float]:
    """Q, c and the constant of the linear and quadratic terms."""
    n = matrices.region.n
    Q, c, constant = sparse.csr_array((n, n)), linear.matrix.toarray()[0], linear.offset[0]
    for pair in summands.products:
        left, right = (matrices[factor] for factor in pair)
        Q = Q + left.matrix.T @ right.matrix + right.matrix.T @ left.matrix
        c = c + left.offset @ right.matrix + right.offset @ left.matrix
        constant += left.offset @ right.offset
    return sparse.csr_array(Q), c, float(constant)


def _separable(
    pieces: list[Separable], matrices: Matrices, squares: Squares, rest: Affine
) -> Callable[..., Result]:
    down = Affine(squares.down, np.zeros(squares.down.shape[0]))
    rows = [*(matrices[piece.argument] for piece in pieces), down]
    functions = [term for piece in pieces for term in piece.terms]
    functions += [terms.Power(-0.5, 2)] * len(down.offset)
    if rest.offset.any():  # The constant, as a term of a y that no variable moves.
        rows.append(Affine(sparse.csr_array(rest.matrix.shape), rest.offset))
        functions.append(terms.Power(1, 1))
    y = Affine.stack(rows)
    Q = squares.up.T @ squares.up if squares.up.shape[0] else None
    c = rest.matrix.toarray()[0]
    return partial(minimize_separable, functions, y.matrix, offset=y.offset, c=c, Q=Q)
