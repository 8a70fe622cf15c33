"""The NumPy back end, in the place of C that cannot be built. The two have the same records."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any

import numpy as np

from ..frontend.spec import Spec
from ..graph.parts import PARTS
from .names import full_name


def from_numpy(spec: Spec, names: Iterable[str], wrapper: dict[str, Any]) -> dict[str, Any]:
    """What can replace these functions of the wrapper."""
    module = import_module(full_name(spec, "numpy"))

    def from_rows(query: Any, tables: Any, records: Any, p: Any, out: Any) -> Any:
        m = [module._from_records(each, query.degree) for each in records]
        return module._store(module._from_rows(query, tables, m, p), out)

    def translated(argument: Any) -> Any:
        if isinstance(argument, wrapper.get("_Query", ())):
            result = argument.question.removeprefix("ask_")
            options = (getattr(argument, option.field) for option in PARTS[result].options)
            return getattr(module, f"_{result}_query")(*options)._replace(**argument._asdict())
        return module._parameters(*argument) if type(argument) is tuple and argument else argument

    def standing_in(name: str) -> Callable[..., Any]:
        own = "_coded_by_sorting" if name == "_coded_by_hash" else name
        function = from_rows if name == "_from_rows" else getattr(module, own)

        def call(*arguments: Any) -> Any:
            with np.errstate(all="ignore"):
                return function(*map(translated, arguments))

        return call

    return {name: standing_in(name) for name in names}
