"""What the templates of a spec of equations are given."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

from ...graph import options
from ...graph.equations import CURVE_NODES, STATUSES, without
from ...graph.parts import OF_OUTPUTS, PARTS
from .. import quoting
from ..context import interface_context, naming_context, routines_context
from ..filling import Context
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
_DOCS_OF_RANKS = {
    "estimate": "The estimate whose bias is O(n^-(order+1)). Order 0 is the plug-in.\n\n"
    "A quantile has no correction.",
    "stderr": "The standard error of the plug-in, to first order.",
    "interval": "The t interval on the scale of the statistic's bounds, or a quantile's own limits."
    '\n\nThe alternatives "less" and "greater" give an upper and a lower bound; "symmetric" is '
    "centred on the plug-in.",
    "summary": "The default estimate, standard error and interval, from one sort of the rows.",
}

_CHOICES = {  # with what is said of each, where that differs
    options.ESTIMATOR: {"factorial": "", "power": "", "guarded": ""},
    options.METHOD: {"series": "", "jackknife": "the default, whatever the order"},
    options.ALTERNATIVE: {value.name: "" for value in options.ALTERNATIVE.values},
}


def _parts(solver: Solver, backend: str) -> tuple[list[str], dict[str, str]]:
    """Those that it has, and why it lacks the others."""
    only: Any = solver.spec.get("only", ())
    is_bare = all(part in PARTS and PARTS[part].is_holder for part in only)
    absent = without(is_ranked=bool(solver.plan.system.ranks))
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
    by_row = {name: [program] for name, program in solver.row_routines.items()}
    context |= routines_context(context["NAME"], solver.routines, by_row, {})
    records = context["records"]
    widths = {name: len(routine.cases[0].nodes) for name, routine in plan.row_routines.items()}
    forms: Any = [*plan.tables.get("PREDICTORS", ()), *plan.tables.get("TERMS", ())]
    return (
        context
        | interface_context(parts, has_outputs=system.has_outputs)
        | {
            "keys": keys,
            "expects": system.expects,
            "samples": [system.columns],
            "choices": {
                option.field: [
                    v._replace(note=notes[v.name] or v.note)
                    for v in option.values
                    if v.name in notes
                ]
                for option, notes in _CHOICES.items()
            },
            "rules": (plan.rules,),
            "statistics": [],
            "output_names": [output.name for output in system.outputs],
            "order": keys["order"],
            "listing": quoting.listing_of(keys),
            "unaffordable": {},
            "system": system,
            "tables": plan.tables,
            "docs": _DOCS | (_DOCS_OF_RANKS if system.ranks else {}),
            "is_ranked": bool(system.ranks),
            "constants": plan.constants,
            "curve_nodes": CURVE_NODES,
            "row_widths": [*widths.values()],
            "derived": plan.derived,
            "first_start": plan.first_start,
            "ranges": [(*output.bounds, int(output.is_mapped)) for output in system.outputs],
            "statuses": [
                replace(status, message=plan.messages.get(name, status.message))
                for name, status in STATUSES.items()
            ],
            "messages": plan.messages,
            "absent": absent,
            "widths": widths | {r.name: len(r.fields) for own in records.values() for r in own},
            "form_starts": [0, *accumulate(map(len, forms))],
            "vectorises": False,
        }
    )
