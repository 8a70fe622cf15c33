"""Compile a function of moments into code for its estimate, standard error and interval.

The public interface is the names in `__all__`, and `momentc.dask`. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .building.loader import compile
from .errors import BuildError, SpecError
from .version import VERSION

if TYPE_CHECKING:
    from .analysis import derive, expand, moment_bracket
    from .sources.run import power, run
    from .tables.table import Table

__version__ = VERSION
__all__ = [
    "BuildError",
    "SpecError",
    "Table",
    "compile",
    "derive",
    "expand",
    "moment_bracket",
    "power",
    "run",
]


def __getattr__(name: str) -> Any:
    """NumPy, SymPy and Dask are slow to import, so they wait until they are wanted."""
    if name in __all__:
        home = {"run": ".sources.run", "power": ".sources.run", "Table": ".tables.table"}
        return getattr(import_module(home.get(name, ".analysis"), __name__), name)
    if name == "dask":
        return import_module(".dask", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "dask"]
