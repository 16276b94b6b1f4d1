"""Check the solver's points against the original model, and keep the best with its scale."""

import math
from collections.abc import Iterator

import numpy as np

from bensonqc.bisection import NEAREST
from bensonqc.cvx.evaluation import (
    ON_JUMP,
    PROBE,
    evaluate,
    largest_number,
    magnitudes,
    measure,
    requirements,
    snap,
    tidy,
    violation,
)
from bensonqc.cvx.quasi.margin import Margin
from bensonqc.cvx.quasi.model import QuasiconvexModel
from bensonqc.cvx.quasi.scale import WELL_SCALED, Scale
from bensonqc.cvx.values import Values
from bensonqc.oracles.base import Point
from bensonqc.run import Run
from bensonqc.tolerances import SOLVE_NOISE

HORIZON = 1e7
"""Beyond this multiple of a model's largest number, conic and integer solvers prove nothing."""

LINEAR_HORIZON = 1e20
"""The same for linear programs, which can be rescaled exactly."""

STEEP = 1e-2
"""An objective that still grows by this share beyond the horizon counts as unbounded."""

_STEPS_BACK = (1e-14, 1e-11, 1e-8, 1e-5, 1e-2)
"""Shares of the way back to the incumbent, for a point that noise put outside a domain."""


class Incumbent:
    def __init__(self, model: QuasiconvexModel, run: Run) -> None:
        self._model = model
        self._run = run
        self._requirements = requirements(model.problem)
        ones = {variable: np.ones(variable.shape) for variable in model.problem.variables()}
        self.scale = Scale(ones, ones)
        self.reach = 0.0
        """How far the objective moves near the incumbent, or near the first point up to 1."""
        self._first_reach = math.nan
        self._unit = 0.0
        self._at_horizon = -math.inf
        self._largest_number = largest_number(model.problem)

    def offer(self, margin: Margin, level: float) -> None:
        """Keep the first reading of the solver's point that is feasible and below `level`."""
        for point in self.readings(margin.point) if margin.point is not None else []:
            value = self._value(point)
            if -math.inf < value < self._run.fun:
                scale = self._scale_at(point)
                # Without a margin it may be noise over noise, as at 0 / 0, so it must be exact.
                sizes = scale.sizes if margin.depth > 1 else magnitudes(point)
                if violation(self._requirements, point, sizes) <= self._run.options.feasibility_tol:
                    self._accept(scale, value, margin.accuracy)
            if self._run.fun < level:
                return

    def readings(self, point: Values) -> Iterator[Values]:
        """The point with the solver's noise rounded away, as it is, and moved into the domain."""
        sizes, best = self.scale.sizes, self._run.best
        yield {v: snap(x, ON_JUMP * np.max(sizes[v], initial=0)) for v, x in point.items()}
        yield point
        if best is not None and not math.isfinite(self._value(point)):
            for step in _STEPS_BACK:
                yield tidy({v: x + step * (best.x[v] - x) for v, x in point.items()})

    def blur(self, accuracy: float) -> float:
        """How far the objective moves if the incumbent is off by this relative error."""
        sizes = {v: accuracy / PROBE * size for v, size in magnitudes(self.scale.point).items()}
        return float(PROBE * measure(self._model.objective, self.scale.point, sizes)[1].item())

    def _value(self, point: Values) -> float:
        return float(self._model.sense * evaluate(self._model.objective, point).item())

    def _scale_at(self, point: Values) -> Scale:
        sizes = {v: float(np.max(size, initial=0)) for v, size in magnitudes(point).items()}
        unit = min(1.0, max([self._unit, *sizes.values()])) or 1.0
        for variable, size in sizes.items():
            is_tiny = 0 < size < unit / WELL_SCALED
            if size < unit and not (is_tiny and self._matters(variable, point)):
                sizes[variable] = unit
        return Scale(point, {v: np.full(v.shape, size) for v, size in sizes.items()})

    def _matters(self, variable: object, point: Values) -> bool:
        """Whether a small variable is small by its units, rather than close to 0."""
        sizes = magnitudes(point)
        value, spread = measure(self._model.objective, point, sizes)
        alone = {v: size if v is variable else 0 * size for v, size in sizes.items()}
        own = measure(self._model.objective, point, alone)[1]
        return bool(WELL_SCALED * own > np.abs(value) + spread)

    def _accept(self, scale: Scale, value: float, accuracy: float) -> None:
        run, point = self._run, Point(scale.point, np.array([value]))
        if value < run.bound - run.tolerance:
            run.bound = -math.inf  # The solver was mistaken about an earlier level.
        run.offer(point, value)
        self.scale = scale
        size = max((float(np.max(size, initial=0)) for size in scale.sizes.values()), default=0.0)
        self._unit = max(self._unit, size)
        if size > self._largest_number * (LINEAR_HORIZON if accuracy <= SOLVE_NOISE else HORIZON):
            self._beyond_horizon(point, value)
        self._set_floor(accuracy)

    def _beyond_horizon(self, point: Point, value: float) -> None:
        self._at_horizon = max(self._at_horizon, value)
        if value < 0 and self._at_horizon - value > STEEP * -value:
            self._run.unbounded(
                point,
                None,
                f"The objective reached {self._run.sign * value:g} and still grows at a point "
                "beyond the threshold from which a problem counts as unbounded.",
            )

    def _set_floor(self, accuracy: float) -> None:
        """Let a value that is only the solver's noise close on a bound of 0."""
        reach = measure(self._model.objective, self.scale.point, self.scale.sizes)[1].item()
        if math.isnan(self._first_reach):
            self._first_reach = min(reach, 1.0)
        self.reach = max(reach, self._first_reach)
        zero = accuracy * self.reach
        self._run.floor = max(NEAREST, 2 * zero if abs(self._run.fun) <= zero else 0)
