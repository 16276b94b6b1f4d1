"""What a vector linear program returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Stats
from bensonqc.base.errors import Status
from bensonqc.geometry.polyhedron import Polyhedron
from bensonqc.storage import Stored


@dataclass(frozen=True)
class VLPSnapshot(Stored):
    """What a callback gets: the feasible points and the cuts that the run has found so far."""

    nit: int
    points: int
    cuts: int
    seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:7.1f} s  points {self.points:<8} cuts {self.cuts}"


@dataclass(repr=False, eq=False)
class VLPResult(Stored):
    """The upper image, with a preimage in each row of `x` and `x_directions`.

    Every point of `image` is attainable, up to the cone. `outer` contains the true image, and
    each of its points is within `error` of `image` in every entry. The status `optimal` says that
    `error` is at most `epsilon`, or else is the resolution reached on an image that huge numbers
    stretch. Where it is 0, the two are the same.
    """

    status: Status
    message: str
    image: Polyhedron
    x: Array
    x_directions: Array
    error: float
    _outer: Polyhedron | Callable[[], Polyhedron]
    dual_image: Polyhedron | None = None
    """Its vertex i stands for facet i of `image`, and its facet j for vertex or direction j."""
    direction: Array | None = None
    """The duality parameter c of `dual_image`."""
    method: str = ""
    nit: int = 0
    stats: Stats = field(default_factory=Stats)
    understood: str = ""

    @property
    def success(self) -> bool:
        return self.status is Status.OPTIMAL

    @property
    def outer(self) -> Polyhedron:
        """With `epsilon` it is enumerated on first use, which can take longer than the solve."""
        if not isinstance(self._outer, Polyhedron):
            self._outer = self._outer()
        return self._outer

    def __repr__(self) -> str:
        rows = {
            "status": str(self.status),
            "message": self.message,
            "image": self.image.summary(),
            "error": f"{self.error:.3g}",
            "method": f"{self.method}, {self.nit} iterations, {self.stats.seconds:.3g} s",
            "problem": self.understood,
        }
        return "\n".join(f"{name:>7}: {text}" for name, text in rows.items())
