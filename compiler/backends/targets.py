"""The back ends. A cached `compile` reads this, so it imports nothing heavy."""

from collections.abc import Iterable

BACKENDS = ("python", "numpy", "c")
MODULE_SUFFIX = {"python": "_py", "numpy": "_np", "c": "_c"}

# No errno or trap is looked at. Saying so lets formulas vectorise, and changes no value.
C_FLAGS = "-O2 -ftree-vectorize -fno-math-errno -fno-trapping-math -g0 -fvisibility=hidden"

# `momentc.compile` builds each of these libraries when it is first needed. One is a list of units,
# which are compiled side by side, and a unit is the functions that it has.
LIBRARIES: dict[str, list[tuple[str, ...]]] = {
    "faster sums": [("bulk_moments",)],
    "influence": [("bulk_influence",)],
    "the jackknife": [("answer", "bulk_jackknife")],  # this `answer` knows no other question
    "the jackknife's interval": [("bulk_spreads", "bulk_jackknife_t")],
    "many results": [("bulk_results",)],
    "groups": [("bulk_groups",), ("bulk_codes",)],
    "windows": [("bulk_rolling",), ("bulk_results",)],
    "collinear data": [("bulk_from_rows",), ("bulk_results",)],
    "sums over units": [
        ("bulk_brackets", "bulk_domain_totals", "bulk_domain_pooled"),
        ("bulk_from_brackets",),
    ],
}


def checked_backends(names: Iterable[str]) -> tuple[str, ...]:
    chosen = list(names)
    for name in chosen or [""]:
        if name not in BACKENDS:
            raise ValueError(f"unknown backend {name!r}; choose from {', '.join(BACKENDS)}")
    return tuple(name for name in BACKENDS if name in chosen)
