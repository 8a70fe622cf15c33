"""Asking for less: each part works alone, with the same answers, and brings nothing else along."""

import ast
import random
import re
import subprocess
import sys
from collections import Counter
from itertools import starmap

import numpy as np
import pytest
from support import ROOT, assert_ruff_finds_nothing, command, quietly, slow
from test_c_source import STRICT, run, source

import momentc
from momentc.frontend.files import load
from momentc.pipeline import generate

RESULTS = ["estimate", "stderr", "interval", "pvalue", "summary"]
PARTS = [*RESULTS, "jackknife", "influence", "State", "grouped", "rolling"]
SPECS = ["skewness", "sortino", "log_response_ratio", "mean", "ratio_of_means"]
DESIGNS = ["clustered", "weighted", "timeseries"]
REQUESTS = [("cv", [part]) for part in PARTS + DESIGNS]
REQUESTS += [
    ("log_response_ratio", [*DESIGNS, "grouped", "jackknife"]),
    ("sharpe", ["weighted", "stderr"]),
]
REQUESTS += [
    (name, random.Random(seed).sample(PARTS, 2 + seed % 3)) for seed, name in enumerate(SPECS * 2)
]
each_request = pytest.mark.parametrize(
    ("name", "only"),
    [*REQUESTS[:-7], *starmap(slow, REQUESTS[-7:])],
    ids=[f"{name}-{'-'.join(only)}" for name, only in REQUESTS],
)
OPTIONS = {
    "estimate": [{}, {"order": 0}, {"order": 2, "method": "power"}],
    "stderr": [{}],
    "interval": [{}, {"method": "abc"}, {"order": 2, "alternative": "symmetric"}],
    "pvalue": [{"null": 0.5}, {"null": 0.5, "alternative": "symmetric"}],
    "summary": [{}, {"level": 0.8}],
}


def brought(only, backend):
    parts = {*only}
    parts |= {"estimate"} if "jackknife" in parts else set()
    parts |= {"State"} if "grouped" in parts else set()
    if parts & {"State", "rolling", *DESIGNS} and not parts & {*RESULTS}:
        parts |= {*RESULTS}
    return parts - {"grouped", "rolling", *DESIGNS} if backend == "python" else parts


def answers(module, parts):
    data = np.random.default_rng(0).gamma(3, size=(len(module.VARIABLES), 60)) - 0.7
    holders = [module.State().update(*data)] if "State" in parts else []
    holders += [module.grouped(*data, by=np.arange(60) % 2)] if "grouped" in parts else []
    holders += [module.rolling(*data, window=50)] if "rolling" in parts else []

    def each(option):
        return (option, option + 60) if len(module.SAMPLES) > 1 else option

    keys = each(np.arange(60) % 12)
    holders += [module.clustered(*data, cluster=keys)] if "clustered" in parts else []
    holders += [module.weighted(*data, weights=keys)] if "weighted" in parts else []
    holders += [module.timeseries(*data)] if "timeseries" in parts else []
    found = [module.influence(*data)] if "influence" in parts else []
    found += [module.estimate(*data, method="jackknife")] if "jackknife" in parts else []
    for result in (result for result in RESULTS if result in parts):
        for options in OPTIONS[result]:
            for answer in (
                getattr(module, result)(*data, **options),
                *(getattr(holder, result)(**options) for holder in holders),
            ):
                found += answer if isinstance(answer, tuple) else [answer]
    return np.concatenate([np.ravel(each) for each in found])


@each_request
def test_the_answers_are_the_same(name, only, backend):
    parts = brought(only, backend)
    small = momentc.compile(name, only=only, backend=backend)
    assert {part for part in PARTS + DESIGNS if hasattr(small, part)} == parts - {"jackknife"}
    assert all(hasattr(small, exported) for exported in small.__all__)
    if "State" in parts:
        assert {result for result in RESULTS if hasattr(small.State, result)} == parts & {*RESULTS}
    with quietly():
        expected = answers(momentc.compile(name, backend=backend), parts)
        # A C compiler may fuse other products, and these builds are optimised differently.
        np.testing.assert_allclose(answers(small, parts), expected, 1e-11 if backend == "c" else 0)


