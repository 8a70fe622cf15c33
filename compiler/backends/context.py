"""What the templates are given: of any spec, and of one function of moments."""

from collections.abc import Mapping, Sequence
from functools import partial

from ..graph.equations import CURVE_NODES
from ..graph.formulas import Rules
from ..graph.parts import PARTS, has_designs, has_jackknife_t, is_least
from ..graph.symbols import Kind, Record
from ..graph.variables import Declared
from ..runtime.shared.arguments import _unused_name
from ..version import VERSION
from . import exports, languages, queries, quoting, tuning
from .filling import Context
from .lower import Program
from .program import Lowered
from .statements import Body

_TAKEN_PREFIXES = ("F", "R", "W", "X", "FP")  # R_OK and its kin are POSIX's; FP_INFINITE, math.h's


def naming_context(
    name: str,
    doc: str,
    samples: Sequence[Sequence[str]],
    parameters: Mapping[str, float],
    backend: str,
) -> Context:
    """The names of a spec of any kind. `samples` has its variables as they are declared."""
    declared = [[*map(Declared.of, sample)] for sample in samples]
    variables = [variable.name for sample in declared for variable in sample]
    taken = {*variables, *parameters}
    return {
        "backend": backend,
        "version": VERSION,
        "name": name,
        "NAME": name.upper() + "_STAT" * (name.upper() in _TAKEN_PREFIXES),
        "number": "",  # of a form, after its names in C
        "doc": doc,
        "declared": declared,
        "arguments": [[variable.name for variable in sample] for sample in declared],
        "variables": variables,
        "several": len(declared) > 1,
        "has_sets": any(variable.width for sample in declared for variable in sample),
        "parameters": parameters,
        "taken": taken,
        "own": partial(_unused_name, taken=taken),
        "languages": languages,
    }


def runtime_context(parts: Sequence[str], read: Sequence[str], kinds: Sequence[Rules]) -> Context:
    """What the runtime's templates are given. A query has the options of the parts in `read`."""
    return {
        "version": VERSION,
        "queries": queries.offered_results(parts),
        "query_fields": queries.query_fields(read),
        "designs": kinds[0],
        "curve_nodes": CURVE_NODES,
        "moments": next((rules for rules in kinds if not rules.are_of_equations), None),
    }


def interface_context(parts: Sequence[str], *, has_outputs: bool) -> Context:
    """The public names of a spec of any kind."""
    exported = exports.python_names(parts, *["OUTPUTS"] * has_outputs)
    return {
        "parts": parts,
        "has_outputs": has_outputs,
        "has_designs": has_designs(part for part in parts if part in PARTS),
        "exported": exported,
        "holders": [name for name in exports.HOLDERS if name in exported],
        "offered": queries.offered_results(parts),
    }


def context_for(lowered: Lowered, backend: str) -> Context:
    formulas, functional = lowered.formulas, lowered.formulas.functional
    context = naming_context(
        functional.name, functional.doc, functional.declared, functional.parameters, backend
    )
    prefix = context["NAME"]
    parts = [p for p in formulas.parts if backend != "python" or not PARTS[p].needs_arrays]
    contraction = formulas.contraction
    is_wide = bool(contraction and contraction.is_sole_way)
    reads_rows_again = is_wide or bool(contraction and contraction.if_collinear)
    if not (reads_rows_again or has_designs(parts)):
        contraction = None
    results = queries.offered_results(parts, prefix, len(functional.samples), formulas.degrees)
    vectorised = tuning.vectorised(lowered) if backend == "c" else []

    context |= interface_context(parts, has_outputs=False) | {
        "rules": (formulas.rules,),
        "keys": {},  # only a file that others are made from has them
        "functional": functional,
        "expects": functional.expects,
        "weight_features": {
            f.sample: formulas.layout.position(f) for f in functional.features if f.is_weight
        },
        "listing": quoting.spec_listing(functional),
        "order": functional.order,
        "only": functional.only,
        "samples": functional.samples,
        "features": [[feature.text for feature in each] for each in formulas.layout.features],
        "results": results,
        "most_values": max((result.width for result in results.values()), default=1),
        "is_first": False,  # of the libraries of `momentc.compile`
        "is_later": False,
        "is_linked": False,  # into one file with other forms
        "has_fast_paths": not is_least(formulas.parts),
        "vectorised": vectorised,
        "vectorises": bool(vectorised),  # some form in the file does
        "unaffordable": formulas.unaffordable,
        "query_fields": queries.query_fields(formulas.parts, prefix),
        "choices": queries.choices(parts),
        "contraction": contraction,
        "has_jackknife_t": has_jackknife_t(parts),
        "is_wide": is_wide,
        "reads_rows_again": reads_rows_again,
        "from_moments": is_wide and ("State" in parts or "rolling" in parts),
        "layout": formulas.layout,
        "degrees": formulas.degrees,
        "tuning": (sizes := tuning.tuning(lowered, backend)),
        "is_unrolled": sizes.is_unrolled,
        "lowered": lowered,
    }
    context |= routines_context(prefix, lowered.routines, lowered.row_routines, lowered.in_c)
    return context | {"statistics": [context]}


def routines_context(
    prefix: str,
    routines: Mapping[str, Program],
    row_routines: Mapping[str, Sequence[Program]],
    printed: dict[str, str],
) -> Context:
    """What prints routines in C. `printed` keeps their bodies for the next file."""

    def body(name: str) -> str:
        if name not in printed:
            printed[name] = Body(languages.C, prefix, routines[name]).whole()
        return printed[name]

    def row_body(program: Program) -> tuple[str, str]:
        printer = Body(languages.C, prefix, program)
        return printer.before_rows(), printer.for_row()

    first: dict[Kind | Record, str] = {}  # the routine that first takes or returns each type
    for name, program in routines.items():
        for kind in (*(each.kind for each in program.routine.signature), program.routine.returns):
            first.setdefault(kind, name)
    records = {n: [k for k in first if first[k] == n and isinstance(k, Record)] for n in routines}
    given = {"routines": routines, "row_routines": row_routines, "records": records}
    return given | {"body": body, "row_body": row_body}
