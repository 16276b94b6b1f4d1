"""Reading and writing .vlp files, and writing .sol files."""

import warnings

import numpy as np
import pytest

import bensonqc as bq
from bensonqc.formats.source import Source
from bensonqc.formats.vlp import parse_vlp
from bensonqc.formats.vlp_writing import write_sol, write_vlp
from tests.support.files import VLP

CORNER = "c min (x1, x2) over two rows\n" + VLP
EVERY_RECORD = """p vlp max 3 5 2 2 2 dualcone 3 5
a 1 1 .1
a 2 5 -1e-3
o 1 2 1.
o 2 3 +2E1
k 1 1 1
k 1 2 1
k 2 2 1
k 1 3 2
k 2 3 1
k 1 0 1
k 2 0 3
i 1 u 4
i 2 d -1 1
j 1 f
j 2 s 7
j 3 d 0 2
j 5 l -3
e
"""


def parse(text):
    return parse_vlp(Source("x.vlp", text))


def assert_is_every_record(data):
    assert data.A.toarray().tolist() == [[0.1, 0, 0, 0, 0], [0, 0, 0, 0, -1e-3], [0] * 5]
    assert data.P.toarray().tolist() == [[0, 1, 0, 0, 0], [0, 0, 20, 0, 0]]
    assert data.row_low.tolist() == [-np.inf, -1, -np.inf]
    assert data.row_high.tolist() == [4, 1, np.inf]
    assert data.low.tolist() == [-np.inf, 7, 0, 0, -3]
    assert data.high.tolist() == [np.inf, 7, 2, 0, np.inf]
    assert (data.sense, data.direction.tolist()) == ("max", [1, 3])
    assert data.cone == bq.Cone.from_generators([[0, 1], [1, -1]])


@pytest.mark.parametrize("text", [EVERY_RECORD, EVERY_RECORD.upper().replace("\n", " \n\n\t")])
def test_every_record_is_read(text):
    assert_is_every_record(parse(text))


@pytest.mark.parametrize("name", ["x.vlp", "x.vlp.gz"])
def test_what_is_written_is_read_back(tmp_path, name):
    write_vlp(tmp_path / name, parse(EVERY_RECORD))
    assert_is_every_record(parse_vlp(Source.open(tmp_path / name)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p vlp min 2 2 4 2 2\n", "", "line 2: the first record must read p vlp"),
        ("vlp min", "vlp least", "line 2: the sense must be min or max"),
        ("min 2 2", "min 2 -2", "line 2: '-2' is not a whole number"),
        ("min 2 2", "min 2 999999999999999", "line 2: these sizes are too large"),
        ("4 2 2\n", "4 2 2 cone 2\n", "line 2: the first record must read"),
        ("a 1 2 1", "a 1 3 1", "line 4: there is no column 3"),
        ("a 1 2 1", "a 0 2 1", "line 4: there is no row 0"),
        ("a 1 2 1", "a 1 2", "line 4: this record must read a ROW COLUMN VALUE"),
        ("a 1 2 1", "a 1 2 1/2", "line 4: '1/2' is not a number"),
        ("a 1 2 1", "a 1 2 1e999", "line 4: '1e999' is infinite"),
        ("a 1 2 1", "k 1 1 1", "line 4: a k line needs cone"),
        ("a 1 2 1", "b 1 2 1", "line 4: 'b' starts no record"),
        ("a 1 2 1", "p vlp", "line 4: line 2 was a p line already"),
        ("i 1 l 6", "i 1 d 6 5", "line 9: the lower bound 6 is above"),
        ("i 1 l 6", "i 1 l", "line 9: this record must read i ROW"),
        ("i 1 l 6", "i 1 x", "line 9: this record must read i ROW"),
        ("\ne\n", "\n", "line 12: the file is cut short"),
        ("4 2 2\n", "4 2 2 cone 2 2\nk 1 1 1\nk 1 2 -1\n", "line 2: .*must be pointed"),
        ("4 2 2\n", "4 2 2 cone 2 2\nk 1 1 1\nk 2 2 1\nk 1 0 1\n", "line 2: .*not in the interior"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(bq.InputError, match=f"x.vlp, {message}"):
        parse(CORNER.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 2 4 2", "2 2 0 2", "0 a lines are declared, but 4 follow"),
        ("j 1 l 0\nj 2 l 0\n", "", "every column is fixed at 0"),
        ("i 1 l 6", "i 1 l 5\ni 1 l 6", "line 10: an earlier line gave this another value"),
        ("\ne\n", "\ne\ni 1 f\n", "line 14: nothing after the e"),
    ],
)
def test_a_doubt_is_a_warning(old, new, message):
    with pytest.warns(UserWarning, match=message):
        data = parse(CORNER.replace(old, new))
    assert (data.A.nnz, data.row_low.tolist()) == (4, [6, 6])


def test_damage_gives_a_problem_or_an_input_error():
    rng, outcomes = np.random.default_rng(0), set()
    junk = ["", "0", "-1", "9", "1e308", "1e-320", "nan", "e", "k", "\n", "²", "9" * 30, "cone"]
    for _ in range(400):
        words = EVERY_RECORD.replace("\n", " \n ").split(" ")
        for place in rng.integers(len(words), size=rng.integers(1, 3)):
            words[place] = junk[rng.integers(len(junk))]
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                outcomes.add(type(parse(" ".join(words))).__name__)
        except bq.InputError as error:
            outcomes.add(str(error)[:11])
    assert outcomes == {"VLPData", "x.vlp, line"}


def solution_files(folder, text):
    (folder / "x.vlp").write_text(text)
    write_sol(folder / "x", bq.read(folder / "x.vlp").solve(), parse(text))
    return {
        path.stem[2:]: [list(map(float, line.split())) for line in path.read_text().splitlines()]
        for path in folder.glob("*.sol")
    }


def test_the_sol_files_fit_together(tmp_path):
    files = solution_files(tmp_path, CORNER)
    assert np.allclose(files["img_p"], [[1, 0, 6], [1, 2, 2], [1, 6, 0], [0, 1, 0], [0, 0, 1]])
    assert files["adj_p"] == [[1, 4], [0, 2], [1, 3], [2, 4], [0, 3]]
    assert np.allclose(files["pre_img_p"], [[0, 6], [2, 2], [6, 0], [0, 0], [0, 0]])
    assert files["c"] == [[1, 1]]
    dual = {tuple(np.round(y, 3)): on for y, on in zip(files["img_d"], files["inc_p"], strict=True)}
    assert dual == {
        (1, 1, 0): [0, 4],
        (1, 0.667, 2): [0, 1],
        (1, 0.333, 2): [1, 2],
        (1, 0, 0): [2, 3],
        (0, 0, -1): [3, 4],
    }
    assert files["inc_d"] == [[k for k in range(5) if j in files["inc_p"][k]] for j in range(5)]
    u, v, w = np.hsplit(np.array(files["pre_img_d"]), 3)
    assert np.allclose(u @ [[2, 1], [1, 2]] + v, w)
    assert np.allclose(np.column_stack([w[:, 0], u @ [6, 6]])[:4], np.array(files["img_d"])[:4, 1:])


def test_no_solution_leaves_no_stale_file(tmp_path):
    solution_files(tmp_path, CORNER)
    files = solution_files(tmp_path, CORNER.replace("l 0", "u 0"))
    assert [name for name, rows in files.items() if rows] == ["c"]


def test_a_line_cannot_be_written(tmp_path):
    with pytest.raises(bq.InputError, match="holds a line"):
        write_sol(tmp_path / "x", bq.solve_vlp([[1], [-1]]))
