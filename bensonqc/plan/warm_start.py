"""Whether an earlier result belongs to a model."""

from typing import Any

from bensonqc.base.errors import InputError
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Composite, Expression
from bensonqc.results.result import Result
from bensonqc.results.source import Source


def check_warm_start(model: Model[Any], earlier: object) -> None:
    """Its point must be feasible. For a quasi-concave f, its cuts must hold too."""
    objective = model.objective
    if earlier is None or not isinstance(objective, Composite | Expression):
        return
    if not isinstance(earlier, Result):
        raise InputError("warm_start must be the Result of an earlier search; a point goes in x0=.")
    known = earlier.statement or earlier.source
    has_same_set = bool(known and known.region and known.region.same_as(model.region))
    if isinstance(objective, Composite):
        _check_image(model.region, objective, earlier.source, has_same_set)
        return
    if model.terms and not _has_forms(earlier, model.terms.forms):
        raise InputError(
            "warm_start is the result for another P or offset. Only the terms, c and Q may "
            "change; otherwise give its point as x0=."
        )
    if earlier.x is not None and not has_same_set:
        raise InputError(
            "warm_start is the result for another feasible set. Only the objective may "
            "change; otherwise leave it out."
        )


def _check_image(
    region: FeasibleSet, objective: Composite, earlier: Source | None, has_same_set: bool
) -> None:
    if earlier is None:
        raise InputError("warm_start must be the Result of an earlier search in the image.")
    forms = objective.forms
    source = Source(region, forms.matrix, forms.offset, objective.cone, objective.f)
    if differences := source.differences(earlier) + ["feasible set"] * (not has_same_set):
        raise InputError(
            f"warm_start is the result for another {' and '.join(differences)}, so its cuts "
            "do not hold. Only the objective may change; otherwise leave it out."
        )


def _has_forms(earlier: Result, forms: Affine) -> bool:
    model = earlier.statement and earlier.statement.value
    if isinstance(model, Model):
        return bool(model.terms and model.terms.forms.same_as(forms))
    # An image may have more rows, such as one for the linear part.
    source = earlier.source
    return source is None or Affine(source.P, source.offset)[: len(forms)].same_as(forms)
