"""The package of compiled modules. Each one's name holds its whole spec.

Pickle refers to a class or function by its module's name. Since importing that name compiles the
spec, whatever comes from a compiled module can be opened by any process that has momentc, with no
file shared between them. Pickles store these names, so their form must never change:

    momentc._compiled.<name>_<back end>_<the spec's keys: JSON, zlib, base 32, lower case>
"""

import base64
import importlib
import json
import marshal
import sys
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import MAGIC_NUMBER, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from . import cache
from .backends.targets import MODULE_SUFFIX
from .frontend.spec import Spec, checked

__path__: list[str] = []

_BYTECODE = "module.code"
_origins: dict[str, str] = {}  # for error messages


def module_name(spec: Spec, backend: str) -> str:
    packed = base64.b32encode(zlib.compress(json.dumps(spec.table()).encode()))
    name = f"{__name__}.{spec.name}_{backend}_{packed.decode().rstrip('=').lower()}"
    _origins[name] = spec.origin
    return name


def _unpacked(name: str) -> tuple[Spec, str] | None:
    try:
        _, backend, packed = name.rsplit("_", 2)
        table = json.loads(
            zlib.decompress(base64.b32decode(packed + "=" * (-len(packed) % 8), True))
        )
    except (ValueError, zlib.error):
        return None
    spec = checked(table, "<compiled>")
    return replace(spec, origin=_origins.get(name, spec.origin)), backend


def _make(spec: Spec, backend: str, folder: Path) -> dict[str, bytes]:
    from .builder import build, extension_file
    from .pipeline import generate

    files = {name: text.encode() for name, text in generate(spec, [backend]).items()}
    if backend == "c":
        files[extension_file(spec.name)] = build(spec.name, files)
    # Kept with the rest, and so checked with it, whether or not Python may write bytecode.
    source = _source(spec, backend, folder)
    code = compile(files[source.name], source, "exec", dont_inherit=True)
    return {**files, _BYTECODE: marshal.dumps(code)}


def _source(spec: Spec, backend: str, folder: Path) -> Path:
    return folder / f"{spec.name}{MODULE_SUFFIX[backend]}.py"


class _Module(ModuleType):
    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.__name__,)

    def __repr__(self) -> str:
        return f"<compiled module from {self.__file__!r}>"


class _Loader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Module(spec.name)

    def get_code(self, fullname: str) -> CodeType:
        code: CodeType = marshal.loads(Path(self.path).with_name(_BYTECODE).read_bytes())
        return code


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        unpacked = _unpacked(name) if name.startswith(f"{__name__}.") else None
        if unpacked is None:
            return None
        spec, backend = unpacked
        toolchain = cache.toolchain() if backend == "c" else []
        description = json.dumps([spec.table(), backend, toolchain, MAGIC_NUMBER.hex()])
        folder = cache.entry(spec.name, description, partial(_make, spec, backend))
        file = str(_source(spec, backend, folder))
        return spec_from_file_location(name, file, loader=_Loader(name, file))


sys.meta_path.append(_Finder)
