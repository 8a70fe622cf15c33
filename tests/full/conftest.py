"""The checks of `make test-full`: too slow for `make test`, or in need of other tools."""

import shutil
import subprocess

import pytest


@pytest.fixture(scope="session")
def run():
    """Runs a tool and returns what it prints. A missing tool fails: a skip would go unnoticed."""

    def run(program, *arguments, **options):
        assert shutil.which(program), f"{program} is not installed: see docs/testing.md"
        line = [program, *arguments]
        done = subprocess.run(line, capture_output=True, text=True, errors="replace", **options)
        assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
        return done.stdout

    return run
