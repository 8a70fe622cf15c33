"""Importing a compiled module by its full name: from the cache, which is filled if need be."""

import json
import marshal
import os
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import MAGIC_NUMBER, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from ..backends.targets import MODULE_SUFFIX
from ..errors import BuildError
from ..frontend.spec import Spec
from ..progress import doing
from . import cache
from .absent import refuse
from .names import RUNTIMES, full_name, unpacked
from .pickling import CompiledModule, execute

_BYTECODE = "module.code"
_RUNTIME = "runtime.source"  # which tools that look for Python files pass over
_FAILED = "failed"  # a file that says so of the last build of an entry


class Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in RUNTIMES:
            folder = cache.package_entry(
                name.rpartition(".")[2], partial(_make_runtime, *RUNTIMES[name])
            )
            file = str(folder / _RUNTIME)
            return spec_from_file_location(name, file, loader=_CachedCode(name, file))
        request = unpacked(name)
        if request is None:
            return None
        spec, backend = request
        if (own := full_name(spec, backend)) != name:
            return ModuleSpec(name, _Alias(name, own))
        toolchain = cache.toolchain(cache.compiler_settings()) if backend == "c" else []
        is_whole = backend != "c" or _builds_all_at_once() or _has_outputs(spec)
        description = json.dumps([spec.table(), backend, is_whole, toolchain, MAGIC_NUMBER.hex()])
        with doing(f"compiling {spec.name}"):
            folder = cache.entry(spec.name, description, partial(_make, spec, backend, is_whole))
        file = str(_source(spec, backend, folder))
        return spec_from_file_location(name, file, loader=_Loader(name, file, backend))


def _has_outputs(spec: Spec) -> bool:
    """A cached `compile` of a plain functional does not wait for the parser."""
    texts = (spec.functional, *spec.define.values())
    if spec.is_system:
        return False
    if not (spec.outputs or spec.samples != spec.columns or any("slopes" in t for t in texts)):
        return False
    from ..frontend.outputs import has_outputs

    return has_outputs(spec)


def _builds_all_at_once() -> bool:
    """On Windows, only setuptools can find the compiler."""
    return sys.platform == "win32" or os.environ.get("MOMENTC_BUILD_ALL", "0") not in ("", "0")


class _Alias(SourceFileLoader):
    """Gives the module whose name is its path, so that an older pickle's classes are today's."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = import_module(self.path)


class _CachedCode(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        code: CodeType = marshal.loads(Path(self.path).with_name(_BYTECODE).read_bytes())
        return code


class _Loader(_CachedCode):
    def __init__(self, fullname: str, path: str, backend: str) -> None:
        super().__init__(fullname, path)
        self.backend = backend

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return CompiledModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        execute(self.get_code(self.name), module, self.name)
        # An earlier release's pickle looks for the runtime's classes in the spec's module.
        runtime = sys.modules[module._Spec.__module__]
        vars(module).update({k: v for k, v in vars(runtime).items() if k[0] == "_"} | vars(module))
        # A module with parts that were too costly has its own, which gives that reason.
        vars(module).setdefault("__getattr__", partial(refuse, module.__name__, self.backend))

    def get_filename(self, name: str | None = None) -> str:
        """Under either of the module's names: linecache asks for the source by the short one."""
        return self.path


def _make(spec: Spec, backend: str, is_whole: bool, folder: Path) -> dict[str, bytes]:
    from .toolchain import check

    try:
        if backend == "c":  # before the C is generated, which takes far longer
            check(cache.compiler_settings(), by_trial=(folder / _FAILED).exists())
        from . import making

        if _has_outputs(spec):
            files = making.thin_module(spec, backend)
        else:
            files = making.whole(spec, backend) if is_whole else making.first_library(spec)
    except BuildError:
        (folder / _FAILED).touch()
        raise
    (folder / _FAILED).unlink(missing_ok=True)
    return _with_bytecode(files, _source(spec, backend, folder))


def _make_runtime(backend: str, of_equations: bool, folder: Path) -> dict[str, bytes]:
    from .making import runtime

    return _with_bytecode(
        {_RUNTIME: runtime(backend, of_equations=of_equations)}, folder / _RUNTIME
    )


def _with_bytecode(files: dict[str, bytes], source: Path) -> dict[str, bytes]:
    """It is kept with the rest, and so checked with it, whether or not Python may write any."""
    code = compile(files[source.name], source, "exec", dont_inherit=True)
    return {**files, _BYTECODE: marshal.dumps(code)}


def _source(spec: Spec, backend: str, folder: Path) -> Path:
    return folder / f"{spec.name}{MODULE_SUFFIX[backend]}.py"
