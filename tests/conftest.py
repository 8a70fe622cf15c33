import gc
import json
import os
import shlex
import sys

import pytest
from support import OPTIMISED, ROOT

from momentc import pipeline
from momentc.building import later

# Without bytecode, each of the many subprocesses would compile momentc's source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
os.environ.setdefault("MOMENTC_TEST_OPTIMISED", " ".join(OPTIMISED))  # for tests/cc
gc.set_threshold(100_000)  # a derivation makes many objects, and little garbage
later._FEW_VALUES, later._FEW_RESULTS = 0, 7  # so that small data reach the fast paths too


@pytest.fixture(scope="session", autouse=True)
def shared_builds(tmp_path_factory):
    """One cache for all workers and subprocesses, never the user's own, and a quick compiler."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    cache = os.environ.get("MOMENTC_TEST_CACHE") or shared / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MOMENTC_CACHE_DIR", str(ROOT / cache))
        patch.setenv("CC", shlex.quote(str(ROOT / "tests" / "cc")))
        patch.delenv("CFLAGS", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def shared_generation():
    """A spec is derived once, and rendered once for each back end.

    So a test that patches the compiler must give its spec a name of its own.
    """
    derive, render, derived, texts = pipeline.lowered, pipeline.files_of, {}, {}

    def lowered(spec, *watchers):
        if watchers:
            return derive(spec, *watchers)
        if (key := json.dumps(spec.table())) not in derived:
            derived[key] = derive(spec)
        return derived[key]

    def rendered(code, backends):
        files = {}
        for backend in backends:
            if (id(code), backend) not in texts:  # it is kept, so that no other gets its id
                texts[id(code), backend] = code, render(code, [backend])
            files |= texts[id(code), backend][1]
        return files

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "lowered", lowered)
        patch.setattr(pipeline, "files_of", rendered)
        yield


@pytest.fixture(params=["python", "numpy", "c"])
def backend(request):
    return request.param


@pytest.fixture(params=["numpy", "c"])
def array_backend(request):
    return request.param
