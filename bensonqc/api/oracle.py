"""Minimise a quasi-concave function over any set on which linear functions can be minimised."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

from bensonqc.api.arguments import parse_options
from bensonqc.api.quasiconcave import user_objective
from bensonqc.api.reference import documented
from bensonqc.base.arrays import Array
from bensonqc.base.errors import InputError
from bensonqc.base.options import OptionKeywords
from bensonqc.geometry.cone import Cone
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import OverOracle
from bensonqc.plan.path import solve
from bensonqc.plan.table import METHODS
from bensonqc.results.result import Result


@documented(METHODS[OverOracle], has_set=False)
def minimize_over(
    f: Callable[[Array], Any],
    oracle: Callable[[Array], Any],
    cone: Cone,
    *,
    vectorized: bool = False,
    **keywords: Unpack[OptionKeywords],
) -> Result:
    """Find the global minimum of f(y) over a set of which only `oracle` is known.

    Parameters
    ----------
    f : callable
        Quasi-concave, as for `minimize`.
    oracle : callable
        `oracle(w)` returns (y, x): a point y of the set with w · y least, and any object x that
        stands for it, such as a path. One that is not exact returns (y, x, bound), where no point
        has w · y below `bound`.
    cone : Cone
        Directions along which f never decreases. Only w in its dual are asked.
    $vectorized
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If f is plainly not quasi-concave, or the oracle's answers contradict each other.

    Examples
    --------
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
    model = Model(FeasibleSet.unknown(), OverOracle(objective, oracle, cone))
    return solve(model, parse_options(minimize_over, keywords))
