"""What holds the runtime, the templates and the records of results together."""

import ast
import importlib
import inspect
import os
import subprocess
import sys
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import stats
from support import ROOT, slow

import momentc
from momentc.backends.program import lower_all
from momentc.backends.targets import MODULE_SUFFIX
from momentc.calculus.results import Results
from momentc.cli import main
from momentc.frontend.files import load
from momentc.graph import options
from momentc.graph.node import ONE
from momentc.graph.parts import PARTS, Field, Result
from momentc.graph.routine import QUERY, Case, Routine, member
from momentc.graph.symbols import Record
from momentc.pipeline import generate, lowered
from momentc.runtime.printed import constants


def test_the_declared_constants_are_those_that_are_printed():
    module = momentc.compile("mean", backend="numpy")
    numbers = {k: v for k, v in vars(constants).items() if k.isupper() and type(v) in (int, float)}
    assert len(numbers) > 15
    assert {name: getattr(module, name) for name in numbers} == numbers


def test_few_lines_of_python_are_templates():
    templates = list((ROOT / "templates").rglob("*.py.j2"))
    assert 0 < sum(path.read_text().count("\n") for path in templates) <= 1300


def test_two_routines_cannot_share_a_name():
    formulas = lowered(load("mean", only="estimate")).formulas
    twin = replace(formulas.routines[0], alternatives=[Case({"value": ONE, "status": ONE})])
    with pytest.raises(ValueError, match="two different routines are called plugin_of"):
        lower_all(replace(formulas, routines=[*formulas.routines, twin]))


TYPED = {
    "of_samples": ("mean_difference", {}),
    "of_parameters": ("sharpe", {"only": ["weighted", "rolling", "timeseries", "stderr"]}),
    "least": ("cv", {"only": "estimate"}),
    "of_features": ("geometric_mean", {"only": ["jackknife", "influence", "grouped"]}),
    "collinear": ("ratio_of_means", {"only": ["summary", "grouped", "clustered"]}),
    "wide": ("regression_coefficient", {}),
    "without_states": ("cronbach_alpha", {"variables": ["q[30]"], "only": ["grouped", "stderr"]}),
    "influences": ({"a": "mean(x) - mean(y)"}, {"samples": [["x"], ["y"]], "only": "influence"}),
    "solved": ("aipw", {}),
    "outputs": ({"a": "mean(x) - mean(y)", "b": "mean(log(y))"}, {"samples": [["x"], ["y"]]}),
}


@pytest.mark.parametrize("keys", [[*TYPED][:3], slow([*TYPED][3:])], ids=" ".join)
def test_the_output_passes_strict_mypy(keys, tmp_path):
    for key in keys:
        spec = load(TYPED[key][0], **TYPED[key][1])
        for file, text in generate(spec, ["python", "numpy", "c"]).items():
            if file.endswith(".py"):
                ast.parse(text, feature_version=(3, 9))
                (tmp_path / f"{key}_{file}").write_text(text)
    line = [sys.executable, "-m", "mypy", "--strict", "--config-file", os.devnull, tmp_path]
    line += ["--cache-dir", ROOT / ".mypy_cache" / f"output-{np.__version__}"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_result_is_one_routine_and_one_record(backend, monkeypatch, tmp_path):
    """The recipe of docs/architecture.md."""

    def band(self):
        e = self._expanded(ONE)
        step = member(QUERY, "errors") * self._reported(e)
        values = {
            "under": self.value - step,
            "over": self.value + step,
            "status": member(e, "status"),
        }
        record = Record("ends", tuple(values))
        return Routine(self._named("band"), "Its ends.", self.signature, [Case(values)], record)

    record = Result(
        code=5,
        doc="The plug-in, less and plus so many standard `errors`.",
        formulas=("first_order",),
        options=(options.Option("errors", options.Allows.NUMBER, 2.0),),
        fields=(Field("under"), Field("over")),
    )
    monkeypatch.setattr(Results, "band", band, raising=False)
    monkeypatch.setitem(PARTS, "band", record)
    holders = ["State"] + ["grouped", "rolling", "clustered"] * (backend != "python")
    (tmp_path / "banded.toml").write_text(f'functional = "mu"\nonly = {["band", *holders]}')
    assert (
        main(["gen", str(tmp_path / "banded.toml"), "--backend", backend, "-o", str(tmp_path)]) == 0
    )
    monkeypatch.syspath_prepend(tmp_path / "banded")
    module = importlib.import_module(f"banded{MODULE_SUFFIX[backend]}")
    x = np.random.default_rng(0).normal(size=40)
    expected = pytest.approx(x.mean() + np.array([-3, 3]) * stats.sem(x, ddof=0), rel=1e-13)
    assert module.band(x, errors=3) == module.Band(*module.State().update(x).band(errors=3))
    assert list(module.band(x, errors=3)) == expected
    assert inspect.signature(module.band).parameters["errors"].default == 2
    with pytest.raises(ValueError, match="errors must be finite"):
        module.band(x, errors=np.inf)
    if backend != "python":
        assert (
            np.array(module.grouped(np.tile(x, 9), by=np.arange(360) // 40).band(errors=3))[:, 7]
            == expected
        )
        assert np.array(module.rolling(x, window=40).band(errors=3))[:, -1] == expected
        found = module.clustered(x, cluster=np.arange(40)).band(errors=1)
        assert found.over - x.mean() == pytest.approx(stats.sem(x), rel=1e-13)
    if backend == "c":
        ends = module._ffi.new("double[2]")
        assert module._lib.banded_band(x.tolist(), 40, 3, ends, ends + 1) == 0
        assert list(ends) == expected


@mpmath.workdps(40)
def students_quantile(z, freedom):
    """SciPy's is only the start, since older releases give ten digits."""
    z, freedom = mpmath.mpf(z), mpmath.mpf(freedom)

    def excess(log_t):
        x = freedom / (freedom + mpmath.exp(2 * log_t))
        tail = mpmath.betainc(freedom / 2, 0.5, 0, x, regularized=True) / 2
        return mpmath.log(tail / mpmath.ncdf(-z))

    start = np.log(stats.t.isf(stats.norm.sf(float(z)), float(freedom)))
    return float(mpmath.exp(mpmath.findroot(excess, (start, start + 1e-6), tol=1e-40)))


@pytest.mark.parametrize("freedom", [1, 1.5, 2, 7.3, 99, 101, 499, 501, 3000, 40_000])
def test_students_quantile(freedom):
    quantile = momentc.compile("mean", backend="numpy")._student_quantile
    for z in (1e-3, 0.5, 1.7, 1.96, 2.0, 2.9, 6.0, 12.0):
        assert quantile(z, freedom) == pytest.approx(students_quantile(z, freedom), rel=2e-11)
    assert quantile(2.0, 0.0) == quantile(0.0, freedom) == 0
