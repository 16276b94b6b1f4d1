"""What the rounding in a split of Q can hide, and a slower split that hides nothing.

An eigenvalue is off by about 1e-16 of the largest. Over a wide enough range of x that moves the
optimum, or makes a ray of a direction that curves up.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix, dense, fastest_form
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.exact import accurate_product, expand_at
from bensonqc.base.tolerances import ROUNDING
from bensonqc.model.affine import Affine
from bensonqc.model.costs import Power
from bensonqc.model.elementary import Product
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.model.terms import Terms
from bensonqc.presolve.split import equilibrium
from bensonqc.solvers.factors import DENSE_LIMIT, EIGENVALUE_NOISE
from bensonqc.solvers.scaling import largest

_SMALL, _ZERO = 1e-6, 1e-21
"""Of the largest eigenvalue: below which one is computed again, and what is then left of 0."""

_NEARLY_FLAT = 1e-9

_NEWTON_STEPS, _MARGIN = 5, 2.0
"""The margin covers the error of the smallest eigenvalues."""


def curves_up(Q: Matrix, ray: Array) -> bool:
    """Whether Q curves up along a ray by so little that a search may have taken it for flat."""
    _, curvature = expand_at(ray, Q, np.zeros(len(ray)), 0.0)
    size = np.abs(ray) @ (abs(Q) @ np.abs(ray))
    return bool(_ZERO * size < curvature <= _NEARLY_FLAT * size)


def most_dropped(Q: Matrix, region: FeasibleSet, x: Array) -> float:
    """A quick bound on what a split can overstate ½xᵀQx by, for a best point x."""
    Q = fastest_form(Q)
    if (Q != 0).sum() == np.count_nonzero(Q.diagonal()):
        return 0.0
    scale = equilibrium(Q, region)
    rows = scale * (abs(Q) @ scale)
    reach = _reach(region, x, scale)[rows > 0]
    return float(EIGENVALUE_NOISE * np.sqrt(len(reach)) * rows.max() * (reach @ reach) / 2)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Q = Σ valuesᵢ axesᵢᵀ axesᵢ, with each of the values right to several digits."""

    values: Array
    axes: Array
    scale: Array

    @classmethod
    def of(cls, Q: Matrix, region: FeasibleSet) -> Self | None:
        """None where the usual split is as good, or where Q is too large."""
        used = np.flatnonzero(largest(Q, axis=1))
        if not 0 < len(used) <= DENSE_LIMIT:
            return None
        scale = equilibrium(fastest_form(Q), region)
        values, vectors = _eigenpairs(dense(Q[used][:, used]), scale[used])
        sizes = np.abs(values) / np.abs(values).max()
        if not ((sizes > _ZERO) & (sizes < _SMALL)).any():
            return None
        axes = np.zeros((len(used), region.n))
        axes[:, used] = vectors.T / scale[used]
        return cls(values[sizes > _ZERO], axes[sizes > _ZERO], scale)

    def dropped(self, region: FeasibleSet, x: Array) -> float:
        """As `most_dropped`. An error in a positive eigenvalue matters only near the optimum."""
        unit = np.abs(self.values).max()
        small = -self.values[(self.values < 0) & (self.values > -_SMALL * unit)]
        error = min(small.max(initial=0.0), EIGENVALUE_NOISE * np.sqrt(len(self.values)) * unit)
        reach = _reach(region, x, self.scale)[self.axes.any(axis=0)]
        return float(error * (reach @ reach) / 2)

    @property
    def magnification(self) -> float:
        """Of `lost_digits`: a slope that passes for rounding can lead far where Q is flattest."""
        least = self.values[self.values > 0].min(initial=np.inf)
        return max(1.0, float(ROUNDING * np.abs(self.values).max() / least))

    def free_minimum(self, objective: Expression, x: Array) -> tuple[Array, float] | None:
        """For a definite Q: Newton's method from x, and a bound that needs no constraint."""
        if len(self.values) < len(x) or self.values.min() < 0:
            return None
        inverse = self.axes * self.scale**2 / np.sqrt(self.values)[:, None]
        for _ in range(_NEWTON_STEPS):
            here = objective.about(x)
            slopes = inverse @ here.c
            x = x - slopes @ inverse
        return x, here.constant - _MARGIN * float(slopes @ slopes) / 2

    def restate(self, model: Model[Expression]) -> Model[Expression]:
        """The model with squares in the place of Q, which no method splits again."""
        rows = self.axes * np.sqrt(np.abs(self.values))[:, None]
        functions = [Product() if value > 0 else Power(-0.5, 2) for value in self.values]
        squares = Terms.one_per_form(functions, Affine(rows, np.zeros(len(rows))))
        if own := model.terms:
            squares = Terms(
                own.functions + squares.functions,
                np.vstack([own.arguments, squares.arguments + len(own.forms)]),
                Affine.stack([own.forms, squares.forms]),
                None if own.nested is None else _padded(own.nested, len(rows)),
            )
        weights = np.append(model.objective.weights, np.where(self.values > 0, 0.5, 1.0))
        objective = replace(model.objective, Q=None, weights=weights)
        return replace(model, objective=objective, terms=squares)


def _eigenpairs(Q: Array, scale: Array) -> tuple[Array, Array]:
    """Of the scaled Q. The small ones come from a Schur complement, formed with more digits."""
    values, vectors = np.linalg.eigh(Q * scale * scale[:, None])
    small = np.abs(values) < _SMALL * np.abs(values).max()
    if not small.any():
        return values, vectors
    exact = power_of_two(scale)
    basis = vectors * (scale / exact)[:, None]
    products = basis.T @ accurate_product(Q * exact * exact[:, None], basis[:, small])
    coupling = products[~small] / values[~small, None]
    rest = products[small] - products[~small].T @ coupling
    vectors[:, ~small] += vectors[:, small] @ coupling.T
    values[small], turn = np.linalg.eigh((rest + rest.T) / 2)
    vectors[:, small] = vectors[:, small] @ turn
    return values, vectors


def _reach(region: FeasibleSet, x: Array, scale: Array) -> Array:
    """How large each scaled variable can be: by its bounds, or else as large as those of x."""
    ends = np.abs([region.low, region.high]) / scale
    return np.asarray(np.where(np.isfinite(ends), ends, np.abs(x / scale).max()).max(axis=0))


def _padded(nested: Matrix, count: int) -> Matrix:
    return sparse.csr_array(sparse.block_diag([nested, sparse.csr_array((count, count))]))
