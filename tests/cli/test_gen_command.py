"""`momentc gen`, `momentc list`, and `make gen`."""

import os
import shutil
import subprocess
import sys

import pytest
from setuptools import find_packages
from support import ROOT, command

from momentc.cli import main
from momentc.cli.make import specs_in
from momentc.frontend.files import catalogue

SPEC = 'functional = "{}"\nonly = ["estimate"]'


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def estimate(folder, module):
    line = [sys.executable, "-B", "-c", f"import {module}; print({module}.estimate([1, 2, 6]))"]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    return done.stdout.strip() or done.stderr.splitlines()[-1]


@pytest.fixture(scope="module")
def built_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    (folder / "stat.toml").write_text(SPEC.format("mu"))
    assert command("gen", "stat.toml", cwd=folder).returncode == 0
    return folder


@pytest.fixture
def project(built_once, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(built_once, tmp_path / "project"))
    return tmp_path / "project" / "generated" / "stat"


@pytest.fixture
def gen(monkeypatch, capsys):
    """`momentc gen` in this process, which has loaded the compiler already."""

    def gen(*arguments, compiler=os.environ["CC"]):
        monkeypatch.setenv("CC", compiler)
        status = main(["gen", *map(str, arguments)])
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return gen


def change(functional):
    with open("stat.toml", "w") as file:
        file.write(SPEC.format(functional))


def test_a_second_run_touches_nothing_and_needs_no_compiler(project, gen):
    before = snapshot(project)
    assert len(before) == 7
    assert gen("stat.toml", compiler="no-such-compiler").stdout == "generated/stat: up to date\n"
    assert gen("stat.toml", "--check").returncode == 0
    assert snapshot(project) == before
    assert estimate(project, "stat_c") == "3.0"


def test_check_reports_stale_files_and_writes_nothing(project, gen):
    before = snapshot(project)
    change("2 * mu")
    done = gen("stat.toml", "--check", "--backend", "numpy")
    assert (done.returncode, done.stderr) == (
        1,
        "momentc: generated/stat/stat_np.py is stale or missing\n",
    )
    assert gen("stat.toml", "--check", "-o", "elsewhere").returncode == 1
    assert snapshot(project) == before
    assert not os.path.exists("elsewhere")


@pytest.mark.parametrize(
    ("functional", "compiler", "message"),
    [("2 * maen(x)", "cc", "did you mean"), ("2 * mu", "false", "compiler 'false' failed")],
)
def test_a_failed_run_leaves_the_old_output_whole(project, functional, compiler, message):
    before = snapshot(project)
    change(functional)
    done = command("gen", "stat.toml", env={**os.environ, "CC": compiler})
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert snapshot(project) == before


def test_without_a_compiler_the_other_files_are_usable(tmp_path, gen):
    done = gen("variance", "--only=estimate", "-o", tmp_path, compiler="no-such-compiler")
    assert done.returncode == 1
    assert "no C compiler: 'no-such-compiler' was not found" in done.stderr
    assert [estimate(tmp_path / "variance", f"variance_{end}") for end in ("py", "np")] == [
        "7.0"
    ] * 2
    assert "not built" in estimate(tmp_path / "variance", "variance_c")


def test_a_stale_extension_is_detected_and_rebuilt(project, gen):
    change("2 * mu")
    gen("stat.toml", "--no-build")
    assert "is stale" in estimate(project, "stat_c")
    gen("stat.toml")
    assert estimate(project, "stat_c") == "6.0"


def test_a_folder_in_a_package_is_made_a_package(tmp_path):
    line = ["gen", "mean", "--backend", "python", "--only", "estimate", "-o", str(tmp_path / "pkg")]
    marker = tmp_path / "pkg" / "mean" / "__init__.py"
    assert main(line) == 0
    assert not marker.exists()
    (tmp_path / "pkg" / "__init__.py").touch()
    assert main([*line, "--check"]) == 0
    assert main(line) == 0
    assert sorted(find_packages(tmp_path)) == ["pkg", "pkg.mean"]
    marker.write_text("mine = 1")
    assert main(line) == 0
    assert marker.read_text() == "mine = 1"


