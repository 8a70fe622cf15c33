"""Finding the extension, and checking that it was built from this wrapper's C."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
from typing import Any

from ..spec.constants import _NAME


def _extension(fingerprint: bytes) -> tuple[Any, Any]:
    """The one beside this file; failing that, wherever an installer has put it."""
    name, folder = f"_{_NAME}_cffi", os.path.dirname(os.path.abspath(__file__))
    qualified = ".".join([*__name__.split(".")[:-1], name])
    remedy = f"run `python {os.path.join(folder, _NAME)}_build.py`"
    importlib.invalidate_caches()
    spec = importlib.machinery.PathFinder.find_spec(qualified, [folder])
    spec = spec or importlib.util.find_spec(qualified) or importlib.util.find_spec(name)
    if spec is None:
        raise ImportError(f"the extension {name} is not built for this Python: {remedy}")
    module: Any = importlib.util.module_from_spec(spec)
    if module.ffi.string(getattr(module.lib, f"{_NAME}_fingerprint")()) != fingerprint:
        raise ImportError(f"{spec.origin} is stale: {remedy}, and start Python again")
    return module.ffi, module.lib
