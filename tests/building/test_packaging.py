"""Wheels: momentc's own, and that of a package that vendors its output."""

import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT, command

import momentc


def unpacked_wheel(source, tmp_path):
    """Built by way of an sdist, as a release is."""
    hook = "from setuptools import build_meta as b; import sys; print(b.build_{}(sys.argv[1]))"

    def build(kind, folder):
        line = [sys.executable, "-c", hook.format(kind), tmp_path]
        done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return tmp_path / done.stdout.splitlines()[-1]

    shutil.unpack_archive(build("sdist", source), tmp_path / "sdist")
    (folder,) = (tmp_path / "sdist").iterdir()
    with zipfile.ZipFile(build("wheel", folder)) as wheel:
        wheel.extractall(tmp_path / "site")
    return tmp_path / "site"


def printed(site, program):
    environment = {**os.environ, "PYTHONPATH": str(site)}
    line = [sys.executable, "-c", program]
    done = subprocess.run(line, cwd=site, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_the_wheel_holds_all_that_the_checkout_does(tmp_path):
    source = tmp_path / "source"
    for folder in ("compiler", "templates", "specs"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    site = unpacked_wheel(source, tmp_path)
    assert len([*site.rglob("*.py")]) == len([*source.rglob("*.py")])
    arguments = ["gen", "skewness", "--check", "-o", str(ROOT / "generated")]
    program = f"import momentc.cli; print(momentc.__file__); print(momentc.cli.main({arguments}))"
    assert printed(site, program) == [str(site / "momentc" / "__init__.py"), "0"]


def test_the_vendoring_example(tmp_path):
    source = shutil.copytree(ROOT / "examples" / "vendored", tmp_path / "source")
    command(
        "gen", "sortino.toml", "-o", "src/riskstats", "--backend", "c", "--no-build", cwd=source
    )
    returns = [0.02, -0.01, 0.03, -0.02, 0.04, 0.01] * 10
    program = "import sys; sys.modules['momentc'] = None; import riskstats\n"
    program += f"print(riskstats.report({returns}))"
    site = unpacked_wheel(source, tmp_path)
    expected = momentc.compile("sortino", backend="python").summary(returns)
    assert printed(site, program) == [
        f"Sortino ratio {expected.estimate:.3f}, 95% in ({expected.low:.3f}, {expected.high:.3f})"
    ]
    assert [*site.glob("riskstats/sortino/_sortino_cffi*")]
