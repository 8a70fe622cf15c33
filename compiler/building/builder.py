"""Building the C extension, by the generated build script, in a process and folder of its own."""

import os
import subprocess
import sys
from collections.abc import Mapping
from importlib.machinery import EXTENSION_SUFFIXES

from ..errors import BuildError
from ..progress import doing
from .cache import compiler_settings
from .toolchain import explained, scratch_folder


def extension_file(name: str) -> str:
    return f"_{name}_cffi{EXTENSION_SUFFIXES[0]}"


def build(name: str, files: Mapping[str, bytes]) -> bytes:
    """The extension's content. cffi changes the working directory, hence the subprocess."""
    settings = {name: value for name, value in compiler_settings().items() if value}
    with scratch_folder() as folder, doing(f"building the C of {name}"):
        for file, content in files.items():
            (folder / file).write_bytes(content)
        done = subprocess.run(
            [sys.executable, "-P", f"{name}_build.py"],
            cwd=folder,
            env={**os.environ, **settings, "TMPDIR": str(folder)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            raise BuildError(explained(done.stdout + done.stderr))
        return (folder / extension_file(name)).read_bytes()
