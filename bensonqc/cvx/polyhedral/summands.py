"""Sort the terms of an objective into linear, quadratic, convex polyhedral and concave ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms import Pnorm, Power, QuadForm
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Refusal
from bensonqc.cvx.trees import Combination, flat, is_curved, nodes
from bensonqc.cvx.values import value_of
from bensonqc.model import costs

_Concave = Callable[[float], Any]


@dataclass(eq=False)
class Summands:
    """An objective as `linear` + weighted `products` of entries + `concave` terms.

    Its convex polyhedral terms are variables in `linear`, held up by the constraints `epigraphs`.
    """

    linear: cp.Expression
    epigraphs: list[cp.Constraint] = field(default_factory=list)
    products: list[tuple[cp.Expression, cp.Expression, Array]] = field(default_factory=list)
    concave: list[tuple[cp.Expression, Array]] = field(default_factory=list)
    """Atoms, with a weight for each entry."""

    @classmethod
    def of(cls, objective: Combination) -> "Summands":
        """Raises `Refusal` at a term of any other kind."""
        summands = cls(cp.Constant(objective.constant))
        for part, weights in objective.parts:
            summands._add(part, weights.toarray().ravel())
        return summands

    def _add(self, part: Any, weights: Array) -> None:
        if not weights.any():
            return
        if part.is_affine():
            self.linear = self.linear + weights @ flat(part)
        elif (squares := _as_squares(part, weights)) is not None:
            self.products.append((squares[0], *squares))
        elif (factors := _as_product(part, weights)) is not None:
            self.products.append((*factors, np.ones(factors[0].size)))
        elif isinstance(part, cp.norm1) and part.size == 1 and part.is_dcp():
            self._add(cp.abs(part.args[0]), np.full(part.args[0].size, weights[0]))
        elif part.is_dcp():
            convex = weights * (1 if part.is_convex() else -1) > 0
            self._add_convex(part, np.where(convex, weights, 0.0))
            if weights[~convex].any():
                self.concave.append((part, np.where(convex, 0.0, weights)))
        else:
            raise Refusal(
                next(node for node in nodes([part]) if not node.is_dcp()),
                "each term of the objective must be quadratic, convex or concave",
            )

    def _add_convex(self, part: cp.Expression, weights: Array) -> None:
        if not weights.any():
            return
        if not part.is_pwl():
            raise Refusal(part, "the convex part of a minimum must be polyhedral or quadratic")
        height = cp.Variable()
        self.epigraphs.append(weights @ flat(part) <= height)
        self.linear = self.linear + height


def is_euclidean_norm(atom: Any) -> bool:
    return isinstance(atom, Pnorm) and atom.p == 2 and atom.size == 1 and atom.args[0].is_affine()


def _as_squares(atom: Any, weights: Array) -> tuple[cp.Expression, Array] | None:
    """An affine vector and the weights of its squares, if that is what weights · atom sums."""
    first = atom.args[0]
    if isinstance(atom, Power) and atom.p.value == 2:
        if is_euclidean_norm(first):
            return flat(first.args[0]), np.full(first.args[0].size, weights[0])
        return (flat(first), weights) if first.is_affine() else None
    is_sum = isinstance(atom, cp.quad_over_lin) and atom.size == 1 and atom.args[1].is_constant()
    if is_sum and first.is_affine():
        return flat(first), np.full(first.size, weights[0] / value_of(atom.args[1]).item())
    return None


def _as_product(atom: Any, weights: Array) -> tuple[cp.Expression, cp.Expression] | None:
    """Two affine vectors whose inner product is weights · atom, if there are such."""
    first, *others = atom.args
    if not all(argument.is_affine() for argument in atom.args):
        return None
    if isinstance(atom, cp.multiply):
        left, right = (flat(a + np.zeros(atom.shape)) for a in atom.args)
        return left, cp.multiply(weights, right)
    if isinstance(atom, QuadForm):
        return flat(first), weights[0] * (others[0] @ flat(first))
    if isinstance(atom, MulExpression) and max(first.ndim, others[0].ndim) <= 2:
        inner = first.shape[-1] if first.ndim else 1
        right = cp.reshape(others[0], (inner, -1), order="F")
        return flat(first), flat(weights.reshape((-1, right.shape[1]), order="F") @ right.T)
    return None


@dataclass(frozen=True, eq=False)
class Separable:
    """A concave atom as `linear` + Σ termsᵢ(argumentᵢ)."""

    argument: cp.Expression
    terms: list[_Concave]
    linear: cp.Expression | float = 0.0

    @classmethod
    def of(cls, atom: Any, weights: Array) -> "Separable | None":
        if not (isinstance(atom, Elementwise) and all(a.is_affine() for a in atom.args)):
            return None
        used = np.flatnonzero(weights)
        first, *others = (flat(a + np.zeros(atom.shape))[used] for a in atom.args)
        if not others:
            return cls(first, [_term(atom, weight) for weight in weights[used]])
        if len(others) == 1 and isinstance(atom, cp.maximum | cp.minimum):
            # min(a, b) = b + min(a - b, 0), and likewise for max.
            kinks = [costs.PiecewiseLinear([-1, 0, 1], [-abs(w), 0, 0]) for w in weights[used]]
            side = 1 if is_curved(atom, -1) else -1
            return cls(side * (first - others[0]), list(kinks), weights[used] @ others[0])
        return None


def _term(atom: Any, weight: float) -> _Concave:
    if isinstance(atom, Power):
        return costs.Power(weight, float(atom.p.value))
    if type(atom) is cp.log:
        return costs.Log(weight)
    if isinstance(atom, cp.abs):
        return costs.PiecewiseLinear([-1, 0, 1], [weight, 0, weight])
    return partial(_weighted, atom, weight)


def _weighted(atom: Any, weight: float, y: float) -> float:
    return float(weight * np.asarray(atom.numeric([np.array([y])])).item())
