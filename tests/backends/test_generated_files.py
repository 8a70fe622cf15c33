"""The files as a product: standalone, deterministic, clean, and true to the user's text."""

import ast
import os
import shutil
import subprocess
import sys
import textwrap

import pytest
from support import ROOT, X, assert_ruff_finds_nothing, command

import momentc
from momentc.frontend.files import catalogue, load
from momentc.pipeline import generate

BACKENDS = ("python", "numpy", "c")
EXAMPLES = ("skewness", "relative_lift", ROOT / "examples" / "small_skewness.toml")
HOSTILE = (
    'Ends */ opens /* """ \'\'\' \\N{x} \\u00 {{ 7*7 }} {% if %} ??/\n#error \\\n\0 \u202e é $(a) "'
)


def write(folder, spec, **keys):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in generate(load(spec, **keys), BACKENDS).items():
        (folder / name).write_text(text)


def python(folder, program, *flags, executable=sys.executable):
    line = [executable, *flags, "-c", textwrap.dedent(program)]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_checked_in_examples_are_current():
    done = command("gen", *EXAMPLES, "--check", "-o", ROOT / "generated")
    assert done.returncode == 0, done.stderr + "Run `make gen`."


def test_the_bytes_depend_on_the_spec_alone(tmp_path):
    """Not on the hash seed, on where the spec is, or on what was compiled before it."""
    elsewhere = shutil.copy(catalogue()["cohens_d"], tmp_path)
    for seed, specs in (("1", ["cohens_d"]), ("2", ["std", "mean_difference", elsewhere])):
        command(
            "gen",
            *specs,
            "--no-build",
            "-o",
            tmp_path / seed,
            env={**os.environ, "PYTHONHASHSEED": seed},
        )
    first, second = (
        {path.name: path.read_bytes() for path in (tmp_path / seed / "cohens_d").iterdir()}
        for seed in "12"
    )
    assert len(first) == 6
    assert first == second


def test_the_files_work_in_a_package_where_momentc_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")
    package = tmp_path / "with space" / "outer" / "inner"
    write(package, "variance")
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    program = """
        import sys, pickle, runpy
        sys.modules.update(momentc=None, sympy=None, jinja2=None)
        from outer.inner import variance_py, variance_np
        try:
            from outer.inner import variance_c
        except ImportError as error:
            assert "variance_build.py" in str(error)
            runpy.run_path("outer/inner/variance_build.py")["build"]()
        from outer.inner import variance_c
        for module in (variance_py, variance_np, variance_c):
            print(pickle.loads(pickle.dumps(module.State().update([1, 2, 6]))).estimate())
    """
    assert python(package.parent.parent, program) == ["7.0"] * 3


def test_the_python_file_needs_only_python_3_9(tmp_path):
    write(tmp_path, "relative_lift")
    ast.parse((tmp_path / "relative_lift_py.py").read_text(), feature_version=(3, 9))
    old = [shutil.which("python3.9"), *ROOT.home().glob(".pyenv/versions/3.9*/bin/python")]
    working = [
        p for p in old if p and not subprocess.run([p, "-V"], capture_output=True).returncode
    ]
    data = [X * 9, X * 9, X[1:] * 9, X[:6] * 9]
    program = f"import relative_lift_py as m; print(m.summary(*{data}).low)"
    found = {
        python(tmp_path, program, "-S", executable=path)[0] for path in [sys.executable, *working]
    }
    expected = momentc.compile("relative_lift", backend="numpy").interval(*data)
    assert [float(value) for value in found] == pytest.approx([expected.low] * len(found))


def test_ruff_finds_nothing(tmp_path):
    for name in ("mean", "sortino", "fisher_z", "log_cv_ratio", "process_capability"):
        write(tmp_path, name)
    write(tmp_path, "mean(x > a) * cov(x, y)", samples=[["x", "y"]], parameters={"a": 1}, order=0)
    assert_ruff_finds_nothing(tmp_path, "--isolated")
    assert_ruff_finds_nothing(tmp_path, "--config", ROOT / "pyproject.toml")


def test_a_doc_stays_text(backend):
    module = momentc.compile("mu", doc=HOSTILE, backend=backend)
    assert HOSTILE in module.__doc__
    assert module.estimate([1, 2]) == 1.5


@pytest.mark.parametrize("name", ["double", "r", "fp", "abc"])
def test_names_that_mean_something_else_in_c_or_python(name, backend):
    variables = ["n", "np", "errno", "float"]
    parameters = {"double": 2, "p": 3, "NAN": 5, "len": 7, "mu": 1, "mean": 1, "z": 1, "m": 1}
    text = "mean(n*double + errno*p) + E(np) * NAN + len * mean(float > mu) * mean * z * m"
    module = momentc.compile(
        text, name=name, variables=variables, parameters=parameters, order=0, backend=backend
    )
    assert module.estimate(n=[1], np=[10], errno=[100], float=[2], len=1000) == 1352
    assert module.State(NAN=0).update([1], [10], [100], [0]).estimate() == 302
