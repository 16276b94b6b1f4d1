"""`bensonqc solve`: check the request, read, solve, and report."""

import math
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from bensonqc.base.errors import AssumptionError, InputError, Status
from bensonqc.cli import picture, terminal
from bensonqc.cli.arguments import parser
from bensonqc.cli.reports import FrontReport, OptimumReport, Report
from bensonqc.formats.answers import as_json, as_sol
from bensonqc.formats.atomic import extension, require_writable, write_file
from bensonqc.formats.problem import Problem
from bensonqc.formats.reading import read
from bensonqc.results.result import Result, Snapshot, describe
from bensonqc.results.vlp_result import VLPSnapshot

BAD_INPUT = 2
STOPPED_SHORT = 3
EXIT_CODES = {Status.OPTIMAL: 0, Status.INFEASIBLE: 4, Status.UNBOUNDED: 4}
SECONDS_BETWEEN_LOG_LINES = 1.0

_OPTIONS = (
    "method",
    "rtol",
    "atol",
    "time_limit",
    "max_iterations",
    "memory_limit",
    "workers",
    "epsilon",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    arguments = parser().parse_args(argv)
    try:
        with terminal.plain_warnings() as warnings:
            _check_outputs(arguments)
            report = _read_and_solve(arguments)
            try:
                with terminal.on_stop_signal(signal.SIG_IGN):
                    _write_files(report, arguments, warnings)
            finally:
                _print(report, arguments, warnings)
    except (InputError, AssumptionError) as error:
        terminal.tell(f"error: {error}")
        return BAD_INPUT
    return EXIT_CODES.get(report.result.status, STOPPED_SHORT)


def _check_outputs(arguments: Namespace) -> None:
    """Find a mistake now, and not after an hour of solving."""
    for path in arguments.output:
        if extension(path) not in (".json", ".csv", ".sol"):
            raise InputError(f"--output {path}: the name must end in .json, .csv or .sol.")
        require_writable(path)
    if arguments.plot is not None:
        picture.require_drawable(arguments.plot)
    if arguments.sol is not None:
        require_writable(f"{arguments.sol}_img_p.sol")


def _read_and_solve(arguments: Namespace) -> Report:
    try:
        with terminal.on_stop_signal(terminal.interrupter()):
            problem = read(arguments.file)
            has_several = problem.P is not None or arguments.objectives is not None
            return (_find_front if has_several else _find_optimum)(problem, arguments)
    except KeyboardInterrupt:
        status, message = Status.INTERRUPTED, "Interrupted before the search began."
    except MemoryError:
        status, message = Status.MEMORY_LIMIT, "The machine ran out of memory."
    return OptimumReport(Result(status, message, math.nan, math.nan))


def _find_optimum(problem: Problem, arguments: Namespace) -> Report:
    for name in ("sense", "epsilon", "sol"):
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name} needs several objectives: a .vlp file, or --objectives.")
    return OptimumReport(problem.solve(**_options(arguments)), problem.names, str(problem.sense))


def _find_front(problem: Problem, arguments: Namespace) -> Report:
    if ".sol" in map(extension, arguments.output):
        raise InputError("--output takes .json or .csv for several objectives. Use --sol STEM.")
    senses = arguments.sense or [problem.sense]
    sense = senses[0] if len(senses) == 1 else senses
    result = problem.solve(arguments.objectives, sense=sense, **_options(arguments))
    return FrontReport(result, problem, arguments.objectives, sense)


def _options(arguments: Namespace) -> dict[str, Any]:
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if arguments.verbose:
        options["callback"] = _logger()
    elif not arguments.quiet and sys.stderr is not None and sys.stderr.isatty():
        options["progress"] = True
    return options


def _logger() -> Callable[[Snapshot | VLPSnapshot], None]:
    """A callback that prints a line a second, and one for each better point."""
    due, best = 0.0, math.nan

    def log(now: Snapshot | VLPSnapshot) -> None:
        nonlocal due, best
        fun = now.fun if isinstance(now, Snapshot) else 0.0
        if now.seconds >= due or fun != best:
            terminal.tell(describe(now).rstrip() if isinstance(now, Snapshot) else str(now))
            due, best = now.seconds + SECONDS_BETWEEN_LOG_LINES, fun

    return log


def _write_files(report: Report, arguments: Namespace, warnings: list[str]) -> None:
    for path in arguments.output:
        if extension(path) == ".json":
            write_file(path, _json(report, warnings))
        elif extension(path) == ".csv":
            write_file(path, report.csv())
        elif isinstance(report, OptimumReport):
            write_file(path, as_sol(report.result))
    if arguments.sol is not None and isinstance(report, FrontReport):
        report.write_sol(arguments.sol)
    if arguments.plot is not None:
        picture.save(arguments.plot, report.draw)


def _print(report: Report, arguments: Namespace, warnings: list[str]) -> None:
    if arguments.json:
        terminal.show(_json(report, warnings))
    elif not arguments.quiet:
        terminal.show(report.summary())


def _json(report: Report, warnings: list[str]) -> str:
    return as_json(report.record() | {"warnings": warnings})
