"""`momentc.compile` builds C as it is needed: safely, with the same answers, and not in silence."""

import os
import pty
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import momentc
from momentc import progress
from momentc.backends.targets import LIBRARIES
from momentc.building import cache, later, making

GROUPS = """
import momentc, numpy as np
module = momentc.compile("mean", backend="c", only=["grouped", "estimate"])
print(module.estimate(np.arange(3.0)), flush=True)
print(*module.grouped([1, 2, 6], by=[0, 0, 1]).estimate())
"""


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    """The tests' own, which logs each link. It waits while the file `wait` is there."""
    script = tmp_path / "cc"
    script.write_text(
        f"""#!/bin/sh
        case "$*" in *-shared*) echo >> "{tmp_path}/links" ;; esac
        [ -e "{tmp_path}/wait" ] && touch "{tmp_path}/waiting" && sleep 60
        exec {os.environ["CC"]} "$@" -O0
        """
    )
    script.chmod(0o755)
    monkeypatch.setenv("CC", str(script))
    monkeypatch.setenv("MOMENTC_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return script


def links(compiler):
    return compiler.with_name("links").read_text().count("\n")


def start(program=GROUPS):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True}
    return subprocess.Popen([sys.executable, "-c", program], text=True, **options)


def answers(module):
    """Of every library, in the order of `LIBRARIES`."""
    rng = np.random.default_rng(0)
    x, y = rng.gamma(9, size=(2, 5000))
    keys, twin = rng.integers(20, size=5000) << 40, x + 1e-3 * y
    yield module.estimate(x, y, fweights=keys >> 40, a=3)
    yield module.influence(x, y)
    yield [module.estimate(x[:n], y[:n], method="jackknife") for n in (50, 60)]
    yield module.interval(x, y, method="jackknife")
    yield module.State().update(x[:4000].reshape(40, 100), y[:4000].reshape(40, 100)).interval()
    yield module.grouped(x, y, by=keys).summary()
    yield module.rolling(x[:90], y[:90], window=50, min_periods=40).pvalue(null=0.1)[39:]
    yield module.stderr(x, twin)
    yield *module.clustered(x, y, cluster=keys).interval(), module.timeseries(x, y).tau


def test_each_library_is_built_when_needed_or_else_slower_code_stands_in(compiler, monkeypatch):
    monkeypatch.setattr(later, "_FEW_VALUES", 4096)
    monkeypatch.setattr(later, "_FEW_RESULTS", 64)

    def compiled(name, backend):
        keys = {"variables": ["x", "y"], "parameters": {"a": 2}, "order": 1, "backend": backend}
        return momentc.compile("a * corr(x, y)", name=name, **keys)

    built, stranded = compiled("built", "c"), compiled("stranded", "c")
    expected = list(answers(compiled("built", "numpy")))
    built.summary([1, 2, 4, np.nan] * 9, [1, 3, 2, 5] * 9, nan_policy="omit")
    for count, (found, wanted) in enumerate(zip(answers(built), expected, strict=True), 3):
        np.testing.assert_allclose(found, wanted, rtol=1e-7)
        assert links(compiler) == count
    compiler.unlink()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            for found, wanted in zip(answers(stranded), expected, strict=True):
                np.testing.assert_allclose(found, wanted, rtol=1e-7)
    assert {each.filename for each in caught} == {__file__}
    assert [str(each.message).partition(": there is no C compiler")[0] for each in caught] == [
        f"stranded: using slower code for {purpose}" for purpose in LIBRARIES
    ]


def test_threads_build_a_library_once_even_if_the_cache_is_gone(compiler, monkeypatch):
    module = momentc.compile("mean", name="threaded", only=["grouped", "estimate"], backend="c")
    shutil.rmtree(compiler.with_name("cache"))
    monkeypatch.setenv("CFLAGS", "--no-such-flag")  # which comes too late to count
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda k: module.grouped([k, 2, 6], by=[0, 0, 1]).estimate(), range(4))
        assert [each.tolist() for each in found] == [[1 + k / 2, 6] for k in range(4)]
    assert links(compiler) == 2


def test_a_library_survives_a_kill_a_race_and_damage(compiler):
    assert start(GROUPS.partition("print(*")[0]).communicate()[0] == "1.0\n"
    compiler.with_name("wait").touch()
    process = start()
    while not compiler.with_name("waiting").exists() and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.communicate()[0] == "1.0\n"
    compiler.with_name("wait").unlink()
    assert [each.communicate()[0] for each in [start(), start()]] == ["1.0\n1.5 6.0\n"] * 2
    assert links(compiler) == 2
    (library,) = compiler.with_name("cache").glob("*/library.so")
    library.write_bytes(library.read_bytes()[:200])
    assert start().communicate()[0] == "1.0\n1.5 6.0\n"
    compiler.unlink()
    assert start().communicate()[0] == "1.0\n1.5 6.0\n"


def test_nothing_is_built_once_momentc_has_changed(compiler, monkeypatch):
    module = momentc.compile("mean", name="outdated", only="influence", backend="c")
    with monkeypatch.context() as patch:
        patch.setattr(cache, "_NOT_COMPILER", ())
        with pytest.raises(ImportError, match="restart Python"):
            module.influence([1, 3])
    assert module.influence([1, 3]).tolist() == [-1, 1]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_waits_for_a_build_and_a_full_disk_is_survived(compiler, monkeypatch):
    module = momentc.compile("mean", name="forked", only="influence", backend="c")
    begun, ended = threading.Event(), []

    def full_disk(*arguments):
        begun.set()
        time.sleep(0.3)
        ended.append(True)
        raise OSError("no space left")

    monkeypatch.setattr(making, "later_library", full_disk)
    with ThreadPoolExecutor(1) as pool, pytest.warns(RuntimeWarning, match="no space left"):
        found = pool.submit(module.influence, [1, 3])
        begun.wait()
        if not (child := os.fork()):
            os._exit(0 if ended else 1)
        assert (os.waitpid(child, 0)[1], found.result().tolist()) == (0, [-1, 1])


def test_flags_that_cannot_be_read_are_named(monkeypatch):
    monkeypatch.setenv("CFLAGS", "-DX='a")
    with pytest.raises(momentc.BuildError, match="CFLAGS cannot be read"):
        momentc.compile("mean", name="unread", only="estimate", backend="c")


def test_all_can_be_built_at_once(compiler, monkeypatch):
    monkeypatch.setenv("MOMENTC_BUILD_ALL", "1")
    module = momentc.compile("mean", name="at_once", only=["grouped", "estimate"], backend="c")
    compiler.unlink()
    assert module.grouped([1, 2, 6], by=[0, 0, 1]).estimate().tolist() == [1.5, 6]


def test_a_long_wait_shows_on_a_terminal_and_nowhere_else(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    with progress.doing("unseen"):
        time.sleep(0.3)
    assert capsys.readouterr().err == ""
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as reader, open(terminal, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        with progress.doing("outer"), progress.doing("deriving"):
            line = reader.read(100).decode()
        assert line.startswith("\rmomentc: deriving (")
        assert reader.read(1000).decode().endswith(f"\r{' ' * (len(line) - 1)}\r")
