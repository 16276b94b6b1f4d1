"""A private copy of the user's problem: real, scaled, without parameters, and a minimisation."""

from itertools import accumulate
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.power import Power
from cvxpy.reductions.complex2real.complex2real import Complex2Real
from numpy.typing import NDArray

from bensonqc.base.arrays import Array
from bensonqc.cvx.evaluation import ones, tidy
from bensonqc.cvx.local.constraints import normal_form
from bensonqc.cvx.local.quadratic import as_two_squares, is_indefinite_form
from bensonqc.cvx.scale import Scale
from bensonqc.cvx.trees import Combination, Rewriter, domain, flat, is_curved, nodes, sense
from bensonqc.cvx.units import likely_units
from bensonqc.cvx.values import read_values, value_of


class Model:
    """The copy, whose points are flat vectors. Solving it never touches the user's problem."""

    def __init__(self, problem: cp.Problem) -> None:
        self._parts = {id(variable): _real_parts(variable) for variable in problem.variables()}
        self.variables = [part for parts in self._parts.values() for part in parts]
        ends = list(accumulate(variable.size for variable in self.variables))
        self.slices = [slice(*span) for span in zip([0, *ends], ends, strict=False)]
        self.size = ends[-1] if ends else 0
        self.has_integers = problem.is_mixed_integer()

        given = read_values(problem.variables())
        self._units = {id(v): unit.max() for v, unit in likely_units(problem).items()}
        self._copy = copy = Rewriter(self._replacement)
        objective = copy(problem.objective.expr if sense(problem) > 0 else -problem.objective.expr)
        constraints = list(map(copy, problem.constraints))
        declared = [copy(c) for variable in problem.variables() for c in _declared(variable)]
        if set(self._units.values()) - {1.0}:
            scale = Scale(ones(self.variables), ones(self.variables))
            objective = scale.rescale(objective)
            constraints, declared = ([*map(scale.constraint, c)] for c in (constraints, declared))
        self.objective, self.constraints = _made_real(objective, constraints)
        self.domain = _made_real(cp.Constant(0), declared)[1] + self._atom_domains()
        """What the variables' attributes and the atoms' domains require. It is convex."""
        self._denominators = [
            n.args[-1] for n in nodes([self.objective, *self.constraints]) if _has_pole(n)
        ]
        self.given = self._flatten([value / self._units[id(v)] for v, value in given.items()])
        """The values that the user's variables hold, with NaN where there is none."""

    def assign(self, x: Array) -> None:
        for variable, entries in zip(self.variables, self.slices, strict=True):
            variable.save_value(x[entries].reshape(variable.shape, order="F"))

    def read(self) -> Array:
        """The point that the variables hold, made to obey signs, symmetry and integrality."""
        return _joined(
            [_symmetrised(*entry) for entry in tidy(read_values(self.variables)).items()]
        )

    def snap(self, x: Array) -> Array:
        self.assign(x)
        return self.read()

    def is_defined(self) -> bool:
        """False beyond a pole, where CVXPY's values are finite but wrong."""
        return all((value_of(denominator) >= 0).all() for denominator in self._denominators)

    def radii(self, x: Array) -> Array:
        """For each entry, a step that is large for its variable."""
        sizes = [max(float(np.sqrt(np.mean(x[entries] ** 2))), 1.0) for entries in self.slices]
        return np.repeat(sizes, [variable.size for variable in self.variables])

    def user_values(self, x: Array) -> list[NDArray[Any]]:
        """The values at x of the user's variables, in the order of `problem.variables()`."""
        self.assign(x)
        wholes = (_whole([value_of(part) for part in parts]) for parts in self._parts.values())
        return [
            np.asarray(u * value) for u, value in zip(self._units.values(), wholes, strict=True)
        ]

    def convex_part(self) -> cp.Expression:
        """The objective without its concave terms."""
        if self.objective.is_convex():
            return self.objective
        kept = cp.Constant(0.0)
        for part, matrix in Combination.of(self.objective).parts:
            weights = matrix.toarray().ravel()
            for side in (side for side in (1, -1) if is_curved(part, side)):
                if (chosen := np.flatnonzero(side * weights > 0)).size:
                    kept += weights[chosen] @ flat(part)[chosen]
        return kept

    def _replacement(self, node: cp.Expression) -> cp.Expression | None:
        if isinstance(node, cp.Variable):
            whole, unit = _whole(self._parts[id(node)]), self._units[id(node)]
            return whole if unit == 1 else unit * whole
        if is_indefinite_form(node):
            return self._copy(as_two_squares(node))
        return cp.Constant(node.value) if isinstance(node, cp.Parameter) else None

    def _atom_domains(self) -> list[cp.Constraint]:
        domains = [rule for root in (self.objective, *self.constraints) for rule in domain(root)]
        return [normal_form(c) for c in domains if c.variables() and c.is_dcp()]

    def _flatten(self, values: list[NDArray[Any]]) -> Array:
        entries = []
        for value, parts in zip(values, self._parts.values(), strict=True):
            known = [np.where(np.isfinite(value), v, np.nan) for v in (value.real, value.imag)]
            entries += known[: len(parts)]
        return _joined(entries)


def _real_parts(variable: cp.Variable) -> list[cp.Variable]:
    """A variable that keeps the sign, symmetry and integrality; two for a complex one."""
    attributes, shape = variable.attributes, variable.shape
    symmetric = any(attributes[name] for name in ("symmetric", "PSD", "NSD", "hermitian"))
    if variable.is_complex():
        return [cp.Variable(shape, symmetric=symmetric), cp.Variable(shape)]
    signs = {"nonneg": variable.is_nonneg(), "nonpos": variable.is_nonpos()}
    whole = {name: attributes[name] for name in ("boolean", "integer")}
    return [cp.Variable(shape, symmetric=symmetric, **signs, **whole)]


def _has_pole(node: Any) -> bool:
    if isinstance(node, cp.quad_over_lin):
        return not node.args[1].is_constant()
    return isinstance(node, Power) and bool(node.p.value < 0)


def _whole(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]


def _declared(variable: cp.Variable) -> list[cp.Constraint]:
    """The variable's attributes as constraints, apart from integrality and real symmetry."""
    attributes, constraints = variable.attributes, list(variable.domain)
    if attributes["imag"]:
        constraints.append(cp.real(variable) == 0)
    if variable.is_complex() and variable.ndim >= 2:
        mirrored = cp.swapaxes(cp.imag(variable), -1, -2)
        if variable.is_hermitian():
            constraints.append(cp.imag(variable) == -mirrored)
        elif attributes["symmetric"]:
            constraints.append(cp.imag(variable) == mirrored)
    if attributes["diag"] or attributes["sparsity"]:
        zero = np.ones(variable.shape, dtype=bool)
        zero[variable.sparse_idx or np.diag_indices(variable.shape[0])] = False
        if zero.any():
            constraints.append(variable[zero] == 0)
    return constraints


def _made_real(objective: cp.Expression, constraints: Any) -> tuple[Any, list[cp.Constraint]]:
    """Without complex numbers, and with the constraints in normal form."""
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    if any(constant.is_complex() for constant in problem.constants()):
        problem, _ = Complex2Real().apply(problem)
    return problem.objective.expr, [normal_form(c) for c in problem.constraints if c.size]


def _symmetrised(variable: cp.Variable, value: Array) -> Array:
    return (value + value.swapaxes(-1, -2)) / 2 if variable.attributes["symmetric"] else value


def _joined(arrays: list[Array]) -> Array:
    return np.concatenate([np.zeros(0), *(np.ravel(array, order="F") for array in arrays)])
