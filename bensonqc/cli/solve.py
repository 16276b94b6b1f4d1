"""`bensonqc solve`: check the request, read, solve, and report."""

import math
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bensonqc.cli import picture, terminal
from bensonqc.cli.arguments import parser
from bensonqc.cli.reports import OptimumReport
from bensonqc.errors import AssumptionError, InputError, Status
from bensonqc.formats.answers import as_json
from bensonqc.formats.atomic import COMPRESSIONS, require_writable, write_file
from bensonqc.formats.reading import read
from bensonqc.progress import describe
from bensonqc.result import Result, Snapshot

BAD_INPUT = 2
STOPPED_SHORT = 3
EXIT_CODES = {Status.OPTIMAL: 0, Status.INFEASIBLE: 4, Status.UNBOUNDED: 4}
SECONDS_BETWEEN_LOG_LINES = 1.0

_OPTIONS = ("method", "rtol", "atol", "time_limit", "max_iterations", "memory_limit", "workers")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    arguments = parser().parse_args(argv)
    try:
        with terminal.plain_warnings() as warnings:
            _check_outputs(arguments)
            report = _solve(arguments)
            with terminal.on_stop_signal(signal.SIG_IGN):
                _deliver(report, arguments, warnings)
    except (InputError, AssumptionError) as error:
        terminal.tell(f"error: {error}")
        return BAD_INPUT
    return EXIT_CODES.get(report.result.status, STOPPED_SHORT)


def _check_outputs(arguments: Namespace) -> None:
    """Find a mistake now, and not after an hour of solving."""
    for path in arguments.output:
        if _kind(path) not in (".json", ".csv", ".sol"):
            raise InputError(f"--output {path}: the name must end in .json, .csv or .sol.")
        require_writable(path)
    if arguments.plot is not None:
        picture.require_drawable(arguments.plot)


def _solve(arguments: Namespace) -> OptimumReport:
    try:
        with terminal.on_stop_signal(terminal.interrupter()):
            problem = read(arguments.file)
            for name in ("sense", "epsilon", "sol"):
                if getattr(arguments, name) is not None:
                    raise InputError(
                        f"--{name} needs several objectives: a .vlp file, or --objectives."
                    )
            return OptimumReport(problem.solve(**_options(arguments)), problem.names)
    except KeyboardInterrupt:
        status, message = Status.INTERRUPTED, "Interrupted before the search began."
    except MemoryError:
        status, message = Status.MEMORY_LIMIT, "The machine ran out of memory."
    return OptimumReport(Result(status, message, math.nan, math.nan), [])


def _options(arguments: Namespace) -> dict[str, Any]:
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if arguments.verbose:
        options["callback"] = _logger()
    elif not arguments.quiet and sys.stderr is not None and sys.stderr.isatty():
        options["progress"] = True
    return options


def _logger() -> Callable[[Snapshot], None]:
    """A callback that prints a line for each better point, and otherwise one a second."""
    last: Snapshot | None = None

    def log(now: Snapshot) -> None:
        nonlocal last
        if (
            not last
            or now.fun != last.fun
            or now.seconds > last.seconds + SECONDS_BETWEEN_LOG_LINES
        ):
            terminal.tell(describe(now).rstrip())
            last = now

    return log


def _deliver(report: OptimumReport, arguments: Namespace, warnings: list[str]) -> None:
    def json() -> str:
        return as_json({**report.record(), "warnings": warnings})

    contents = {".json": json, ".csv": report.csv, ".sol": report.sol}
    try:
        for path in arguments.output:
            write_file(path, contents[_kind(path)]())
    finally:
        if arguments.json or not arguments.quiet:
            terminal.show(json() if arguments.json else report.summary())


def _kind(path: str) -> str:
    """The extension, under that of a compression."""
    name = Path(path.lower())
    return (name.with_suffix("") if name.suffix in COMPRESSIONS else name).suffix
