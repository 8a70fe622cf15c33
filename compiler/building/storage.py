"""Writing into a folder that others may be reading, or writing too."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, and dies with its process: there is no file to leave.

    Where folders cannot be locked, work may be done twice, but each file still appears whole.
    """
    descriptor = None
    if sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            # Only now is it sure that their writers are dead.
            for leftover in folder.glob(".*.partial"):
                leftover.unlink()
    try:
        yield
    finally:
        if descriptor is not None:
            with suppress(OSError):  # a child forked meanwhile shares the descriptor
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            os.close(descriptor)


def content_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def publish(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Write those that differ, and return their names. Call it under the folder's lock.

    All are written out before any takes its place, so a full disk leaves the old ones whole.
    """
    changed = [name for name, content in files.items() if content_of(folder / name) != content]
    partials = {name: folder / f".{name}.{os.urandom(6).hex()}.partial" for name in changed}
    try:
        for name, partial in partials.items():
            partial.write_bytes(files[name])
        for name, partial in partials.items():
            partial.replace(folder / name)
    finally:
        for partial in partials.values():
            partial.unlink(missing_ok=True)
    return changed
