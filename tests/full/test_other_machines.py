"""The generated C on other processors, under qemu, and compiled for Windows."""

import math
import struct
from fractions import Fraction
from functools import cache

import exact
import numpy as np
import pytest
from support import ROOT
from test_c_source import FOR_BOUNDARIES

from momentc.frontend.files import load
from momentc.pipeline import generate

pytestmark = pytest.mark.slow

STRICT = ["-O2", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
FOR_DIGITS = {"name": "statistic", "only": ["estimate", "grouped", "rolling"]}

# The compiler and the emulator. GNU C fuses multiplications and additions on aarch64, and on the
# x87 it keeps extra precision even across an assignment; ISO C does neither.
MACHINES = {
    "native": (["gcc", "-std=c99"], []),
    "aarch64-c99": (["aarch64-linux-gnu-gcc", "-std=c99", "-static"], ["qemu-aarch64"]),
    "aarch64-gnu99": (["aarch64-linux-gnu-gcc", "-std=gnu99", "-static"], ["qemu-aarch64"]),
    "i686-c99": (["i686-linux-gnu-gcc", "-std=c99", "-static"], ["qemu-i386"]),
    "i686-gnu99": (["i686-linux-gnu-gcc", "-std=gnu99", "-static"], ["qemu-i386"]),
}


def build(run, compiler, folder, program, spec, **keys):
    checked = load(spec, **keys)
    for name, text in generate(checked, ["c"]).items():
        (folder / name).write_text(text)
    sources = [folder / f"{checked.name}.c", ROOT / "tests" / "c" / program]
    run(*compiler, *STRICT, f"-I{folder}", *sources, "-lm", "-o", folder / "program.exe")
    return folder / "program.exe"


@pytest.mark.parametrize("machine", [name for name in MACHINES if name != "native"])
def test_every_boundary(machine, run, tmp_path):
    compiler, emulator = MACHINES[machine]
    program = build(run, compiler, tmp_path, "boundaries.c", "correlation", **FOR_BOUNDARIES)
    assert run(*emulator, program) == "190 lengths\n"


def hard_data():
    random = np.random.default_rng(0)
    for count in (90, 4999):
        steps, skewed = random.choice([0, 0, 1, 1, 2, 5], count), random.gamma(2, size=count)
        for base in (1.0, 1e15, -3e-120):
            yield f"{count} rows a few ulps from {base}", base + steps * np.spacing(base)
        yield f"{count} rows offset by 1e9", 1e9 + skewed
        yield f"{count} rows that drift", 1e12 + np.arange(count) + skewed
        yield f"{count} rows after an outlier", np.r_[1e8, 1 + skewed[1:]]
        yield f"{count} rows in units of 1e140", 1e140 * skewed


DATA = dict(hard_data())


def mean(rows):
    """Correctly rounded, but for an error that is small beside the spread."""
    value, spread = exact.mean(rows), math.sqrt(exact.central(rows, 2))
    return value, math.ulp(value) / 2 + 1e-13 * spread


def variance(rows):
    value = exact.central(rows, 2)
    return value, 1e-13 * value


def kurtosis(rows):
    """The excess is what is left when 3 is taken away, so its error is that of the whole."""
    value = exact.kurtosis(rows)
    return value, 1e-13 * (value + 3)


# Each gives the exact value and the error allowed.
STATISTICS = {"mean": mean, "variance": variance, "kurtosis": kurtosis}


@cache
def exact_values(statistic, case):
    """For each route in digits.c, the values at some of its positions."""
    x, value = DATA[case], STATISTICS[statistic]
    whole, windows = {0: value(x)}, len(x) - 39
    starts = {0, 1, 2, *range(0, windows, windows // 30), windows - 1}
    in_windows = {start: value(x[start : start + 40]) for start in starts}
    return {
        "whole": whole,
        "merged": whole,
        "streamed": whole,
        "weighted": {0: value(np.repeat(x, np.arange(len(x)) % 3))},
        "series": {s: value(x[s : len(x) // 10 * 10 : 10]) for s in range(10)},
        "groups": {g: value(x[g::3]) for g in range(3)},
        "windows": in_windows,
        "rolling": in_windows,
    }


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_digits(statistic, machine, run, tmp_path):
    compiler, emulator = MACHINES[machine]
    program = build(run, compiler, tmp_path, "digits.c", statistic, **FOR_DIGITS)
    wrong = []
    for case, x in DATA.items():
        rows = " ".join(struct.pack(">d", row).hex() for row in x)
        lines = run(*emulator, program, input=f"{len(x)} {rows}").splitlines()
        printed = {route: values for route, *values in map(str.split, lines)}
        for route, expected in exact_values(statistic, case).items():
            for position, (value, allowed) in expected.items():
                (found,) = struct.unpack(">d", bytes.fromhex(printed[route][position]))
                if not math.isfinite(found) or abs(Fraction(found) - value) > allowed:
                    wrong.append(f"{case}, {route}[{position}]: {found} is not {float(value)}")
                    break
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    ("program", "spec", "keys"),
    [("boundaries.c", "correlation", {}), ("digits.c", "kurtosis", FOR_DIGITS)],
    ids=["correlation", "kurtosis"],
)
def test_mingw_links_a_windows_program(program, spec, keys, run, tmp_path):
    built = build(run, ["x86_64-w64-mingw32-gcc", "-std=c99"], tmp_path, program, spec, **keys)
    assert built.read_bytes().startswith(b"MZ")


@pytest.mark.parametrize(
    "compiler", ["x86_64-w64-mingw32-gcc", "i686-linux-gnu-gcc", "aarch64-linux-gnu-gcc"]
)
def test_parameters_features_and_two_samples_compile(compiler, run, tmp_path):
    functional = "log(mean(x) / sqrt(mean(min(x - target, 0)^2))) - std(y)"
    spec = load(functional, samples=[["x"], ["y"]], parameters={"target": 0})
    for name, text in generate(spec, ["c"]).items():
        (tmp_path / name).write_text(text)
    assert run(compiler, "-std=c99", *STRICT, "-c", "statistic.c", cwd=tmp_path) == ""
