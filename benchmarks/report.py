"""The tables and targets of a run, and their Markdown."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from benchmarks import families
from benchmarks.checks import Instance
from benchmarks.jobs import FAILED, PENDING, Job, Measurement


@dataclass
class Report:
    """What the suites write to.

    A suite names each job where it uses its measurement. So one pass with nothing measured lists
    the jobs, and a second pass prints as much of the tables as has been run.
    """

    known: Mapping[Job, Measurement]
    quick: bool = False
    asked: dict[Job, Measurement] = field(default_factory=dict)
    optima: dict[Instance, float] = field(default_factory=dict)
    sections: list[str] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)
    profiles: dict[str, tuple[dict[str, list[Measurement]], float]] = field(default_factory=dict)
    """For each panel of the picture: the runs by solver, and their limit."""

    def measure(self, job: Job, optimum: float | None = None) -> Measurement:
        """The job's measurement. `optimum` is for instances that optima.csv does not list."""
        if optimum is None:
            optimum = families.optima(job.family).get(job.arguments)
        if optimum is not None:
            self.optima[job.instance] = optimum
        return self.asked.setdefault(job, self.known.get(job, Measurement(PENDING)))

    def each(self, solver: str, family: str, instances: Iterable[tuple]) -> list[Measurement]:
        return [self.measure(Job(solver, family, arguments)) for arguments in instances]

    def table(self, title: str, caption: str, header: Sequence[str], rows: Iterable) -> None:
        self.sections.append(f"## {title}\n\n{caption}\n\n{markdown_table(header, rows)}")

    def target(
        self, what: str, goal: str, runs: Sequence[Measurement], measured: str, met: bool
    ) -> None:
        """A goal, which can be judged only if all of `runs` have an answer."""
        if absent := _absent(runs):
            measured = absent
        verdict = "–" if absent and absent != FAILED else "yes" if met and not absent else "**no**"
        self.targets.append([what, goal, measured, verdict])

    def faster(
        self,
        what: str,
        goal: str,
        factor: float,
        ours: Sequence[Measurement],
        peer: Sequence[Measurement],
    ) -> None:
        """The goal that all of `ours` are proved in 1 / factor of the total time of `peer`."""
        met = all(run.proved for run in ours) and factor * _sum(ours) <= _sum(peer)
        measured = f"{total(ours)} s against {total(peer)} s: {speed_up(ours, peer)} times"
        self.target(what, goal, [*ours, *peer], measured, met)

    def smaller(self, what: str, megabytes: float, runs: Sequence[Measurement]) -> None:
        peak = max(run.megabytes for run in runs)
        met = all(run.proved for run in runs) and peak < megabytes
        self.target(what, f"proved in under {megabytes} MB", runs, f"{peak:.0f} MB", met)

    def markdown(self) -> str:
        targets = markdown_table(["Problem", "Target", "Measured", "Met"], self.targets)
        return "\n\n".join(
            [*([f"## Targets\n\n{targets}"] if self.targets else []), *self.sections]
        )


def markdown_table(header: Sequence[str], rows: Iterable) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}"  # As the paper prints its times.
    return "–" if value is None else str(value).replace("|", r"\|")


def number(value: float) -> str:
    """Two or three significant digits, without an exponent."""
    if not math.isfinite(value):
        return "–"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.{3 if abs(value) >= 1 else 2}g}"


def total(runs: Sequence[Measurement]) -> str:
    return _time(runs, _sum(runs))


def mean(runs: Sequence[Measurement]) -> str:
    return _time(runs, _sum(runs) / len(runs))


def seconds(run: Measurement) -> str:
    return total([run])


def mean_of(runs: Sequence[Measurement], name: str) -> float:
    return fmean(getattr(run, name) for run in runs)


def slowest(groups: Iterable[Sequence[Measurement]]) -> Sequence[Measurement]:
    """A group that lacks a proof, or else the one that took longest."""
    return max(groups, key=lambda runs: math.inf if _at_least(runs) else _sum(runs))


def speed_up(ours: Sequence[Measurement], peer: Sequence[Measurement]) -> str:
    if _absent([*ours, *peer]) or not all(run.proved for run in ours):
        return "–"
    return _at_least(peer) + number(_sum(peer) / _sum(ours))


def _time(runs: Sequence[Measurement], value: float) -> str:
    return _absent(runs) or _at_least(runs) + number(value)


def _at_least(runs: Sequence[Measurement]) -> str:
    return "" if all(run.proved for run in runs) else ">"


def _absent(runs: Sequence[Measurement]) -> str:
    statuses = [run.status for run in runs if not run.ran]
    return FAILED if FAILED in statuses else statuses[0] if statuses else ""


def _sum(runs: Sequence[Measurement]) -> float:
    return sum(run.seconds for run in runs)
