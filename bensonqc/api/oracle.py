"""Minimise a quasi-concave function over any set on which linear functions can be minimised."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

from bensonqc.api.quasiconcave import user_objective
from bensonqc.base.arrays import Array
from bensonqc.base.errors import InputError, Status
from bensonqc.base.options import OptionKeywords, Options
from bensonqc.geometry.cone import Cone
from bensonqc.methods.qcp import METHODS, benson
from bensonqc.oracles.user import UserOracle
from bensonqc.results.result import Result
from bensonqc.results.run import Run
from bensonqc.results.source import Statement


def minimize_over(
    f: Callable[[Array], Any],
    oracle: Callable[[Array], Any],
    cone: Cone,
    *,
    vectorized: bool = False,
    **keywords: Unpack[OptionKeywords],
) -> Result:
    """Find the global minimum of f(y) over a set of which only `oracle` is known.

    `oracle(w)` returns (y, x): a point y of the set with w · y least, and any object x that
    stands for it, such as a path. One that is not exact returns (y, x, bound), where no point has
    w · y below `bound`. f is quasi-concave as for `minimize`, and never decreases along `cone`;
    only w in the dual of that cone are asked. The result is within `rtol` of the optimum.

    >>> offers = {"a": [1, 9], "b": [4, 4], "c": [6, 2]}
    >>> def cheapest(w):
    ...     name = min(offers, key=lambda name: w @ offers[name])
    ...     return offers[name], name
    >>> result = minimize_over(lambda y: y[0] * y[1], cheapest, Cone.orthant(2))
    >>> result.x, result.fun
    ('a', 9.0)
    """
    objective = user_objective(f, vectorized, 1.0)
    if not callable(oracle):
        raise InputError(f"oracle must be a function of w, not {type(oracle).__name__}.")
    if not isinstance(cone, Cone):
        raise InputError(
            f"cone must be a Cone, which also says how many entries y has, not {cone!r}. Write "
            "Cone.orthant(q) if f never decreases in any entry, or Cone.zero(q) to claim nothing."
        )
    options = Options.parse(keywords, METHODS)
    options.forbid(
        "x0", "feasibility_tol", "certify", "warm_start", because="only the oracle knows the set"
    )
    run = Run(options)
    run.statement = Statement(None, lambda y: objective(y[None])[0], of_y=True)
    image = UserOracle(oracle, cone, run.budget)
    result = run.execute(lambda: benson(run, image, objective, cone))
    if result.status is Status.NUMERICAL_ERROR and not image.is_exact:
        result.message = (
            f"The oracle's bounds are too weak to close the gap of {result.gap:.2g}; the point "
            "and the bound are valid. A larger rtol or atol accepts them."
        )
    return result
