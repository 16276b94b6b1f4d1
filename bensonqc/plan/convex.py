"""Which models the methods on the convex oracle take, and what follows where they fail."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bensonqc.base.errors import Refusal
from bensonqc.methods.convex.concave import search_image
from bensonqc.methods.convex.direct import solve_convex
from bensonqc.methods.qcp.driver import benson
from bensonqc.model.affine import Affine
from bensonqc.model.term_list import PythonTerm, is_square
from bensonqc.oracles.convex import ConvexOracle
from bensonqc.plan.planner import Method, Plan
from bensonqc.presolve.convexity import ConcaveSplit, convex_image, split_off_concave
from bensonqc.presolve.convexity.concave import TOO_MANY
from bensonqc.presolve.presolved import Presolved
from bensonqc.solvers.convex.problem import ConvexImage
from bensonqc.solvers.lp import Unknown

_MOST_CONCAVE_TERMS = 12
"""Beyond this, a curved image needs more cuts than the search in the full space needs nodes."""

_FEWEST_VARIABLES = 8
"""The image pays only where it has far fewer entries than x."""

_FEW_TERMS = 24
"""The tree's tangents to so few terms, convex ones included, cost less than conic solves."""

_READ_F = 'Use method="branch" or minimize_formula, which read f as a formula.'


class Split(NamedTuple):
    presolved: Presolved
    parts: ConcaveSplit


def nearly_convex(presolved: Presolved) -> Split:
    """A continuous model that is curved, and convex but for a few terms of its objective."""
    model = presolved.model
    if model.region.integer.any():
        raise Refusal(None, "integrality cannot be used with the convex oracle.")
    n = model.region.n
    most = min(_MOST_CONCAVE_TERMS, n // 3 if model.is_separable else n - 1)
    most *= n >= _FEWEST_VARIABLES and (model.is_separable or len(model.terms or ()) > _FEW_TERMS)
    parts = _of_separable(presolved, most) if model.is_separable else split_off_concave(model, most)
    return Split(presolved, parts)


def on_the_convex_oracle(otherwise: Sequence[Method[Presolved]], split: Split) -> None:
    """A gap that stays open goes to the next method, which keeps the point and the bound."""
    (presolved, parts), run = split, split.presolved.run
    try:
        if len(parts.terms):
            search_image(presolved, parts)
        else:
            solve_convex(presolved, parts.image)
    except Unknown:
        pass
    finally:
        if run.best is not None and math.isfinite(run.fun) and (error := parts.dropped(run.best.x)):
            run.weaken_bound(error)
    if not run.closed:
        for method, prepared in Plan(otherwise, presolved, run.options):
            run.method = method.name
            method.search(prepared)
            return


def over_convex_rows(presolved: Presolved) -> Callable[[], None]:
    """Benson's search for a black-box f under nonlinear constraints."""
    model, run, objective = presolved.model, presolved.run, presolved.model.objective
    if model.region.integer.any() or objective.plus is not None:
        rule = "Benson's methods take nonlinear constraints only without integrality, Q and c."
        raise Refusal(None, f"{rule} {_READ_F}")
    try:
        image = convex_image(model, objective.forms)
    except Refusal as refusal:
        raise Refusal(None, f"{refusal} Benson's methods need that. {_READ_F}") from None
    run.options.forbid("certify", "warm_start", "x0", because="the constraints are not all linear")

    def search() -> None:
        oracle = ConvexOracle(image, run.budget, run.options.feasibility_tol)
        benson(run, oracle, objective.f, objective.cone)

    return search


def has_conditions(presolved: Presolved) -> bool:
    """Whether the model has constraints beyond its linear rows, bounds and integrality."""
    return bool(presolved.model.rows or presolved.model.disjunctions)


def _of_separable(presolved: Presolved, most: int) -> ConcaveSplit:
    """From the split that the other methods would need too."""
    problem = presolved.separable
    if problem.is_concave or any(isinstance(term, PythonTerm) for term in problem.terms):
        raise Refusal(None, "The convex oracle needs a convex part, and built-in terms.")
    if problem.q > most:
        raise Refusal(None, TOO_MANY)
    if not all(map(is_square, problem.terms)) and presolved.ranges.rays:
        raise Refusal(None, "The convex oracle needs a finite range for each concave term.")
    rest = Affine(problem.c[None], np.array([problem.constant]))
    forms = Affine.stack([Affine(problem.P, problem.offset), rest])
    squares = Affine(problem.R, np.zeros(problem.R.shape[0]))
    return ConcaveSplit(ConvexImage.quadratic(problem.region, forms, squares), problem.terms)
