"""The back ends and their files. A cached `compile` reads this, so it imports nothing heavy."""

from collections.abc import Iterable

BACKENDS = ("python", "numpy", "c")
MODULE_SUFFIX = {"python": "_py", "numpy": "_np", "c": "_c"}

# For each back end: what follows the statistic's name in each file's name, and its template.
FILES = {
    "python": {"_py.py": "python/module.py.j2"},
    "numpy": {"_np.py": "numpy/module.py.j2"},
    "c": {
        ".h": "c/header.h.j2",
        ".c": "c/source.c.j2",
        "_build.py": "cffi/build.py.j2",
        "_c.py": "cffi/module.py.j2",
    },
}


def checked_backends(names: Iterable[str]) -> tuple[str, ...]:
    chosen = list(names)
    for name in chosen or [""]:
        if name not in BACKENDS:
            raise ValueError(f"unknown backend {name!r}; choose from {', '.join(BACKENDS)}")
    return tuple(name for name in BACKENDS if name in chosen)
