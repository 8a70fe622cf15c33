"""Finding the extension, checking that it was built from this wrapper's C, and calling into it."""

import importlib.machinery
import importlib.util
import os
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from ..printed.switches import BUILDS_LATER, OF_MOMENTS, PARTS
from ..shared.types import _Array

_Caller = TypeVar("_Caller", bound=Callable[..., Any])


def _extension(name: str, fingerprint: bytes, wrapper: str, file: str) -> tuple[Any, Any]:
    """Loads the one beside the wrapper's file; failing that, wherever an installer has put it."""
    stem, folder = f"_{name}_cffi", os.path.dirname(os.path.abspath(file))
    qualified = ".".join([*wrapper.split(".")[:-1], stem])
    remedy = f"run `python {os.path.join(folder, name)}_build.py`"
    importlib.invalidate_caches()
    place = importlib.machinery.PathFinder.find_spec(qualified, [folder])
    place = place or importlib.util.find_spec(qualified) or importlib.util.find_spec(stem)
    if place is None:
        raise ImportError(f"the extension {stem} is not built for this Python: {remedy}")
    module: Any = importlib.util.module_from_spec(place)
    if module.ffi.string(getattr(module.lib, f"{name}_fingerprint")()) != fingerprint:
        raise ImportError(f"{place.origin} is stale: {remedy}, and start Python again")
    return module.ffi, module.lib


class _Library:
    """The C of one statistic. Its functions are attributes, without the spec's name."""

    def __init__(self, ffi: Any, lib: Any, name: str, prefix: str, number: str = "") -> None:
        self.ffi, self.lib, self.name, self.prefix, self.number = ffi, lib, name, prefix, number
        # NumPy takes long to name a type.
        self.type_of = lru_cache(lambda t: self.constant("uint8" if t.kind == "b" else t.name))
        if OF_MOMENTS:
            answer = getattr(
                lib, f"{name}_answer{number}", None
            )  # a small call wants these at once
            self.direct = ffi, ffi.typeof("double[]"), ffi.typeof("double[16]"), answer

    def __getattr__(self, function: str) -> Any:
        bound = getattr(self.lib, f"{self.name}_{function}{self.number}")
        return vars(self).setdefault(function, bound)

    def constant(self, choice: str) -> Any:
        return getattr(self.lib, f"{self.prefix}_{choice.upper().replace('-', '_')}")

    def pointer(self, kind: str, array: _Array) -> Any:
        """It does not keep the array alive."""
        return self.ffi.cast(f"{kind} *", array.ctypes.data)

    if OF_MOMENTS and "jackknife" in PARTS:

        @property
        def jackknife_answer(self) -> Any:
            """`momentc.compile` builds it apart."""
            return self.answer

    if BUILDS_LATER:

        def serving(self, purpose: str, caller: _Caller) -> _Caller:
            return caller


def _built_later(purpose: str) -> Callable[[_Caller], _Caller]:
    """Marks a function whose C `momentc.compile` builds on first use, or else stands in for.

    The function takes a statistic first, or a query.
    """

    def marked(caller: _Caller) -> _Caller:
        @wraps(caller)
        def call(first: Any, *arguments: Any) -> Any:
            library = getattr(first, "stat", first).library
            return library.serving(purpose, caller)(first, *arguments)

        return cast(_Caller, call)

    return marked
