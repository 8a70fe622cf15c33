"""The C on its own: strict compilers, the sanitizers, every kernel, and a whole program."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from support import ROOT

import momentc
from momentc.frontend.files import load
from momentc.pipeline import generate

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def source(folder, spec, **keys):
    checked = load(spec, **keys)
    for name, text in generate(checked, ["c"]).items():
        (folder / name).write_text(text)
    return folder / f"{checked.name}.c"


def run(program, *arguments, **options):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    ("spec", "keys", "level"),
    [
        ("sortino", {}, "-O2"),
        ("mean_difference", {}, "-O3"),
        ("mean", {"order": 0, "doc": "*/ /* ??/ \\\n\\"}, "-O1"),
        ("fisher_z", {}, "-O0"),
        ("mean(0 < x <= a) * corr(y, log(z))",
         {"samples": [["x", "unused"], ["y", "z"]], "parameters": {"a": 1, "spare": 2}}, "-O0"),
    ],
)  # fmt: skip
def test_strict_compilers_find_nothing(compiler, spec, keys, level, tmp_path):
    path = source(tmp_path, spec, **keys)
    run(compiler, *STRICT, level, "-c", path, "-o", tmp_path / "simd.o")
    run(compiler, *STRICT, f"-D{path.stem.upper()}_MAX_LANES=1", "-c", path, "-o", tmp_path / "c.o")
    exported = run("nm", "-g", "--defined-only", tmp_path / "simd.o").splitlines()
    assert all(line.split()[-1].lstrip("_").startswith(f"{path.stem}_") for line in exported)


@pytest.mark.parametrize(
    ("compiler", "options", "lanes"),
    [
        *(("gcc", [*SANITIZE, "-O0"], lanes) for lanes in (8, 4, 2, 1)),
        ("gcc", ["-O2"], 8),
        ("clang", ["-O2"], 8),
    ],
)
def test_every_boundary(compiler, options, lanes, tmp_path):
    """Under the sanitizers, and as optimised: a compiler has got this code wrong before."""
    sources = [source(tmp_path, "correlation"), ROOT / "tests" / "c" / "boundaries.c"]
    flags = [*STRICT, *options, f"-DCORRELATION_MAX_LANES={lanes}", f"-I{tmp_path}"]
    run(compiler, *flags, *sources, "-lm", "-o", tmp_path / "boundaries")
    assert run(tmp_path / "boundaries") == "190 lengths\n"


@pytest.mark.parametrize("compiler", ["gcc", "g++"])
def test_a_program_without_python(compiler, tmp_path):
    run("gcc", "-O1", "-c", source(tmp_path, "skewness"), "-o", tmp_path / "skewness.o")
    main = ROOT / "examples" / "from_c" / "main.c"
    run(compiler, "-Wall", "-Werror", "-I.", main, "skewness.o", "-lm", cwd=tmp_path)
    x = np.random.default_rng(0).gamma(4, size=10_000)
    printed = run(tmp_path / "a.out", input="\n".join(map(repr, x.tolist())))
    n, estimate, _, low, high = map(float, re.findall(r"[\d.]+", printed))
    expected = momentc.compile("skewness", backend="python").summary(x)
    assert (n, estimate, low, high) == pytest.approx(
        (10_000, expected.estimate, *expected[5:]), 1e-10
    )


def test_fast_math_is_refused(tmp_path):
    with pytest.raises(AssertionError, match="IEEE arithmetic"):
        run("gcc", "-ffast-math", "-fsyntax-only", source(tmp_path, "mean"))
