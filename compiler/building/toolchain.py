"""The C compiler: finding it, running it on several units at once, and explaining its failure."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..backends.targets import C_FLAGS
from ..errors import BuildError


def _compiler() -> str:
    return os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"


def require() -> None:
    if sys.platform == "win32":  # setuptools finds the compiler there, and it is not on the path
        return
    try:
        program = shlex.split(_compiler())[0]
    except (ValueError, IndexError):
        program = _compiler()
    if not shutil.which(program):
        raise BuildError(
            f"there is no C compiler: '{program}' was not found. Install gcc or clang, or set CC"
        )


def explained(output: str) -> str:
    if re.search(r"(Python|pyconfig)\.h.*(No such file|not found)", output):
        return "Python's C headers (Python.h) are missing. Install them, as the package python3-dev"
    if missing := re.search(r"No module named '(\w+)", output):
        return f"building needs the Python package {missing[1]}, which is not installed"
    from_compiler = output.partition("Traceback (most recent call last)")[0].strip().splitlines()
    errors = [line for line in from_compiler if "error" in line] or from_compiler
    shown = errors[:5] or output.strip().splitlines()[-1:]
    return f"the C compiler '{_compiler()}' failed" + "".join(f"\n    {s[:300]}" for s in shown)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    require()
    with tempfile.TemporaryDirectory(prefix="momentc-", ignore_cleanup_errors=True) as scratch:
        yield Path(scratch)


def _flags(name: str, *, of_python: bool = False) -> list[str]:
    return shlex.split(
        (sysconfig.get_config_var(name) if of_python else os.environ.get(name)) or ""
    )


class Build:
    """Of one shared library, with the flags that setuptools would use. Units compile meanwhile."""

    def __init__(self, folder: Path, running: ExitStack) -> None:
        self.folder, self._running = folder, running
        self._units: dict[str, subprocess.Popen[bytes]] = {}

    def add(self, stem: str, text: str, *flags: str) -> None:
        (self.folder / f"{stem}.c").write_text(text, "utf-8")
        line = [*shlex.split(_compiler()), *_flags("CFLAGS", of_python=True)]
        line += [*_flags("CCSHARED", of_python=True), *C_FLAGS.split(), "-w", "-pipe", *flags]
        line += [*_flags("CPPFLAGS"), *_flags("CFLAGS"), "-c", f"{stem}.c", "-o", f"{stem}.o"]
        self._units[stem] = self._start(stem, line)

    def linked(self) -> bytes:
        for stem, process in self._units.items():
            self._wait(stem, process)
        own = len(_flags("CC", of_python=True))
        line = _flags("LDSHARED") or [
            *shlex.split(_compiler()),
            *_flags("LDSHARED", of_python=True)[own:],
        ]
        line += [*_flags("CFLAGS"), *_flags("LDFLAGS"), *(f"{stem}.o" for stem in self._units)]
        self._wait("link", self._start("link", [*line, "-lm", "-o", "library"]))
        return (self.folder / "library").read_bytes()

    def _start(self, stem: str, line: list[str]) -> subprocess.Popen[bytes]:
        environment = {**os.environ, "TMPDIR": str(self.folder)}
        with (self.folder / f"{stem}.log").open("wb") as log:
            try:
                process = subprocess.Popen(
                    line,
                    cwd=self.folder,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
            except OSError as error:
                raise BuildError(explained(str(error))) from None
        self._running.enter_context(process)
        self._running.callback(process.kill)
        return process

    def _wait(self, stem: str, process: subprocess.Popen[bytes]) -> None:
        if process.wait():
            raise BuildError(explained((self.folder / f"{stem}.log").read_text(errors="replace")))


@contextmanager
def building() -> Iterator[Build]:
    with scratch_folder() as folder, ExitStack() as running:
        yield Build(folder, running)
