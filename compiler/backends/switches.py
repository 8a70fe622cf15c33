"""The values of the runtime's switches in a file. `runtime/printed/switches.py` declares them."""

from collections.abc import Iterable, Sequence

from ..graph.parts import OF_OUTPUTS, PARTS, in_order
from .bundler.folding import RECORDS
from .filling import Context
from .records import Record

# The fields that the runtime tests: for what they hold, or for holding anything.
_LISTS = ("stat.parts", "stat.left_out", "spec.parts")
_FLAGS = (
    "stat.is_wide", "stat.reads_rows_again", "stat.has_jackknife_t", "stat.may_spare_moments",
    "stat.derived_features", "spec.set_widths", "spec.has_several_samples", "spec.has_outputs",
    "spec.system", "spec.outputs", "spec.reads_spans", "spec.blocks", "system.has_objective",
    "system.is_gradient",
)  # fmt: skip


def of_any_spec(
    backend: str, *, moments: bool, equations: bool, builds_later: bool
) -> dict[str, object]:
    """Of a runtime that specs import."""
    parts = (p for p in (*PARTS, *OF_OUTPUTS) if backend != "python" or not _needs_arrays(p))
    always = "SEVERAL_SAMPLES HAS_CORRELATION HAS_SIZES HAS_FAST_PATHS ALLOCATES HAS_HOLDERS"
    one_kind = {} if moments and equations else {"spec.system": equations, "spec.outputs": moments}
    return {
        "TYPE_CHECKING": False,
        "BACKEND": backend,
        "PARTS": tuple(parts),
        "OF_MOMENTS": moments,
        "OF_EQUATIONS": equations,
        **dict.fromkeys(("BUILDS_LATER", "_built_later"), builds_later),
        **dict.fromkeys(("READS_ROWS_AGAIN", "KEEPS_BRACKETS", *always.split()), True),
        **one_kind,
    }


def _needs_arrays(part: str) -> bool:
    return part in PARTS and PARTS[part].needs_arrays


def of_one_spec(context: Context, records: Sequence[Record]) -> dict[str, object]:
    statistics, parts = context["statistics"], {*context["parts"]}
    is_solved = "system" in context
    # A solved spec offers these without the results that they read.
    parts |= {need for part in parts for need in OF_OUTPUTS.get(part, ())}
    is_joint = is_solved and context["has_outputs"] and bool(parts & {"interval", "pvalue"})
    in_groups = [form for form in statistics if "grouped" in parts]
    return {
        **of_any_spec(
            context["backend"], moments=not is_solved, equations=is_solved, builds_later=False
        ),
        "PARTS": in_order(parts),
        "SEVERAL_SAMPLES": context["several"],
        "HAS_CORRELATION": "covariance" in parts or is_joint,
        "HAS_SIZES": "summary" in parts,
        "HAS_FAST_PATHS": is_solved or any(form["has_fast_paths"] for form in statistics),
        "ALLOCATES": bool(parts & {"grouped", "rolling"})
        or any(f["contraction"] for f in statistics),
        "HAS_HOLDERS": bool(context["holders"]),
        "READS_ROWS_AGAIN": any(form["reads_rows_again"] for form in statistics),
        "KEEPS_BRACKETS": any("State" not in form["parts"] for form in in_groups),
        **_agreed(records, _LISTS, tuple),
        **_agreed(records, _FLAGS, bool),
    }


def _agreed(records: Sequence[Record], keys: Iterable[str], as_switch: type) -> dict[str, object]:
    """The fields that are the same in every record of their kind."""
    agreed = {}
    for key in keys:
        variable, field = key.split(".")
        alike = (record.fields for record in records if RECORDS[record.kind] == variable)
        if len(values := {as_switch(fields.get(field, ())) for fields in alike}) == 1:
            agreed[key] = values.pop()
    return agreed
