"""The back ends. A cached `compile` reads this, so it imports nothing heavy."""

from collections.abc import Iterable

BACKENDS = ("python", "numpy", "c")
MODULE_SUFFIX = {"python": "_py", "numpy": "_np", "c": "_c"}


def checked_backends(names: Iterable[str]) -> tuple[str, ...]:
    chosen = list(names)
    for name in chosen or [""]:
        if name not in BACKENDS:
            raise ValueError(f"unknown backend {name!r}; choose from {', '.join(BACKENDS)}")
    return tuple(name for name in BACKENDS if name in chosen)
