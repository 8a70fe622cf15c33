"""A spec's folder of generated files: bringing it up to date, and telling whether it is."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..errors import BuildError
from .builder import build, extension_file
from .storage import content_of, locked, publish

_MARKER = "__init__.py"


def stale(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """A checkout that turns line ends into CRLF has not changed anything."""
    return [
        name
        for name, content in files.items()
        if (content_of(folder / name) or b"").replace(b"\r\n", b"\n") != content
    ]


def write(folder: Path, name: str, files: Mapping[str, bytes], *, with_build: bool) -> list[str]:
    """Returns the names of the files that changed. Nothing is written until all is built."""
    folder.mkdir(parents=True, exist_ok=True)
    extension = folder / extension_file(name)
    files = {**files, **_package_marker(folder)}
    with locked(folder):
        if not with_build or f"{name}.c" not in files or _is_current(extension, name, files):
            return publish(folder, files)
        try:
            built = build(name, files)
        except BuildError as error:
            if extension.exists():
                outcome = f"{folder} is left as it was; --no-build writes the sources alone"
            else:
                publish(folder, files)
                outcome = f"The sources are in {folder}; the Python and NumPy files need no build"
            raise BuildError(f"{error}\n{outcome}.") from None
        return publish(folder, {extension.name: built, **files})


def write_package(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """The folder above the specs', with the runtime that they share."""
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        return publish(folder, {**files, **({} if (folder / _MARKER).exists() else {_MARKER: b""})})


def _package_marker(folder: Path) -> dict[str, bytes]:
    """Inside a package, the folder must be one too, or `find_packages` drops it from the wheel.

    The file is the user's from then on: it is never overwritten, and never stale.
    """
    is_needed = (folder.parent / _MARKER).is_file() and not (folder / _MARKER).exists()
    return {_MARKER: b""} if is_needed else {}


def _is_current(extension: Path, name: str, files: Mapping[str, bytes]) -> bool:
    """The extension holds the fingerprint of its source, so no record is kept beside it."""
    fingerprint = re.findall(rb'return "([0-9a-f]{16})"', files[f"{name}.c"])[-1]
    script = f"{name}_build.py"
    same_flags = not stale(extension.parent, {script: files[script]})
    content = content_of(extension) or b""
    return same_flags and fingerprint in content and _is_whole(content)


def _is_whole(library: bytes) -> bool:
    """A 64-bit ELF file ends with its table of sections, so a copy cut short shows."""
    if not library.startswith(b"\x7fELF\x02\x01"):
        return True
    start, size, count = (
        int.from_bytes(library[a:b], "little") for a, b in ((40, 48), (58, 60), (60, 62))
    )
    return len(library) >= start + size * count
