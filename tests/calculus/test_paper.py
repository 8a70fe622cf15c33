"""The paper's applications, and the page of corrections to it."""

import os
import subprocess
import sys

import pytest
from support import ROOT, public_data


def run(script, *arguments):
    line = [sys.executable, ROOT / script, *arguments]
    environment = {**os.environ, "PYTHONUTF8": "1"}
    done = subprocess.run(line, capture_output=True, encoding="utf-8", env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_page_of_corrections_is_what_the_comparison_prints():
    tables = run("scripts/compare_with_paper.py", public_data("paper.tex"))
    assert tables in (ROOT / "ERRATA.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_example(tmp_path):
    pytest.importorskip("matplotlib")
    text = run("examples/paper_applications.py", tmp_path, "--replications", "100")
    assert "a21 = 6, a22 = -36" in text
    assert {path.name for path in tmp_path.iterdir()} == {
        "skewness_bias.png",
        "skewness_normal.png",
    }
