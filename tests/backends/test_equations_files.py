"""The files of a spec of equations: standalone, clean, and true to the user's text."""

import ast
import os
import subprocess
import sys

import numpy as np
import pytest
from equation_cases import CASES
from support import ROOT, assert_ruff_finds_nothing, command, slow
from test_c_source import SANITIZE, STRICT, run, source

import momentc
from momentc.frontend.files import load
from momentc.pipeline import generate

HOSTILE = '*/ /* ??/ """ \\\n\N{GRINNING FACE} {x} %s'
KEYS = {"unknowns": ["a"], "equations": ["mean(x - a)"]}


@pytest.mark.parametrize(("lanes", "flags"), [(8, SANITIZE), slow(1, ["-O2"]), slow(2, ["-O3"])])
def test_the_plain_c(lanes, flags, tmp_path):
    sources = source(tmp_path, "logistic_regression", name="probe"), ROOT / "tests/c/equations.c"
    line = [*STRICT, *flags, f"-DPROBE_MAX_LANES={lanes}", f"-I{tmp_path}", *sources]
    run("gcc", *line, "-lm", "-o", tmp_path / "probe")
    random, row = np.random.default_rng(0), np.arange(300)
    x = random.normal(size=(300, 2))
    y, cluster, null = 1.0 * (random.logistic(size=300) < x[:, 0]), row * 7 % 20, [0.1, 0.5, 0]
    printed = run(tmp_path / "probe", input=" ".join(map(str, np.c_[y, x].ravel())))
    m = momentc.compile("logistic_regression", backend="numpy")
    design = {"cluster": cluster, "strata": cluster % 2, "fpc": 30 + cluster % 2 * 10}
    expected = [
        m.estimate(y, x, method="power"),
        m.covariance(y, x),
        m.interval(y, x, level=0.9, method="series").high,
        m.pvalue(y, x, null=null, alternative="less"),
        m.influence(y, x),
        np.array(m.summary(y, x))[:, 2],
        m.joint_pvalue(y, x, null=null),
        m.interval(y, x, simultaneous=True).low,
        m.clustered(y, x, cluster=cluster).stderr(),
        np.array(m.weighted(y, x, weights=row % 3, **design).summary())[:, 1],
    ]
    for text, values in zip(printed.splitlines(), expected, strict=True):
        assert np.array(text.split(), float) == pytest.approx(np.ravel(values), rel=1e-9)


def test_the_plain_c_of_a_quantile(tmp_path):
    sources = source(tmp_path, "median", name="probe"), ROOT / "tests/c/quantile.c"
    run("gcc", *STRICT, *SANITIZE, f"-I{tmp_path}", *sources, "-lm", "-o", tmp_path / "probe")
    row, m = np.arange(70_000), momentc.compile("median", backend="numpy")
    x = row * 7919 % 10_007
    expected = [*m.interval(x[:99]), *m.interval(x), m.clustered(x, cluster=row % 20).stderr()]
    assert np.array(run(tmp_path / "probe").split(), float) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("spec", "keys"),
    [
        ({HOSTILE: "a"}, KEYS | {"doc": HOSTILE, "only": "estimate"}),
        CASES["a penalty"][:2],
        slow(*CASES["a likelihood"][:2]),
        ("quantile", {}),
        slow("spearman", {}),
        slow("aipw", {}),
        slow("instrumental_variables", {}),
    ],
)
def test_strict_compilers_find_nothing(spec, keys, tmp_path):
    path = source(tmp_path, spec, **keys)
    run("gcc", *STRICT, "-O1", "-c", path, "-o", tmp_path / "own.o")
    exported = run("nm", "-g", "--defined-only", tmp_path / "own.o").splitlines()
    assert all(line.split()[-1].lstrip("_").startswith(f"{path.stem}_") for line in exported)
    run("clang", *STRICT, "-fsyntax-only", path)


def test_names_stay_text(backend):
    module = momentc.compile({HOSTILE: "a"}, doc=HOSTILE, backend=backend, **KEYS)
    assert module.OUTPUTS == (HOSTILE,)
    assert list(module.estimate([1, 2])) == [1.5]


@pytest.mark.slow
def test_ruff_and_mypy_find_nothing(tmp_path):
    cases = CASES | {"ranks": ({"a": "mean(x * rank(x))", "b": "median(x)"}, {})}
    for key in ("a penalty", "a mean at the root", "ranks"):
        spec = load(cases[key][0], **cases[key][1], name=key.replace(" ", "_"))
        for file, text in generate(spec, ["python", "numpy", "c"]).items():
            if file.endswith(".py"):
                ast.parse(text, feature_version=(3, 9))
                (tmp_path / file).write_text(text)
    assert_ruff_finds_nothing(tmp_path, "--config", ROOT / "pyproject.toml")
    line = [sys.executable, "-m", "mypy", "--strict", "--config-file", os.devnull, tmp_path]
    line += ["--cache-dir", ROOT / ".mypy_cache" / f"output-{np.__version__}"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_files_stand_alone(tmp_path):
    assert command("gen", "poisson_regression", "--out", tmp_path).returncode == 0
    assert command("gen", "poisson_regression", "--out", tmp_path, "--check").returncode == 0
    data = [1, 0, 3, 2, 5], [[0, 1], [1, 3], [2, 2], [3, 5], [4, 1]]
    expected = momentc.compile("poisson_regression", backend="numpy").stderr(*data)[1]
    for suffix, flags in (("py", ["-S"]), ("c", [])):
        program = f"import poisson_regression_{suffix} as m, sys; print(m.stderr(*{data})[1])"
        program += "; assert 'momentc' not in sys.modules"
        found = run(sys.executable, *flags, "-c", program, cwd=tmp_path / "poisson_regression")
        assert float(found) == pytest.approx(expected, rel=1e-10)
