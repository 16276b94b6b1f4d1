"""A half-space that contains the image."""

from dataclasses import dataclass

from bensonqc.base.arrays import Array
from bensonqc.storage import Stored


@dataclass(frozen=True, slots=True, eq=False)
class Cut(Stored):
    """normal · y >= rhs holds on the whole image, in the user's coordinates.

    `multipliers` prove it: one per row of the feasible set, positive on a lower side and
    negative on an upper side. They are None where the oracle has none.
    """

    normal: Array
    rhs: float
    multipliers: Array | None = None
