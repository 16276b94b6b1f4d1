"""The convex part ½‖z‖² in an LP: each square as the maximum of a few of its tangents.

The pieces between the kinks are bounded columns, not rows, so the basis stays small and the
tangents move with a change of costs and bounds. They crowd around a guess at z.
"""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array

_TOUCHES = np.array([-81.0, -27, -9, -3, -1, 0, 1, 3, 9, 27, 81])
"""Where the tangents touch, in spacings from the guess."""

PIECES = len(_TOUCHES)
_KINKS = np.concatenate([[-np.inf], (_TOUCHES[1:] + _TOUCHES[:-1]) / 2, [np.inf]])
_SIDES = np.sign(_TOUCHES)
_LOWS = np.where(_SIDES > 0, 0.0, _KINKS[:-1] - np.where(_SIDES < 0, _KINKS[1:], 0.0))
_HIGHS = np.where(_SIDES < 0, 0.0, _KINKS[1:] - np.where(_SIDES > 0, _KINKS[:-1], 0.0))


@dataclass(frozen=True, slots=True, eq=False)
class Tangents:
    centre: Array
    spacing: float

    @classmethod
    def around(cls, z: Array, change: float) -> "Tangents":
        """Tangents for a z that may move by enough to change the objective by `change`."""
        return cls(z, float(np.sqrt(change / max(len(z), 1))) / 4)

    def widened(self) -> "Tangents":
        return Tangents(self.centre, _TOUCHES[-1] * self.spacing)

    def pieces(self) -> tuple[Array, Array, Array]:
        """The slopes and bounds of the pieces that sum to z, with a row for each entry of z."""
        start = self.centre[:, None] * (_SIDES == 0)
        slopes = self.centre[:, None] + self.spacing * _TOUCHES
        return slopes, start + self.spacing * _LOWS, start + self.spacing * _HIGHS
