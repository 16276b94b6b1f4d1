"""Benson's methods for a black-box f, alone or with a quadratic beside it."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Status, Stop
from bensonqc.geometry.cone import Cone
from bensonqc.methods.qcp.driver import benson
from bensonqc.model.affine import Affine
from bensonqc.model.black_box import BlackBox
from bensonqc.model.objectives import Composite
from bensonqc.oracles.base import Oracle
from bensonqc.oracles.convex import ConvexOracle
from bensonqc.oracles.user import UserOracle
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.result import relative_gap
from bensonqc.solvers.convex.problem import ConvexImage


def over_a_set(presolved: Presolved) -> None:
    objective: Composite = presolved.model.objective
    if objective.plus is None:
        benson(presolved.run, presolved.oracle(objective.forms), objective.f, objective.cone)
    else:
        _with_quadratic(presolved, objective)


def over_an_oracle(presolved: Presolved) -> None:
    run, objective = presolved.run, presolved.model.objective
    image = UserOracle(objective.oracle, objective.cone, run.budget)
    try:
        benson(run, image, objective.f, objective.cone)
    except Stop as stop:
        if stop.status is not Status.NUMERICAL_ERROR or image.is_exact:
            raise
    if not (run.closed or image.is_exact):
        raise Stop(
            Status.NUMERICAL_ERROR,
            "The oracle's bounds are too weak to close the gap of "
            f"{relative_gap(run.fun, run.bound, run.floor):.2g}; the point and the bound are "
            "valid. A larger rtol or atol accepts them.",
        )


def _with_quadratic(presolved: Presolved, objective: Composite) -> None:
    """The image gains the concave squares v, and r for the linear and convex part."""
    run, quadratic, q = presolved.run, presolved.separable, len(objective.forms)
    v, r = (
        Affine(quadratic.P, quadratic.offset),
        Affine(quadratic.c[None], np.array([quadratic.constant])),
    )
    forms = Affine.stack([objective.forms, v, r])
    signs = np.r_[np.sign(objective.cone.generators.sum(axis=0)), np.zeros(len(v)), 1]

    def total(y: Array) -> Array:
        return np.asarray(
            objective.f(y[:, :q]) + quadratic.terms(y[:, q:-1]).sum(axis=1) + y[:, -1]
        )

    oracle: Oracle = presolved.oracle(forms)
    if not quadratic.is_concave:
        squares = Affine(quadratic.R, np.zeros(quadratic.R.shape[0]))
        image = ConvexImage.quadratic(quadratic.region, forms, squares)
        oracle = ConvexOracle(image, run.budget, run.options.feasibility_tol)
    benson(run, oracle, BlackBox(total), Cone.from_signs(signs))
