"""The C on its own: strict compilers, the sanitizers, every kernel, and a whole program."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from support import ROOT, slow

import momentc
from momentc.frontend.files import load
from momentc.pipeline import generate

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wunused-macros", "-Werror"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
FOR_BOUNDARIES = {"only": "jackknife,stderr,interval,pvalue,summary,influence,grouped,rolling"}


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


@pytest.mark.parametrize(
    ("spec", "keys", "level"),
    [
        ("sortino", {}, "-O0"),
        slow("mean_difference", {}, "-O3"),
        ("mean", {"order": 0, "doc": "*/ /* ??/ \\\n\\"}, "-O1"),
        ("fisher_z", {}, "-O0"),
        ("mean(0 < x <= a) * corr(y, log(z))",
         {"samples": [["x", "unused"], ["y", "z"]], "parameters": {"a": 1, "spare": 2}}, "-O0"),
        ("regression_coefficient", {"variables": ["y", "x", "z[2]"]}, "-O0"),
        slow("regression_coefficient", {"variables": ["y", "x", "z[5]"]}, "-O0"),
    ],
)  # fmt: skip
def test_strict_compilers_find_nothing(spec, keys, level, tmp_path):
    """Some of GCC's warnings come from its optimiser. None of clang's does."""
    path = source(tmp_path, spec, **keys)
    plain = f"-D{path.stem.upper()}_MAX_LANES=1"
    run("gcc", *STRICT, level, "-c", path, "-o", tmp_path / "simd.o")
    run("gcc", *STRICT, plain, "-S", path, "-o", tmp_path / "c.s")
    exported = run("nm", "-g", "--defined-only", tmp_path / "simd.o").splitlines()
    assert all(line.split()[-1].lstrip("_").startswith(f"{path.stem}_") for line in exported)
    for flag in (level, plain):
        run("clang", *STRICT, flag, "-fsyntax-only", path)


@pytest.mark.parametrize(
    ("compiler", "options", "lanes"),
    [
        ("gcc", [*SANITIZE, "-O0"], 8),
        *(slow("gcc", [*SANITIZE, "-O0"], lanes) for lanes in (4, 2, 1)),
        ("gcc", ["-O2"], 8),
        slow("clang", ["-O2"], 8),
    ],
)
def test_every_boundary(compiler, options, lanes, tmp_path):
    """Under the sanitizers, and as optimised: a compiler has got this code wrong before."""
    sources = [source(tmp_path, "correlation", **FOR_BOUNDARIES), ROOT / "tests/c/boundaries.c"]
    flags = [*STRICT, *options, f"-DCORRELATION_MAX_LANES={lanes}", f"-I{tmp_path}"]
    run(compiler, *flags, *sources, "-lm", "-o", tmp_path / "boundaries")
    assert run(tmp_path / "boundaries") == "190 lengths\n"


@pytest.mark.parametrize("compiler", ["gcc", "g++"])
def test_a_program_without_python(compiler, tmp_path):
    run("gcc", "-c", source(tmp_path, "skewness"), "-o", tmp_path / "skewness.o")
    main = ROOT / "examples" / "from_c" / "main.c"
    run(compiler, "-Wall", "-Werror", "-I.", main, "skewness.o", "-lm", cwd=tmp_path)
    x = np.random.default_rng(0).gamma(4, size=10_000)
    printed = run(tmp_path / "a.out", input="\n".join(map(repr, x.tolist())))
    n, estimate, _, low, high = map(float, re.findall(r"[\d.]+", printed))
    expected = momentc.compile("skewness", backend="python").summary(x)
    assert (n, estimate, low, high) == pytest.approx(
        (10_000, expected.estimate, *expected[5:]), 1e-10
    )


def test_the_functions_that_stand_in_for_libraries(tmp_path):
    source(tmp_path, "mean")
    program = ROOT / "tests" / "c" / "internals.c"
    run("gcc", *SANITIZE, f"-I{tmp_path}", program, "-lm", "-o", tmp_path / "internals")
    cube_root, exponential, labels, wrong = map(float, run(tmp_path / "internals").split())
    assert 0 < cube_root < 2 and 0 < exponential < 2  # in units of the last place
    assert (labels, wrong) == (150_000, 0)


def test_fast_math_is_refused(tmp_path):
    with pytest.raises(AssertionError, match="IEEE arithmetic"):
        run("gcc", "-ffast-math", "-fsyntax-only", source(tmp_path, "mean"))


@pytest.mark.parametrize(
    ("spec", "compiler", "flags"),
    [
        slow("skewness", "gcc", ["-O2"]),
        ("skewness", "gcc", ["-O0"]),
        slow("skewness", "clang", ["-O2", "-DPROBE_MAX_LANES=1"]),
        ("correlation", "clang", ["-O0"]),
        slow("log_cv_ratio", "gcc", ["-O1"]),
    ],
)
def test_the_stack_keeps_within_its_bound(spec, compiler, flags, tmp_path):
    samples = load(spec).samples
    data = ",".join(f"{','.join(f'x+{v}' for v in range(len(names)))},n" for names in samples)
    flags = [*flags, f"-DDATA={data}", f"-DINFLUENCES={','.join(['out'] * len(samples))}"]
    sources = [source(tmp_path, spec, name="probe"), ROOT / "tests" / "c" / "stack.c"]
    run(compiler, *flags, f"-I{tmp_path}", *sources, "-lm", "-pthread", "-o", tmp_path / "stack")
    used, allowed = map(int, run(tmp_path / "stack").split())
    assert allowed / 3 < used <= allowed
    assert used < 128 * 1024
    assert spec != "skewness" or allowed < 128 * 1024


def test_msvc_meets_no_bare_restrict(tmp_path):
    """It knows the word only under /std:c11, where it defines __STDC_VERSION__."""
    text = re.sub(r"#include <.*", "", source(tmp_path, "skewness").read_text())
    (tmp_path / "skewness.h").write_text("")
    as_msvc = ["-E", "-P", "-undef", "-std=c90", "-D_MSC_VER=1930", "-x", "c", "-"]
    expanded = run("gcc", *as_msvc, input=text, cwd=tmp_path)
    assert "__restrict" in expanded
    assert not re.search(r"\brestrict\b|__attribute__", expanded)


def test_no_private_name_can_be_that_of_a_public_one(tmp_path):
    """The spec's name is the prefix of those, and may be any word."""
    path = source(tmp_path, "sortino")
    code = re.sub(r"(?s)/\*.*?\*/", "", path.read_text())
    public = set(re.findall(r"(?i)\bsortino(_\w+)", path.with_suffix(".h").read_text()))
    defined = re.findall(
        r"(?m)^(?:#define |enum \{ |\} |(?:static|INLINE|OUT_OF).*? \*?)(\w+)[ (\[;]", code
    )
    assert len(defined) > 100
    private = [name for name in defined if "sortino" not in name]
    assert [name for name in private if name.endswith(tuple(public))] == []


