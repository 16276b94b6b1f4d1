"""What the command line says about a result, on the screen and in files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bensonqc.formats import answers
from bensonqc.result import Result

MOST_LINES = 20


@dataclass(frozen=True)
class OptimumReport:
    """For one objective."""

    result: Result
    names: Sequence[str]

    def summary(self) -> str:
        result = self.result
        facts = [("status", f"{result.status}. {result.message}")]
        if result.values is not None:
            facts.append(("objective", _number(result.fun)))
        if result.status not in ("infeasible", "unbounded"):
            facts.append(("bound", f"{_number(result.bound)} (gap {result.gap:.2g})"))
        if result.method:
            facts.append(("time", f"{result.stats.seconds:.2f} s, method {result.method}"))
        return _table(facts) + self._variables()

    def _variables(self) -> str:
        values = self.result.values
        if values is None:
            return ""
        shown = [(name, _number(value)) for name, value in values.items() if value]
        text = _table([("variable", "value"), *shown[:MOST_LINES]]) if shown else ""
        if len(shown) > MOST_LINES:
            text += f"... and {len(shown) - MOST_LINES} more that are not 0; --output saves all.\n"
        elif len(shown) < len(values):
            text += f"All {'other ' if shown else ''}variables are 0.\n"
        return "\n" + text

    def record(self) -> dict[str, Any]:
        return answers.result_record(self.result, self.names)

    def csv(self) -> str:
        return answers.as_csv(["name", "value"], (self.result.values or {}).items())

    def sol(self) -> str:
        return answers.as_sol(self.result)


def _number(value: float) -> str:
    return f"{value + 0.0:.10g}"


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)
