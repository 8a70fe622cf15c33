"""Every routine lowered, once, for all languages."""

from dataclasses import dataclass

from ..graph.formulas import Formulas
from .inputs import Inputs
from .layout import Layout
from .lower import Program, lower


@dataclass(frozen=True)
class Lowered:
    formulas: Formulas
    layout: Layout
    routines: dict[str, Program]
    row_routines: dict[str, list[Program]]

    @property
    def programs(self) -> list[Program]:
        return [*self.routines.values(), *(p for each in self.row_routines.values() for p in each)]


def lower_all(formulas: Formulas, origin: str) -> Lowered:
    layout = Layout(formulas, origin)
    inputs = Inputs(formulas.functional, layout)
    return Lowered(
        formulas,
        layout,
        {name: lower(routine, inputs) for name, routine in formulas.routines.items()},
        {
            name: [
                lower(routine, inputs, inputs.sample_suffix(s)) for s, routine in enumerate(each)
            ]
            for name, each in formulas.row_routines.items()
        },
    )
