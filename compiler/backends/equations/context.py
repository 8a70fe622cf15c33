"""What the templates of a spec of equations are given."""

import json
import math
import textwrap
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from ...graph.equations import STATUSES, WITHOUT
from ...graph.parts import OF_OUTPUTS, PARTS
from .. import languages
from ..context import interface_context, naming_context, records_by_routine
from ..filling import Context
from ..statements import Body
from .program import Solver

_DOCS = {
    "estimate": "The estimate whose bias is O(n^-(order+1)). Order 0 is the root.\n\n"
    '"factorial" and "power" agree to that order. "guarded" is the first, but keeps to the root, '
    "with a warning, if the correction would leave the range or swamp the error.",
    "stderr": "The sandwich's standard error of the plug-in.",
    "covariance": "The outputs' covariance matrix, whose diagonal is the standard error squared.",
    "interval": "The one-step jackknife t interval, or the series of order 1 to 3.\n\n"
    'The alternatives "less" and "greater" give an upper and a lower bound; "symmetric" is centred '
    "on the plug-in.",
    "pvalue": "The test that inverts the default interval.",
    "simultaneous_interval": "The default intervals, widened so that all of them hold at once.",
    "joint_pvalue": "The test that every output has its null value.",
    "summary": "The default estimate, standard error and interval, from one solution.",
    "influence": "The influence function at each row; NaN at a row that is left out.",
}
_NOTES = {
    "FEATURES": "Each is a column, less another times the centre of a third, if that is not 0.",
    "SHIFTS": "An unknown; the intercept that takes up its centre; and the column that has that.",
    "BLOCKS": "Of each unknown. A block's equations need only it, and blocks of earlier stages.",
    "STAGES": "The unknowns that are solved for together.",
    "INSTRUMENTED": "The terms whose Jacobian may be near singular, as with weak instruments.",
    "SLOPES": "A term, a predictor, and the place of that derivative among the routine's values.",
    "CURVATURES": "Likewise, by two predictors.",
    "THIRDS": "By three.",
    "OUTPUT_SLOPES": "An output, an unknown, and the place of that derivative.",
    "OUTPUT_CURVATURES": "Likewise, by two unknowns.",
    "OUTPUT_THIRDS": "By three.",
}


def _listing(keys: Mapping[str, Any]) -> str:
    """The spec as TOML, indented, for the head of each file."""

    def line(key: str, value: Any) -> str:
        is_text = isinstance(value, str)
        text = json.dumps(" ".join(value.split()) if is_text else value, ensure_ascii=False)
        return f"{key if key.isidentifier() else json.dumps(key)} = {text}".replace(
            "Infinity", "inf"
        )

    own = {"variables": keys["samples"][0], **keys}
    is_bounded = any(map(math.isfinite, keys["bounds"]))
    hidden = ("name", "doc", "samples", *["bounds"] * (not is_bounded))
    shown = {
        key: value for key, value in own.items() if key not in hidden and value not in ("", {})
    }
    lines = [line(key, value) for key, value in shown.items() if not isinstance(value, Mapping)]
    for key, table in ((key, value) for key, value in shown.items() if isinstance(value, Mapping)):
        lines += [f"[{key}]", *(line(*item) for item in table.items())]
    wrapper = textwrap.TextWrapper(94, " " * 4, " " * 8, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, lines))


def _parts(solver: Solver, backend: str) -> tuple[list[str], dict[str, str]]:
    """Those that it has, and why it lacks the others."""
    only: Any = solver.spec.get("only", ())
    is_bare = all(part in PARTS and PARTS[part].is_holder for part in only)
    absent = dict(WITHOUT)
    for part in (part for part in (*PARTS, *OF_OUTPUTS) if part not in absent):
        if part in OF_OUTPUTS and not solver.plan.system.has_outputs:
            absent[part] = "it needs a spec with several outputs"
        elif backend == "python" and part in PARTS and PARTS[part].needs_arrays:
            absent[part] = "it needs the NumPy or C back end"
        elif only and part not in only and not (is_bare and part in _DOCS and part != "influence"):
            absent[part] = "add it to `only`"
    return [part for part in (*PARTS, *OF_OUTPUTS) if part not in absent], absent


def context_for(solver: Solver, backend: str) -> Context:
    keys: Any = solver.spec
    plan, system = solver.plan, solver.plan.system
    context = naming_context(keys["name"], keys["doc"], keys["samples"], system.parameters, backend)
    parts, absent = _parts(solver, backend)
    records = records_by_routine(solver.routines)
    widths = {name: len(routine.cases[0].nodes) for name, routine in plan.row_routines.items()}
    forms: Any = [*plan.tables["PREDICTORS"], *plan.tables["TERMS"]]
    return (
        context
        | interface_context(parts, has_outputs=system.has_outputs)
        | {
            "keys": keys,
            "rules": (plan.rules,),
            "statistics": [],
            "output_names": [output.name for output in system.outputs],
            "notes": _NOTES,
            "order": keys["order"],
            "listing": _listing(keys),
            "unaffordable": {},
            "system": system,
            "tables": plan.tables,
            "docs": _DOCS,
            "derived": plan.derived,
            "first_start": plan.first_start,
            "ranges": [(*output.bounds, int(output.is_mapped)) for output in system.outputs],
            "statuses": STATUSES.values(),
            "absent": absent,
            "routines": solver.routines,
            "row_routines": solver.row_routines,
            "records": records,
            "body": lambda program: Body(languages.C, context["NAME"], program),
            "widths": widths | {r.name: len(r.fields) for own in records.values() for r in own},
            "form_starts": [0, *accumulate(map(len, forms))],
            "vectorises": False,
        }
    )
