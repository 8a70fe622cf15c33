"""`momentc.compile` and its cache, each time from a new process."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT

import momentc
from momentc.building import storage

PROGRAM = """
import sys, momentc
module = momentc.compile("mean", only="estimate")
compiled = "jinja2" in sys.modules or "sympy" in sys.modules
print(module.estimate([1, 2, 6]), module.__file__[-5:], compiled)
"""
FROM_CACHE, COMPILED = "3.0 _c.py False\n", "3.0 _c.py True\n"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions and signals")


def start(cache, program=PROGRAM, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", program],
        env={**os.environ, "MOMENTC_CACHE_DIR": str(cache), **environment},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def output(cache, **environment):
    return start(cache, **environment).communicate()[0]


@pytest.fixture(scope="module")
def contested(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contested") / "cache"
    return folder, [process.communicate()[0] for process in [start(folder) for _ in range(8)]]


@pytest.fixture
def cache(contested, tmp_path):
    return shutil.copytree(contested[0], tmp_path / "cache")


def test_eight_processes_at_once_build_once(contested):
    assert sorted(contested[1]) == [FROM_CACHE] * 7 + [COMPILED]


def test_the_cache_is_private_and_spares_the_compiler(cache):
    assert output(cache) == FROM_CACHE
    assert [path.stat().st_mode & 0o777 for path in (cache, *cache.iterdir())] == [0o700] * 2


@pytest.mark.parametrize("pattern", ["_mean_cffi*", "manifest.json", "module.code"])
def test_a_damaged_entry_is_made_again(cache, pattern):
    (path,) = cache.glob(f"*/{pattern}")
    path.write_bytes(path.read_bytes()[:200])
    assert output(cache) == COMPILED
    assert output(cache) == FROM_CACHE


def test_a_cache_that_others_can_write_to_is_not_read(cache):
    cache.chmod(0o777)
    assert output(cache) == COMPILED


def test_a_cache_that_cannot_be_written_is_survived(tmp_path):
    (tmp_path / "file").touch()
    assert output(tmp_path / "file" / "cache", TMPDIR=str(tmp_path)) == COMPILED
    assert os.listdir(tmp_path) == ["file"]


def test_a_killed_build_leaves_nothing_in_the_way(tmp_path):
    compiler, reached = tmp_path / "slow-cc", tmp_path / "reached"
    compiler.write_text(
        f'#!/bin/sh\n[ -e "{reached}" ] && exec cc "$@"\ntouch "{reached}"\nsleep 60\n'
    )
    compiler.chmod(0o755)
    environment = {"CC": str(compiler), "CFLAGS": "-O0", "TMPDIR": str(tmp_path)}
    process = start(tmp_path / "cache", **environment)
    while not reached.exists() and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert output(tmp_path / "cache", **environment) == COMPILED


def test_without_a_compiler_numpy_stands_in(tmp_path):
    printed = output(tmp_path / "cache", CC="no-such-compiler")
    assert "RuntimeWarning: using the slower NumPy back end: there is no C compiler" in printed
    assert printed.endswith("3.0 np.py True\n")


@pytest.mark.parametrize(("compiler", "all_at_once"), [("no-such-compiler", "1"), ("false", "0")])
def test_no_c_is_generated_again_that_cannot_be_built(tmp_path, compiler, all_at_once):
    settings = {"CC": compiler, "MOMENTC_BUILD_ALL": all_at_once}
    assert output(tmp_path / "cache", **settings).endswith("3.0 np.py True\n")
    printed = output(tmp_path / "cache", **settings)
    assert "using the slower NumPy back end" in printed
    assert printed.endswith("3.0 np.py False\n")


def test_a_compiler_that_has_been_mended_is_used(tmp_path):
    compiler = tmp_path / "cc"
    compiler.write_text("#!/bin/sh\nexit 1\n")
    compiler.chmod(0o755)
    assert output(tmp_path / "cache", CC=str(compiler)).endswith("np.py True\n")
    compiler.write_text(f'#!/bin/sh\nexec {os.environ["CC"]} "$@"\n')
    assert output(tmp_path / "cache", CC=str(compiler)) == COMPILED


def test_asking_for_c_without_a_compiler_is_an_error(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(momentc.BuildError, match="no C compiler"):
        momentc.compile("mu", name="never_built", backend="c")


def test_specs_of_one_name_do_not_mix():
    first, second = (
        momentc.compile(text, only="estimate", backend="c") for text in ("mu", "2 * mu")
    )
    assert (first.estimate([1, 2]), second.estimate([1, 2])) == (1.5, 3)
    assert momentc.compile("mu", only="estimate") is first


def test_a_change_at_any_depth_of_the_compiler_is_a_new_entry(tmp_path):
    package = shutil.copytree(ROOT / "compiler", tmp_path / "momentc")
    for folder in ("templates", "specs"):
        shutil.copytree(ROOT / folder, package / folder)
    program = "import momentc; momentc.compile('mean', only='estimate', backend='python')"

    def entries_after_adding(file):
        (package / file).parent.mkdir(parents=True, exist_ok=True)
        (package / file).touch()
        assert output(tmp_path / "cache", program=program, PYTHONPATH=str(tmp_path)) == ""
        return len(os.listdir(tmp_path / "cache"))

    files = ["cli/a.py", "cli/b.py", "backends/data/a.py", "stage/a.py", "templates/c/deep/a.h"]
    assert [*map(entries_after_adding, files)] == [1, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("name", "hint"),
    [("interval", "add it to `only`"), ("clustered", "NumPy or C"), ("jackknife", "method=")],
)
def test_a_missing_part_says_how_to_get_it(name, hint):
    module = momentc.compile("mean", backend="python", only=["estimate"])
    with pytest.raises(AttributeError, match=hint):
        getattr(module, name)


def test_writers_with_no_lock_leave_each_other_alone(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("no locks here")

    def write(k):
        with storage.locked(tmp_path):
            storage.publish(tmp_path, {"file": bytes([k]) * 100_000})

    monkeypatch.setattr(storage.fcntl, "flock", refuse)
    with ThreadPoolExecutor(4) as pool:
        [*pool.map(write, range(200))]
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
    assert len({*(tmp_path / "file").read_bytes()}) == 1


def test_a_library_that_does_not_load_leaves_numpy(tmp_path, monkeypatch):
    linker = tmp_path / "link"
    linker.write_text("#!/bin/sh\necho damaged > library\n")
    linker.chmod(0o700)
    monkeypatch.setenv("LDSHARED", str(linker))
    with pytest.warns(RuntimeWarning, match="using the slower NumPy back end"):
        assert momentc.compile("mean", name="unloadable", only="estimate").estimate([1, 3]) == 2


def test_a_compiler_by_a_relative_path(tmp_path, monkeypatch):
    (tmp_path / "mycc").write_text(f'#!/bin/sh\nexec {os.environ["CC"]} "$@"\n')
    (tmp_path / "mycc").chmod(0o700)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", "./mycc")
    assert momentc.compile("mean", name="near", only="estimate", backend="c").estimate([1, 3]) == 2


def test_a_full_disk_is_named(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("momentc.building.cache.publish", fail)
    with pytest.raises(momentc.BuildError, match=r"No space left on device.*MOMENTC_CACHE_DIR"):
        momentc.compile("mean", name="no_room", only="estimate", backend="numpy")
