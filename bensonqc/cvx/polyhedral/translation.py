"""State an objective over a polyhedron as a `Model`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms import Power, Prod

from bensonqc.base.arrays import Array, dense
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Refusal
from bensonqc.base.options import Options
from bensonqc.cvx.polyhedral.concave import as_composite
from bensonqc.cvx.polyhedral.matrices import Matrices, polyhedral_constraints
from bensonqc.cvx.polyhedral.outer import OuterFunction
from bensonqc.cvx.polyhedral.summands import Separable, Summands, is_euclidean_norm
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.subproblem import ConvexSolver
from bensonqc.cvx.trees import Combination, flat, sense
from bensonqc.model.affine import Affine
from bensonqc.model.elementary import Product
from bensonqc.model.model import Model, Objective
from bensonqc.model.objectives import Expression, Multiplicative, NegatedNorm
from bensonqc.model.term import PairTerm, Term
from bensonqc.model.term_list import PythonTerm
from bensonqc.model.terms import Terms
from bensonqc.plan import path
from bensonqc.presolve.quadratic import as_separable
from bensonqc.results.result import Result


class Translation(NamedTuple):
    """The model is in the compiler's variables, which `matrices` maps back."""

    problem: cp.Problem
    model: Model[Any]
    matrices: Matrices
    solve: Callable[[Model[Any], Options], Result] = path.solve


def linear_translation(problem: cp.Problem) -> Translation | None:
    """Of a convex problem that is piecewise linear."""
    if not problem.is_lp() or any(variable.is_complex() for variable in problem.variables()):
        return None
    return Translator(problem, Signs(problem, ConvexSolver(), Budget(Options()))).translate()


class Translator:
    """Raises `Refusal` at a part that a `Model` cannot hold."""

    def __init__(self, problem: cp.Problem, signs: Signs) -> None:
        self._problem, self._variables = problem, problem.variables()
        self._constraints = polyhedral_constraints(problem, signs)
        self._signs, self._sign = signs, sense(problem)
        self._expression = self._sign * problem.objective.expr
        self._objective = Combination.of(self._expression)

    def translate(self) -> Translation:
        """The most structured reading of the objective."""
        parts = self._objective.parts
        is_one_term = len(parts) == 1 and parts[0][0].size == 1 and parts[0][1].nnz == 1
        if is_one_term and not self._objective.constant.any():
            atom, weight = parts[0][0], parts[0][1].data[0]
            if weight < 0 and is_euclidean_norm(atom):
                matrices = self._compile([vector := weight * atom.args[0]])
                return self._translation(matrices, NegatedNorm.of(matrices[vector]))
            if weight > 0 and (factors := self._factors(atom)):
                return self._product(factors, weight)
        try:
            return _if_concave_or_continuous(self._sum(Summands.of(self._objective)))
        except Refusal:
            if not is_one_term:
                raise
        outer = OuterFunction(self._expression, self._signs)
        matrices = self._compile(outer.leaves)
        return self._translation(matrices, as_composite(outer, matrices))

    def _compile(self, expressions: list[cp.Expression], *more: cp.Constraint) -> Matrices:
        return Matrices(self._variables, [*self._constraints, *more], expressions)

    def _translation(
        self, matrices: Matrices, objective: Objective, terms: Terms | None = None
    ) -> Translation:
        return Translation(
            self._problem, Model(matrices.region, objective, self._sign, terms), matrices
        )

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

    def _product(self, factors: list[tuple[cp.Expression, float]], weight: float) -> Translation:
        matrices = self._compile([base for base, _ in factors])
        exponents = np.concatenate([np.full(base.size, exponent) for base, exponent in factors])
        forms = Affine.stack([matrices[base] for base, _ in factors])
        forms = forms.times(weight ** (1 / exponents.sum()))
        return self._translation(matrices, Multiplicative.of(forms, exponents))

    def _sum(self, summands: Summands) -> Translation:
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
        factors = [factor for left, right, _ in summands.products for factor in (left, right)]
        matrices = self._compile([linear, *factors, *leaves], *summands.epigraphs)
        terms, weights = _terms(separable, summands, matrices)
        row = matrices[linear]
        expression = Expression(dense(row.matrix)[0], float(row.offset[0]), weights=weights)
        objective = as_composite(outer, matrices, expression) if outer else expression
        return self._translation(matrices, objective, terms)


def _if_concave_or_continuous(found: Translation) -> Translation:
    """Only a concave objective has its minimum at a vertex of the integer hull."""
    model = found.model
    if model.region.integer.any() and model.terms and model.terms.is_product.any():
        assert model.expression is not None
        if not as_separable(model.region, model.expression, model.terms).is_concave:
            raise Refusal(found.problem.objective, "with integers the objective must be concave")
    return found


def _terms(
    pieces: list[Separable], summands: Summands, matrices: Matrices
) -> tuple[Terms | None, Array]:
    """The concave terms and then the products, with their weights."""
    concave = [term for piece in pieces for term in piece.terms]
    functions: list[Term | PairTerm] = [
        term if isinstance(term, Term) else PythonTerm(term, k) for k, term in enumerate(concave)
    ]
    forms, weights = [matrices[piece.argument] for piece in pieces], [np.ones(len(concave))]
    first, second = [np.arange(len(concave))], [np.arange(len(concave))]
    for left, right, weight in summands.products:
        first.append(sum(map(len, forms)) + np.arange(len(weight)))
        second.append(first[-1] + (0 if right is left else len(weight)))
        forms += [matrices[left]] if right is left else [matrices[left], matrices[right]]
        functions += [Product()] * len(weight)
        weights.append(weight)
    if not functions:
        return None, np.empty(0)
    arguments = np.column_stack([np.concatenate(first), np.concatenate(second)])
    return Terms(tuple(functions), arguments, Affine.stack(forms)), np.concatenate(weights)
