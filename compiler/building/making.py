"""What `momentc.compile` makes when its cache lacks it."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from .. import pipeline
from ..backends.c_files import c_files
from ..backends.libraries import Libraries
from ..backends.outputs.context import FormFacts, context_for
from ..backends.program import Lowered
from ..backends.python_file import PythonFile, Runtime, runtime_module
from ..backends.render import context_of, files_of
from ..backends.targets import LIBRARIES, MODULE_SUFFIX
from ..errors import BuildError
from ..frontend.outputs import split
from ..frontend.spec import Spec
from ..progress import doing
from . import toolchain
from .builder import build, extension_file
from .cache import compiler_settings
from .names import full_name, runtime_name

_KEPT, _MOST_OPERATIONS = 4, 20_000  # a longer one would hold on to too much memory
_recent: dict[str, Lowered] = {}  # for another back end or library of the same spec


def _lowered(spec: Spec) -> Lowered:
    key = json.dumps(spec.table())
    found = _recent.get(key) or pipeline.lowered(spec)
    if sum(each.operations for each in found.routines.values()) <= _MOST_OPERATIONS:
        _recent[key] = found
    for oldest in list(_recent)[:-_KEPT]:
        with suppress(KeyError):  # another thread has dropped it
            del _recent[oldest]
    return found


@pipeline.collector_paused()
def runtime(backend: str, *, of_equations: bool) -> bytes:
    kinds = [pipeline.rules(of_equations=of_equations)]
    return runtime_module(backend, kinds, builds_later=backend == "c").encode()


def _runtime_of(spec: Spec, backend: str) -> Runtime:
    return Runtime(runtime_name(backend, of_equations=spec.is_system))


@pipeline.collector_paused()
def whole(spec: Spec, backend: str) -> dict[str, bytes]:
    """The files that `gen` would write beside a shared runtime."""
    compiled = pipeline.solver(spec) if spec.is_system else _lowered(spec)
    texts = files_of(compiled, [backend], {backend: _runtime_of(spec, backend)})
    files = {name: text.encode() for name, text in texts.items()}
    if backend == "c":
        files[extension_file(spec.name)] = build(spec.name, files)
    return files


def thin_module(spec: Spec, backend: str) -> dict[str, bytes]:
    """Of several outputs. It imports its forms, each of which is an entry of the cache."""
    parted = split(spec)
    statistics = parted.each(lambda form: import_module(full_name(form, backend))._STATISTIC)
    facts = [FormFacts(*(getattr(stat, fact) for fact in FormFacts._fields)) for stat in statistics]
    imported = {"imported_forms": [full_name(form, backend) for form in parted.forms]}
    module = PythonFile(context_for(parted.outputs, facts, backend) | imported)
    text = module.importing(_runtime_of(spec, backend))
    return {f"{spec.name}{MODULE_SUFFIX[backend]}.py": text.encode()}


def first_library(spec: Spec) -> dict[str, bytes]:
    """The extension and its wrapper. The compiler works while Python does."""
    name = spec.name
    with toolchain.building(compiler_settings()) as extension, doing(f"building the C of {name}"):
        wrapper = (_start_solver if spec.is_system else _start)(extension, spec)
        import_module(_runtime_of(spec, "c").module)  # which the wrapper would wait for afterwards
        return {f"{name}_c.py": wrapper.encode(), extension_file(name): extension.linked()}


@pipeline.collector_paused()
def _start(extension: toolchain.Build, spec: Spec) -> str:
    """Sets every unit compiling, and returns the wrapper."""
    libraries, name = Libraries(_lowered(spec)), spec.name
    for k, (text, flags) in enumerate(libraries.first()):
        extension.add(f"_{name}_unit{k}", text, *flags)
        if not k:  # it too compiles while the formulas are printed
            glue = _glue(f"_{name}_cffi", libraries.first_header(), extension)
            extension.add(f"_{name}_cffi", glue, "-O1", *toolchain.python_headers())
    return libraries.wrapper(_runtime_of(spec, "c"))


@pipeline.collector_paused()
def _start_solver(extension: toolchain.Build, spec: Spec) -> str:
    """Likewise. Its one library has only what the wrapper calls."""
    name, context = spec.name, context_of(pipeline.solver(spec), "c")
    texts, fingerprint, _ = c_files(context, for_wrapper_alone=True)
    extension.add(f"_{name}_unit0", texts[".c"].replace(f'#include "{name}.h"', texts[".h"], 1))
    glue = _glue(f"_{name}_cffi", texts[".h"], extension)
    extension.add(f"_{name}_cffi", glue, "-O1", *toolchain.python_headers())
    return PythonFile(context | {"fingerprint": fingerprint}).importing(_runtime_of(spec, "c"))


def _glue(module: str, header: str, extension: toolchain.Build) -> str:
    """cffi's C, between Python and the header's functions."""
    try:
        from cffi import FFI
        from cffi.recompiler import make_c_source
    except ModuleNotFoundError as error:
        raise BuildError(toolchain.explained(str(error))) from None
    ffi, file = FFI(), extension.folder / "glue"
    ffi.cdef(re.sub(r"(?ms)^#ifdef __cplusplus.*?^#endif|/\*.*?\*/|^#.*?$", "", header))
    make_c_source(ffi, module, header, str(file))
    return file.read_text()


def later_library(
    spec: Spec, purpose: str, wanted: Sequence[str], settings: toolchain.Settings
) -> dict[str, bytes]:
    """A shared library, with the types of its functions."""
    with toolchain.building(settings) as library:
        libraries = Libraries(_lowered(spec))
        for k, (text, flags) in enumerate(libraries.later(LIBRARIES[purpose], wanted)):
            library.add(f"_{spec.name}_unit{k}", text, *flags)
        types = list(map(libraries.pointer_type, wanted))
        return {"library.so": library.linked(), "types.json": json.dumps(types).encode()}
