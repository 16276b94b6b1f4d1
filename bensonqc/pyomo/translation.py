"""A Pyomo model as a `Problem`, and the way back for its answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.staleflag import StaleFlagManager
from pyomo.network import Port
from pyomo.repn.util import categorize_valid_components

from bensonqc.base.arrays import Array
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options
from bensonqc.formats.builder import Builder, Row
from bensonqc.formats.nl_expressions import NO_VALUE, is_finite
from bensonqc.formats.problem import Problem
from bensonqc.formats.source import Source, quote
from bensonqc.formats.translation import as_problem
from bensonqc.model.formula import Formula, Scalar, Tape, dot
from bensonqc.pyomo.expressions import (
    formula_of,
    is_variable,
    new_nodes,
    number,
    operands_of,
    summands,
)

_UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Expression, pyo.ExternalFunction, pyo.Objective, pyo.Param),
    *(pyo.RangeSet, pyo.Set, pyo.SOSConstraint, pyo.Suffix, pyo.Var, Port),
}


@dataclass(frozen=True)
class _InMemory(Source):
    """There is no text, so messages name no line."""

    place = ""


@dataclass(frozen=True)
class Translation:
    problem: Problem
    variables: list[Any]
    """Pyomo's, one for each of the problem's."""

    @classmethod
    def of(cls, model: Any, objectives: Sequence[Any]) -> Self:
        """With these objectives in this order, whether they are active or not."""
        _require_algebraic(model)
        with PauseGC():  # As Pyomo's writers do: many small objects are made, and none is garbage.
            reader = _Reader(_InMemory(f"the model {model.name}", ""))
            reader.read(model, objectives)
            return cls(as_problem(reader.builder), reader.variables)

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
        for objective in block.component_data_objects(pyo.Objective, active, descend_into=False)
    ]


def _require_algebraic(model: Any) -> None:
    _, others = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    for kind, (first, *_) in others.items():
        raise InputError(
            f"model holds {first.name}, an active {kind.__name__}. Turn it into constraints first, "
            'as TransformationFactory("gdp.bigm") does for a Disjunction, or deactivate it.'
        )


class _Reader:
    """The formulas come last, since their tape must know how many variables there are."""

    def __init__(self, source: Source) -> None:
        self.builder = Builder(source)
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._stems: dict[int, str] = {}
        self._nonlinear: list[tuple[Row, list[tuple[float, Any]], list[Any]]] = []
        self._seen: set[int] = set()

    def read(self, model: Any, objectives: Sequence[Any]) -> None:
        builder = self.builder
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression()
            builder.rows.append(row := self._row(constraint, body))
            row.low = -math.inf if low is None else number(low)
            row.high = math.inf if high is None else number(high)
        rows = [self._row(objective, objective.expr) for objective in objectives]
        builder.set_objectives(
            rows, ["min" if one.is_minimizing() else "max" for one in objectives]
        )
        for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
            self._ordered_set(ordered)
        self._add_formulas()
        for row in [*rows, *builder.rows]:
            self._check(row)

    def _row(self, owner: Any, body: Any) -> Row:
        row, others = Row(self._name(owner), 0), []
        for weight, node in summands(body):
            if (j := self._columns.get(id(node))) is None and is_variable(node) and not node.fixed:
                j = self._new_column(node)
            if j is not None:
                row.linear[j] = row.linear.get(j, 0.0) + weight
            elif operands_of(node):
                others.append((weight, node))
            else:
                row.constant += weight * number(node)
        if others:
            nodes = [node for _, root in others for node in new_nodes(root, self._seen)]
            for node in filter(is_variable, nodes):
                if not node.fixed and id(node) not in self._columns:
                    self._new_column(node)
            self._nonlinear.append((row, others, nodes))
        return row

    def _new_column(self, variable: Any) -> int:
        column = self.builder.column(self._name(variable))
        if column.index < len(self.variables):
            raise InputError(
                f"model uses two variables called {column.name}, one of another model."
            )
        self._columns[id(variable)] = column.index
        self.variables.append(variable)
        low, high = (number(variable),) * 2 if variable.fixed else variable.bounds
        column.low = -math.inf if low is None else low
        column.high = math.inf if high is None else high
        column.integer = not variable.is_continuous()
        if column.integer and not variable.is_integer():
            raise InputError(
                f"{column.name} has the domain {variable.domain}, which has gaps. Use Integers or "
                "Reals, with bounds."
            )
        if variable.value is not None and math.isfinite(variable.value):
            self.builder.start[column.index] = variable.value
        return column.index

    def _ordered_set(self, given: Any) -> None:
        if given.level not in (1, 2):
            raise InputError(f"{given.name} is an SOS of type {given.level}; use type 1 or 2.")
        ordered = self.builder.new_ordered_set(0, given.level)
        for variable, weight in given.get_items():
            j = self._columns.get(id(variable))
            ordered.weights[self._new_column(variable) if j is None else j] = weight

    def _add_formulas(self) -> None:
        tape = self.builder.tape = Tape(len(self.variables))
        values: dict[int, Scalar] = {
            key: tape.variable(j) for key, j in self._columns.items() if key in self._seen
        }
        for row, summed, nodes in self._nonlinear:
            owner, known = f"model: {quote(row.name)}", len(tape.terms)
            try:
                for node in (node for node in nodes if id(node) not in values):
                    operands = [values[id(operand)] for operand in operands_of(node)]
                    value = formula_of(node, operands, owner) if operands else number(node)
                    values[id(node)] = value
                    if not isinstance(value, Formula) and not math.isfinite(value):
                        raise ArithmeticError
                if not is_finite(tape, known):
                    raise ArithmeticError
            except ArithmeticError:
                raise self._no_value(row) from None
            row.add_formula(dot([w for w, _ in summed], [values[id(node)] for _, node in summed]))

    def _check(self, row: Row) -> None:
        if any(map(math.isnan, (row.constant + sum(row.linear.values()), row.low, row.high))):
            raise self._no_value(row)
        if not row.linear and not row.terms:  # Variables fixed at an answer hold to its tolerance.
            nearest = min(max(row.constant, row.low), row.high)
            tolerance = Options.feasibility_tol
            if math.isclose(nearest, row.constant, rel_tol=tolerance, abs_tol=tolerance):
                row.constant = nearest

    def _no_value(self, row: Row) -> InputError:
        return InputError(
            f"model: {quote(row.name)} {NO_VALUE} Or is a Param or a fixed Var not set?"
        )

    def _name(self, part: Any) -> str:
        """As `part.name`, which would take longer than all the rest, where indices are numbers."""
        whole, index = part.parent_component(), part.index()
        if type(index) is tuple and len(index) > 1 and {*map(type, index)} == {int}:
            index = ",".join(map(str, index))
        elif type(index) is not int:
            return str(part.name)
        if id(whole) not in self._stems:
            self._stems[id(whole)] = whole.name
        return f"{self._stems[id(whole)]}[{index}]"
