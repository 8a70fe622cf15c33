"""What several test modules share."""

import json
import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest

import momentc
from momentc.frontend.files import catalogue, load

ROOT = Path(__file__).resolve().parent.parent

# One of each kind of layout: the extensions that tests/cc optimises.
OPTIMISED = ("variance", "skewness", "kurtosis", "sortino", "correlation", "relative_lift")

OF_MOMENTS = [name for name in catalogue() if not load(name).is_system]

X = [1.25, 2.5, 2.75, 4.0, 7.5, 13.0, 0.5]
Y = [2.0, 2.25, 4.5, 3.0, 9.0, 10.5, 1.75]
Z = [3.5, 1.0, 6.25, 2.0, 2.5, 5.0, 4.75]


def slow(*values):
    """A case of a parametrised test that is left to `make test-full`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def public_data(name):
    """A file that is not ours to ship: see docs/testing.md. Without it, the test is skipped."""
    folder = os.environ.get("MOMENTC_TEST_DATA")
    if not folder:
        pytest.skip("MOMENTC_TEST_DATA is not set")
    assert (ROOT / folder).is_dir(), f"MOMENTC_TEST_DATA is {folder}, which is not a folder"
    path = ROOT / folder / name
    if not path.exists():
        pytest.skip(f"{name} is not in {folder}")
    return path


def estimator(spec, **keys):
    """`estimate` from a module that has nothing else, and so takes a third of the time to make."""
    return momentc.compile(spec, only="estimate", **keys).estimate


def assert_ruff_finds_nothing(folder, *settings):
    line = [sys.executable, "-m", "ruff", "check", "--target-version=py39", *settings, folder]
    done = subprocess.run([*line, "--output-format=concise"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def reference_case(index):
    return json.loads((ROOT / "tests" / "reference.json").read_text(encoding="utf-8"))[index]


@contextmanager
def quietly():
    """For samples so small that the expansion rightly warns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


@contextmanager
def one_warning(match):
    with pytest.warns(RuntimeWarning, match=match) as caught:
        yield
    assert len(caught) == 1, [str(warning.message) for warning in caught]


def command(*arguments, **options):
    """Run `momentc` as a user does."""
    line = [sys.executable, "-m", "momentc", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False, **options)
