"""The tangents of single atoms, also at kinks and at the edges of their domains.

CVXPY's own gradients are used for matrix atoms only. Of the others, some are missing or undefined
at 0, and those along an axis loop in Python.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import atoms
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.axis_atom import AxisAtom
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.geo_mean import GeoMean
from cvxpy.atoms.matrix_frac import MatrixFrac
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from scipy import special

from bensonqc.base.arrays import Array, Indices
from bensonqc.cvx.versions import Huber

KINK = 1e-9
"""The relative size of the random nudge that chooses among the subgradients at a kink."""
TIE = 1e-7
"""Arguments of a maximum or a minimum that are this close take turns."""
EDGE = 1e-10
"""The least distance from the edge of a domain, where slopes are infinite."""


def _first(chosen: Array, values: tuple[Array, ...]) -> list[Array]:
    """Indicators of the first argument that equals `chosen`."""
    winner = np.argmax([np.broadcast_to(v, chosen.shape) == chosen for v in values], axis=0)
    return [(winner == number).astype(float) for number in range(len(values))]


def _extreme(atom: Any, x: Array, pick: Any) -> Array:
    """Shares of the entries that are extreme along the atom's axis."""
    chosen = x == pick(x, axis=atom.axis, keepdims=True)
    return np.asarray(chosen / chosen.sum(axis=atom.axis, keepdims=True))


def _pnorm(atom: Any, x: Array) -> list[Array]:
    p = float(atom.p)
    norms = np.sum(np.abs(x) ** p, axis=atom.axis, keepdims=True) ** (1 / p)
    return [np.sign(x) * (np.abs(x) / norms) ** (p - 1)]


def _power(atom: Any, x: Array) -> list[Array]:
    p = float(atom.p.value)
    return [p * x ** (p - 1)]


def _from_cvxpy(atom: Any, *values: Array) -> list[Array]:
    """Each entry of an argument acts on one entry of these atoms, so a row sum is its slope."""
    gradients = atom._grad(list(values))
    return [
        np.asarray(gradient.sum(axis=1)).reshape(value.shape, order="F")
        for gradient, value in zip(gradients, values, strict=False)
    ]


_MATRIX_ATOMS = (atoms.lambda_max, atoms.log_det, atoms.normNuc, atoms.sigma_max, atoms.tr_inv)
_SLOPES: dict[type, Callable[..., list[Array]]] = {
    atoms.abs: lambda atom, x: [np.sign(x)],
    atoms.entr: lambda atom, x: [-np.log(x) - 1],
    atoms.exp: lambda atom, x: [np.exp(x)],
    atoms.kl_div: lambda atom, x, y: [np.log(x / y), 1 - x / y],
    atoms.log: lambda atom, x: [1 / x],
    atoms.log1p: lambda atom, x: [1 / (1 + x)],
    atoms.log_sum_exp: lambda atom, x: [np.asarray(special.softmax(x, axis=atom.axis))],
    atoms.logistic: lambda atom, x: [np.asarray(special.expit(x))],
    atoms.max: lambda atom, x: [_extreme(atom, x, np.max)],
    atoms.maximum: lambda atom, *values: _first(np.asarray(atom.numeric(values)), values),
    atoms.min: lambda atom, x: [_extreme(atom, x, np.min)],
    atoms.minimum: lambda atom, *values: _first(np.asarray(atom.numeric(values)), values),
    atoms.multiply: lambda atom, x, y: [y, x],
    atoms.norm1: lambda atom, x: [np.sign(x)],
    atoms.norm_inf: lambda atom, x: [np.sign(x) * _extreme(atom, np.abs(x), np.max)],
    atoms.quad_over_lin: lambda atom, x, y: [2 * x / y, -atom.numeric([x, y]) / y],
    atoms.rel_entr: lambda atom, x, y: [np.log(x / y) + 1, -x / y],
    atoms.xexp: lambda atom, x: [(1 + x) * np.exp(x)],
    Huber: lambda atom, x: [2 * np.clip(x, -atom.M.value, atom.M.value)],
    MulExpression: lambda atom, x, y: [_as_right(y)[None], _as_left(x)[..., None]],
    Pnorm: _pnorm,
    Power: _power,
    QuadForm: lambda atom, x, matrix: [matrix @ x + matrix.T @ x],
    **dict.fromkeys(
        (*_MATRIX_ATOMS, MatrixFrac, GeoMean, atoms.sum_largest, atoms.dotsort), _from_cvxpy
    ),
}


def _as_left(array: Any) -> Any:
    return np.atleast_2d(array)


