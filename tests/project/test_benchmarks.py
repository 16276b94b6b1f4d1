"""The benchmark runner: that it notices wrong answers, resumes, and reports what is absent."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import checks, cli, models, picture, worker
from benchmarks.jobs import FAILED, MISSING, PENDING, Job, Measurement
from benchmarks.report import Report, markdown_table
from benchmarks.runner import Store

ROOT = Path(__file__).parents[2]
OURS, SCIP = Job("auto", "family", (1,)), Job("SCIP", "family", (1,))


@pytest.mark.parametrize(
    ("run", "is_wrong"),
    [
        (Measurement("optimal", 100.0, 100.0), False),
        (Measurement("optimal", 100.01, 100.01), True),
        (Measurement("optimal", 99.99, 99.99), True),
        (Measurement("optimal"), True),
        (Measurement("time_limit", 120.0, 80.0), False),
        (Measurement("time_limit", math.inf, -math.inf), False),
        (Measurement("time_limit", 120.0, 101.0), True),
        (Measurement("time_limit", 99.0, 80.0), True),
        (Measurement("time_limit", 80.0, 120.0, maximize=True), False),
        (Measurement("time_limit", 80.0, 99.0, maximize=True), True),
        (Measurement("infeasible", math.inf, math.inf), True),
        (Measurement(FAILED, note="a crash"), True),
        (Measurement(MISSING), False),
        (Measurement(PENDING), False),
    ],
)
def test_a_run_is_held_against_the_known_optimum(run, is_wrong):
    assert bool(checks.faults({OURS: run}, {OURS.instance: 100.0})) == is_wrong


def test_without_a_known_optimum_the_solvers_check_each_other():
    runs = {OURS: Measurement("optimal", 100.0, 100.0), SCIP: Measurement("time_limit", 99.0)}
    assert list(checks.faults(runs, {})) == [OURS]
    runs[SCIP] = Measurement("optimal", 101.0)
    assert list(checks.faults(runs, {})) == [SCIP]


def test_a_point_is_checked_on_the_family_s_own_data():
    model = models.indefinite(2, 20, 30, 0)
    models.check_point(model, np.zeros(30), 0.0)
    with pytest.raises(AssertionError, match="value is 0"):
        models.check_point(model, np.zeros(30), -1.0)
    with pytest.raises(AssertionError, match="not feasible"):
        models.check_point(model, np.ones(30), model.objective(np.ones(30)))


def test_a_missing_peer_is_reported_and_decides_no_target(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    absent = worker.measure(Job("CVXPY", "ratios"))
    assert (absent.status, absent.note) == (MISSING, "cvxpy is not installed")
    report = Report({})
    report.faster("it", "faster", 1, [Measurement("optimal", seconds=1.0)], [absent])
    assert report.targets == [["it", "faster", "missing", "–"]]


def test_a_run_without_a_proof_meets_no_target():
    report = Report({})
    quick, slow = Measurement("time_limit", seconds=1.0), Measurement("optimal", seconds=9.0)
    report.faster("it", "faster", 1, [quick], [slow])
    assert report.targets[0][-1] == "**no**"


def test_the_store_survives_a_line_that_was_cut_short(tmp_path):
    path = tmp_path / "results.jsonl"
    Store(path)[OURS] = Measurement("optimal", 1.0)
    path.write_text(path.read_text() + '\n["cut sh')
    Store(path)[SCIP] = Measurement("optimal", 2.0)
    assert (Store(path)[OURS].value, Store(path)[SCIP].value) == (1.0, 2.0)


def test_a_bar_in_a_name_does_not_split_its_cell():
    assert markdown_table(["a"], [["x|y"]]).splitlines()[-1] == r"| x\|y |"


@pytest.mark.parametrize("mode", [[], ["--full"]])
def test_every_table_prints_before_anything_has_run(mode, tmp_path, capsys):
    assert cli.main([*mode, "--report", "--results", str(tmp_path / "none")]) == 0
    text = capsys.readouterr().out
    assert all(f"## Table {number}" in text for number in range(1, 6))
    assert "jobs have not been run" in text
    assert "| yes |" not in text


@pytest.mark.parametrize(
    "words",
    [
        ["nothing"],
        ["files"],
        ["--jobs", "0"],
        ["--files", "nowhere"],
        ["moip"],
        ["--public", "nowhere"],
        ["--picture", "a.png"],
    ],
)
def test_a_mistake_in_the_arguments_is_refused(words):
    with pytest.raises(SystemExit, match="2"):
        cli.main(words)


def test_a_folder_of_files_is_run_resumed_and_checked(tmp_path):
    text = "Maximize\n obj: [ 2 x^2 ] / 2\nSubject To\n c: x <= 2\nBounds\n x >= -3\nEnd\n"
    (tmp_path / "corner.lp").write_text(text)
    index = tmp_path / "index.csv"
    index.write_text("name,published_optimum\ncorner,9\n")
    words = ["files", "--files", str(tmp_path), "--results", str(tmp_path / "results.jsonl")]
    command = [sys.executable, "-m", "benchmarks", *words, "--jobs", "2"]
    first = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "Of 1 files, bensonqc proves 1" in first.stdout

    index.write_text("name,published_optimum\ncorner,4\n")
    second = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert "measurements come from" in second.stderr
    assert "the value 9 is not the optimum 4" in second.stdout
    assert second.returncode == 1


def test_the_plain_loop_and_the_planes_of_the_peers(tmp_path):
    path = tmp_path / "pick.lp"
    path.write_text(
        "Maximize\n obj: f1\nSubject To\n a: 3 x + 2 y + z - f1 = 0\n b: x + 2 y + 4 z - f2 = 0\n"
        " one: x + y + z = 1\nBounds\n f1 free\n f2 free\nBinary\n x y z\nEnd\n"
    )
    path.with_suffix(".front.csv").write_text("f1,f2\n3,1\n2,2\n1,4\n")
    assert worker.measure(Job("HiGHS", "front", (str(path),))).proved
    # The planes over x y allow min(x, y), which is 1/2 where the product is 1/4.
    path.write_text(
        "Maximize\n obj: [ 2 x * y ] / 2\nSubject To\n x + y <= 1\nBounds\n x <= 1\n y <= 1\nEnd\n"
    )
    assert worker.measure(Job("McCormick", "read", (str(path),))).bound == pytest.approx(0.5)


def test_the_picture_counts_only_proofs(tmp_path):
    runs = [Measurement("optimal", seconds=1.0), Measurement("time_limit", seconds=3.0)]
    report = Report({}, profiles={"2 models": ({"bensonqc": runs, "SCIP": runs[:1] * 2}, 3)})
    picture.draw(report, tmp_path / "proved.svg")
    text = (tmp_path / "proved.svg").read_text()
    assert "bensonqc: 1" in text
    assert "SCIP: 2" in text