def test_a_part_that_pure_python_lacks_is_noted(tmp_path, capsys):
    assert main(["gen", "mean", "--backend=python", "--only=rolling", f"--out={tmp_path}"]) == 0
    assert "rolling is left out: it needs the NumPy or C" in capsys.readouterr().err


def test_a_truncated_extension_is_rebuilt(project, gen):
    (library,) = project.glob("_stat_cffi*")
    library.write_bytes(library.read_bytes()[:-100])
    assert library.name in gen("stat.toml").stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "Show the catalogue"),
        (["gen"], 2, "required: SPEC"),
        (["gen", "mean", "--backend", "rust"], 2, "unknown backend 'rust'"),
        (["gen", "mu", "mu2"], 1, "both named 'statistic'"),
        (["gen", "mean", "missing.toml"], 1, "no such spec file"),
        (["gen", "mean", "--backend=python", "-o", os.devnull], 1, "Not a directory"),
    ],
)
def test_wrong_usage_and_failure(arguments, status, message, tmp_path):
    done = command(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (status, "", [])
    assert message in done.stderr


def test_the_variables_of_an_expression(tmp_path):
    command("gen", "mean(y) / mean(x)", "--variables", "x,y", "--backend", "python", "-o", tmp_path)
    assert 'VARIABLES = ("x", "y")' in (tmp_path / "statistic" / "statistic_py.py").read_text()


def test_a_cancelled_build_leaves_no_file(tmp_path):
    """The stand-in for the compiler sends the signal, so that it comes in mid-build."""
    compiler, scratch = tmp_path / "cc", tmp_path / "scratch"
    compiler.write_text('#!/bin/sh\nkill -TERM "$MOMENTC_PID"\nexec sleep 2\n')
    compiler.chmod(0o755)
    scratch.mkdir()
    line = [
        "sh",
        "-c",
        'MOMENTC_PID=$$ exec "$0" -m momentc gen mean --only=estimate',
        sys.executable,
    ]
    environment = {**os.environ, "CC": str(compiler), "TMPDIR": str(scratch)}
    done = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "momentc: interrupted\n")
    assert list(snapshot(tmp_path)) == ["cc"]


def test_text_that_the_locale_cannot_show(tmp_path):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = command("gen", "mean", "--backend", "python", "-o", "é", cwd=tmp_path, env=environment)
    assert (done.returncode, done.stdout) == (0, "\\xe9/mean: wrote mean_py.py\n")


def test_list_shows_the_catalogue():
    lines = command("list").stdout.splitlines()
    assert [line.split()[0] for line in lines] == list(catalogue())
    assert all(line.endswith(".") for line in lines)


def test_make_splits_a_list_of_specs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's  two.toml").touch()
    assert specs_in(" mean it's  two.toml  cv ") == ["mean", "it's  two.toml", "cv"]
    assert specs_in('mean "it\'s  two.toml" typo.toml') == ["mean", "it's  two.toml", "typo.toml"]
    monkeypatch.setenv("HOME", str(tmp_path))
    assert specs_in("*.toml ~/it*.toml") == ["it's  two.toml", str(tmp_path / "it's  two.toml")]
    assert specs_in("mu3 / mu2^(3/2)") == ["mu3 / mu2^(3/2)"]


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_keeps_its_variables_as_text(tmp_path):
    """With this environment in the place of the one that make would set up."""
    shutil.copy(ROOT / "Makefile", tmp_path)
    spec = tmp_path / "a $(shell touch hit) `touch hit`; 'b" / "stat.toml"
    spec.parent.mkdir()
    spec.write_text(SPEC.format("mu"))
    line = ["make", "-o", ".venv/has-base", f"BIN={os.path.dirname(sys.executable)}"]
    line += [f"SPEC={spec} cv", 'OUT=out "$(shell touch hit)', "BACKEND=python,numpy"]
    line += ["ONLY=estimate"]
    statuses = [
        subprocess.run([*line, target], cwd=tmp_path, capture_output=True).returncode
        for target in ("check", "gen", "check")
    ]
    assert statuses == [2, 0, 0]
    written = sorted(snapshot(tmp_path / 'out "$(shell touch hit)'))
    assert written == ["cv_np.py", "cv_py.py", "stat_np.py", "stat_py.py"]
    assert not (tmp_path / "hit").exists()
