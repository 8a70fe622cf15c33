"""The values of the runtime's switches in a file. `runtime/printed/switches.py` declares them."""

from collections.abc import Iterable, Sequence

from ..graph.parts import OF_OUTPUTS, PARTS, in_order
from ..runtime.printed import switches as declared
from .bundler.folding import RECORDS
from .filling import Context
from .records import Record

# The fields that the runtime tests: for what they hold, or for holding anything.
_LISTS = ("stat.parts", "stat.left_out", "spec.parts")
_FLAGS = (
    "stat.is_wide", "stat.reads_rows_again", "stat.has_jackknife_t", "stat.may_spare_moments",
    "stat.derived_features", "stat.has_conditions", "stat.filters", "stat.weight_features",
    "spec.expects", "spec.set_widths", "spec.has_several_samples", "spec.has_outputs",
    "spec.system", "spec.outputs", "spec.reads_spans", "spec.blocks", "system.has_objective",
    "system.is_gradient", "system.is_ranked",
)  # fmt: skip


def of_any_spec(backend: str, kinds: Sequence[str], *, builds_later: bool) -> dict[str, object]:
    """Of a runtime that specs import. The kinds are "moments" and "equations"."""
    parts = [name for name, part in PARTS.items() if backend != "python" or not part.needs_arrays]
    moments, equations = "moments" in kinds, "equations" in kinds
    switches = {name: value for name, value in vars(declared).items() if name.isupper()}
    switches |= {"TYPE_CHECKING": False, "BACKEND": backend, "PARTS": (*parts, *OF_OUTPUTS)}
    switches |= {"OF_MOMENTS": moments, "OF_EQUATIONS": equations}
    switches |= dict.fromkeys(("BUILDS_LATER", "_built_later"), builds_later)
    return switches | ({} if kinds[1:] else {"spec.system": equations, "spec.outputs": moments})


def of_one_spec(context: Context, records: Sequence[Record]) -> dict[str, object]:
    forms, parts, is_solved = context["statistics"], {*context["parts"]}, "system" in context
    # A solved spec offers these without the results that they read.
    parts |= {need for part in parts for need in OF_OUTPUTS.get(part, ())}
    is_joint = is_solved and context["has_outputs"] and bool(parts & {"interval", "pvalue"})
    kind = "equations" if is_solved else "moments"
    return of_any_spec(context["backend"], [kind], builds_later=False) | {
        "PARTS": in_order(parts),
        "SEVERAL_SAMPLES": context["several"],
        "HAS_CORRELATION": "covariance" in parts or is_joint,
        "HAS_SIZES": "summary" in parts,
        "HAS_FAST_PATHS": is_solved or any(form["has_fast_paths"] for form in forms),
        "ALLOCATES": any(form["contraction"] or parts & {"grouped", "rolling"} for form in forms),
        "HAS_HOLDERS": bool(context["holders"]),
        "READS_ROWS_AGAIN": any(form["reads_rows_again"] for form in forms),
        "KEEPS_BRACKETS": "grouped" in parts and any("State" not in f["parts"] for f in forms),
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
