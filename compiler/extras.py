"""The packages that only an extra provides."""

from importlib import import_module
from types import ModuleType


def optional(module: str, extra: str) -> ModuleType:
    """Import what an extra provides."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, from the extra '{extra}': "
            f"in momentc's source folder, run pip install '.[{extra}]'"
        ) from None
