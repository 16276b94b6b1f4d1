"""The function to minimise, with the conventions for points outside its domain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bensonqc.base.arrays import Array, show
from bensonqc.base.errors import InputError
from bensonqc.storage import Stored

_DOMAIN_STEPS = np.array([2e-16, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11])
"""Relative steps of rounding size, by which a feasible point may be moved into f's domain."""

_NEAR, _FAR, _SETTLING = 1e-8, 1e-3, 0.3
"""f has a limit at a point if, up to the step _NEAR, it changes by less than _SETTLING of what
it changes from there to the step _FAR. A logarithm or a pole does not."""


@dataclass(frozen=True)
class BlackBox(Stored):
    """sign * f, for a user's f or one of a front end.

    One that is `trusted` is known to meet the assumptions, and is not sampled for them.
    """

    f: Callable[[Array], Any]
    vectorized: bool = True
    sign: float = 1.0
    trusted: bool = True

    def __call__(self, points: Array) -> Array:
        """The values at the rows of `points`; -∞ outside the domain."""
        return np.fmax(self._raw(points), -np.inf)

    def at_feasible(
        self, y: Array, magnitude: Callable[[], Array], inside: Callable[[], Array]
    ) -> float:
        """The value at a point of the image, which rounding may have pushed out of the domain.

        `magnitude` sets the rounding error of y, and `inside` gives another point of the image.
        """
        value = float(self._raw(y[None])[0])
        if value > -np.inf:
            return value
        for move in _moves(inside() - y, magnitude()):
            values = self(y + np.outer([*_DOMAIN_STEPS, _NEAR, _FAR], move))
            if np.isfinite(values[-3:]).all():
                nearest = float(values[np.argmax(np.isfinite(values))])
                has_limit = abs(values[-2] - nearest) <= _SETTLING * abs(values[-1] - values[-2])
                return nearest if has_limit or not nearest < values[-2] < values[-1] else -np.inf
        if np.isnan(value):
            raise InputError(
                f"f is NaN at y = {show(y)}, the image of a feasible point. Add constraints "
                "that keep y inside the domain of f."
            )
        return value

    def try_shape(self, y: Array) -> None:
        """Call a vectorised f on k ≠ q points, which exposes one that expects the transpose."""
        if self.vectorized and not self.trusted:
            self._raw(np.tile(y, (len(y) + 2, 1)))

    def _raw(self, points: Array) -> Array:
        if not len(points):
            return np.empty(0)
        copy = points.copy()
        with np.errstate(all="ignore"):
            try:
                answer = self.f(copy) if self.vectorized else [self.f(y) for y in copy]
            except (ArithmeticError, ValueError) as error:
                if not self.trusted:
                    error.add_note(
                        "bensonqc also calls f at points outside the image. Where f is not "
                        "defined, it should return NaN, as NumPy's functions do."
                    )
                raise
        return self.sign * self._numbers(answer, points)

    def _numbers(self, answer: Any, points: Array) -> Array:
        k = len(points)
        try:
            values = np.asarray(answer)
        except ValueError:  # Ragged: some are numbers, and some arrays of one number.
            values = np.concatenate([np.ravel(value) for value in answer])
        if values.shape == (k,) and values.dtype == float:
            return values
        if values.size != k or (k > 1 and values.squeeze().ndim != 1):
            raise InputError(
                f"f returned shape {values.shape} for y of shape {points.shape}. With "
                "vectorized=True each row is a point, and f returns one value per row."
                if self.vectorized
                else f"f returned {values.size // k} values for one point y; it must return "
                "one number."
            )
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        try:
            if values.dtype.kind not in "biuf":
                values = np.array([float(value) for value in values.flat])
        except (TypeError, ValueError):
            raise InputError(f"f returned {values.flat[0]!r}; it must return a number.") from None
        return values.astype(float).reshape(k)


def _moves(inward: Array, magnitude: Array) -> Array:
    """Directions as large as y's terms: into the image, along the axes, and then at random."""
    q = len(inward)
    magnitude = np.where(magnitude > 0, magnitude, np.abs(inward))
    share = np.abs(inward / np.where(magnitude > 0, magnitude, 1)).max() or 1.0
    others = np.vstack([np.eye(q), -np.eye(q), np.random.default_rng(0).normal(size=(16 * q, q))])
    return np.vstack([inward / share, others * magnitude])


def one_number(name: str, answer: Any) -> float:
    """What a user's function returned, as a float; NaN if it is complex."""
    try:
        number = complex(np.asarray(answer).item())
    except (TypeError, ValueError):
        raise InputError(f"{name} returned {answer!r}; it must return one number.") from None
    return np.nan if number.imag else number.real
