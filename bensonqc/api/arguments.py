"""The arguments that the front ends share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bensonqc.base.arrays import as_matrix, as_vector
from bensonqc.base.errors import InputError
from bensonqc.base.options import OptionKeywords, Options
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import SetKeywords


class Keywords(SetKeywords, OptionKeywords, total=False):
    """The feasible set and the options."""


def parse_options(call: Callable[..., Any], keywords: Mapping[str, Any]) -> Options:
    """The options among the keywords of a `documented` call."""
    return Options.parse(keywords, inspect.signature(call).parameters)


def parse_map(P: object, offset: object) -> Affine:
    """The forms y = P x + offset."""
    if isinstance(P, list | tuple | np.ndarray) and len(P) and np.isscalar(P[0]):
        raise InputError(
            "P must be two-dimensional, with one row per entry of y = P x. Write a single row "
            "as [[...]]; a starting point goes in x0=."
        )
    matrix = as_matrix("P", P)
    if 0 in matrix.shape:
        raise InputError(f"P has shape {matrix.shape}; it needs at least one row and one column.")
    shift = as_vector("offset", 0 if offset is None else offset, matrix.shape[0], "row of P")
    return Affine(matrix, shift)
