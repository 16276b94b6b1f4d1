"""What the command line says about a result, on the screen and in files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from bensonqc.base.errors import Status
from bensonqc.formats import answers
from bensonqc.formats.problem import Problem
from bensonqc.formats.vlp_writing import write_sol
from bensonqc.results.result import Result
from bensonqc.results.vlp_result import VLPResult

MOST_LINES = 20


@dataclass(frozen=True)
class OptimumReport:
    """For one objective, or for a run that was stopped before it had a problem."""

    result: Result
    names: Sequence[str] = ()
    sense: str = "min"

    def summary(self) -> str:
        result, facts = self.result, []
        if result.values is not None:
            facts.append(("objective", f"{_number(result.fun)} ({self.sense})"))
        if math.isfinite(result.bound):
            facts.append(("bound", f"{_number(result.bound)} (gap {result.gap:.2g})"))
        return _overview(result, facts) + self._variables()

    def _variables(self) -> str:
        if (values := self.result.values) is None:
            return ""
        shown = [(name, _number(value)) for name, value in values.items() if value]
        if not shown:
            return "\nAll variables are 0.\n"
        text = _listing(("variable", "value"), shown, len(shown))
        return text + "All other variables are 0.\n" * (len(shown) < len(values))

    def record(self) -> dict[str, Any]:
        return answers.result_record(self.result, self.names)

    def csv(self) -> str:
        return answers.as_csv(["name", "value"], (self.result.values or {}).items())

    def draw(self) -> Any:
        from bensonqc import plot  # Imported late: it needs matplotlib.

        return plot.convergence(self.result)


@dataclass(frozen=True)
class FrontReport:
    """For several objectives. `objectives` is None for those of a .vlp file."""

    result: VLPResult
    problem: Problem
    objectives: Sequence[str] | None
    sense: str | Sequence[str]

    @property
    def labels(self) -> list[str]:
        q = self.result.image.vertices.shape[1]
        return list(self.objectives or (f"y{i + 1}" for i in range(q)))

    @property
    def senses(self) -> list[str]:
        return [self.sense] * len(self.labels) if isinstance(self.sense, str) else list(self.sense)

    def summary(self) -> str:
        result, vertices = self.result, self.result.image.vertices
        if not len(vertices) or result.status is Status.UNBOUNDED:
            return _overview(result, [])
        facts = [("image", result.image.summary()), ("error", f"{result.error:.3g}")]
        header = list(map("{} ({})".format, self.labels, self.senses))
        rows = [list(map(_number, vertex)) for vertex in vertices[:MOST_LINES]]
        return _overview(result, facts) + _listing(header, rows, len(vertices))

    def record(self) -> dict[str, Any]:
        record = answers.front_record(self.result, self.problem.names)
        return record | {"objectives": self.labels, "sense": self.senses}

    def csv(self) -> str:
        return answers.as_csv(self.labels, self.result.image.vertices.tolist())

    def draw(self) -> Any:
        from bensonqc import plot  # Imported late: it needs matplotlib.

        return plot.image(self.result, labels=self.labels)

    def write_sol(self, stem: str) -> None:
        has_multipliers = not self.problem.integrality.any()
        data = self.problem.to_vlp(self.objectives) if has_multipliers else None
        write_sol(stem, self.result, data)


Report: TypeAlias = OptimumReport | FrontReport


def _overview(result: Result | VLPResult, facts: list[tuple[str, str]]) -> str:
    method = f", method {result.method}" if result.method else ""
    status = ("status", f"{result.status}. {result.message}")
    return _table([status, *facts, ("time", f"{result.stats.seconds:.2f} s{method}")])


def _listing(header: Sequence[str], rows: Sequence[Sequence[str]], total: int) -> str:
    rest = f"... and {total - MOST_LINES} more; --output saves all.\n" * (total > MOST_LINES)
    return "\n" + _table([header, *rows[:MOST_LINES]]) + rest


def _number(value: float) -> str:
    return f"{value + 0.0:.10g}"


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)
