"""Programs written for release 0.1.0 keep working, and what they stored opens whole."""

import gzip
import inspect
import io
import pickle
from pathlib import Path

import pytest

import bensonqc as bq
from bensonqc import cvx, plot, storage
from tests.project.stored import OBJECTS, facts, interface

RECORD = Path(__file__).with_name("version1.pickle.gz")
NAMES, STORED = pickle.loads(gzip.decompress(RECORD.read_bytes()))
CALLS = [
    call
    for module in (bq, cvx, plot)
    for name in module.__all__
    if inspect.isfunction(call := getattr(module, name))
]


def modules_named(thing):
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(thing))).load()
    return {module for module in found if module.startswith("bensonqc.")}


def test_every_released_name_and_argument_is_still_there():
    assert NAMES - interface() == set()


@pytest.mark.parametrize("name", STORED)
def test_a_released_pickle_opens_and_can_be_stored_again(name):
    data, expected = STORED[name]
    assert facts(name, pickle.loads(data)) == expected
    assert modules_named(pickle.loads(data)) <= {"bensonqc.storage"}
    assert facts(name, pickle.loads(pickle.dumps(pickle.loads(data)))) == expected


@pytest.mark.parametrize("name", OBJECTS)
def test_a_pickle_names_only_the_entry_point(name):
    thing = OBJECTS[name]()
    assert modules_named(thing) <= {"bensonqc.storage"}
    assert facts(name, pickle.loads(pickle.dumps(thing))) == facts(name, thing)


def test_a_pickle_from_a_later_version_says_so():
    with pytest.raises(pickle.UnpicklingError, match="later bensonqc"):
        storage.restore(storage.VERSION + 1, "Result", {})


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_help_describes_every_argument(call):
    described = {
        name
        for line in inspect.getdoc(call).splitlines()
        for name in line.split(" : ")[0].split(", ")
    }
    assert {
        "Parameters",
        "Returns",
        "Raises",
        "Examples",
        *inspect.signature(call).parameters,
    } <= described


def test_a_misspelt_keyword_gets_the_nearest():
    with pytest.raises(bq.InputError, match="did you mean offset"):
        bq.minimize_product([[1]], ofset=1)
