"""What the search for every nondominated point returns."""

from dataclasses import dataclass, field

from bensonqc.base.arrays import Array, show
from bensonqc.base.budget import Stats
from bensonqc.base.errors import Status
from bensonqc.results.front import Front


@dataclass(repr=False, eq=False)
class ParetoResult(Front):
    """Nondominated `points`, best first objective first, and in each row of `x` a plan for one.

    Every attainable y is within `errors` of being dominated by a point. So where they are 0, no
    nondominated point is missing. `stats.oracle_calls` counts the problems with one objective.
    """

    status: Status
    message: str
    points: Array
    x: Array
    nit: int = 0
    stats: Stats = field(default_factory=Stats)
    understood: str = ""

    def _summary(self) -> dict[str, str]:
        return {
            "status": str(self.status),
            "message": self.message,
            "points": f"{len(self.points)} of {', '.join(self.objectives)}",
            "errors": show(self.errors),
            "work": f"{self.stats.oracle_calls} subproblems, {self.stats.seconds:.3g} s",
            "problem": self.understood,
        }