def _as_right(array: Any) -> Any:
    return array.reshape(len(array), -1)


def _rule(atom: cp.Expression) -> Callable[..., list[Array]] | None:
    return next((_SLOPES[kind] for kind in type(atom).__mro__ if kind in _SLOPES), None)


def has_slopes(atom: cp.Expression) -> bool:
    return _rule(atom) is not None


class AtomTangent:
    """An atom's linearisation in the arguments that vary.

    `rows[i]` and `columns[i]` pair the atom's entries with those of argument `varying[i]`.
    """

    def __init__(self, atom: cp.Expression) -> None:
        self.atom = atom
        self.varying = [i for i, argument in enumerate(atom.args) if not argument.is_constant()]
        pairs = [np.broadcast_arrays(*_links(atom, i)) for i in self.varying]
        self._shapes = [rows.shape for rows, _ in pairs]
        self.rows = [rows.ravel() for rows, _ in pairs]
        self.columns = [columns.ravel() for _, columns in pairs]
        self._constants = [arg.value if arg.is_constant() else None for arg in atom.args]
        self._has_edge = bool(atom._domain())

    def at(
        self, values: list[Array], random: np.random.Generator, turn: int
    ) -> tuple[Array, list[Array]]:
        """The tangent's value at the arguments `values`, and its slopes in the order of `rows`.

        It touches at a point nearby, where the atom is smooth. Any tangent is a valid bound.
        """
        near: list[Any] = list(self._constants)
        for number, value in zip(self.varying, values, strict=True):
            near[number] = self._nudged(number, value, random, turn)
        found = _rule(self.atom)(self.atom, *near)  # type: ignore[misc]
        height = np.ravel(self.atom.numeric(near), order="F").astype(float)
        slopes = []
        for i, number in enumerate(self.varying):
            slopes.append(np.broadcast_to(found[number], self._shapes[i]).ravel())
            back = np.ravel(values[i] - near[number], order="F")[self.columns[i]]
            height += np.bincount(self.rows[i], slopes[i] * back, height.size)
        return height, slopes

    def _nudged(self, number: int, value: Array, random: np.random.Generator, turn: int) -> Array:
        atom = self.atom
        if isinstance(atom, atoms.maximum | atoms.minimum):
            # All entries favour the same argument, as in section 5.3 of Lipp and Boyd.
            side = 1 if isinstance(atom, atoms.maximum) else -1
            favour = side * TIE * (number == self.varying[turn % len(self.varying)])
            return value + favour * np.maximum(np.abs(value), 1.0)
        noise = KINK * (np.abs(value).max() or 1.0) * random.standard_normal(value.shape)
        if isinstance(atom, atoms.lambda_max):
            return np.asarray(value + noise + (value + noise).swapaxes(-1, -2)) / 2
        return _in_domain(atom, number, np.asarray(value + noise), self._has_edge)


def _in_domain(atom: Any, number: int, value: Array, limited: bool) -> Array:
    if not limited or (isinstance(atom, atoms.quad_over_lin | MatrixFrac) and number == 0):
        return value
    if isinstance(atom, atoms.log_det | atoms.tr_inv | MatrixFrac):
        heights, axes = np.linalg.eigh((value + value.T) / 2)
        return np.asarray(axes * np.maximum(heights, EDGE * max(heights[-1], 1.0)) @ axes.T)
    return np.asarray(np.maximum(value, EDGE - isinstance(atom, atoms.log1p)))


def _links(atom: Any, number: int) -> tuple[Indices, Indices]:
    """Entry numbers of the atom and of an argument, which broadcast to the shape of its slopes."""
    outputs, inputs = _numbering(atom.shape), _numbering(atom.args[number].shape)
    if isinstance(atom, Elementwise | atoms.multiply):
        return outputs, inputs
    if isinstance(atom, MulExpression):
        left, right = _as_left(_numbering(atom.args[0].shape)), _numbering(atom.args[1].shape)
        outputs = outputs.reshape(len(left), 1, -1)
        return outputs, _as_right(right)[None] if number else left[..., None]
    if isinstance(atom, atoms.lambda_max):
        return outputs[..., None, None], inputs
    if isinstance(atom, AxisAtom) and number == 0:
        kept = np.sum(inputs, axis=atom.axis, keepdims=True).shape
        return outputs.reshape(kept, order="F"), inputs
    return outputs, inputs


def _numbering(shape: tuple[int, ...]) -> Indices:
    return np.arange(np.prod(shape, dtype=int)).reshape(shape, order="F")
