"""The time and size of each stage of the compiler, for one spec."""

from time import process_time

from ..backends.program import Lowered
from ..frontend.spec import Spec
from ..graph.formulas import Formulas
from ..graph.functional import Functional
from ..graph.node import Node
from ..graph.routine import Routine, called
from ..graph.walk import postorder
from ..pipeline import Outcome, lowered


def measured(spec: Spec) -> tuple[Lowered, list[tuple[str, str]]]:
    """The lowered program, and a row for each stage."""
    rows, start = [], process_time()

    def note(stage: str, outcome: Outcome) -> None:
        nonlocal start
        seconds = process_time() - start
        rows.append((stage, f"{1000 * seconds:,.0f} ms, {_size(outcome)}"))
        start = process_time()

    return lowered(spec, note), rows


def _size(outcome: Outcome) -> str:
    if isinstance(outcome, Functional):
        return f"{len(list(postorder([outcome.output.root]))):,} nodes"
    if isinstance(outcome, Formulas):
        of_rows = (routine for each in outcome.row_routines.values() for routine in each)
        return f"{len(_reached([*outcome.routines, *of_rows])):,} nodes"
    programs = [*outcome.routines.values(), *(p for e in outcome.row_routines.values() for p in e)]
    return f"{sum(program.operations for program in programs):,} operations"


def _reached(routines: list[Routine]) -> set[Node]:
    seen: set[Node] = set()
    while routines:
        routines += called(postorder(routines.pop().nodes, seen=seen))
    return seen