@pytest.mark.parametrize("result", RESULTS)
def test_no_bit_is_owed_to_the_products_that_other_results_share(result):
    data = np.random.default_rng(0).gamma(3, size=(2, 60, 200))
    alone = momentc.compile("ratio_of_means", only=[result], backend="numpy")
    whole = momentc.compile("ratio_of_means", backend="numpy")
    with quietly():
        for options in OPTIONS[result]:
            answers = (getattr(m, result)(*data, axis=0, **options) for m in (alone, whole))
            np.testing.assert_equal(*answers)


def unreachable(text):
    """The names at the top of a module, and its private methods, that `__all__` does not reach."""
    needs, body = {}, ast.parse(text).body
    for statement in body[2:]:  # after the docstring and the __future__ import
        nodes = list(ast.walk(statement))
        used = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
        if isinstance(statement, ast.Import | ast.ImportFrom):
            defined = [(alias.asname or alias.name).split(".")[0] for alias in statement.names]
        elif isinstance(statement, ast.FunctionDef | ast.ClassDef):
            defined = [statement.name]
        else:
            targets = ast.walk(getattr(statement, "target", None) or statement.targets[0])
            defined = [n.id for n in targets if isinstance(n, ast.Name)]
        if defined == ["__all__"]:
            waiting = ast.literal_eval(statement.value)
        else:
            assert isinstance(statement, ast.Import) or not needs.keys() & defined, defined
            needs |= dict.fromkeys(defined, used)
    while waiting:
        waiting += needs.pop(waiting.pop(), ())
    methods = re.findall(r"^    def (_[a-z]\w*)", text, re.M)
    return [*needs, *(method for method in methods if f".{method}(" not in text)]


@each_request
def test_no_python_is_unreachable_and_ruff_finds_nothing(name, only, tmp_path):
    files = generate(load(name, only=only), ["python", "numpy", "c"])
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    assert_ruff_finds_nothing(tmp_path, "--config", ROOT / "pyproject.toml")
    for suffix in ("_py.py", "_np.py", "_c.py"):
        text = files[name + suffix]
        assert unreachable(text) == []
        warned = re.findall(r"^    (_[A-Z_]+): ", text, re.M)
        beyond_table = text + (files[f"{name}.c"] if suffix == "_c.py" else "")
        assert all(len(re.findall(rf"{status}\b", beyond_table)) > 2 for status in warned)


@each_request
def test_no_c_is_unreachable(name, only, tmp_path):
    path = source(tmp_path, name, only=only)
    flags = [*STRICT, "-Wunused-macros", "-Wunused-const-variable", path]
    run("gcc", *flags, f"-D{name.upper()}_MAX_LANES=1", "-S", "-o", tmp_path / "c.s")
    run("clang", *flags, "-fsyntax-only")  # which sees an unused inline function too
    text = re.sub(r"(?s)/\*.*?\*/", "", path.with_suffix(".h").read_text() + path.read_text())
    mentions = Counter(re.findall(r"\w+", text))
    declared = re.findall(r"^(?:enum \{ |\} |typedef \w+ )(\w+)", text, re.M)
    assert [word for word in declared if mentions[word] < 2] == []
    statuses = re.findall(r"^ +\[(\w+)\] =", text, re.M)
    assert statuses
    assert [status for status in statuses if mentions[status] < 3] == []


