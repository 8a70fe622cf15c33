"""The cache behind `momentc.compile`: a private folder for each spec, back end and toolchain."""

import atexit
import json
import os
import re
import shlex
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import MAGIC_NUMBER
from pathlib import Path

from ..errors import BuildError
from ..resources import PACKAGE, folder
from .storage import content_of, locked, publish

_MANIFEST = "manifest.json"
# Listed by exception, so that a new part of the compiler is digested without being named here.
_NOT_COMPILER = ("analysis", "cli", "data", "dask", "sources", "specs", "sql", "tables")


def location() -> Path:
    if chosen := os.environ.get("MOMENTC_CACHE_DIR"):
        return Path(chosen).absolute()
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")).absolute() / "momentc"


def entry(name: str, description: str, make: Callable[[Path], dict[str, bytes]]) -> Path:
    """The folder with the files that `make` gives, which is called only if they are not there."""
    key = f"{name}-{sha256((_compiler_digest() + description).encode()).hexdigest()[:24]}"
    try:
        return _filled(_private(_private(location()) / key), make)
    except OSError:
        # Read-only, full, or open to others: do without it for the life of this process.
        try:
            return _filled(_private(_temporary() / key), make)
        except OSError as error:
            raise BuildError(
                f"{name} can be written neither to {location()} nor to a temporary folder: "
                f"{error.strerror or error}; free some space, or set MOMENTC_CACHE_DIR"
            ) from error


def package_entry(name: str, make: Callable[[Path], dict[str, bytes]]) -> Path:
    """What no spec bears on is kept as Python keeps bytecode: beside the source, where it can be.

    It has one folder there, which is made again whenever the source has changed.
    """
    place = PACKAGE / "__pycache__" / f"{name}.{sys.implementation.cache_tag}"
    stamp = _compiler_digest() + MAGIC_NUMBER.hex()
    with suppress(OSError):
        if _is_intact(place, stamp) or not (sys.dont_write_bytecode or sys.pycache_prefix):
            return _filled(_private(place), make, stamp)
    return entry(name, MAGIC_NUMBER.hex(), make)


def compiler_settings() -> dict[str, str]:
    names = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED")
    settings = {name: os.environ.get(name, "") for name in names}
    for name in ("CC", "LDSHARED"):  # they run in another folder
        if re.match(r"[\w.][^\s/:]*/", settings[name]):
            settings[name] = f"{shlex.quote(os.getcwd())}/{settings[name]}"
    return settings


def toolchain(settings: Mapping[str, str]) -> list[str]:
    return [EXTENSION_SUFFIXES[0], sysconfig.get_platform(), *settings.values()]


def has_compiler_changed() -> bool:
    """Since this process first used the cache, as by an upgrade."""
    return _compiler_digest.__wrapped__() != _compiler_digest()


def _filled(place: Path, make: Callable[[Path], dict[str, bytes]], stamp: str = "") -> Path:
    if not _is_intact(place, stamp):
        with locked(place):
            if not _is_intact(place, stamp):
                files = make(place)
                digests = {name: _digest(content, stamp) for name, content in files.items()}
                publish(place, {**files, _MANIFEST: json.dumps(digests).encode()})
    return place


def _digest(content: bytes, stamp: str) -> str:
    return sha256(content).hexdigest() + stamp


def _is_intact(place: Path, stamp: str) -> bool:
    """Checked before loading: a damaged library would not raise an error, but crash."""
    try:
        digests = json.loads((place / _MANIFEST).read_bytes())
        return bool(digests) and all(
            _digest(content_of(place / name) or b"", stamp) == digest
            for name, digest in digests.items()
        )
    except (OSError, ValueError, AttributeError):
        return False


def _private(place: Path) -> Path:
    """Code is loaded from here, so no one else may be able to write to it."""
    place.mkdir(mode=0o700, parents=True, exist_ok=True)
    if sys.platform != "win32":
        status = place.stat()
        if status.st_uid != os.geteuid() or status.st_mode & 0o022:
            raise PermissionError(f"others can write to {place}")
    return place


@cache
def _temporary() -> Path:
    import shutil
    import tempfile

    place, owner = Path(tempfile.mkdtemp(prefix="momentc-cache-")), os.getpid()

    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(place, ignore_errors=True)

    atexit.register(remove)
    return place


@cache
def _compiler_digest() -> str:
    """Of all that decides the output, since a checkout changes without a new version number."""
    digest = sha256()
    for root, left_out in ((PACKAGE, (*_NOT_COMPILER, "templates")), (folder("templates"), ())):
        for name, content in _sources(str(root), left_out):
            digest.update(f"{name!a} {len(content)} ".encode() + content)
    return digest.hexdigest()


def _sources(root: str, left_out: Collection[str] = ()) -> Iterator[tuple[str, bytes]]:
    """At any depth. Every cached `compile` waits for this, and pathlib is slower."""
    for item in sorted(os.scandir(root), key=lambda item: item.name):
        if item.name in left_out or item.name == "__pycache__" or item.name.startswith("."):
            continue
        if item.is_dir():
            yield from ((f"{item.name}/{name}", content) for name, content in _sources(item.path))
        else:
            with open(item.path, "rb", buffering=0) as file:
                yield item.name, file.read()