@pytest.mark.parametrize("suffix", [".h", "_py.py", "_np.py", "_c.py"])
def test_every_released_name_is_still_there(suffix):
    released = (ROOT / "tests" / "stored" / "names.txt").read_text().splitlines()
    names = [line.split()[1] for line in released if line.split()[0] == suffix]
    files = generate(load("skewness"), ["python", "numpy", "c"])
    assert names
    assert [n for n in names if not re.search(rf"\b{n}\b", files[f"skewness{suffix}"])] == []


@pytest.mark.slow
def test_sets_clusters_and_series_without_python(tmp_path):
    keys = {"variables": ["y", "z[2]"], "name": "probe"}
    sources = [source(tmp_path, "slope(y, z[1], z[2])", **keys), ROOT / "tests" / "c" / "designs.c"]
    run("gcc", *STRICT, *SANITIZE, f"-I{tmp_path}", *sources, "-lm", "-o", tmp_path / "designs")
    rows, k = np.random.default_rng(0).gamma(9, size=(300, 4)), np.arange(300)
    printed = run(tmp_path / "designs", input=" ".join(map(repr, rows.ravel().tolist())))
    module, data = (
        momentc.compile("slope(y, z[1], z[2])", backend="numpy", **keys),
        (rows[:, 0], rows[:, 1:3]),
    )
    design = {"weights": rows[:, 3], "cluster": k % 20, "strata": k % 2, "fpc": 30 + 20 * (k % 2)}
    results = module.clustered(*data, cluster=k % 20), module.weighted(*data, **design)
    expected = [[0, 0, 0, each.stderr(), each.estimate(method="jackknife")] for each in results]
    expected.append([0, 0, 30, module.timeseries(*data).stderr(), 0])
    np.testing.assert_allclose(np.loadtxt(printed.splitlines()), expected, rtol=1e-10)


def test_a_design_is_checked_before_it_is_read(tmp_path):
    probe = source(tmp_path, "mu", name="probe", only=["weighted", "interval"])
    sources = [probe, ROOT / "tests" / "c" / "bad_designs.c"]
    run("gcc", *STRICT, *SANITIZE, "-O0", f"-I{tmp_path}", *sources, "-lm", "-o", tmp_path / "bad")
    assert not run(tmp_path / "bad")
