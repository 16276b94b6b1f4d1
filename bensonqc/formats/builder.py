"""A model as an .lp or .mps file states it, and its translation into a `Problem`."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Matrix
from bensonqc.formats.problem import Problem
from bensonqc.formats.source import Source, quote

INFINITE = 1e20
"""Solvers write an absent bound as a number of at least this size."""


@dataclass(slots=True)
class Bounded:
    """A variable or a row. `line` is where its sides were set."""

    name: str
    line: int
    low: float = -math.inf
    high: float = math.inf


@dataclass(slots=True)
class Column(Bounded):
    index: int = 0
    integer: bool = False


@dataclass(slots=True)
class Row(Bounded):
    """low <= constant + Σ linear[j] xⱼ + Σ products[i, j] xᵢ xⱼ <= high."""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    products: dict[tuple[int, int], float] = field(default_factory=dict)

    def add(self, other: "Row", factor: float) -> None:
        self.constant += factor * other.constant
        for j, value in other.linear.items():
            self.linear[j] = self.linear.get(j, 0.0) + factor * value
        for pair, value in other.products.items():
            self.products[pair] = self.products.get(pair, 0.0) + factor * value


class Builder:
    """What a reader fills in."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.sense = "min"
        self.objective = Row("", 1)
        self.rows: list[Row] = []
        self.columns: dict[str, Column] = {}
        self._assumptions: dict[str, list[tuple[int, str]]] = {}

    def column(self, name: str) -> Column:
        """The variable of that name, which its first mention creates."""
        if name not in self.columns:
            self.columns[name] = Column(name, line=0, low=0.0, index=len(self.columns))
        return self.columns[name]

    def restricted_column(self, line: int, name: str) -> Column:
        """The variable that a bound or an integer section names."""
        if name not in self.columns:
            self.assume(line, "{} is in no row; it was read as a new variable.", name)
        column = self.column(name)
        column.line = line
        return column

    def assume(self, line: int, message: str, name: str = "") -> None:
        """Note a reading that not everybody shares. Each message makes one warning."""
        self._assumptions.setdefault(message, []).append((line, name))

    def problem(self) -> Problem:
        from scipy.optimize import Bounds, LinearConstraint  # Imported late: it is slow.

        columns = list(self.columns.values())
        if not columns:
            raise self.source.error(None, "the model has no variables.")
        for bounded in [*columns, *self.rows]:
            self._read_infinities(bounded)
        folded = self._fold_quadratic_rows(columns)
        self._separate_crossed_sides(columns)
        self._require_finite_sums()
        self._warn()
        n, kept = len(columns), [column.index for column in columns if column.index not in folded]
        constants = np.array([row.constant for row in self.rows])
        sides = np.array([(row.low, row.high) for row in self.rows]).reshape(-1, 2).T - constants
        return Problem(
            names=[columns[j].name for j in kept],
            sense=self.sense,
            Q=_hessian(self.objective, n)[kept][:, kept],
            c=_matrix([self.objective], n).toarray()[0, kept],
            constant=self.objective.constant,
            bounds=Bounds([columns[j].low for j in kept], [columns[j].high for j in kept]),
            constraints=LinearConstraint(_matrix(self.rows, n)[:, kept], *sides),
            integrality=np.array([columns[j].integer for j in kept], dtype=np.int64),
            objective_name=self.objective.name,
            row_names=[row.name for row in self.rows],
            row_constants=constants,
        )

    def _read_infinities(self, bounded: Bounded) -> None:
        if bounded.low <= -INFINITE:
            bounded.low = -math.inf
        if bounded.high >= INFINITE:
            bounded.high = math.inf
        if not (bounded.low < INFINITE and bounded.high > -INFINITE):
            raise self.source.error(
                bounded.line,
                f"{quote(bounded.name)} would have to be infinite (as is any bound from "
                f"{INFINITE:g} on). Check the sign, or rescale it.",
            )

    def _fold_quadratic_rows(self, columns: list[Column]) -> set[int]:
        """Turn min t s.t. q(x) <= t, as SCIP writes min q(x), back. Returns the t that went."""
        quadratic = [row for row in self.rows if any(row.products.values())]
        if not quadratic:
            return set()
        uses = Counter(j for row in self.rows for j, value in row.linear.items() if value)
        for row in [self.objective, *quadratic]:
            uses.update(j for pair, value in row.products.items() if value for j in pair * 2)
        folded = {
            self._fold(row, [columns[j] for j in row.linear if uses[j] == 1]) for row in quadratic
        }
        self.rows = [row for row in self.rows if not any(row.products.values())]
        return folded

    def _fold(self, row: Row, own_columns: list[Column]) -> int:
        """Substitute for a free variable that the objective presses against this row alone."""
        for t in own_columns:
            cost, weight = self.objective.linear.get(t.index), row.linear[t.index]
            if not cost or not weight or t.integer or (t.low, t.high) != (-math.inf, math.inf):
                continue
            pressed_up = ((cost > 0) == (weight > 0)) == (self.sense == "max")
            side = row.high if pressed_up else row.low
            if math.isfinite(side) and row.low <= row.high:
                self.objective.add(replace(row, constant=row.constant - side), -cost / weight)
                return t.index
        raise self.source.error(
            row.line,
            f"the row {quote(row.name)} is quadratic; only the objective may be. (A row is taken "
            "as part of the objective if it defines a free variable that is in no other row.)",
        )

    def _separate_crossed_sides(self, columns: list[Column]) -> None:
        """In a file, crossed sides mean infeasible; the solvers refuse them as a slip."""
        crossed = "the lower bound of {} is above its upper bound."
        for row in [row for row in self.rows if row.low > row.high]:
            self.assume(row.line, crossed, row.name)
            self.rows.append(replace(row, low=-math.inf))
            row.high = math.inf
        for column in (column for column in columns if column.low > column.high):
            self.assume(
                column.line, f"{crossed} A lower bound is 0 unless it is given.", column.name
            )
            self.rows.append(Row("", column.line, high=column.high, linear={column.index: 1.0}))
            column.high = math.inf

    def _require_finite_sums(self) -> None:
        for row in [self.objective, *self.rows]:
            size = sum(map(abs, [row.constant, *row.linear.values(), *row.products.values()]))
            if not math.isfinite(2 * size):
                raise self.source.error(
                    row.line, "these coefficients are infinite, or too large to compute with."
                )

    def _warn(self) -> None:
        for message, ((line, name), *others) in self._assumptions.items():
            more = f" The same holds in {len(others)} more." if others else ""
            self.source.warn(line, message.format(quote(name)) + more)


def _matrix(rows: list[Row], n: int) -> "sparse.csr_array[np.float64, tuple[int, int]]":
    starts = np.cumsum([0, *(len(row.linear) for row in rows)])
    indices = np.array([j for row in rows for j in row.linear], dtype=np.int64)
    values = np.array([value for row in rows for value in row.linear.values()], dtype=np.float64)
    matrix = sparse.csr_array((values, indices, starts), shape=(len(rows), n))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _hessian(row: Row, n: int) -> Matrix:
    i, j = np.array(list(row.products), dtype=np.int64).reshape(-1, 2).T
    values = np.array(list(row.products.values()), dtype=np.float64)
    half = sparse.csr_array((values, (i, j)), shape=(n, n))
    return sparse.csr_array(half + half.T)
