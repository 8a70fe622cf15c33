"""`momentc.compile`: generate, build, cache and import."""

import importlib
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from ..backends.targets import checked_backends
from ..errors import BuildError
from ..frontend.files import SpecLike, load
from ..frontend.spec import Spec
from .names import full_name


def compile(
    spec: SpecLike | Mapping[str, str], *, backend: str | None = None, **keys: Any
) -> ModuleType:
    """The generated module for a spec file, a catalogue name, an expression or a dict of them.

    Keywords such as `variables`, `order` and `parameters` are the spec's keys. `backend` is
    "python", "numpy" or "c"; by default C if it builds, and otherwise NumPy with a warning.
    The result is cached on disk. It can be pickled, as can its functions and states: a process that
    receives one compiles it if it has to.
    """
    return compiled(load(spec, **keys), backend)


def compiled(checked: Spec, backend: str | None) -> ModuleType:
    if backend is not None:
        return importlib.import_module(full_name(checked, *checked_backends([backend])))
    try:
        return importlib.import_module(full_name(checked, "c"))
    except (BuildError, ImportError) as error:  # a library may build, and yet not load
        warnings.warn(f"using the slower NumPy back end: {error}", RuntimeWarning, stacklevel=3)
        return importlib.import_module(full_name(checked, "numpy"))
