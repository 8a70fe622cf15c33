"""The C compiler: finding it, running it on several units at once, and explaining its failure."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..backends.targets import C_FLAGS
from ..errors import BuildError

Settings = Mapping[str, str]  # CC, CFLAGS and their kin


def _compiler(settings: Settings) -> str:
    return settings.get("CC") or sysconfig.get_config_var("CC") or "cc"


def _words(name: str, text: str | None) -> list[str]:
    try:
        return shlex.split(text or "")
    except ValueError as error:
        raise BuildError(f"{name} cannot be read as a command line: {error}") from None


def explained(output: str, settings: Settings = os.environ) -> str:
    if re.search(r"(Python|pyconfig)\.h.*(No such file|not found)", output):
        return "Python's C headers (Python.h) are missing. Install them, as the package python3-dev"
    if missing := re.search(r"No module named '(\w+)", output):
        return f"building needs the Python package {missing[1]}, which is not installed"
    from_compiler = output.partition("Traceback (most recent call last)")[0].strip().splitlines()
    errors = [line for line in from_compiler if "error" in line] or from_compiler
    shown = errors[:5] or output.strip().splitlines()[-1:]
    return f"the C compiler '{_compiler(settings)}' failed" + "".join(
        f"\n    {s[:300]}" for s in shown
    )


@contextmanager
def scratch_folder(settings: Settings = os.environ) -> Iterator[Path]:
    """It first sees that there is a compiler. On Windows, setuptools finds one off the path."""
    program = next(iter(_words("CC", _compiler(settings))), "")
    if sys.platform != "win32" and not shutil.which(program):
        raise BuildError(
            f"there is no C compiler: '{program}' was not found. Install gcc or clang, or set CC"
        )
    with tempfile.TemporaryDirectory(prefix="momentc-", ignore_cleanup_errors=True) as scratch:
        yield Path(scratch)


class Build:
    """Of one shared library, with the flags that setuptools would use. Units compile meanwhile."""

    def __init__(self, folder: Path, settings: Settings, running: ExitStack) -> None:
        self.folder, self._settings, self._running = folder, settings, running
        self._compiler = _words("CC", _compiler(settings))
        self._units: dict[str, subprocess.Popen[bytes]] = {}

    def add(self, stem: str, text: str, *flags: str) -> None:
        (self.folder / f"{stem}.c").write_text(text, "utf-8")
        line = [*self._compiler, *_of_python("CFLAGS"), *_of_python("CCSHARED"), *C_FLAGS.split()]
        line += ["-w", "-pipe", *flags, *self._own("CPPFLAGS"), *self._own("CFLAGS")]
        self._units[stem] = self._start(stem, [*line, "-c", f"{stem}.c", "-o", f"{stem}.o"])

    def linked(self) -> bytes:
        for stem, process in self._units.items():
            self._wait(stem, process)
        shared = _of_python("LDSHARED")[len(_of_python("CC")) :]
        line = self._own("LDSHARED") or [*self._compiler, *shared]
        line += [*self._own("CFLAGS"), *self._own("LDFLAGS"), *(f"{s}.o" for s in self._units)]
        self._wait("link", self._start("link", [*line, "-lm", "-o", "library"]))
        return (self.folder / "library").read_bytes()

    def _own(self, name: str) -> list[str]:
        return _words(name, self._settings.get(name))

    def _start(self, stem: str, line: list[str]) -> subprocess.Popen[bytes]:
        environment = {**os.environ, **self._settings, "TMPDIR": str(self.folder)}
        with (self.folder / f"{stem}.log").open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            try:
                process = subprocess.Popen(line, cwd=self.folder, env=environment, **streams)
            except OSError as error:
                raise BuildError(explained(str(error), self._settings)) from None
        self._running.enter_context(process)
        self._running.callback(process.kill)
        return process

    def _wait(self, stem: str, process: subprocess.Popen[bytes]) -> None:
        if process.wait():
            output = (self.folder / f"{stem}.log").read_text(errors="replace")
            raise BuildError(explained(output, self._settings))


def _of_python(name: str) -> list[str]:
    return _words(name, sysconfig.get_config_var(name))


@contextmanager
def building(settings: Settings) -> Iterator[Build]:
    with scratch_folder(settings) as folder, ExitStack() as running:
        yield Build(folder, settings, running)


def python_headers() -> list[str]:
    return [f"-I{sysconfig.get_path(kind)}" for kind in ("include", "platinclude")]


def check(settings: Settings, *, by_trial: bool) -> None:
    """That there is a compiler; by trial, also that it can build an empty extension."""
    with building(settings) as trial:
        if by_trial and sys.platform != "win32":
            trial.add("trial", "#include <Python.h>\nint trial;\n", *python_headers())
            trial.linked()
