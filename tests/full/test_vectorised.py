"""GCC must vectorise the loops over eight series. One unsuitable call would quietly stop that."""

import platform
import re
import subprocess

import pytest

from momentc.frontend.files import load
from momentc.pipeline import generate

pytestmark = pytest.mark.slow


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the loops are built for AVX2")
@pytest.mark.parametrize("name", ["skewness", "ratio_of_means"])
def test_the_loops_over_lanes(name, tmp_path):
    files = generate(load(name), ["c"])
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    flags = re.findall(r'"(-[Of][^"]+)"', files[f"{name}_build.py"])
    line = ["gcc", *flags, "-fopt-info-vec", "-c", f"{name}.c"]
    report = subprocess.run(line, cwd=tmp_path, check=True, capture_output=True, text=True).stderr
    source = files[f"{name}.c"]
    loops = {
        source.count("\n", 0, function.start() + loop.start()) + 1
        for function in re.finditer(r"(?ms)^FOR_LANES .*?^}", source)
        for loop in re.finditer("EACH_LANE", function[0])
    }
    assert len(loops) == 6  # one for each result, and one for the p-value's search
    assert loops <= set(map(int, re.findall(r":(\d+):\d+: optimized: loop vectorized", report)))
