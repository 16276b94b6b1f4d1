"""Small models from functions of their variables."""

from inspect import signature

from bensonqc.model.assembly import Row, assemble
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.formula import Tape


def model_of(f, rows=lambda *x: [], bounds=(None, None), unit=1.0, size=1.0):
    """min size · f(x / unit), where each of `rows(*x)` is (formula, low, high)."""
    n = len(signature(f).parameters)
    tape, sides = Tape(n), [None if side is None else side * unit for side in bounds]
    x = [tape.variable(j) / unit for j in range(n)]
    region = FeasibleSet.parse(n, None, None, {"bounds": sides})
    return assemble(tape, region, size * f(*x), [Row(*row) for row in rows(*x)])
