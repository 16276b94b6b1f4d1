"""A Pyomo model as a `Problem`, by way of the .nl text that Pyomo's own writer makes of it."""

import io
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Self

from pyomo.common.errors import PyomoException
from pyomo.core import Objective, SOSConstraint, Var
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn.plugins.nl_writer import NLWriter

from bensonqc.base.arrays import Array
from bensonqc.base.errors import InputError
from bensonqc.formats.builder import Builder
from bensonqc.formats.nl import parse_nl
from bensonqc.formats.nl_header import Header
from bensonqc.formats.nl_records import TextRecords
from bensonqc.formats.problem import Problem
from bensonqc.formats.source import Source
from bensonqc.formats.translation import as_problem

_AS_IT_STANDS = {"linear_presolve": False, "scale_model": False, "skip_trivial_constraints": False}


@dataclass(frozen=True)
class _Written(Source):
    """Nobody sees the text, so messages name no line of it."""

    place = ""


@dataclass(frozen=True)
class Translation:
    problem: Problem
    variables: list[Any]
    """Pyomo's, one for each of the problem's."""
    fixed: dict[str, float]

    @classmethod
    def of(cls, model: Any, objectives: Sequence[Any]) -> Self:
        """With these objectives in this order, whether they are active or not."""
        sets = list(model.component_data_objects(SOSConstraint, active=True))
        members = [variable for ordered in sets for variable in ordered.get_variables()]
        with _for_the_writer(model, objectives, sets):
            text, written = _write(model, members)
        source = _Written(f"the model {model.name}", text)
        columns = [variable.name for variable in written.variables]
        rows = [row.name for row in (*written.constraints, *written.objectives)]
        builder = parse_nl(Header.parse(source), TextRecords(source), columns, rows)
        order = [objective.name for objective in objectives]
        builder.several.sort(key=lambda pair: order.index(pair[0].name))
        _add_ordered_sets(builder, sets)
        fixed = {v.name: v.value for v in model.component_data_objects(Var, active=True) if v.fixed}
        return cls(as_problem(builder), written.variables, fixed)

    def load(self, x: Array) -> None:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value + 0.0, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)


def objectives_of(model: Any, *, active: bool | None) -> list[Any]:
    """Those of the model's active blocks, in the order of their declaration."""
    if not hasattr(model, "block_data_objects"):
        raise InputError(f"model must be a Pyomo ConcreteModel, not a {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError("model is abstract. Pass what model.create_instance(data) returns.")
    return [
        objective
        for block in model.block_data_objects(active=True)
        for objective in block.component_data_objects(Objective, active=active, descend_into=False)
    ]


@contextmanager
def _for_the_writer(model: Any, objectives: Sequence[Any], sets: list[Any]) -> Iterator[None]:
    """Change the model, and change it back.

    The writer must not see the SOS sets: it would keep one set a variable, and drop fixed ones.
    """
    with ExitStack() as undo:
        for part in (*objectives_of(model, active=True), *sets):
            part.deactivate()
            undo.callback(part.activate)
        for objective in objectives:
            whole = objective.parent_component()
            undo.callback(objective.deactivate if whole.active else whole.deactivate)
            objective.activate()
        for variable in (v for ordered in sets for v in ordered.get_variables() if v.fixed):
            variable.unfix()
            undo.callback(variable.fix)
        yield


def _write(model: Any, needed: list[Any]) -> tuple[str, Any]:
    stream = io.StringIO()
    try:
        written = NLWriter().write(
            model, stream, export_nonlinear_variables=needed, **_AS_IT_STANDS
        )
    except (PyomoException, ValueError, RuntimeError, ArithmeticError) as error:
        raise InputError(f"model cannot be translated. Pyomo says: {error}") from error
    if not written.variables:
        raise InputError("model has no free variable in its active objectives and constraints.")
    return stream.getvalue(), written


def _add_ordered_sets(builder: Builder, sets: list[Any]) -> None:
    for given in sets:
        if given.level not in (1, 2):
            raise InputError(f"{given.name} is an SOS of type {given.level}; use type 1 or 2.")
        ordered = builder.new_ordered_set(0, given.level)
        for variable, weight in given.get_items():
            builder.add_member(0, ordered, variable.name, weight)
            if variable.fixed:
                column = builder.columns[variable.name]
                column.low = column.high = variable.value