def test_the_estimate_alone_is_small(tmp_path):
    line = ["make", "-s", "-o", ".venv/has-base", f"BIN={sys.prefix}/bin", "gen"]
    line += ["SPEC=specs/skewness.toml", "ONLY=estimate", f"OUT={tmp_path}"]
    subprocess.run(line, cwd=ROOT, check=True, capture_output=True)
    folder = tmp_path / "skewness"

    def lines(*suffixes):
        return sum((folder / f"skewness{suffix}").read_text().count("\n") for suffix in suffixes)

    assert lines("_py.py") <= 413
    assert lines("_np.py") <= 550
    assert lines(".c", ".h") <= 900
    assert lines("_c.py", "_build.py") <= 600
    assert "avx512_kernel" in (folder / "skewness.c").read_text()
    program = "import skewness_py as p, skewness_np as n, skewness_c as c\n"
    program += "print(*(m.estimate([0, 0, 0, 4], order=0) for m in (p, n, c)))"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)
    assert list(map(float, printed.split())) == pytest.approx([2 / 3**0.5] * 3, rel=1e-15)


def test_only_is_no_part_of_a_states_identity(backend):
    x, y = np.random.default_rng(0).gamma(3, size=(2, 80))
    whole = momentc.compile("ratio_of_means", backend=backend)
    small = momentc.compile("ratio_of_means", only=["State", "estimate"], backend=backend)
    saved = small.State().update(x, y).to_dict()
    assert whole.State.from_dict(saved).interval() == pytest.approx(whole.interval(x, y), 1e-13)
    assert small.State().merge(whole.State().update(x, y)).n == 80


@pytest.mark.parametrize(
    ("only", "message"),
    [
        (["estimat"], "'estimat' is not a part; did you mean 'estimate'"),
        (["bootstrap"], "the parts are estimate, jackknife"),
        ([], "must be a list"),
        (3, "must be a list"),
        ([["estimate"]], "is not a part"),
    ],
)
def test_a_wrong_request_is_named(only, message):
    with pytest.raises(momentc.SpecError, match=f"only: .*{message}"):
        momentc.compile("mean", only=only)


def test_the_flag_replaces_the_specs_own(tmp_path):
    (tmp_path / "own.toml").write_text('functional = "mu"\nonly = ["estimate"]\n')
    flags = ["--only", "stderr,pvalue", "--backend", "python"]
    assert command("gen", "own.toml", *flags, cwd=tmp_path).returncode == 0
    text = (tmp_path / "generated" / "own" / "own_py.py").read_text()
    assert re.findall(r"^def ([a-z]+)", text, re.M) == ["stderr", "pvalue"]


def test_a_variable_may_be_named_as_a_part_that_is_left_out(backend):
    keys = {"variables": ["stderr", "only"], "only": "estimate", "backend": backend}
    assert momentc.compile("mean(stderr) * mean(only)", **keys).estimate([1, 3], only=[2, 2]) == 4


ITEMS = [f"q{k}" for k in range(10)]
ALPHA = f"10/9 * (1 - ({' + '.join(f'var({q})' for q in ITEMS)}) / var({' + '.join(ITEMS)}))"


def test_only_what_is_asked_for_is_derived(backend):
    q = np.random.default_rng(0).normal(size=(10, 50)) + np.random.default_rng(1).normal(size=50)
    alpha = momentc.compile(ALPHA, variables=ITEMS, order=0, only=["estimate"], backend=backend)
    expected = 10 / 9 * (1 - q.var(axis=1).sum() / q.sum(axis=0).var())
    assert alpha.estimate(*q) == pytest.approx(expected, rel=1e-14)


def test_the_default_is_every_part_that_can_be_afforded(monkeypatch):
    monkeypatch.setattr("momentc.calculus.account.DERIVATION_STEPS", 5000)
    keys = {"variables": ["x", "y"], "order": 0, "name": "costly", "backend": "numpy"}
    module = momentc.compile("corr(x, y)", **keys)
    assert module.State().update([1, 2, 3], [1, 3, 2]).estimate() == pytest.approx(0.5)
    assert "interval: its derivation is over the limit" in module.__doc__
    with pytest.raises(AttributeError, match="costly has no interval: its derivation is over"):
        module.interval([1, 2, 3], [1, 3, 2])
    with pytest.raises(momentc.SpecError, match=r"only: interval cannot be had: .* leave it out"):
        momentc.compile("corr(x, y)", only=["interval"], **keys)
