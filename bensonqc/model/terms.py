"""The nonlinear terms of a model, each a function of one or two affine forms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, Indices, Mask
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.model.affine import Affine
from bensonqc.model.term import Product, Term
from bensonqc.model.term_list import TermList
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False)
class Terms(Stored):
    """tₖ = functions[k](y[arguments[k]]), where y = forms(x)."""

    functions: tuple[Term | Product, ...]
    arguments: Indices
    """Two to a row. A function of one form has it twice."""
    forms: Affine

    @classmethod
    def one_per_form(cls, functions: Sequence[Term | Product], forms: Affine) -> Self:
        each = np.arange(len(functions), dtype=np.int64)
        return cls(tuple(functions), np.column_stack([each, each]), forms)

    def __len__(self) -> int:
        return len(self.functions)

    @cached_property
    def is_product(self) -> Mask:
        return np.array([isinstance(f, Product) for f in self.functions], dtype=bool)

    def about(self, origin: Array) -> "Terms":
        return replace(self, forms=self.forms.about(origin))

    def values(self, x: Array, y: Array | None = None) -> Array:
        """A given y counts where only rounding parts it from forms(x): a term may jump there."""
        exact, noise = self.forms(x), ROUNDING * self.forms.sizes(x)
        exact[np.abs(exact) <= noise] = 0.0
        if y is not None and y.shape == exact.shape:
            exact = np.where(np.abs(y - exact) <= SOLVE_NOISE / ROUNDING * noise, y, exact)
        first, second = exact[self.arguments.T]
        values, single = first * second, ~self.is_product
        functions = TermList([f for f in self.functions if isinstance(f, Term)])
        with np.errstate(divide="ignore"):
            values[single] = functions(np.maximum(first[single], [f.start for f in functions]))
        return np.asarray(values)
