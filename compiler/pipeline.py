"""The compiler, stage by stage.

    Spec --frontend--> Functional --calculus--> Formulas --optimiser--> Formulas
         --backends--> Lowered --templates--> files

A `Functional` is the statistic as a DAG of means and central moments. `Formulas` are more nodes of
that DAG: its corrections, the expansion of its confidence limits, its influence function. `Lowered`
is each of those as ordered steps, with the layout of the moments that they read.

A spec of equations or of ranks has its own stages: Spec --> System --> Plan --> Solver --> files.
"""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from .backends.equations.program import Solver, lower_plan
from .backends.program import Lowered, lower_all
from .backends.render import Compiled, Several, files_of
from .calculus.equations.plan import plan_of
from .calculus.equations.ranks import plan_of_ranks
from .calculus.equations.rules import rules_of_equations
from .calculus.request import derive_formulas, rules_of_moments
from .frontend.analyse import analyse
from .frontend.equations import analyse_equations
from .frontend.outputs import has_outputs, split, with_variables
from .frontend.ranks import analyse_ranks
from .frontend.spec import Spec
from .graph.formulas import Formulas, Rules
from .graph.functional import Functional
from .graph.parts import PARTS
from .optimiser.stage import optimise
from .progress import doing

Outcome = Functional | Formulas | Lowered


def lowered(spec: Spec, after: Callable[[str, Outcome], None] = lambda *_: None) -> Lowered:
    """`after` is told of each stage as it ends."""
    with collector_paused(), doing(f"deriving the formulas of {spec.name}"):
        after("front end", functional := analyse(spec, of_rows=True))
        after("calculus", formulas := derive_formulas(functional, spec.origin))
        after("optimiser", formulas := optimise(formulas))
        after("lowering", program := lower_all(formulas))
    return program


def rules(*, of_equations: bool) -> Rules:
    """The routines of the runtime, for one kind of spec."""
    return rules_of_equations() if of_equations else rules_of_moments()


def solver(spec: Spec) -> Solver:
    with collector_paused(), doing(f"deriving the equations of {spec.name}"):
        if spec.is_ranked:
            spec = replace(with_variables(spec), order=min(spec.order, 1))
            return lower_plan(plan_of_ranks(analyse_ranks(spec)), spec.table())
        return lower_plan(plan_of(analyse_equations(spec), spec.origin), spec.table())


@contextmanager
def collector_paused() -> Iterator[None]:
    """Nodes form no cycles, and searching them for some takes a fifth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compiled(spec: Spec, note: Callable[[str, str], None] = lambda *_: None) -> Compiled:
    """`note` is told of each part that is left out, and why."""
    if spec.is_system:
        return solver(spec)
    parted = split(spec) if has_outputs(spec) else None
    forms = parted.each(lowered) if parted else [lowered(spec)]
    for part, reason in {
        k: v for form in forms for k, v in form.formulas.unaffordable.items()
    }.items():
        note(part, reason)
    if not parted:
        return forms[0]
    common = tuple(p for p in PARTS if all(p in form.formulas.parts for form in forms))
    # In one file, the forms share the types of their parts.
    forms = [
        form if form.formulas.parts == common else lowered(replace(own, only=common))
        for form, own in zip(forms, parted.forms, strict=True)
    ]
    return Several(parted.outputs, forms)


def render(program: Lowered, backends: Iterable[str]) -> dict[str, str]:
    """The last stage, after `lowered`."""
    return files_of(program, backends)


def generate(
    spec: Spec, backends: Iterable[str], note: Callable[[str, str], None] = lambda *_: None
) -> dict[str, str]:
    """The text of each file that stands alone, by its name."""
    return files_of(compiled(spec, note), backends)
