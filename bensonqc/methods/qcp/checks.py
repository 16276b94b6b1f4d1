"""Seeded samples that catch an f that is plainly not quasi-concave, or not monotone (M)."""

import numpy as np

from bensonqc.base.arrays import Array, Mask, show
from bensonqc.base.errors import AssumptionError, Status, Stop
from bensonqc.base.tolerances import ON_PLANE, PLAIN_VIOLATION
from bensonqc.geometry.enumeration import NativeEnumerator, vertices_of
from bensonqc.geometry.frame import Frame
from bensonqc.methods.qcp.problem import QuasiconcaveProblem
from bensonqc.oracles.base import Unbounded

_SAMPLES, _SEED = 32, np.random.SeedSequence(0)
_FRACTIONS = np.array([0.01, 0.15, 0.5, 0.85])
_SHAKES, _SHAKE_SIZE = 12, 100 * ON_PLANE


def check_assumptions(problem: QuasiconcaveProblem, frame: Frame) -> None:
    sampler = _Sampler(problem, frame)
    image = frame.from_user(np.array([point.y for point in problem.points] + _far_side(problem)))
    sampler.check_monotone(image)
    sampler.check_quasi_concave(image)


def _far_side(problem: QuasiconcaveProblem) -> list[Array]:
    """A point of the image far along the cone, where the minimisers behind (O) never are."""
    cone, oracle = problem.cone, problem.oracle
    if not (len(cone.generators) and oracle.any_direction):
        return []
    try:
        return [oracle.support(-cone.inequalities.sum(axis=0)).point.y]
    except Stop as stop:
        if stop.status is not Status.NUMERICAL_ERROR:
            raise
        return []
    except Unbounded as ray:
        size = 1 + np.abs([point.y for point in problem.points]).max()
        return [ray.point.y + size * ray.direction / (np.abs(ray.direction).max() or 1.0)]


class _Sampler:
    """Works in the frame, and never leaves the first outer approximation."""

    def __init__(self, problem: QuasiconcaveProblem, frame: Frame) -> None:
        self._problem, self._frame = problem, frame
        self._normals, self._rhs = frame.half_spaces(problem.first_cuts)
        self._random = np.random.default_rng(_SEED)

    def check_quasi_concave(self, image: Array) -> None:
        corners = self._corners()
        pool = np.vstack([corners, image])
        pool = np.vstack([pool, self._mixtures(pool)])
        # Ends of nearly equal value show a dip best, and a corner can hide behind a pole.
        values = self._values(pool)
        ranked = np.argsort(values)
        partners = len(corners) + self._random.integers(len(image), size=len(corners))
        first = np.concatenate([np.arange(len(corners)), ranked[:-1]])
        second = np.concatenate([partners, ranked[1:]])
        starts, ends, least = pool[first], pool[second], np.minimum(values[first], values[second])
        between = starts + _FRACTIONS[:, None, None] * (ends - starts)
        inside = self._values(between.reshape(-1, pool.shape[1])).reshape(between.shape[:2])
        for i, k in zip(*np.nonzero(_plainly_below(inside, least)), strict=True):
            if self._stays_below(between[i, k], [starts[k], ends[k]]):
                raise self._not_quasi_concave(np.array([starts[k], between[i, k], ends[k]]))

    def check_monotone(self, image: Array) -> None:
        """Only below the image, since (M) asks no more."""
        rays = self._frame.cone_from_user(self._problem.cone).generators
        if not len(rays):
            return
        upper = np.vstack([image, self._mixtures(image)])
        above = self._values(upper)
        for _ in range(3):
            chosen = rays[self._random.integers(len(rays), size=len(upper))]
            share = self._random.uniform(0.1, 1, size=len(upper))
            lower = upper - (share * self._room(upper, chosen))[:, None] * chosen
            below = self._values(lower)
            for k in np.flatnonzero(_plainly_below(above, below)):
                if self._stays_below(upper[k], [lower[k]]):
                    raise self._not_monotone(np.array([lower[k], upper[k]]))
            upper, above = lower, below

    def _room(self, points: Array, rays: Array) -> Array:
        """How far each point can go back along its ray."""
        slack, rate = points @ self._normals.T - self._rhs, rays @ self._normals.T
        blocks = rate > ON_PLANE * np.abs(self._normals).max(axis=1)
        steps = np.where(blocks, np.maximum(slack, 0) / np.where(blocks, rate, 1), np.inf)
        return np.asarray(np.nan_to_num(steps.min(axis=1), posinf=0.0))

    def _corners(self) -> Array:
        """Those of extreme value, and some of the rest."""
        first = NativeEnumerator(self._normals, self._rhs, self._problem.run.budget.poll)
        corners = self._random.permutation(vertices_of(first.points(first.ids())))[: _SAMPLES**2]
        if len(corners) <= _SAMPLES:
            return corners
        order, few = np.argsort(self._values(corners)), _SAMPLES // 4
        return np.vstack([corners[order[:few]], corners[order[-few:]], corners[: 2 * few]])

    def _mixtures(self, points: Array) -> Array:
        weights = self._random.dirichlet(np.full(len(points), 2 / len(points)), _SAMPLES)
        return np.asarray(weights @ points)

    def _stays_below(self, low: Array, highs: list[Array]) -> bool:
        """Whether a violation survives shaking its points, so that rounding is not its cause."""
        shakes = _SHAKE_SIZE * self._random.normal(size=(_SHAKES, len(low)))
        shakes = np.vstack([shakes, -shakes])
        least = min(self._values(high + shakes).min() for high in highs)
        return bool(_plainly_below(self._values(low + shakes).max(), least))

    def _values(self, points: Array) -> Array:
        self._problem.run.budget.poll()
        return self._problem.objective(self._problem.to_user(self._frame, points))

    def _listed(self, points: Array) -> tuple[str, Array]:
        witness = self._problem.to_user(self._frame, points)
        values = self._problem.objective.sign * self._values(points)
        pairs = zip(witness, values, strict=True)
        return ", ".join(f"f({show(y)}) = {value:.6g}" for y, value in pairs), witness

    def _not_quasi_concave(self, points: Array) -> AssumptionError:
        listed, witness = self._listed(points)
        minimizing = self._problem.objective.sign > 0
        shape, place = ("concave", "below") if minimizing else ("convex", "above")
        return AssumptionError(
            f"f is not quasi-{shape}: {listed}, so the middle point is {place} both ends. It must "
            f"be quasi-{shape} on the whole first outer approximation, which is larger than the "
            "image; where it is not meant to be used, let it return NaN.",
            witness,
        )

    def _not_monotone(self, points: Array) -> AssumptionError:
        listed, witness = self._listed(points)
        return AssumptionError(
            f"f is not monotone along the cone: {listed}. The cone may hold only directions "
            "along which f never decreases; cone=None claims none.",
            witness,
        )


def _plainly_below(low: Array, high: Array) -> Mask:
    size = np.where(np.isfinite(high), np.abs(high), 0.0)
    return np.asarray(low < high - PLAIN_VIOLATION * size)
