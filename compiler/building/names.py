"""The names of a compiled module: the full one that it is imported by, and the one that is shown.

Pickle refers to a class or function by its module's name. Since importing the full name compiles
the spec, whatever comes from a compiled module can be opened by any process that has momentc, with
no file shared between them. Pickles store full names, so their form must never change:

    momentc._compiled.<name>_<back end>_<the spec's keys: JSON, zlib, base 32, lower case>

Any zlib stream may stand there. Those of one spec all import one module.
"""

import base64
import json
import struct
import zlib
from dataclasses import replace
from hashlib import sha256

from ..backends.targets import BACKENDS
from ..frontend.spec import Spec, checked

_PREFIX = "momentc._compiled."
_BLOCK = 0xFFFF  # the most bytes in one of a zlib stream
_origins: dict[str, str] = {}  # for error messages


def full_name(spec: Spec, backend: str) -> str:
    packed = base64.b32encode(_stored(json.dumps(spec.table()).encode()))
    name = f"{_PREFIX}{spec.name}_{backend}_{packed.decode().rstrip('=').lower()}"
    _origins[name] = spec.origin
    return name


def _stored(data: bytes) -> bytes:
    """A zlib stream with no compression, as what a compressor writes differs between builds."""
    stream = b"\x78\x01"
    for start in range(0, len(data), _BLOCK):
        block, is_last = data[start : start + _BLOCK], start + _BLOCK >= len(data)
        stream += struct.pack("<?HH", is_last, len(block), _BLOCK - len(block)) + block
    return stream + struct.pack(">I", zlib.adler32(data))


def short_name(full: str) -> str:
    """It ends in a digest, since two specs may have one name. Nothing stores it."""
    stem, _, packed = full.rpartition("_")
    return f"{stem}_{sha256(packed.encode()).hexdigest()[:10]}"


def unpacked(full: str) -> tuple[Spec, str] | None:
    """The spec and the back end, if this is a full name."""
    if not full.startswith(_PREFIX):
        return None
    try:
        _, backend, packed = full.rsplit("_", 2)
        table = json.loads(
            zlib.decompress(base64.b32decode(packed + "=" * (-len(packed) % 8), True))
        )
    except (ValueError, zlib.error):
        return None
    spec = checked(table, "<compiled>")
    return replace(spec, origin=_origins.get(full, spec.origin)), backend


def runtime_name(backend: str, *, of_equations: bool) -> str:
    """Of the runtime that compiled modules import. Nothing stores it."""
    return f"{_PREFIX}_runtime_{backend}_{'equations' if of_equations else 'moments'}"


RUNTIMES = {
    runtime_name(backend, of_equations=kind): (backend, kind)
    for backend in BACKENDS
    for kind in (False, True)
}
