"""A folder of problem files with known optima, against SCIP."""

import csv
import glob
from pathlib import Path

from benchmarks.jobs import LIMIT, Job
from benchmarks.report import Report, speed_up, total

_QUICK_LIMIT = 5
_SLOWEST_SHOWN = 8


def read_index(path: Path) -> dict[Path, float]:
    """The optimum of each file, from a CSV with the columns `name` and `published_optimum`.

    `path` is that CSV, or a folder with an index.csv. The files lie beside it.
    """
    index = path / "index.csv" if path.is_dir() else path
    with index.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file, restval="")
        if not {"name", "published_optimum"} <= set(rows.fieldnames or ()):
            raise ValueError(f"{index} needs the columns name and published_optimum")
        optima = {_find(index.parent, it["name"]): float(it["published_optimum"]) for it in rows}
    if not optima:
        raise ValueError(f"{index} lists no file")
    return optima


def _find(folder: Path, name: str) -> Path:
    for pattern in ("", ".lp", ".mps", ".lp.*", ".mps.*"):
        for path in sorted(folder.glob(glob.escape(name) + pattern)):
            return path.resolve()
    raise ValueError(f"{folder} has no file {name}, {name}.lp or {name}.mps")


def files(report: Report, optima: dict[Path, float]) -> None:
    """The problem files given by --files."""
    limit = _QUICK_LIMIT if report.quick else LIMIT
    ours, scip = (
        {
            path: report.measure(Job(solver, "file", (str(path),), limit), optimum)
            for path, optimum in optima.items()
        }
        for solver in ("auto", "SCIP")
    )

    def row(name, paths):
        runs = [[column[path] for path in paths] for column in (ours, scip)]
        return [name, *map(total, runs), speed_up(*runs)]

    # A file that SCIP does not prove would add to its total a limit that we chose.
    solved = [path for path in optima if scip[path].proved] or list(optima)
    by_time = sorted(optima, key=lambda path: -ours[path].seconds if ours[path].ran else -limit)
    proved = [sum(run.proved for run in column.values()) for column in (ours, scip)]
    report.table(
        "Problem files",
        f"Of {len(optima)} files, bensonqc proves {proved[0]} and SCIP {proved[1]} within "
        f"{limit} s each. Seconds without reading, in all and on the files that take us longest.",
        ["File", "bensonqc", "SCIP", "Speed-up"],
        [
            row(
                "All" if len(solved) == len(optima) else f"The {len(solved)} that SCIP proves",
                solved,
            ),
            *(row(f"`{path.name}`", [path]) for path in by_time[:_SLOWEST_SHOWN]),
        ],
    )
    runs = [[column[path] for path in solved] for column in (ours, scip)]
    report.faster(f"{len(solved)} problem files, in all", "3 times faster than SCIP", 3, *runs)
