"""The arguments that the front ends share."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from bensonqc.base.arrays import Array, Matrix, as_matrix, as_vector
from bensonqc.base.errors import InputError
from bensonqc.base.options import OptionKeywords, Options
from bensonqc.model.feasible_set import FeasibleSet, SetKeywords


class Keywords(SetKeywords, OptionKeywords, total=False):
    """The feasible set and the options."""


def parse_keywords(
    n: int, A: object, b: object, keywords: Mapping[str, Any], methods: Collection[str]
) -> tuple[FeasibleSet, Options]:
    options = Options.parse(keywords, methods, SetKeywords.__annotations__)
    return FeasibleSet.parse(n, A, b, keywords), options


def parse_map(P: object, offset: object) -> tuple[Matrix, Array]:
    """The matrix and the offset of y = P x + offset."""
    if isinstance(P, list | tuple | np.ndarray) and len(P) and np.isscalar(P[0]):
        raise InputError(
            "P must be two-dimensional, with one row per entry of y = P x. Write a single row "
            "as [[...]]; a starting point goes in x0=."
        )
    matrix = as_matrix("P", P)
    if 0 in matrix.shape:
        raise InputError(f"P has shape {matrix.shape}; it needs at least one row and one column.")
    return matrix, as_vector("offset", 0 if offset is None else offset, matrix.shape[0], "row of P")
