"""The public names of generated code, part by part."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..graph.parts import PARTS, Result, has_designs, results_in

_IN_PYTHON = {
    "jackknife": (),
    "grouped": ("Grouped", "grouped"),
    "rolling": ("Rolling", "rolling"),
    "clustered": ("Clustered", "clustered"),
    "weighted": ("Clustered", "weighted"),
    "timeseries": ("Timeseries", "timeseries"),
}
_IN_C = {
    "jackknife": ("bulk_jackknife",),
    "influence": ("influence", "bulk_influence"),
    "State": ("state_init", "state_update", "state_add", "state_merge"),
    "grouped": ("bulk_groups",),
    "rolling": ("bulk_windows", "bulk_rolling"),
}
HOLDERS = ("State", "Grouped", "Rolling", "Clustered", "Timeseries")
_CONSTANTS = ("ORDER", "PARAMETERS", "SAMPLES", "VARIABLES")


def python_names(parts: Sequence[str], *more: str) -> list[str]:
    """In the order that ruff wants of `__all__`."""
    names = {name for part in parts for name in _IN_PYTHON.get(part, [part])}
    results = results_in(part for part in parts if part in PARTS)
    names |= {type_of(name, result) for name, result in results.items()} - {"_Result"}
    return sorted({*_CONSTANTS, *names, *more}, key=lambda n: (not n.isupper(), n.islower(), n))


def type_of(name: str, result: Result) -> str:
    return name.title().replace("_", "") if result.width(1) > 1 else "_Result"


def bulk_functions(context: Mapping[str, Any]) -> list[str]:
    """Those that the wrapper of one statistic may call, without the spec's name in front."""
    parts, has_results = context["parts"], bool(context["results"])
    has_groups, reads_again = "grouped" in parts, context["reads_rows_again"]
    is_narrow, designs = not context["is_wide"], has_designs(parts)
    is_called = {
        "answer": has_results and not context["has_sets"],
        "bulk_moments": True,
        "bulk_merge": True,
        "bulk_results": has_results and (is_narrow or context["from_moments"]),
        "bulk_groups": has_groups,
        "bulk_codes": has_groups or designs,
        "bulk_rolling": "rolling" in parts,
        "bulk_jackknife": "jackknife" in parts,
        "bulk_spreads": context["has_jackknife_t"],
        "bulk_jackknife_t": context["has_jackknife_t"],
        "bulk_influence": "influence" in parts or "timeseries" in parts,
        "bulk_from_rows": has_results and reads_again,
        "bulk_collinear": has_results and reads_again and is_narrow,
        "bulk_brackets": has_groups and reads_again,
        "bulk_from_brackets": (has_groups and reads_again) or designs,
        "bulk_domain_totals": designs,
        "bulk_pooled": has_groups and "clustered" in parts,  # only C programs call it
        "bulk_domain_pooled": has_groups and "clustered" in parts,
    }
    return [function for function, is_needed in is_called.items() if is_needed]


def c_names(parts: Sequence[str]) -> list[str]:
    """Without the spec's name in front."""
    holders = ["state"] * ("State" in parts) + ["totals"] * has_designs(parts)
    methods = (f"{holder}_{result}" for holder in holders for result in results_in(parts))
    own = (name for part in parts for name in _IN_C.get(part, [part]))
    of_designs = ["bulk_totals", "bulk_domain_totals"] * has_designs(parts)
    return ["status_message", "fingerprint", *methods, *own, *of_designs]


OF_SOLVER = ("solve", "work", "fingerprint")  # which its wrapper calls


def solver_names(context: Mapping[str, Any]) -> list[str]:
    """Likewise, of a spec of equations."""
    parts = context["parts"]
    parts = [part for part in parts if part not in ("grouped", "timeseries")]  # the wrapper's
    results = [part for part in parts if part not in ("clustered", "weighted", "influence")]
    results += ["simultaneous_interval"] * ("interval" in parts and context["has_outputs"])
    own = {*parts, *results, *(f"totals_{result}" for result in results)}
    return [*OF_SOLVER, "status_message", "output_name", *own]
