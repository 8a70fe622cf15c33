"""Every routine lowered, once, for all languages."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from ..graph.formulas import Formulas
from ..graph.functions import FUNCTIONS
from ..graph.routine import Case, Routine, argument
from .inputs import Arguments, Inputs
from .lower import Program, lower


@dataclass(frozen=True)
class Lowered:
    formulas: Formulas
    routines: dict[str, Program]  # each after those that it calls
    row_routines: dict[str, list[Program]]
    in_c: dict[str, str] = field(default_factory=dict)  # bodies, which several libraries print

    def reached_from(self, name: str) -> list[Program]:
        program = self.routines[name]
        callees = (each for callee in program.callees for each in self.reached_from(callee.name))
        return list({each.name: each for each in (*callees, program)}.values())

    def inputs_of(self, names: list[str]) -> list[str]:
        """What these routines and their callees read of the moments, such as `[0].moment[2]`."""
        programs = (program for name in names for program in self.reached_from(name))
        values = (value for program in programs for value in program.values)
        reads = (v.data for v in values if v.operation == "input" and v.data.source == "m")
        return sorted({read.access for read in reads if read.access}, key=lambda a: (len(a), a))


def helper_name(function: str) -> str:
    return FUNCTIONS[function].ufunc if function in ("min", "max") else function


@cache
def helpers() -> list[Routine]:
    """The functions that are defined by others. A file keeps those that it calls."""
    found = []
    for name, function in FUNCTIONS.items():
        if function.definition:
            code = function.definition.__code__
            arguments = [argument(each) for each in code.co_varnames[: code.co_argcount]]
            case = Case(function.definition(*arguments))
            found.append(Routine(helper_name(name), function.doc, arguments, [case], divides=True))
    return found


class Lowering:
    """Lowers routines, and keeps each after those that it calls."""

    def __init__(self, routines: Iterable[Routine], inputs: Arguments) -> None:
        self.programs, self.inputs = dict[str, Program](), inputs
        for routine in (*helpers(), *routines):
            self.add(routine)

    def with_callees(self, routine: Routine, suffix: str = "") -> Program:
        program = lower(routine, self.inputs, suffix)
        for callee in program.callees:
            self.add(callee)
        return program

    def add(self, routine: Routine) -> None:
        known = self.programs[routine.name].routine if routine.name in self.programs else None
        if known is None:
            self.programs[routine.name] = self.with_callees(routine)
        elif known is not routine and repr(known) != repr(routine):
            raise ValueError(f"two different routines are called {routine.name}")


def lower_all(formulas: Formulas) -> Lowered:
    lowering = Lowering(formulas.routines, Inputs(formulas.functional, formulas.layout))
    row_routines = {
        name: [
            lowering.with_callees(routine, formulas.functional.sample_suffix(s))
            for s, routine in enumerate(each)
        ]
        for name, each in formulas.row_routines.items()
    }
    return Lowered(formulas, lowering.programs, row_routines)
