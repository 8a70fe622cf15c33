"""Gives a compiled wrapper the rest of its C, a library at a time, as it is first needed.

Which library serves a call depends on the data's shape alone, so its bits never depend on what was
built before. Only if one cannot be built does slower code stand in, with a warning.
"""

import json
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import Any

from ..backends.targets import LIBRARIES
from ..errors import BuildError
from ..progress import doing
from . import cache
from .names import full_name, unpacked

# Up to these, the extension is slower by some tens of microseconds, which no build would repay.
_FEW_VALUES, _FEW_RESULTS = 4096, 64

# A child forked during a build would inherit locks, Python's and ours, that no thread of its holds.
_building = threading.RLock()
if sys.platform != "win32":
    os.register_at_fork(
        before=_building.acquire,
        after_in_parent=_building.release,
        after_in_child=_building.release,
    )


def _has_few_values(tables: Any, *_: Any) -> bool:
    return bool(tables[0].series * tables[0].rows <= _FEW_VALUES)


def _is_plain_or_small(tables: Any, *_: Any) -> bool:
    """No weights, no omissions, and no series so short that eight go side by side."""
    table = tables[0]
    is_plain = (table.series < 8 or table.rows > 512) and not (table.omit_nan or table.weights.data)
    return is_plain or _has_few_values(tables)


def _has_few_series(query: Any, moments: Any, count: int, *_: Any) -> bool:
    return count <= _FEW_RESULTS


class Later:
    """Stands for the library in a statistic's record, and adds to the extension's functions.

    Threads and processes that need a library at once wait for each other in the cache.
    """

    def __init__(
        self, extension: Any, module: ModuleSpec, absent: Sequence[str], slower_for: Sequence[str]
    ) -> None:
        request = unpacked(module.name)
        assert request
        self.spec, self.settings = request[0], cache.compiler_settings()
        self.extension, self.absent, self.is_built = extension, absent, dict[str, bool]()
        suits = _has_few_values if "long series" in slower_for else _is_plain_or_small
        self._add_faster("bulk_moments", "faster sums", suits)
        if "many results" in slower_for:
            self._add_faster("bulk_results", "many results", _has_few_series)

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(self.extension, name))

    def serving(self, purpose: str, caller: Callable[..., Any]) -> Callable[..., Any]:
        """The runtime's function, once its C is at hand; or else one that stands in for it."""
        if purpose not in self.is_built:
            wanted = [name for unit in LIBRARIES[purpose] for name in unit if name in self.absent]
            wanted += ["answer"] * (wanted == ["bulk_jackknife"])
            functions = self._functions(purpose, wanted) if wanted else []
            names = ("jackknife_answer" if name == "answer" else name for name in wanted)
            vars(self).update(zip(names, functions, strict=False))
            self.is_built[purpose] = len(functions) == len(wanted)
        return caller if self.is_built[purpose] else partial(self._in_numpy, caller.__name__)

    def _in_numpy(self, name: str, first: Any, *arguments: Any) -> Any:
        """The two back ends have the same records, and functions of the same names."""
        with _building:
            stat = import_module(full_name(self.spec, "numpy"))._STATISTIC
        runtime = sys.modules[type(stat).__module__]
        if name == "_coded_by_hash":
            return runtime._coded_by_sorting(*arguments)
        first = runtime._Query(stat, *first[1:]) if hasattr(first, "question") else stat
        given = [tuple(runtime.np.array(a)) if type(a) is tuple else a for a in arguments]
        with runtime.np.errstate(all="ignore"):
            if name != "_from_rows":
                return getattr(runtime, name)(first, *given)
            tables, records, p, out = given
            m = [runtime._from_records(stat, record, first.degree) for record in records]
            return runtime._store(runtime._from_rows(first, tables, m, p), out)

    def _add_faster(self, name: str, purpose: str, suits_extension: Callable[..., bool]) -> None:
        first, faster = getattr(self.extension, name), list[Any]()

        def call(*arguments: Any) -> Any:
            if suits_extension(*arguments):
                return first(*arguments)
            if not faster:
                faster.extend(self._functions(purpose, [name]) or [first])
            return faster[0](*arguments)

        setattr(self, name, call)

    def _functions(self, purpose: str, wanted: list[str]) -> list[Any]:
        """None at all, if the library cannot be built."""
        description = json.dumps([self.spec.table(), wanted, cache.toolchain(self.settings)])
        try:
            with doing(f"building the C of {self.spec.name}, for {purpose}"), _building:
                import ctypes

                make = partial(self._make, purpose, wanted)
                folder = cache.entry(self.spec.name, description, make)
                types = json.loads((folder / "types.json").read_bytes())
                library = ctypes.CDLL(str(folder / "library.so"))  # which is never unloaded
        except (BuildError, OSError) as error:
            self._warn(f"using slower code for {purpose}: {error}")
            return []
        addresses = (ctypes.c_void_p * len(types)).in_dll(library, "momentc_functions")
        return list(map(self.extension.ffi.cast, types, addresses))

    def _make(self, purpose: str, wanted: list[str], _: object) -> dict[str, bytes]:
        if cache.has_compiler_changed():  # so neither its C nor its NumPy would fit this module
            raise ImportError("momentc has changed since this module was loaded: restart Python")
        from .making import later_library

        return later_library(self.spec, purpose, wanted, self.settings)

    def _warn(self, message: str) -> None:
        frame, depth = sys._getframe(), 1
        while frame.f_back and (frame.f_globals is globals() or "_Spec" in frame.f_globals):
            frame, depth = frame.f_back, depth + 1
        warnings.warn(f"{self.spec.name}: {message}", RuntimeWarning, stacklevel=depth)
