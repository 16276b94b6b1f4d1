"""The nonlinear terms of a model, each a function of one or two affine forms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, Indices, Mask, Sparse
from bensonqc.base.tolerances import CANCELLATION, ROUNDING, SOLVE_NOISE
from bensonqc.model.affine import Affine
from bensonqc.model.elementary import Product
from bensonqc.model.term import PairTerm, Term
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False)
class Terms(Stored):
    """tₖ = functions[k](y[arguments[k]]), where y = forms(x) + nested t.

    A term may depend only on those before it. The domain of each is a constraint of the model.
    """

    functions: tuple[Term | PairTerm, ...]
    arguments: Indices
    """Two to a row. A function of one form has it twice."""
    forms: Affine
    nested: Sparse | None = None
    """With a row per form and a column per term."""

    @classmethod
    def one_per_form(cls, functions: Sequence[Term | PairTerm], forms: Affine) -> Self:
        each = np.arange(len(functions), dtype=np.int64)
        return cls(tuple(functions), np.column_stack([each, each]), forms)

    def __len__(self) -> int:
        return len(self.functions)

    @cached_property
    def is_product(self) -> Mask:
        return np.array([isinstance(f, Product) for f in self.functions], dtype=bool)

    @cached_property
    def has_end(self) -> Mask:
        """For each form, whether some term's domain keeps it from falling below 0."""
        ends = [isinstance(function, Term) and function.start == 0 for function in self.functions]
        return np.isin(np.arange(len(self.forms)), self.arguments[ends, 0])

    def about(self, origin: Array) -> "Terms":
        return replace(self, forms=self.forms.about(origin))

    @cached_property
    def depths(self) -> Indices:
        """For each term, the length of the longest chain of terms inside it."""
        depths = np.zeros(len(self), dtype=np.int64)
        if self.nested is not None:
            starts, inner = self.nested.indptr, self.nested.indices
            for k, forms in enumerate(self.arguments.tolist()):
                below = np.concatenate([inner[starts[i] : starts[i + 1]] for i in forms])
                depths[k] = depths[below].max(initial=-1) + 1
        return depths

    def values(self, x: Array, y: Array | None = None) -> Array:
        """NaN outside a domain. A given y counts where only rounding parts it from the forms."""
        linear, sizes, t = self.forms(x), self.forms.sizes(x), np.zeros(len(self))
        for groups in self._by_depth:
            exact, noise = linear.copy(), ROUNDING * sizes
            if self.nested is not None:
                exact, noise = (
                    exact + self.nested @ t,
                    noise + ROUNDING * (abs(self.nested) @ abs(t)),
                )
            # A root magnifies what is taken for 0, so above 0 that is only the last digits.
            last_digits = CANCELLATION / ROUNDING * noise
            is_noise = (-np.where(self.has_end, noise, last_digits) <= exact) & (
                exact <= last_digits
            )
            exact[is_noise & np.isfinite(exact)] = 0.0
            if y is not None and y.shape == exact.shape:  # A term may jump there.
                exact = np.where(np.abs(y - exact) <= SOLVE_NOISE / ROUNDING * noise, y, exact)
            for function, members in groups.items():
                first, second = exact[self.arguments[members].T]
                with np.errstate(all="ignore"):
                    t[members] = (
                        function.evaluate(first, second)
                        if isinstance(function, PairTerm)
                        else function(first)
                    )
        return t

    @cached_property
    def _by_depth(self) -> list[dict[Term | PairTerm, list[int]]]:
        levels: list[dict[Term | PairTerm, list[int]]] = [
            {} for _ in range(self.depths.max(initial=0) + 1)
        ]
        for k, (function, depth) in enumerate(zip(self.functions, self.depths, strict=True)):
            levels[depth].setdefault(function, []).append(k)
        return levels
