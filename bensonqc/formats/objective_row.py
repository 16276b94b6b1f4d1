"""SCIP writes min q(x) as min t subject to q(x) <= t. This turns that back."""

import math
from collections import Counter
from dataclasses import replace

from bensonqc.formats.builder import Builder, Column, Row


def fold_objective_rows(model: Builder) -> set[int]:
    """Move such rows into the objective, and return the variables t, which are then in nothing."""
    quadratic = [row for row in model.rows if any(row.products.values()) and not row.only_if]
    if not quadratic or model.several:
        return set()
    columns, uses = list(model.columns.values()), _uses(model)
    folded: dict[int, int] = {}
    for row in quadratic:
        for t in (columns[j] for j in row.linear if uses[j] == 1):
            if _fold(model, row, t):
                folded[id(row)] = t.index
                break
    model.rows = [row for row in model.rows if id(row) not in folded]
    return set(folded.values())


def _uses(model: Builder) -> Counter[int]:
    """1 for a variable that is in the linear part of one row, and else only in the objective's."""
    uses = Counter(j for row in model.rows for j, value in row.linear.items() if value)
    others = [j for ordered in model.sets for j in ordered.variables]
    for row in [model.objective, *model.rows]:
        others += (j for pair, value in row.products.items() if value for j in pair)
    uses.update(others * 2)
    return uses


def _fold(model: Builder, row: Row, t: Column) -> bool:
    """Substitute for a free variable that the objective presses against this row alone."""
    cost, weight = model.objective.linear.get(t.index), row.linear[t.index]
    if not cost or not weight or t.integer or (t.low, t.high) != (-math.inf, math.inf):
        return False
    pressed_up = ((cost > 0) == (weight > 0)) == (model.sense == "max")
    side = row.high if pressed_up else row.low
    if math.isinf(side) or row.low > row.high:
        return False
    model.objective.add(replace(row, constant=row.constant - side), -cost / weight)
    return True
