"""What a team that reviews generated files sees: their sizes, their order, a shared runtime."""

import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from support import ROOT, assert_ruff_finds_nothing

from momentc.cli import main
from momentc.frontend.files import load
from momentc.pipeline import generate

CARD = {
    "per view": "mean(revenue) / mean(views)",
    "spread": "std(revenue)",
    "depth": "mean(views)",
    "skew": "mean((revenue - mean(revenue))^3) / var(revenue)^1.5",
}
PAIR = 'order = 1\nonly = ["summary"]\n[outputs]\nm = "mean(x)"\ns = "std(x)"\n'
MARK = "# ==== The runtime"


def lengths(files):
    return {name: text.count("\n") for name, text in files.items()}


def python(program, cwd):
    return subprocess.run([sys.executable, "-c", program], cwd=cwd, capture_output=True, text=True)


def test_four_outputs_have_the_runtime_once():
    files = generate(load(CARD, name="card"), ["numpy", "c"])
    lines = lengths(files)
    assert lines["card_np.py"] <= 9500
    assert lines["card_c.py"] <= 6000
    assert lines["card.c"] <= 12_000
    assert (
        lengths(generate(load(CARD, name="card", only="summary"), ["numpy"]))["card_np.py"] <= 2400
    )
    for name in ("_Results", "Grouped", "Clustered"):
        assert len(re.findall(rf"(?m)^class {name}(_\d+)?\b", files["card_np.py"])) == 1
    for function in ("void reduce", "void merge", "double normal_quantile"):
        assert len(re.findall(rf"(?m)^\w.* {function}\(", files["card.c"])) == 1


def test_the_spec_comes_first_and_the_rest_is_the_same_for_another():
    first, second = (
        generate(load(text, name=name, only="estimate"), ["numpy"])[f"{name}_np.py"]
        for name, text in (("third", "mu3 / mu2^1.5"), ("fourth", "mu4 / mu2^2"))
    )
    assert first.partition(MARK)[2] == second.partition(MARK)[2] != ""
    for name in ("estimate", "_correction", "_statistic"):
        assert f"def {name}(" in first.partition(MARK)[0]


def test_gen_gives_each_size(tmp_path, capsys):
    assert main(["gen", "mean", "--only", "estimate", "--no-build", "-o", str(tmp_path)]) == 0
    said = capsys.readouterr().err
    for file in (tmp_path / "mean").iterdir():
        assert f"{file.name} {len(file.read_text().splitlines()):,}" in said
    assert "in the spec gives" not in said


@pytest.mark.slow
def test_gen_names_the_key_that_spares_most_of_a_file(tmp_path, capsys):
    spec = """samples = [["y", "x"], ["v", "u"]]
        functional = "(mean(y) - slope * gap) / (mean(v) + slope * gap) - 1"
        only = ["summary"]
        {}
        [define]
        slope = "(cov(x, y) + cov(u, v)) / (var(x) + var(u))"
        gap = "(mean(x) - mean(u)) / 2"
        """

    def gen(key):
        (tmp_path / "lift.toml").write_text(spec.format(key))
        flags = ["--backend", "numpy", "-o", str(tmp_path)]
        assert main(["gen", str(tmp_path / "lift.toml"), *flags]) == 0
        return len((tmp_path / "lift/lift_np.py").read_text().splitlines())

    whole, said, rest = gen(""), capsys.readouterr().err, gen("order = 2")
    assert f"order 3 is {whole - rest:,} of the {whole:,} lines of lift_np.py" in said
    assert f"`order = 2` in the spec gives {rest:,}" in said


@pytest.fixture
def package(tmp_path):
    """Its specs are added by two calls."""
    (tmp_path / "pair.toml").write_text(PAIR)
    flags = ["--shared-runtime", "--backend", "python,numpy", "-o", str(tmp_path / "my stats")]
    assert main(["gen", "skewness", *flags]) == 0
    assert main(["gen", str(tmp_path / "pair.toml"), "logistic_regression", *flags]) == 0
    return (tmp_path / "my stats").rename(tmp_path / "stats")


USES = """
import sys
sys.modules["momentc"] = None
from stats.skewness import skewness_{0}
from stats.pair import pair_{0}
from stats.logistic_regression import logistic_regression_{0}
x = [1.0, 2, 4, 8, 9, 12]
print(skewness_{0}.estimate(x, order=0), *pair_{0}.summary(x).plugin)
cells = [[0, 0]] * 3 + [[1, 0]] * 3 + [[0, 1]] * 2
print(*logistic_regression_{0}.estimate([0, 1, 0, 1, 1, 0, 0, 1], cells, order=0))
"""


def assert_works(package, suffix):
    done, x = python(USES.format(suffix), package.parent), [1, 2, 4, 8, 9, 12]
    assert done.returncode == 0, done.stderr
    expected = [stats.skew(x), np.mean(x), np.std(x), *np.log([1 / 2, 4, 2])]
    assert [*map(float, done.stdout.split())] == pytest.approx(expected, rel=1e-12)


def test_specs_share_one_runtime(package):
    assert_works(package, "py")
    assert_works(package, "np")
    assert len((package / "skewness/skewness_np.py").read_text().splitlines()) <= 1800
    assert main(["gen", "--shared-runtime", "--check", "-o", str(package)]) == 0
    assert_ruff_finds_nothing(package, "--isolated")
    assert_ruff_finds_nothing(package, "--config", ROOT / "pyproject.toml")


@pytest.mark.parametrize("damage", ['_RELEASE = "0.1.0+0"', "del _sizes"])
def test_a_runtime_of_another_release_is_refused_with_the_command_that_mends_it(package, damage):
    with (package / "_runtime_np.py").open("a") as file:
        file.write(damage)
    error = python(USES.format("np"), package.parent).stderr.splitlines()[-1]
    assert error.startswith("ImportError: stats.skewness.skewness_np needs the runtime of momentc")
    assert main(["gen", "--shared-runtime", "--check", "-o", str(package)]) == 1
    assert main(shlex.split(error.partition("Run: momentc")[2])) == 0
    assert_works(package, "np")


def test_a_later_release_says_which_files_it_leaves_behind(package, capsys):
    file = package / "pair/pair_py.py"
    file.write_text(re.sub(r"\+[0-9a-f]{8}\b", "+earlier", file.read_text()))
    assert main(["gen", "mean", "--shared-runtime", "--backend", "python", "-o", str(package)]) == 0
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "another release" in line)
    assert str(file) in line


@pytest.mark.slow
def test_make_is_called_from_another_project(tmp_path):
    """As docs/building.md has it; and a shared runtime serves the C, and passes mypy."""
    (tmp_path / "pair.toml").write_text(PAIR)
    recipe = re.search(r"(?s)```make\n(.*?)```", (ROOT / "docs/building.md").read_text())[1]
    (tmp_path / "Makefile").write_text(recipe)
    specs = f"SPECS=pair.toml {ROOT}/specs/skewness.toml {ROOT}/specs/logistic_regression.toml"
    line = ["make", f"MOMENTC={ROOT}", specs, "STATS=stats"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_works(tmp_path / "stats", "c")
    line = [sys.executable, "-m", "mypy", "--strict", "--config-file", os.devnull, "stats"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
