"""A plan's routines, lowered once for all languages."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...graph import symbols
from ...graph.equations import Column, Plan, Predictor
from ...graph.variables import as_identifier
from ..inputs import Arguments, Input
from ..lower import Program
from ..program import Lowering


@dataclass(frozen=True)
class Solver:
    spec: Mapping[str, object]  # its keys
    plan: Plan
    routines: dict[str, Program]  # each after those that it calls
    row_routines: dict[str, Program]


class _Inputs(Arguments):
    def __init__(self, plan: Plan, first_predictor: int) -> None:
        self.system, self.first_predictor = plan.system, first_predictor
        self.parameters = [*plan.system.parameters, *plan.constants]

    def of(self, leaf: symbols.Symbol) -> Input:
        match leaf:
            case Predictor(place, name):
                return Input("row", f"[{self.first_predictor + place}]", name)
            case Column(place, name):
                return Input("row", f"[{place}]", name)
            case symbols.Variable(name):
                place = 1 + self.system.columns.index(name)
                return Input("row", f"[{place}]", f"row_{as_identifier(name)}")
            case symbols.Parameter(name):
                return Input(
                    "p",
                    f"[{self.parameters.index(name)}]",
                    name[1:] if name[0] == "_" else f"p_{name}",
                )
        return super().of(leaf)


def lower_plan(plan: Plan, spec: Mapping[str, object]) -> Solver:
    lowering, row_routines = Lowering(plan.rules.routines, Arguments()), {}
    columns = 1 + len(plan.system.columns) + len(plan.derived)
    for name, routine in plan.row_routines.items():
        lowering.inputs = _Inputs(plan, 0 if name in ("start", "outputs") else columns)
        row_routines[name] = lowering.with_callees(routine)
    return Solver(spec, plan, lowering.programs, row_routines)
