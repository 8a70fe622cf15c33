"""What a compiled module is called, and that all that comes from it opens in another process."""

import abc
import base64
import importlib
import inspect
import json
import multiprocessing
import os
import pickle
import pydoc
import re
import subprocess
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor

import cloudpickle
import pytest
from dask.base import tokenize
from support import ROOT

import momentc
from momentc.building import names

# A line of each file is one pickle of `one_of_each`, in hex.
STORED = sorted((ROOT / "tests" / "stored").glob("pickles_*.txt"))
PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)

OPENER = """
import pickle, sys
for line in sys.stdin:
    it = pickle.loads(bytes.fromhex(line))
    module = it["module"]
    assert it["function"] is module.estimate and it["method"] is module.State.update
    assert it["class"] is module.State is type(it["state"])
    assert type(it["interval"]) is module.Interval and type(it["summary"]) is module.Summary
    print(float(it["function"]([1, 2])), float(it["state"].estimate()), it["interval"],
          it["summary"].high, it["grouped"].estimate(order=0).tolist(),
          it["rolling"].estimate().tolist())
"""
OPENED = "3.0 4.5 Interval(low=1, high=2) 6 [3.0, 12.0] [nan, 3.0, 8.0]"


def scaled(backend, factor=2):
    keys = {"name": "scaled", "parameters": {"a": factor}, "order": 1}
    return momentc.compile("mu * a", backend=backend, **keys)


def one_of_each(module):
    return {
        "module": module,
        "function": module.estimate,
        "method": module.State.update,
        "class": module.State,
        "state": module.State(a=3).update([1, 2]),
        "grouped": module.grouped([1, 2, 6], by=[0, 0, 1]),
        "rolling": module.rolling([1, 2, 6], window=2),
        "interval": module.Interval(1, 2),
        "summary": module.Summary(*range(7)),
    }


def elsewhere(program, lines, cache):
    done = subprocess.run(
        [sys.executable, "-c", program],
        input="\n".join(lines),
        env={**os.environ, "MOMENTC_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_every_pickler_and_protocol_opens_where_the_cache_is_cold(array_backend, tmp_path):
    things = one_of_each(scaled(array_backend))
    picklers = (pickle.dumps, pickle._dumps, cloudpickle.dumps)
    sent = [dumps(things, protocol) for dumps in picklers for protocol in PROTOCOLS]
    assert elsewhere(OPENER, map(bytes.hex, sent), tmp_path / "cache") == [OPENED] * len(sent)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_no_pickle_holds_the_short_name(protocol):
    """Only a process that has already loaded the module could open one that did."""
    module = scaled("numpy")
    for thing in one_of_each(module).values():
        for dumps in (pickle.dumps, pickle._dumps):
            assert module.__name__.encode() not in dumps(thing, protocol)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_pickles_still_open(path):
    """These files are what users have on disk: add to them, and never change one."""
    lines = path.read_text().split()
    assert elsewhere(OPENER, lines, os.environ["MOMENTC_CACHE_DIR"]) == [OPENED] * 3


def test_a_name_owes_nothing_to_the_compressor(monkeypatch):
    module = scaled("python")
    spec, _ = names.unpacked(module.__spec__.name)
    for level in (1, 9):  # as in pickles from other builds of zlib
        packed = base64.b32encode(zlib.compress(json.dumps(spec.table()).encode(), level))
        other = f"momentc._compiled.scaled_python_{packed.decode().rstrip('=').lower()}"
        assert importlib.import_module(other) is module
    monkeypatch.delattr(zlib, "compress")
    assert names.full_name(spec, "python") == module.__spec__.name
    for size in (1, 65535, 65536, 140_000):
        assert zlib.decompress(names._stored(b"x" * size)) == b"x" * size


def test_spawned_workers_keep_specs_of_one_name_apart(tmp_path, monkeypatch):
    modules = [scaled("python", factor) for factor in (2, 4)]
    monkeypatch.setenv("MOMENTC_CACHE_DIR", str(tmp_path / "cache"))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert [pool.submit(each.estimate, [1, 2]).result() for each in modules] == [3, 6]
        assert [type(pool.submit(each.State).result()) for each in modules] == [
            each.State for each in modules
        ]
    assert modules[0].__name__ != modules[1].__name__


def test_dask_tokens_depend_on_the_spec_alone(tmp_path):
    parts = ("estimate", "State", "Interval")
    first, second = ([getattr(scaled("python", a), part) for part in parts] for a in (2, 4))
    assert len({*map(tokenize, first + second)}) == 6
    program = """
import pickle, dask.base
for part in pickle.loads(bytes.fromhex(input())):
    print(dask.base.tokenize(part))
"""
    tokens = elsewhere(program, [pickle.dumps(first).hex()], tmp_path / "cache")
    assert tokens == [*map(tokenize, first)]


def test_users_see_the_short_name(backend):
    module = scaled(backend)
    name = module.__name__
    assert re.fullmatch(rf"momentc\._compiled\.scaled_{backend}_\w{{10}}", name)
    assert repr(type(module.State())) == f"<class '{name}.State'>"
    assert repr(module.Interval) == f"<class '{name}.Interval'>"
    with pytest.raises(AttributeError, match=re.escape(f"module '{name}' has no attribute 'typo'")):
        _ = module.typo
    for part in (module.estimate, module.State, module.State.update, module.Summary):
        assert part.__module__ == str(part.__module__) == f"{part.__module__}" == name
        assert repr(part.__module__) == repr(name)
        assert inspect.getmodule(part) is module
    for part in (module, module.estimate, module.State, module.State(), module.State.update):
        assert module.__spec__.name[-40:] not in pydoc.render_doc(part, renderer=pydoc.plaintext)


def test_functions_are_not_wrapped_and_show_their_source():
    module = scaled("python")
    assert inspect.isfunction(module.estimate)
    assert module.estimate.__code__.co_filename == module.__file__
    assert inspect.getsource(module.State).startswith("class State")


def test_a_subclass_is_the_user_s_own():
    base = scaled("python").State

    class Doubled(base, abc.ABC):
        def estimate(self):
            return 2 * super().estimate()

    opened = pickle.loads(cloudpickle.dumps(Doubled))
    assert (opened.__module__, opened().update([1, 2]).estimate()) == (__name__, 6)
