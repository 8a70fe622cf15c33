"""What the last release stored or printed, in `tests/stored/`, against what this one does."""

import gzip
import importlib
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
import released

import momentc
from momentc.cli import main

STORED = Path(__file__).parent / "stored" / "0.2.0"
PICKLES = pickle.loads(gzip.decompress((STORED / "pickles.gz").read_bytes()))
SUFFIXES = {"python": "py", "numpy": "np", "c": "c"}

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("released")
    released.write_specs(place)
    return place


def answers(holder):
    if isinstance(holder, tuple):
        return [holder]
    asked = [holder.summary(), holder.n, holder.interval(level=0.8), getattr(holder, "keys", None)]
    if hasattr(holder, "covariance"):
        asked.append(holder.covariance())
    if type(holder).__name__ == "Grouped" and hasattr(
        sys.modules[type(holder).__module__], "State"
    ):
        asked.append(holder.estimate(method="jackknife"))
    return asked


def assert_same(old, new):
    if isinstance(new, tuple | list):
        assert len(old) == len(new)
        for pair in zip(old, new, strict=True):
            assert_same(*pair)
    elif np.asarray(new).dtype.kind == "f":
        np.testing.assert_allclose(old, new, rtol=1e-9, atol=1e-12)
    else:
        np.testing.assert_array_equal(old, new)


def assert_opens(pickled, module):
    opened, fresh = pickle.loads(pickled), released.holders(module)
    assert opened.keys() == fresh.keys()
    for kind, holder in fresh.items():
        assert type(opened[kind]) is type(holder)
        assert_same(answers(opened[kind]), answers(holder))
        assert_same(answers(pickle.loads(pickle.dumps(holder))), answers(holder))


@pytest.mark.parametrize("name", released.SPECS)
def test_pickles_of_compiled_modules_open(folder, name, backend):
    module = momentc.compile(folder / f"{name}.toml", backend=backend)
    assert_opens(PICKLES[f"{name} {backend} compiled"], module)


@pytest.mark.parametrize("shares", [False, True])
@pytest.mark.parametrize("name", released.SPECS)
def test_pickles_of_vendored_modules_open(folder, monkeypatch, name, shares):
    """The C wrapper reads pickles by the same code, and the test above has it."""
    package = folder / f"released_{name}_{shares}"
    flags = ["--backend", "python,numpy", "-o", str(package), *["--shared-runtime"] * shares]
    assert main(["gen", str(folder / f"{name}.toml"), *flags]) == 0
    monkeypatch.syspath_prepend(folder)
    for backend in ("python", "numpy"):
        stem = f"{name}_{SUFFIXES[backend]}"
        module = importlib.import_module(f"{package.name}.{name}.{stem}")
        monkeypatch.setitem(sys.modules, stem, module)
        assert_opens(PICKLES[f"{name} {backend} vendored"], module)


def test_a_pickled_table_opens():
    opened, fresh = pickle.loads(PICKLES["table"]), released.table()
    assert str(opened) == str(fresh)
    assert_same([*opened.values()], [*fresh.values()])


def test_the_command_prints_what_it_did(folder):
    stored = json.loads((STORED / "printed.json").read_text())
    for line, text in released.printed(folder).items():
        assert text == stored[line], line
